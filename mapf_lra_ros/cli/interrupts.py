"""Ctrl-C during an import.

A `KeyboardInterrupt` inside an import may be swallowed, or come out as an `ImportError` that blames the installation.
This module loads nothing slow, so its handler can be in place before anything else is imported.
"""

from __future__ import annotations

import os
import signal
from contextlib import suppress
from types import FrameType

from ..core.exit_codes import INTERRUPTED


def guard_imports() -> None:
    """From now on, let Ctrl-C end the process at once during an import, and raise as usual at any other time."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)


def _interrupt(_: int, frame: FrameType | None) -> None:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    if frame is None:
        raise KeyboardInterrupt
    with suppress(OSError):
        os.write(2, b"interrupted\n")
    os._exit(INTERRUPTED)
