"""The signals that end a node. This module loads nothing slow, so handlers can be in place before ROS is imported."""

from __future__ import annotations

import signal
from collections.abc import Callable

# The signals that a terminal, a supervisor or a resource limit sends, and that would end the process on the spot.
_ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGXCPU")


def on_ending_signals(handler: Callable[[], object]) -> None:
    """Call `handler` on each of them. Under `nohup`, SIGHUP stays ignored."""
    for name in _ENDING:
        number = signal.Signals[name]
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: handler())
