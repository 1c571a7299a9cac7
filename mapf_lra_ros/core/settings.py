"""Dataclass fields that carry their own help text and check, from which ROS parameters follow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field, fields
from typing import Any


def setting(default: object, text: str, check: Callable[..., object] | None = None) -> Any:
    """Declare a field of a dataclass whose fields are also ROS parameters."""
    return field(default=default, metadata={"help": text, "check": check})


def check_settings(values: Any) -> None:
    """Apply each `setting`'s check to a dataclass."""
    for each in fields(values):
        if check := each.metadata.get("check"):
            check(getattr(values, each.name), each.name)
