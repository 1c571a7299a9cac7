"""Declaring a node's parameters, and checking their names and types."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import Field, fields
from typing import Any

import yaml
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ...core.errors import InputError, suggestion

KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text", list: "a list of names"}
_OF_ROS = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")
_QUOTE_IT = "; put text that YAML would read as something else in quotes"


def typed(name: str, value: Any, default: Any) -> Any:
    """Return a parameter's value as the type of its default, or refuse it."""
    kind = type(default)
    if value is None:
        return default
    if kind is list:
        names = _names_in(value)
        if names is not None and all(type(each) in (str, int) for each in names):
            return [str(each) for each in names]
    elif type(value) is kind or (type(value) is int and kind in (float, str)):
        return kind(value)
    hint = _QUOTE_IT if kind in (str, list) else ""
    raise InputError(f"the parameter {name} must be {KIND_NAMES[kind]}, not {value!r}{hint}")


def _names_in(value: Any) -> list[Any] | None:
    """Return the items of an array, of "a, b" or of "[a, b]". None means that the brackets do not hold a list."""
    if not isinstance(value, str):
        return list(value) if hasattr(value, "__iter__") else [value]
    if not set(value) & set("[]"):
        return [word.strip() for word in value.split(",") if word.strip()]
    try:
        items = yaml.load(value, yaml.BaseLoader)  # which leaves every item as text, also `no` and `007`
    except yaml.YAMLError:
        return None
    return items if isinstance(items, list) else None


def declare(node: Node, name: str, default: Any, description: str, *, read_only: bool) -> Any:
    """Declare a parameter and return its value. It is typed loosely, so that `latency:=1` can be taken as 1.0."""
    if node.has_parameter(name):  # it was given, and so is declared already, but with no description
        node.undeclare_parameter(name)
    descriptor = ParameterDescriptor(description=description, read_only=read_only, dynamic_typing=True)
    return node.declare_parameter(name, default, descriptor).value


def default_of(setting: Field[Any]) -> Any:
    """Return a setting's default as a parameter's. A dataclass holds a list of names as a tuple."""
    return list(setting.default) if isinstance(setting.default, tuple) else setting.default


def declare_settings(node: Node, *kinds: type) -> list[Any]:
    """Declare the fields of these dataclasses as the node's only parameters, read-only, and return one of each."""
    known = [each.name for kind in kinds for each in fields(kind)]
    for name in node.get_parameters_by_prefix(""):
        if complaint := complaint_if_unknown(name, known):
            node.get_logger().warning(complaint)

    def value(name: str, default: Any, description: str) -> Any:
        return typed(name, declare(node, name, default, description, read_only=True), default)

    return [kind(**{f.name: value(f.name, default_of(f), f.metadata["help"]) for f in fields(kind)}) for kind in kinds]


def complaint_if_unknown(name: str, known: Collection[str]) -> str | None:
    return None if name in known or _OF_ROS.fullmatch(name) else f"unknown parameter {name!r}{suggestion(name, known)}"
