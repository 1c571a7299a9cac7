"""The planner node's parameters. Most follow from the fields of `Options`, `Settings` and the readers' `Choices`."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from ...core.errors import InputError, finite
from ...core.options import Options
from ...core.topic_names import check_topic_names
from ...dispatch.settings import ROBOT_FIELDS, Settings
from ...formats.roadmaps.choices import MAY_BE_ZERO, Choices
from ..common.parameters import complaint_if_unknown, declare, typed
from ..common.transforms import TRANSFORM_TIMEOUT, TRANSFORM_TIMEOUT_HELP

_OF_ONE_ROBOT = re.compile(rf"robot\.(.+)\.({'|'.join(ROBOT_FIELDS)})")


class Declaration(NamedTuple):
    default: Any
    description: str


def _declarations() -> dict[str, Declaration]:
    described = [each for each in (*fields(Options), *fields(Settings)) if each.metadata]
    unset = {str: "", float: 0.0, int: -1}
    return {
        **{each.name: Declaration(each.default, each.metadata["help"]) for each in described},
        "robots": Declaration([], "robots that are watched from the start, and are obstacles once their pose is known"),
        "pose_topic": Declaration("odom", "each robot's pose is read from <agent>/<pose_topic>"),
        "transform_timeout": Declaration(TRANSFORM_TIMEOUT, TRANSFORM_TIMEOUT_HELP),
        "frame_id": Declaration("map", "the frame of a roadmap that names none"),
        "roadmap_file": Declaration("", "a roadmap in any supported format; empty to wait for a topic"),
        "map_topic": Declaration("", "an OccupancyGrid to build the roadmap from, or whose walls restrict a given one"),
        **{
            f"roadmap_{each.name}": Declaration(
                -1.0 if each.name in MAY_BE_ZERO else unset[each.metadata["type"]], each.metadata["help"]
            )
            for each in fields(Choices)
        },
    }


DECLARATIONS = _declarations()
FILES = {"roadmap_file", "roadmap_map", "roadmap_keepout"}


@dataclass(frozen=True)
class RoadmapSource:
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
    source: RoadmapSource
    pose_topic: str
    transform_timeout: float

    @property
    def roadmap_radius(self) -> float:
        """The radius that a roadmap is built for: as chosen, or else the largest robot's."""
        settings = self.settings
        largest = max([settings.radius, *(settings.of(name, "radius") for name in settings.own)])
        return float(self.source.choices.get("radius", largest))


def declare_all(node: Node) -> None:
    for name, (default, description) in DECLARATIONS.items():
        declare(node, name, "" if default == [] else default, description, read_only=name == "map_topic")


def values_of(node: Node) -> dict[str, Any]:
    return {name: node.get_parameter(name).value for name in node.get_parameters_by_prefix("")}


def complaints(names: Iterable[str]) -> list[str]:
    """Return a sentence for each name that is no parameter of the planner."""
    shared = (name for name in names if not _OF_ONE_ROBOT.fullmatch(name))
    return [complaint for name in shared if (complaint := complaint_if_unknown(name, DECLARATIONS))]


def configuration(given: Mapping[str, Any]) -> Configuration:
    values = {name: typed(name, given.get(name), each.default) for name, each in DECLARATIONS.items()}
    values |= {name: os.path.expanduser(values[name]) for name in FILES}
    own: dict[str, dict[str, float]] = {}
    for name, value in given.items():
        if match := _OF_ONE_ROBOT.fullmatch(name):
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
        RoadmapSource(values["roadmap_file"], values["map_topic"], values["frame_id"] or "map", choices),
        values["pose_topic"],
        finite(values["transform_timeout"], "transform_timeout"),
    )
