"""Running a node until SIGINT or SIGTERM, and leaving promptly with no traceback.

rclpy's own signal handlers shut the context down at once, so that a node could no longer send a last message. Ours
only set a flag. The main thread does nothing but wait for it, because Python runs handlers only there.
"""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

import rclpy
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import ShutdownException, SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.service import Service
from rclpy.signals import SignalHandlerOptions

from ...core.errors import InputError

_PATIENCE = 0.7  # seconds for callbacks to end after a signal; compiling a kernel cannot be interrupted


class Background(MutuallyExclusiveCallbackGroup):
    """A group for callbacks that take long. They run one at a time, beside all others."""


class _Executor(SingleThreadedExecutor):
    """Runs `Background` callbacks in threads of their own, and all others in order in the spinning thread.

    rclpy's `MultiThreadedExecutor` would hand every small message to a pool, which is slower and reorders them.
    """

    def __init__(self) -> None:
        super().__init__()
        self.workers: list[threading.Thread] = []

    def spin_once(self, timeout_sec: float | None = None) -> None:
        entity: object
        try:
            handler, entity, _ = self.wait_for_ready_callbacks(timeout_sec)
        except (ShutdownException, TimeoutException):
            return
        if isinstance(getattr(entity, "callback_group", None), Background):
            self.workers = [worker for worker in self.workers if worker.is_alive()]
            self.workers.append(threading.Thread(target=handler, daemon=True))
            self.workers[-1].start()
        else:
            handler()
            error = handler.exception()
            if isinstance(entity, Service) and isinstance(error, rclpy_implementation.RCLError):
                get_logger("rclpy").warning(f"a reply on {entity.srv_name} was not sent; its caller may have gone")
            elif error:
                raise error


def run_node(make_node: Callable[[], Node], args: Sequence[str] | None = None) -> NoReturn:
    """Make a node and spin it until a signal comes, which ends the process with the exit code 0.

    `args` are the ROS arguments, by default the process's. If the node has a `close` method, that is called last, while
    it can still publish. An error raised in making the node or in a callback is raised here.
    """
    signals: list[int] = []
    errors: list[BaseException] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda caught, _: signals.append(caught))
    try:
        rclpy.init(args=None if args is None else list(args), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"the ROS arguments are wrong: {str(error).split(', at ')[0]}") from None
    executor = _Executor()

    def live() -> None:
        try:
            _spin(make_node(), executor, lambda: bool(signals))
        except BaseException as error:
            errors.append(error)
        executor.shutdown()
        rclpy.try_shutdown()

    spinner = threading.Thread(target=live, daemon=True)
    spinner.start()
    while spinner.is_alive() and not signals:
        time.sleep(0.02)
    spinner.join(_PATIENCE)
    if errors:
        raise errors[0]
    # Tearing the interpreter down is slow with Numba loaded, and would crash under native code that is still running.
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(0)


def _spin(node: Node, executor: _Executor, stopped: Callable[[], bool]) -> None:
    try:
        gc.freeze()  # or every full collection would walk all of Numba's objects
        executor.add_node(node)
        while not stopped():
            executor.spin_once(0.05)
    finally:
        getattr(node, "close", lambda: None)()
        for worker in executor.workers:
            worker.join()
    while getattr(node, "open_calls", 0):  # `close` has answered them, and their callbacks have yet to reply
        executor.spin_once(0.01)
    node.destroy_node()
