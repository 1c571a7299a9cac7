"""One signal that stops Python loops, compiled kernels and Z3 alike, on cancel or at the time limit."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

_Result = TypeVar("_Result")
_POLL = 0.01  # seconds


class StoppedError(Exception):
    """Unwinds the work in progress. It never leaves the planner."""


class StopSignal:
    """A clock and a flag. Inside `with`, a watcher thread raises the flag, which kernels read as they run."""

    def __init__(self, time_limit: float = -1.0, cancel: threading.Event | None = None) -> None:
        self.flag = np.zeros(1, np.uint8)
        self._cancel = cancel or threading.Event()
        self._began = time.perf_counter()
        self._limit = time_limit if time_limit >= 0 else math.inf
        self._interrupts: list[Callable[[], None]] = []
        self._lock = threading.Lock()
        self._left = threading.Event()

    def __enter__(self) -> StopSignal:
        threading.Thread(target=self._watch, name="mapf-lra-stop", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.now()
        self._left.set()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def cancelled(self) -> bool:
        return self._cancel.is_set()

    def now(self) -> None:
        """Stop all work in progress."""
        self.flag[0] = 1
        with self._lock:
            for interrupt in self._interrupts:
                interrupt()

    def _due(self) -> bool:
        return bool(self.flag[0]) or self.cancelled or self.seconds >= self._limit

    def check(self) -> None:
        """Raise `StoppedError` if it is time to stop."""
        if self._due():
            self.flag[0] = 1
            raise StoppedError

    def wait_for(self, task: Callable[[], _Result]) -> _Result:
        """Run a task that cannot look at the flag on a thread of its own, and leave it behind if it is time to stop."""
        future: Future[_Result] = Future()

        def run() -> None:
            try:
                future.set_result(task())
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=run, name="mapf-lra-task", daemon=True).start()
        while not wait([future], _POLL).done:
            self.check()
        return future.result()

    @contextmanager
    def calling(self, interrupt: Callable[[], None]) -> Iterator[None]:
        """Have `interrupt` called, again and again, if it is time to stop while the block runs."""
        with self._lock:
            self._interrupts.append(interrupt)
        try:
            yield
        finally:
            with self._lock:
                self._interrupts.remove(interrupt)

    def _watch(self) -> None:
        while not self._left.wait(_POLL):
            if self._due():
                self.now()
