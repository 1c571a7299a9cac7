"""What the command says. Messages go to standard error, and a reader that has gone away never stops the work."""

from __future__ import annotations

import logging
import os
import re
import sys
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str) -> None:
    """Write a message to standard error."""
    _write(sys.stderr, text)


def answer(text: str) -> None:
    """Write the result of a command to standard output."""
    _write(sys.stdout, text)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    # Names come from files, and a control character in one must not reach the terminal.
    shown = _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
    encoding = stream.encoding or "utf-8"
    try:
        print(shown.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        silence(stream)


def silence(stream: TextIO) -> None:
    """Send what is still written to a broken stream nowhere, so that Python does not complain as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Warnings(logging.Handler):
    """Shows the library's log as plain sentences."""

    def emit(self, record: logging.LogRecord) -> None:
        say(f"{record.levelname.lower()}: {record.getMessage()}")


def counted(number: int, noun: str) -> str:
    """Return "1 fault" or "2 faults"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
