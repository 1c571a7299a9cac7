"""The planner node's parameters. Most follow from the fields of `Options`, `Settings` and the readers' `Choices`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from ...core.errors import InputError, suggestion
from ...core.options import Options
from ...core.topic_names import check_topic_names
from ...dispatch.settings import ROBOT_FIELDS, Settings
from ...formats.roadmaps.choices import Choices
from ..common.declaring import typed

_OWN = re.compile(rf"robot\.(.+)\.({'|'.join(ROBOT_FIELDS)})")
_NOT_OURS = re.compile(r"use_sim_time|start_type_description_service|qos_overrides\..*")


class Declaration(NamedTuple):
    default: Any
    text: str


def _declarations() -> dict[str, Declaration]:
    own = [each for each in (*fields(Options), *fields(Settings)) if each.metadata]
    unset = {str: "", float: 0.0, int: -1}
    return {
        **{each.name: Declaration(each.default, each.metadata["help"]) for each in own},
        "robots": Declaration([], "robots that are watched from the start, and are obstacles once their pose is known"),
        "pose_topic": Declaration("odom", "each robot's pose is read from <agent>/<pose_topic>"),
        "frame_id": Declaration("map", "the frame of a roadmap that names none"),
        "roadmap_file": Declaration("", "a roadmap in any supported format; empty to wait for a topic"),
        "map_topic": Declaration("", "an OccupancyGrid to build the roadmap from, or to check a given one against"),
        **{
            f"roadmap_{each.name}": Declaration(unset[each.metadata["type"]], each.metadata["help"])
            for each in fields(Choices)
        },
    }


DECLARATIONS = _declarations()


@dataclass(frozen=True)
class Source:
    """Where the roadmap comes from, and how it is read."""

    file: str
    map_topic: str
    frame: str
    choices: Mapping[str, Any]


@dataclass(frozen=True)
class Configuration:
    """The parameters' values, checked."""

    options: Options
    settings: Settings
    source: Source
    pose_topic: str


def declare(node: Node) -> None:
    """Declare every parameter of a node that has taken its overrides as they came.

    They are typed loosely, so that `time_limit:=5` is taken as 5.0, and `roadmap_level:=1` as text.
    """
    for name, (default, text) in DECLARATIONS.items():
        if node.has_parameter(name):
            node.undeclare_parameter(name)
        descriptor = ParameterDescriptor(description=text, dynamic_typing=True, read_only=name == "map_topic")
        node.declare_parameter(name, "" if default == [] else default, descriptor)


def values_of(node: Node) -> dict[str, Any]:
    return {name: node.get_parameter(name).value for name in node.get_parameters_by_prefix("")}


def unknown(name: str) -> str | None:
    """Return a complaint if there is no such parameter."""
    if name in DECLARATIONS or _OWN.fullmatch(name) or _NOT_OURS.fullmatch(name):
        return None
    return f"unknown parameter {name!r}{suggestion(name, DECLARATIONS)}"


def configuration(given: Mapping[str, Any]) -> Configuration:
    values = {name: typed(name, given.get(name), each.default) for name, each in DECLARATIONS.items()}
    own: dict[str, dict[str, float]] = {}
    for name, value in given.items():
        if match := _OWN.fullmatch(name):
            own.setdefault(match[1], {})[match[2]] = typed(name, value, 0.0)
    check_topic_names(values["robots"])
    for name, topic in (("pose_topic", f"r/{values['pose_topic']}"), ("map_topic", values["map_topic"] or "map")):
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException:
            raise InputError(f"the parameter {name} is no legal topic name here: {values[name]!r}") from None
    chosen = {each.name: values[f"roadmap_{each.name}"] for each in fields(Choices)}
    choices = {key: value for key, value in chosen.items() if value != DECLARATIONS[f"roadmap_{key}"].default}
    Choices(**choices)
    settings = {each.name: values[each.name] for each in fields(Settings) if each.metadata}
    return Configuration(
        Options(**{each.name: values[each.name] for each in fields(Options)}),
        Settings(**settings, robots=tuple(values["robots"]), own=own),
        Source(values["roadmap_file"], values["map_topic"], values["frame_id"] or "map", choices),
        values["pose_topic"],
    )
