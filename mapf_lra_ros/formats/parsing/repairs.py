"""Warnings about what a reader repaired or could not keep."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(sentence: str) -> None:
    """Log a warning, or hand it to `collected_warnings`."""
    sentences = _collector.get()
    if sentences is None:
        logging.getLogger("mapf_lra_ros.formats").warning("%s", sentence)
    else:
        sentences.append(sentence)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list instead of logging them."""
    sentences: list[str] = []
    token = _collector.set(sentences)
    try:
        yield sentences
    finally:
        _collector.reset(token)
