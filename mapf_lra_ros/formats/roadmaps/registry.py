"""The table of roadmap formats: how each is told from its content, what reads it, and which choices it offers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError, listed
from ...core.roadmap import Roadmap
from ..occupancy.map import OccupancyMap, map_of, read_map
from ..parsing.fields import Document
from ..parsing.text_file import TextFile, shown
from ..parsing.xml_elements import first_tag
from . import benchmark_grids, rmf
from .choices import TIMES, Choices
from .fleet_needs import FleetNeeds
from .graphml import read_graphml
from .grid import BENCHMARK_RADIUS, DEFAULT_NEIGHBOURS, grid_roadmap
from .lif import read_lif
from .native import read_native
from .nav2 import read_nav2
from .unsupported import refuse_known_document

_GRAPHML_TAGS, _GRID_TAGS, _TASK_TAG = ("key", "node", "graph", "graphml"), ("row", "grid"), "agent"


@dataclass(frozen=True)
class RoadmapInput:
    """A file whose format is still to be found, and what its reader is asked for."""

    file: TextFile
    choices: Choices
    fleet: FleetNeeds

    @cached_property
    def document(self) -> Document:
        """The content of a JSON or YAML file."""
        return Document.parse(self.file)

    @property
    def keys(self) -> set[str]:
        """The top keys of a JSON or YAML file. Other files have none."""
        return set() if self.file.is_xml or self.is_moving_ai else self.document.keys

    @cached_property
    def xml_tag(self) -> str | None:
        """The first tag that tells one XML format from another."""
        return first_tag(self.file, (*_GRAPHML_TAGS, *_GRID_TAGS, _TASK_TAG)) if self.file.is_xml else None

    @property
    def is_moving_ai(self) -> bool:
        return bool(benchmark_grids.MOVING_AI_MAP.match(self.file.text))


class Content(NamedTuple):
    """What a reader returns. `map` and `base_vertices` are for a roadmap that it built from an occupancy map.

    `level` names the one level of a building that it read, if it read just one.
    """

    roadmap: Roadmap
    frame: str | None = None
    map: OccupancyMap | None = None
    base_vertices: int = 0
    level: str | None = None


class RoadmapFormat(NamedTuple):
    """`choices` names the fields of `Choices` that the reader uses, beyond those that go with any format."""

    name: str
    matches: Callable[[RoadmapInput], object]
    read: Callable[[RoadmapInput], Content]
    choices: tuple[str, ...] = ()


def _on_level(roadmap: Roadmap, level: str | None) -> Content:
    return Content(roadmap, level=level)


def _grid(given: RoadmapInput, free: NDArray[np.bool_]) -> Content:
    radius = given.fleet.build_radii(given.choices, BENCHMARK_RADIUS)[0]
    try:
        return Content(grid_roadmap(free, given.choices.neighbours or DEFAULT_NEIGHBOURS, radius))
    except InputError as error:
        given.file.fail(str(error))


def _free_space(given: RoadmapInput) -> Content:
    from .free_space.build import SPACING, roadmap_for_fleet  # imports SciPy, which is slow

    choices, fleet, occupancy = given.choices, given.fleet, map_of(given.document)
    if choices.keepout:
        occupancy = occupancy.without(read_map(choices.keepout))
    radius, *smaller = fleet.build_radii(choices)
    spacing = choices.spacing or SPACING * radius + fleet.margin_m
    try:
        roadmap, base = roadmap_for_fleet(
            occupancy, radius, spacing, choices.neighbours, smaller=smaller, places=fleet.places
        )
    except InputError as error:
        given.file.report()  # a warning of unmapped grey may be why there is no floor
        given.file.fail(str(error))
    return Content(roadmap, map=occupancy, base_vertices=base)


NATIVE = RoadmapFormat(
    "roadmap", lambda given: given.keys & {"vertices", "edges"}, lambda given: Content(read_native(given.document))
)

# The first that matches reads the file.
FORMATS = (
    RoadmapFormat(
        "Nav2 route graph", lambda given: "features" in given.keys, lambda given: Content(*read_nav2(given.document))
    ),
    RoadmapFormat(
        "Open-RMF building",
        lambda given: "levels" in given.keys and rmf.is_building(given.document),
        lambda given: _on_level(*rmf.read_building(given.document, given.choices)),
        ("level", "graph", *TIMES),
    ),
    RoadmapFormat(
        "Open-RMF nav graph",
        lambda given: "levels" in given.keys,
        lambda given: _on_level(*rmf.read_nav_graph(given.document, given.choices)),
        ("level", *TIMES),
    ),
    RoadmapFormat(
        "LIF",
        lambda given: "layouts" in given.keys,
        lambda given: _on_level(*read_lif(given.document, given.choices)),
        ("level", "vehicle_type", "load", "floor_time"),
    ),
    RoadmapFormat("occupancy map", lambda given: given.keys & {"image", "resolution"}, _free_space, ("spacing",)),
    RoadmapFormat(
        "GraphML", lambda given: given.xml_tag in _GRAPHML_TAGS, lambda given: Content(read_graphml(given.file))
    ),
    RoadmapFormat(
        "CCBS grid",
        lambda given: given.xml_tag in _GRID_TAGS,
        lambda given: _grid(given, benchmark_grids.read_ccbs_grid(given.file)),
    ),
    RoadmapFormat(
        "Moving AI grid",
        lambda given: given.is_moving_ai,
        lambda given: _grid(given, benchmark_grids.read_moving_ai_grid(given.file)),
    ),
    NATIVE,
)


def format_of(given: RoadmapInput) -> RoadmapFormat:
    """Return the file's format, or refuse the file and say what it is."""
    if given.keys:
        refuse_known_document(given.document)
    if found := next((candidate for candidate in FORMATS if candidate.matches(given)), None):
        return found
    others = ", ".join(candidate.name for candidate in FORMATS if candidate is not NATIVE)
    offer = f"a roadmap is vertices and edges, or one of: {others}"
    if given.xml_tag == _TASK_TAG:
        given.file.fail("this is a list of tasks, not a roadmap; give its map file")
    if given.file.is_xml:
        given.file.fail(f"this XML file is no roadmap; {offer}")
    value = given.document.value
    holds = f"the keys {listed([shown(key) for key in value])}" if given.keys else shown(value)
    given.document.fail(f"this is no roadmap: it holds {holds}; {offer}")
