"""Run `mapf-lra`, in this process where that shows the behaviour, and in its own where it does not."""

import contextlib
import io
import subprocess
import sys
from typing import NamedTuple

from support import ROOT

from mapf_lra_ros.cli.main import main

EXAMPLES = ROOT / "mapf_lra_ros" / "examples"
SIDING = EXAMPLES / "siding.yaml"
STOCKROOM = EXAMPLES / "stockroom.yaml"
COMMAND = [sys.executable, "-m", "mapf_lra_ros"]


class Ending(NamedTuple):
    code: int
    said: str


def mapf_lra(*words):
    """Return the exit code and what went to standard error."""
    with contextlib.redirect_stderr(io.StringIO()) as said:
        code = main([str(word) for word in words])
    return Ending(code, said.getvalue())


def started(*words, **options):
    """Return the command as a running process."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": ROOT, **options}
    return subprocess.Popen([*COMMAND, *map(str, words)], **options)
