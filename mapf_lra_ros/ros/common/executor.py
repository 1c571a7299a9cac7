"""The executor of every node."""

from __future__ import annotations

import threading

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import ShutdownException, SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.logging import get_logger
from rclpy.service import Service
from rclpy.task import Task


class BackgroundGroup(MutuallyExclusiveCallbackGroup):
    """A group for callbacks that take long. They run one at a time, beside all others."""


class NodeExecutor(SingleThreadedExecutor):
    """Runs a `BackgroundGroup`'s callbacks in worker threads, and all others in order in the thread that spins.

    rclpy's `MultiThreadedExecutor` would hand every small message to a pool, which is slower and reorders them.
    """

    def __init__(self) -> None:
        super().__init__()
        self._workers: list[threading.Thread] = []
        self._failures: list[BaseException] = []

    def spin_once(self, timeout_sec: float | None = None) -> None:
        self.run_next(timeout_sec)

    def run_next(self, timeout: float | None) -> bool:
        """Run one callback, and tell whether any was ready. An exception in one, on any thread, is raised here."""
        if self._failures:
            raise self._failures.pop(0)
        entity: object
        try:
            task, entity, _ = self.wait_for_ready_callbacks(timeout)
        except (ShutdownException, TimeoutException):
            return False
        if isinstance(getattr(entity, "callback_group", None), BackgroundGroup):
            self._workers = [worker for worker in self._workers if worker.is_alive()]
            self._workers.append(threading.Thread(target=self._run, args=(task, entity), daemon=True))
            self._workers[-1].start()
        else:
            self._run(task, entity)
        return True

    def join_workers(self) -> None:
        for worker in self._workers:
            worker.join()

    def _run(self, task: Task, entity: object) -> None:
        task()
        error = task.exception()
        if isinstance(entity, Service) and isinstance(error, rclpy_implementation.RCLError):
            get_logger("rclpy").warning(f"a reply on {entity.srv_name} was not sent; its caller may have gone")
        elif error:
            self._failures.append(error)
