"""`python guard.py PARENT COMMAND...` runs a command so that none of its processes outlives this one or `PARENT`.

`gz` starts further processes and does not pass every signal on to them. So they get a process group of their own, which
is killed when this process is told to end, when the command ends, or when the parent dies, even of SIGKILL. Gazebo has
nothing to save. The exit code is the command's, or 0 if it was told to end.

The file is run by its path, so it imports only the standard library.
"""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36  # from <linux/prctl.h>
_POLL = 0.1  # seconds between looks at the parent
_ENDING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)
_NOT_STARTED = 127  # as a shell has it


def guarded(*command: str) -> list[str]:
    """Return the command that runs this one under a guard, as a child of the calling process."""
    return [sys.executable, "-I", "-S", __file__, str(os.getpid()), *command]


def _guard(parent: int, command: list[str]) -> int:
    signals: list[int] = []
    for number in _ENDING:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda received, _: signals.append(received))
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)  # so that the command's own children can be waited for
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        print(f"{command[0]}: {error.strerror}", file=sys.stderr)
        return _NOT_STARTED
    while child.returncode is None and not signals and os.getppid() == parent:
        with suppress(subprocess.TimeoutExpired):
            child.wait(_POLL)
    code = child.returncode or 0
    with suppress(ProcessLookupError, ChildProcessError):
        os.killpg(child.pid, signal.SIGKILL)
        while True:
            os.waitpid(-child.pid, 0)
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(_guard(int(sys.argv[1]), sys.argv[2:]))
