"""Scenario files: a roadmap, its agents, and what they must keep clear of."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.problem import Agent, Obstacle, Problem
from .agents import NUMBERS, Draft, draft_agents, numbers_of, place_agents
from .occupancy.map import OccupancyMap
from .parsing import limits
from .parsing.fields import Document, Field
from .parsing.files import PathLike
from .parsing.limits import check_count
from .parsing.source import opened, shown
from .roadmaps.choices import Choices
from .roadmaps.site import Fleet, scenario_site, site_at
from .tasks import draft_tasks, given_defaults

FORMAT = 1

_KEYS = ("format", "roadmap", "map", "defaults", "agents", "obstacles", "margin_m", "margin_s", "description", "expect")
_ROADMAP_KEYS = ("features", "levels", "layouts", "image", "vertices")


@dataclass(frozen=True)
class Scenario:
    """A problem, and the occupancy map behind its roadmap if there is one."""

    problem: Problem
    map: OccupancyMap | None = None


def read_scenario(path: PathLike, **choices: Any) -> Problem:
    """Read a scenario file, in YAML or JSON.

    The choices are those of `read_roadmap`, and override the file's. `radius` also overrides its default radius.
    """
    return load_scenario(path, **choices).problem


def load_scenario(path: PathLike, **choices: Any) -> Scenario:
    """Read a scenario file with its map."""
    chosen = Choices(**choices)
    with opened(path) as source:
        if source.text.lstrip().startswith("<"):
            source.fail("this is XML, not a scenario; give a roadmap with --roadmap and its agents with --tasks", 1)
        document = _checked(Document.parse(source))
        defaults = {}
        if field := document.get("defaults"):
            field.mapping(NUMBERS)
            defaults = numbers_of(field, "defaults")
            with field.blamed():
                Agent("defaults", "", **defaults)
        defaults |= given_defaults(chosen.radius, None)
        margins = {key: field.not_negative() for key in ("margin_m", "margin_s") if (field := document.get(key))}
        agents = document["agents"]
        if isinstance(agents.value, str) and not agents.is_null:
            drafts = draft_tasks(agents.file(), defaults)
        else:
            drafts = draft_agents(agents, defaults)
        site = scenario_site(document, chosen, _fleet(drafts, margins.get("margin_m", 0.0)))
        obstacles = _obstacles(document, {draft.agent.name for draft in drafts})
        placed = place_agents(drafts, site.roadmap, site.map)
        return Scenario(Problem(site.roadmap, placed, obstacles, **margins), site.map)  # type: ignore[arg-type]


def load_tasks(
    roadmap: PathLike, tasks: PathLike, *, count: int | None = None, speed: float | None = None, **choices: Any
) -> Scenario:
    """Read a roadmap file and a file of agents. The choice of `radius` is also the agents' default."""
    chosen = Choices(**choices)
    drafts = draft_tasks(tasks, given_defaults(chosen.radius, speed), count)
    site = site_at(roadmap, chosen, _fleet(drafts, 0.0))
    return Scenario(Problem(site.roadmap, place_agents(drafts, site.roadmap, site.map)), site.map)


def _fleet(drafts: list[Draft], margin_m: float) -> Fleet:
    return Fleet(max(draft.agent.radius for draft in drafts), margin_m)


def _checked(document: Document) -> Document:
    if not isinstance(document.value, dict):
        document.fail(f"a scenario is a mapping with the keys roadmap and agents, not {shown(document.value)}")
    document.check_format(FORMAT)
    if "roadmap" not in document.value:
        if "lower_bound" in document.value:
            document.fail("this is a plan, not a scenario")
        if "agents" not in document.value and any(key in document.value for key in _ROADMAP_KEYS):
            document.fail("this is a roadmap, not a scenario; give it with --roadmap, and its agents with --tasks")
    document.mapping(_KEYS)
    return document


def _obstacles(document: Document, taken: set[str]) -> tuple[Obstacle, ...]:
    obstacles: list[Obstacle] = []
    for entry in document.each("obstacles"):
        check_count(entry, len(obstacles) + 1, limits.AGENTS, "obstacles")
        entry.mapping(("name", "radius", "position", "times", "positions", "stays"))
        name = field.text() if (field := entry.get("name")) else f"obstacle {len(obstacles) + 1}"
        if name in taken:
            entry.fail(f"the name {shown(name)} is repeated")
        taken.add(name)
        radius, stays = entry["radius"].positive(f"obstacle {name}: radius"), entry.get("stays")
        times, points = _course(entry)
        width = max(map(len, points), default=2)
        positions = np.array([(*point, 0.0)[:width] for point in points])
        keeps_standing = stays is None or stays.flag()
        with entry.blamed():
            obstacles.append(Obstacle(name, radius, np.array(times), positions, keeps_standing))
    return tuple(obstacles)


def _course(entry: Field) -> tuple[list[float], list[tuple[float, ...]]]:
    if not (fixed := entry.get("position")):
        return [t.number() for t in entry["times"].items()], [point.position() for point in entry["positions"].items()]
    if entry.get("times") or entry.get("positions"):
        entry.fail("an obstacle has either a position, or times and positions")
    return [0.0], [fixed.position()]
