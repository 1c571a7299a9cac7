"""Run a node until a signal or an exception, let it send its last messages, and end the process by a deadline.

rclpy's own signal handlers shut the context down at once, so that a node could no longer send a last message. Ours
only set a flag. The main thread does nothing but wait, because Python runs handlers only there.
"""

from __future__ import annotations

import gc
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

import rclpy
from rclpy.logging import get_logger
from rclpy.signals import SignalHandlerOptions

from ...core.errors import InputError
from ...core.exit_codes import BAD_INPUT, FAILED
from .base_node import BaseNode
from .executor import NodeExecutor
from .exit_deadline import ExitDeadline
from .params_files import files_that_skip
from .signals import on_ending_signals

# Seconds that each step may take once the node must end. Together they stay below the 10 s after which `ros2 launch`
# kills it.
_TO_FINISH_STARTING = 0.5  # nothing is at stake yet, and compiling cannot be interrupted
_TO_CLOSE = 6.0  # to finish the running callback and send the last messages
TO_LEAVE_ROS = 1.0  # to tell other nodes that this one has gone; they would also notice by themselves
_POLL = 0.05  # seconds between looks at the flags


def run_node(make_node: Callable[[], BaseNode], ros_args: Sequence[str] | None = None) -> NoReturn:
    """Make a node and spin it. The exit code is 0 after a signal, 2 for wrong parameters, and 5 for any other failure.

    `ros_args` are by default the process's arguments.
    """
    _reopen_closed_streams()
    runner = _Runner(make_node, list(sys.argv if ros_args is None else ros_args))
    spinner = threading.Thread(target=runner.run, name="mapf-lra-spin", daemon=True)
    spinner.start()
    while spinner.is_alive():
        spinner.join(_POLL)
    # Tearing the interpreter down is slow with Numba loaded, and would crash under native code that is still running.
    os._exit(runner.exit_code)


class _Runner:
    def __init__(self, make_node: Callable[[], BaseNode], ros_args: list[str]) -> None:
        self.exit_code = 0
        self._make_node, self._ros_args = make_node, ros_args
        self._spinning = self._must_end = self._must_suspend = False
        self._deadline = ExitDeadline()
        self._deadline.allow(_TO_FINISH_STARTING, 0)
        on_ending_signals(self._end)
        signal.signal(signal.SIGTSTP, lambda *_: self._suspend())

    def _end(self) -> None:
        self._must_end = True

    def _suspend(self) -> None:
        """Take Ctrl-Z. Only the thread that spins may stop the robots, so once it does, it suspends the process."""
        if self._spinning:
            self._must_suspend = True
        else:
            signal.raise_signal(signal.SIGSTOP)

    def run(self) -> None:
        node, errors = None, []
        try:
            node = self._start()
            self._deadline.allow(_TO_CLOSE, FAILED)
            node.get_logger().info("ready")
            self._spin(node)
        except BaseException as error:
            errors.append(error)
        if node:  # before anything is logged, since writing the log can block
            self._deadline.start()
            try:
                node.close()
            except BaseException as error:
                errors.append(error)
        for failure in errors:
            self._report(failure)
        self._leave(node)

    def _start(self) -> BaseNode:
        try:
            rclpy.init(args=self._ros_args, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"the ROS arguments are wrong: {str(error).split(', at ')[0]}") from None
        logging.getLogger("mapf_lra_ros").handlers = [_ToRosLog()]
        node = self._make_node()
        for path in files_that_skip(node.get_fully_qualified_name(), self._ros_args):
            node.get_logger().warning(f"{path} has no section for {node.get_fully_qualified_name()}, so it is not used")
        gc.freeze()  # or every full collection would walk all of Numba's objects
        self._executor = NodeExecutor()
        self._executor.add_node(node)
        return node

    def _spin(self, node: BaseNode) -> None:
        self._spinning = True
        while not self._must_end:
            self._executor.run_next(_POLL)
            if self._must_suspend:
                self._must_suspend = False
                node.stop_robots()
                signal.raise_signal(signal.SIGSTOP)  # after `os.kill` this thread could run on, and send a command

    def _leave(self, node: BaseNode | None) -> None:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError):
                stream.flush()
        self._deadline.allow(TO_LEAVE_ROS, self.exit_code)
        self._deadline.start()
        if node:
            self._executor.join_workers()
            node.destroy_node()
            self._executor.shutdown()
        rclpy.try_shutdown()

    def _report(self, error: BaseException) -> None:
        if isinstance(error, InputError):
            code, text = BAD_INPUT, f"error: {error}"
        else:
            code, text = FAILED, f"a fault in mapf-lra ends the node:\n{''.join(traceback.format_exception(error))}"
        self.exit_code = self.exit_code or code
        get_logger("mapf_lra_ros").fatal(text)


class _ToRosLog(logging.Handler):
    """Sends what the layers below `ros/` log, tracebacks included, to the console and the log file of ROS."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            get_logger("mapf_lra_ros").error(self.format(record))
        else:
            get_logger("mapf_lra_ros").warning(self.format(record))


def _reopen_closed_streams() -> None:
    """Point closed standard streams at /dev/null. Their numbers would go to the next pipe or socket, with the log."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
