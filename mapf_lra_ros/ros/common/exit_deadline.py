"""A deadline that ends the process even while native code holds the GIL, as rclpy's `destroy_node` can for ever.

No Python thread or signal handler runs then. So the deadline is kept by a compiled function on a thread of its own,
which only calls the C library. It learns of signals from Python's wake-up pipe, which is written in C.
"""

from __future__ import annotations

import ctypes
import math
import os
import signal
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel

_TICK_US = 10_000
_TICK = _TICK_US / 1e6
_WAITED, _LIMIT, _EXIT_CODE = range(3)  # the places in the array that the two threads share
_NO_SIGNAL, _START = 0, 255  # no signal has either number
_SUSPEND = int(signal.SIGTSTP)  # the one signal with a handler that does not end the process

_LIBC = ctypes.CDLL(None)
_C_FUNCTIONS = (
    ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_int, ctypes.c_size_t, ctypes.c_size_t)(("read", _LIBC)),
    ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(("usleep", _LIBC)),
    ctypes.CFUNCTYPE(None, ctypes.c_int)(("_exit", _LIBC)),
)


@kernel
def _keep_deadline(
    read: Callable[[int, int, int], int],
    usleep: Callable[[int], int],
    exit_now: Callable[[int], None],
    pipe: int,
    received: NDArray[np.uint8],
    shared: NDArray[np.float64],
) -> None:
    if pipe < 0:
        return
    while received[0] == _NO_SIGNAL or received[0] == _SUSPEND:
        read(pipe, received.ctypes.data, 1)
    while shared[_WAITED] < shared[_LIMIT]:
        usleep(_TICK_US)
        shared[_WAITED] += _TICK
    exit_now(int(shared[_EXIT_CODE]))


def warm_up() -> None:
    """Compile the kernel, or load it from the cache."""
    _keep_deadline(*_C_FUNCTIONS, -1, np.zeros(1, np.uint8), np.zeros(3))


class ExitDeadline:
    """Its time runs from `start`, or from the first signal that has a Python handler. Make it on the main thread."""

    def __init__(self) -> None:
        warm_up()
        self._shared = np.array([0.0, math.inf, 0.0])
        reader, self._writer = os.pipe()
        os.set_blocking(self._writer, False)
        signal.set_wakeup_fd(self._writer, warn_on_full_buffer=False)
        arguments = (*_C_FUNCTIONS, reader, np.zeros(1, np.uint8), self._shared)
        threading.Thread(target=_keep_deadline, args=arguments, name="mapf-lra-exit-deadline", daemon=True).start()

    def allow(self, seconds: float, exit_code: int) -> None:
        """End the process with this code once the time has run for `seconds` more. This replaces any earlier limit."""
        self._shared[_EXIT_CODE] = exit_code
        self._shared[_LIMIT] = self._shared[_WAITED] + seconds

    def start(self) -> None:
        os.write(self._writer, bytes([_START]))
