"""Starting a node: parameters that are read once, and errors in them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ..core.errors import InputError
from .runner import run_node

_Settings = TypeVar("_Settings")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def declared(node: Node, kind: type[_Settings]) -> _Settings:
    """Declare each field of a dataclass as a read-only parameter, and return their values."""
    values: dict[str, Any] = {}
    for each in fields(kind):  # type: ignore[arg-type]
        # Typed loosely, so that `latency:=1` is taken as 1.0.
        descriptor = ParameterDescriptor(description=each.metadata["help"], read_only=True, dynamic_typing=True)
        value = node.declare_parameter(each.name, each.default, descriptor).value
        wanted: type = type(each.default)
        if type(value) is not wanted and (type(value), wanted) != (int, float):
            raise InputError(f"the parameter {each.name} must be {_KINDS[wanted]}, not {value!r}")
        values[each.name] = wanted(value)
    return kind(**values)


def run_executable(make_node: Callable[[], Node], args: Sequence[str] | None) -> int:
    """Run a node until a signal comes. Wrong parameters give a sentence and the exit code 2."""
    try:
        return run_node(make_node, args)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
