"""Read a roadmap file of any supported format, which is told from its content."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError, listed
from ...core.problem import Agent
from ...core.roadmap import Roadmap
from ..occupancy.map import OccupancyMap, map_of, read_map
from ..parsing.fields import Document, Field
from ..parsing.files import PathLike
from ..parsing.source import Source, opened, shown
from ..parsing.xml_elements import first_tag
from . import benchmarks
from .choices import Choices
from .graphml import read_graphml
from .grid import BENCHMARK_RADIUS, grid_roadmap
from .inline import read_inline
from .lif import read_lif
from .nav2 import read_nav2
from .rmf import read_rmf

_FORMATS = (
    "vertices and edges, Nav2 GeoJSON, an Open-RMF nav graph or building, LIF, GraphML, a map_server YAML file, "
    "or a CCBS or Moving AI grid"
)
_ALWAYS_USED = ("radius", "neighbours", "map", "keepout")


@dataclass(frozen=True)
class Site:
    """A roadmap, the name of its file's format, and the occupancy map and frame that came with it."""

    roadmap: Roadmap
    format: str
    map: OccupancyMap | None = None
    frame: str | None = None


@dataclass(frozen=True)
class Fleet:
    """What the agents ask of a roadmap: their largest radius, and their margin."""

    radius: float | None = None
    margin_m: float = 0.0

    def clearance(self, choices: Choices, default: float = Agent.radius) -> float:
        """Return the radius to build for. It is never below an agent's, whatever was chosen."""
        return max(choices.radius or 0.0, self.radius or 0.0) or default


def read_roadmap(path: PathLike, **choices: Any) -> Roadmap:
    """Read a roadmap file of any supported format.

    The choices are `level`, `graph`, `vehicle_type`, `load`, `neighbours`, `radius`, `spacing`, `map` and `keepout`.
    """
    return load_roadmap(path, **choices).roadmap


def load_roadmap(path: PathLike, **choices: Any) -> Site:
    """Read a roadmap file, with all that is known about it."""
    return site_at(path, Choices(**choices), Fleet())


def site_at(path: PathLike, choices: Choices, fleet: Fleet, *, may_be_scenario: bool = True) -> Site:
    with opened(path) as source:
        if source.text.lstrip().startswith("<"):
            site = _xml_site(source, choices, fleet)
        elif benchmarks.MOVING_AI_MAP.match(source.text):
            site = _grid_site(source, "Moving AI grid", benchmarks.read_moving_ai_grid(source), choices, fleet)
        elif benchmarks.MOVING_AI_TASKS.match(source.text):
            source.fail("this is a list of tasks, not a roadmap; give its .map file")
        else:
            document = Document.parse(source)
            if isinstance(document.value, dict) and "roadmap" in document.value:
                if not (may_be_scenario or "vertices" in _keys(document["roadmap"])):
                    document["roadmap"].fail("this scenario only names another file; give that roadmap file itself")
                return scenario_site(document, choices, fleet)
            site = _document_site(document, choices, fleet)
        _note_unused(source, site, choices)
    return _with_map(site, choices, fleet)


def scenario_site(scenario: Document, chosen: Choices, fleet: Fleet) -> Site:
    """Return the site that a scenario holds or names. What was `chosen` overrides the scenario's own choices."""
    roadmap = scenario["roadmap"]
    if not isinstance(roadmap.value, str | dict) or roadmap.is_null:
        roadmap.refuse("a file name, or a mapping with vertices and edges")
    given = {"map": field} if (field := scenario.get("map")) else {}
    if _keys(roadmap) & {"vertices", "edges"}:
        site, choices = Site(read_inline(roadmap), "roadmap"), _with_choices(chosen, given)
        _note_unused(scenario.source, site, choices)
        return _with_map(site, choices, fleet)
    if isinstance(roadmap.value, dict):
        names = [choice.name for choice in fields(Choices)]
        roadmap.mapping(("vertices", "edges", "file", *names))
        given |= {name: field for name in names if (field := roadmap.get(name))}
        roadmap = roadmap["file"]
    return site_at(roadmap.file(), _with_choices(chosen, given), fleet, may_be_scenario=False)


