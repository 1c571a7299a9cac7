"""A child process that cannot outlive its parent."""

from __future__ import annotations

import ctypes
import os
import re
import signal
import subprocess
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>
_LONGEST_EXIT = 10.0  # seconds; a node keeps a shorter deadline by itself
_prctl = ctypes.CDLL(None).prctl


class ChildProcess:
    """A command, with its output in a file of `folder`."""

    def __init__(
        self, name: str, command: Sequence[str], folder: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        self.name, self._log = name, folder / f"{name}.txt"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=partial(_end_with_parent, os.getpid()),
            )

    @property
    def has_failed(self) -> bool:
        return bool(self._process.poll())

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    @property
    def output(self) -> str:
        return self._log.read_text("utf-8", "replace")

    @property
    def last_line(self) -> str:
        """The last line of its output, without colours, and without the level, time and name that ROS puts first."""
        lines = re.sub(r"\x1b\[[\d;]*m", "", self.output).strip().splitlines()
        return re.sub(r"^\[.*?\]: ", "", lines[-1]) if lines else "it said nothing"

    def kill(self) -> None:
        self._process.kill()

    def end(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_LONGEST_EXIT)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _end_with_parent(parent: int) -> None:
    """Have Linux send this process SIGTERM when its parent dies, even of SIGKILL."""
    _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    if os.getppid() != parent:  # it has died already
        os._exit(0)
