"""Scenario files: a roadmap, its agents, and what they must keep clear of."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.problem import Agent, Obstacle, Problem
from .agent_entries import NUMBERS, AgentEntry, agent_entries, fleet_needs, numbers_of
from .agent_files import given_defaults, read_agent_entries
from .occupancy.map import OccupancyMap
from .parsing import limits
from .parsing.fields import Document, Field
from .parsing.files import PathLike
from .parsing.limits import check_count
from .parsing.text_file import opened, shown
from .roadmaps.choices import Choices
from .roadmaps.loading import LoadedRoadmap, roadmap_of_file, roadmap_of_scenario
from .roadmaps.unsupported import refuse_known_document
from .snapped_plans import with_snapped_ends
from .snapping import place_agents

FORMAT = 1

_KEYS = ("format", "roadmap", "map", "keepout", "map_level", "defaults", "agents", "obstacles", "margin_m", "margin_s")
_IGNORED_KEYS = ("description", "expect")
_ROADMAP_KEYS = {"features", "levels", "layouts", "image", "vertices"}


@dataclass(frozen=True)
class Scenario:
    """A problem, and the occupancy map behind its roadmap if there is one, which in a building shows `map_level`."""

    problem: Problem
    map: OccupancyMap | None = None
    map_level: str | None = None


def read_scenario(path: PathLike, **choices: Any) -> Problem:
    """Read a scenario file, in YAML or JSON.

    The choices are those of `read_roadmap`, and override the file's. `radius` also overrides its default radius.
    """
    return load_scenario(path, **choices).problem


def load_scenario(path: PathLike, *, margin_m: float | None = None, **choices: Any) -> Scenario:
    """Read a scenario file with its map.

    `margin_m` overrides the file's, except in the spacing of a generated roadmap: a plan that was made with another
    margin is still on the same vertices.
    """
    chosen = Choices(**choices)
    with opened(path) as file:
        if file.is_xml:
            file.fail("this is XML, not a scenario; give a roadmap with --roadmap and its agents with --tasks", 1)
        document = _checked(Document.parse(file))
        defaults = {}
        if field := document.get("defaults"):
            field.mapping(NUMBERS)
            defaults = numbers_of(field, "defaults")
            with field.blamed():
                Agent("defaults", "", **defaults)
        defaults |= given_defaults(chosen.radius, None)
        own_margin_m, margin_s = (_margin(document, key) for key in ("margin_m", "margin_s"))
        margin_m = own_margin_m if margin_m is None else margin_m
        agents = document["agents"]
        if isinstance(agents.value, str) and not agents.is_null:
            entries = read_agent_entries(agents.path(), defaults)
        else:
            entries = agent_entries(agents, defaults)
        loaded = roadmap_of_scenario(document, chosen, fleet_needs(entries, own_margin_m))
        obstacles = _obstacles(document, loaded, {entry.agent.name for entry in entries})
        placed = place_agents(entries, loaded, obstacles, margin_m)
        problem = Problem(loaded.roadmap, placed, obstacles, margin_m=margin_m, margin_s=margin_s)
        return _scenario(problem, entries, loaded)


def load_tasks(
    roadmap: PathLike,
    tasks: PathLike,
    *,
    count: int | None = None,
    speed: float | None = None,
    margin_m: float | None = None,
    **choices: Any,
) -> Scenario:
    """Read a roadmap file and a file of agents. The choice of `radius` is also the agents' default."""
    chosen, margin_m = Choices(**choices), margin_m or 0.0
    entries = read_agent_entries(tasks, given_defaults(chosen.radius, speed), count)
    loaded = roadmap_of_file(roadmap, chosen, fleet_needs(entries))
    agents = place_agents(entries, loaded, margin_m=margin_m)
    return _scenario(Problem(loaded.roadmap, agents, margin_m=margin_m), entries, loaded)


def _scenario(problem: Problem, entries: list[AgentEntry], loaded: LoadedRoadmap) -> Scenario:
    map_level = loaded.level if loaded.level in loaded.roadmap._levels else None
    return Scenario(with_snapped_ends(problem, entries, loaded), loaded.map, map_level)


def _margin(document: Document, key: str) -> float:
    return field.not_negative() if (field := document.get(key)) else 0.0


def _checked(document: Document) -> Document:
    if not isinstance(document.value, dict):
        document.fail(f"a scenario is a mapping with the keys roadmap and agents, not {shown(document.value)}")
    document.check_format(FORMAT)
    if "roadmap" not in document.value:
        if "lower_bound" in document.value:
            document.fail("this is a plan, not a scenario")
        refuse_known_document(document)
        if "agents" not in document.value and document.keys & _ROADMAP_KEYS:
            document.fail("this is a roadmap, not a scenario; give it with --roadmap, and its agents with --tasks")
    document.mapping((*_KEYS, *_IGNORED_KEYS))
    return document


def _obstacles(document: Document, loaded: LoadedRoadmap, taken: set[str]) -> tuple[Obstacle, ...]:
    obstacles: list[Obstacle] = []
    for entry in document.each("obstacles"):
        check_count(entry, len(obstacles) + 1, limits.AGENTS, "obstacles")
        entry.mapping(("name", "radius", "position", "times", "positions", "stays", "level"))
        name = field.text() if (field := entry.get("name")) else f"obstacle {len(obstacles) + 1}"
        if name in taken:
            entry.fail(f"the name {shown(name)} is repeated")
        taken.add(name)
        radius, stays = entry["radius"].positive(f"obstacle {name}: radius"), entry.get("stays")
        times, points = _course(entry)
        width = max(map(len, points), default=2)
        positions = np.array([(*point, 0.0)[:width] for point in points])
        keeps_standing = stays is None or stays.flag()
        level = loaded._level_named(field, f"obstacle {name}") if (field := entry.get("level")) else None
        with entry.blamed():
            obstacles.append(Obstacle(name, radius, np.array(times), positions, keeps_standing, level))
    return tuple(obstacles)


def _course(entry: Field) -> tuple[list[float], list[tuple[float, ...]]]:
    if not (fixed := entry.get("position")):
        return [t.number() for t in entry["times"].items()], [point.position() for point in entry["positions"].items()]
    if entry.get("times") or entry.get("positions"):
        entry.fail("an obstacle has either a position, or times and positions")
    return [0.0], [fixed.position()]