def _with_choices(chosen: Choices, given: dict[str, Field]) -> Choices:
    for choice in fields(Choices):
        if (field := given.get(choice.name)) and getattr(chosen, choice.name) is None:
            readers: dict[type, Callable[[], Any]] = {int: field.whole, float: field.positive, str: field.text}
            value: Any = field.file() if choice.metadata["metavar"] == "FILE" else readers[choice.metadata["type"]]()
            with field.blamed():
                chosen = replace(chosen, **{choice.name: value})
    return chosen


def _keys(field: Field) -> set[str]:
    return set(field.value) if isinstance(field.value, dict) else set()


def _xml_site(source: Source, choices: Choices, fleet: Fleet) -> Site:
    tag = first_tag(source, ("key", "node", "graph", "graphml", "row", "grid", "agent"))
    if tag in ("row", "grid"):
        return _grid_site(source, "CCBS grid", benchmarks.read_ccbs_grid(source), choices, fleet)
    if tag == "agent":
        source.fail("this is a list of tasks, not a roadmap; give its map file")
    if tag is None:
        source.fail(f"this XML file is no roadmap; a roadmap is {_FORMATS}")
    return Site(read_graphml(source), "GraphML")


def _grid_site(source: Source, name: str, free: NDArray[np.bool_], choices: Choices, fleet: Fleet) -> Site:
    try:
        return Site(grid_roadmap(free, choices.neighbours or 8, fleet.clearance(choices, BENCHMARK_RADIUS)), name)
    except InputError as error:
        source.fail(str(error))


def _document_site(document: Document, choices: Choices, fleet: Fleet) -> Site:
    keys = _keys(document)
    if "features" in keys:
        roadmap, frame = read_nav2(document)
        return Site(roadmap, "Nav2 route graph", frame=frame)
    if "levels" in keys:
        return Site(*read_rmf(document, choices))
    if "layouts" in keys:
        return Site(read_lif(document, choices), "LIF")
    if keys & {"image", "resolution"}:
        return _map_site(document, choices, fleet)
    if keys & {"vertices", "edges"}:
        return Site(read_inline(document), "roadmap")
    found = f"the keys {listed([shown(key) for key in document.value])}" if keys else shown(document.value)
    document.fail(f"this is no roadmap: it holds {found}; a roadmap is {_FORMATS}")


def _map_site(document: Document, choices: Choices, fleet: Fleet) -> Site:
    from .free_space import SPACING, roadmap_from_map

    occupancy = map_of(document)
    if choices.keepout:
        occupancy = occupancy.without(read_map(choices.keepout))
    radius = fleet.clearance(choices)
    try:
        spacing = choices.spacing or SPACING * radius + fleet.margin_m
        roadmap = roadmap_from_map(occupancy, radius, spacing, choices.neighbours or 8)
    except InputError as error:
        document.source.fail(str(error))
    return Site(roadmap, "occupancy map", occupancy)


def _with_map(site: Site, choices: Choices, fleet: Fleet) -> Site:
    """Lay the chosen map and keep-out mask behind a roadmap, and close its edges to the robots that do not fit."""
    if not (choices.map or (choices.keepout and site.map is None)):
        return site
    from ..occupancy.restriction import restrict_roadmap

    occupancy, mask = (read_map(path) if path else None for path in (choices.map, choices.keepout))
    roadmap = restrict_roadmap(site.roadmap, occupancy, mask, fleet.clearance(choices))
    if mask:
        occupancy = occupancy.without(mask) if occupancy else mask.as_mask()
    return replace(site, roadmap=roadmap, map=occupancy)


def _note_unused(source: Source, site: Site, choices: Choices) -> None:
    used = {
        "Open-RMF nav graph": ("level",),
        "Open-RMF building": ("level", "graph"),
        "LIF": ("level", "vehicle_type", "load"),
        "occupancy map": ("spacing",),
    }.get(site.format, ())
    for choice in fields(choices):
        if getattr(choices, choice.name) is not None and choice.name not in (*_ALWAYS_USED, *used):
            source.repair("ignored choices that this format does not offer", choice.name)
