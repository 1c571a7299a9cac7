"""Load the roadmap that a file or a scenario holds, and restrict it by the map and keep-out mask behind it."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

from ...core.errors import listed
from ...core.roadmap import Roadmap
from ..occupancy.map import OccupancyMap, read_map
from ..parsing.fields import Document, Field
from ..parsing.files import PathLike
from ..parsing.repairs import warn
from ..parsing.text_file import TextFile, opened, shown
from .choices import Choices
from .fleet_needs import FleetNeeds
from .native import read_native
from .registry import NATIVE, RoadmapFormat, RoadmapInput, format_of
from .unsupported import refuse_known_text

_FOR_ANY_FORMAT = ("radius", "neighbours", "map", "keepout", "map_level")


@dataclass(frozen=True)
class LoadedRoadmap:
    """A roadmap, the name of its file's format, and the occupancy map and frame that came with it.

    It `is_generated` if it was built from that map, and is not a graph that somebody drew. Its first `base_vertices`
    are then those that it has whatever the starts, the goals and the smaller robots.

    `level` is the level of a building that the map shows. With no levels on the roadmap, it is the one that was read.
    """

    roadmap: Roadmap
    format: str = NATIVE.name
    map: OccupancyMap | None = None
    frame: str | None = None
    base_vertices: int = 0
    level: str | None = None

    @property
    def is_generated(self) -> bool:
        return self.base_vertices > 0

    def _level_named(self, field: Field, what: str) -> str | None:
        """Return the level that a scenario names, as the roadmap calls it."""
        name, levels = field.text(f"the level of {what}"), self.roadmap._levels
        known = [self.level] if levels == (None,) else levels
        if name not in known:
            offer = listed([shown(level) for level in known if level])
            have = f"the roadmap has only {offer}" if offer else "the roadmap has no levels"
            field.fail(f"{what} is on level {shown(name)}, but {have}")
        return name if name in levels else None


def read_roadmap(path: PathLike, **choices: Any) -> Roadmap:
    """Read a roadmap file of any supported format.

    The choices are `level`, `graph`, `vehicle_type`, `load`, `neighbours`, `radius`, `spacing`, `map`, `keepout`,
    `map_level`, `door_time`, `lift_time`, `floor_time` and `dock_time`.
    """
    return load_roadmap(path, **choices).roadmap


def load_roadmap(path: PathLike, **choices: Any) -> LoadedRoadmap:
    """Read a roadmap file, with all that is known about it."""
    return roadmap_of_file(path, Choices(**choices), FleetNeeds())


def roadmap_of_file(
    path: PathLike, choices: Choices, fleet: FleetNeeds, *, may_be_scenario: bool = True
) -> LoadedRoadmap:
    with opened(path) as file:
        refuse_known_text(file)
        given = RoadmapInput(file, choices, fleet)
        if "roadmap" in given.keys:
            if not (may_be_scenario or "vertices" in given.document["roadmap"].keys):
                given.document["roadmap"].fail("this scenario only names another file; give that roadmap file itself")
            return roadmap_of_scenario(given.document, choices, fleet)
        found = format_of(given)
        roadmap, frame, occupancy, base_vertices, level = found.read(given)
        _note_unused_choices(file, found, choices)
    if choices.map and os.path.realpath(choices.map) == os.path.realpath(path) and occupancy:
        choices = replace(choices, map=None)
    return _restricted(LoadedRoadmap(roadmap, found.name, occupancy, frame, base_vertices, level), choices, fleet)


def roadmap_of_scenario(scenario: Document, chosen: Choices, fleet: FleetNeeds) -> LoadedRoadmap:
    """Return the roadmap that a scenario holds or names. What was `chosen` overrides the scenario's own choices."""
    roadmap = scenario["roadmap"]
    if not isinstance(roadmap.value, str | dict) or roadmap.is_null:
        roadmap.refuse("a file name, or a mapping with vertices and edges")
    given = {name: field for name in ("map", "keepout", "map_level") if (field := scenario.get(name))}
    if roadmap.keys & {"vertices", "edges"}:
        loaded, choices = LoadedRoadmap(read_native(roadmap)), _with_choices(chosen, given)
        _note_unused_choices(scenario.file, NATIVE, choices)
        return _restricted(loaded, choices, fleet)
    if isinstance(roadmap.value, dict):
        names = [choice.name for choice in fields(Choices)]
        roadmap.mapping(("vertices", "edges", "file", *names))
        for name in names:
            if field := roadmap.get(name):
                if name in given and given[name].value != field.value:
                    field.fail(f"the scenario gives two values for its {name}; keep one")
                given[name] = field
        roadmap = roadmap["file"]
    return roadmap_of_file(roadmap.path(), _with_choices(chosen, given), fleet, may_be_scenario=False)


def _with_choices(chosen: Choices, given: dict[str, Field]) -> Choices:
    for choice in fields(Choices):
        if (field := given.get(choice.name)) and getattr(chosen, choice.name) is None:
            readers: dict[type, Callable[[], Any]] = {int: field.whole, float: field.number, str: field.text}
            value: Any = field.path() if choice.metadata["metavar"] == "FILE" else readers[choice.metadata["type"]]()
            with field.blamed():
                chosen = replace(chosen, **{choice.name: value})
    return chosen


def _restricted(loaded: LoadedRoadmap, choices: Choices, fleet: FleetNeeds) -> LoadedRoadmap:
    """Lay the chosen map and keep-out mask behind a roadmap, and close its edges to the robots that do not fit."""
    if not (choices.map or (choices.keepout and not loaded.is_generated)):
        return loaded
    from ..occupancy.restriction import restrict_roadmap  # imports SciPy, which is slow

    occupancy, mask = (read_map(path) if path else None for path in (choices.map, choices.keepout))
    roadmap, levels = loaded.roadmap, [choices.map_level]
    if roadmap._levels == (None,) and choices.map_level in (None, loaded.level):
        levels = [None]
    elif loaded.format == "LIF" and choices.map_level is None:  # such scenarios opened before there were levels
        warn("the map is laid behind every level; name the one that it shows with --map-level, or the key map_level")
        levels = list(roadmap._levels)
    for level in levels:
        roadmap = restrict_roadmap(roadmap, occupancy, mask, fleet.build_radii(choices)[0], level)
    if mask:
        occupancy = occupancy.without(mask) if occupancy else mask.as_mask()
    return replace(loaded, roadmap=roadmap, map=occupancy, level=choices.map_level or loaded.level)


def _note_unused_choices(file: TextFile, found: RoadmapFormat, choices: Choices) -> None:
    for choice in fields(choices):
        if getattr(choices, choice.name) is not None and choice.name not in (*_FOR_ANY_FORMAT, *found.choices):
            file.repair("ignored choices that this format does not offer", choice.name)
