"""Starting a node: parameters that are read once, and errors in them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ...core.errors import InputError
from .runner import run_node

_Settings = TypeVar("_Settings")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", list: "a list of names"}


def typed(name: str, value: Any, default: Any) -> Any:
    """Return a parameter's value as the type of its default, or say that it is none."""
    kind = type(default)
    if value is None:
        return default
    if kind is list and isinstance(value, str):
        return [word.strip() for word in value.split(",") if word.strip()]
    if kind is list and hasattr(value, "__iter__"):
        return [str(each) for each in value]
    if type(value) is kind or (type(value) is int and kind in (float, str)):
        return kind(value)
    raise InputError(f"the parameter {name} must be {_KINDS[kind]}, not {value!r}")


def declared(node: Node, kind: type[_Settings]) -> _Settings:
    """Declare each field of a dataclass as a read-only parameter, and return their values."""
    values: dict[str, Any] = {}
    for each in fields(kind):  # type: ignore[arg-type]
        # Typed loosely, so that `latency:=1` is taken as 1.0.
        descriptor = ParameterDescriptor(description=each.metadata["help"], read_only=True, dynamic_typing=True)
        value = node.declare_parameter(each.name, each.default, descriptor).value
        values[each.name] = typed(each.name, value, each.default)
    return kind(**values)


def run_executable(make_node: Callable[[], Node], args: Sequence[str] | None) -> int:
    """Run a node until a signal comes. Wrong parameters give a sentence and the exit code 2."""
    try:
        return run_node(make_node, args)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
