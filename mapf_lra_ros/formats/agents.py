"""Agents as a document lists them, checked and put on a roadmap."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.problem import Agent
from ..core.roadmap import Roadmap
from .occupancy.map import OccupancyMap
from .parsing import limits
from .parsing.fields import Field
from .parsing.limits import check_count
from .parsing.source import shown
from .roadmaps.benchmarks import GridCell, VertexNumber

NUMBERS = ("radius", "speed", "weight", "ready_time", "turn_rate", "heading")
SNAP_QUIETLY = 0.5  # metres
SNAP_AT_LEAST = 2.0  # metres; a vertex reaches further if one of its edges is longer

_CANDIDATES = 12  # vertices tried for one that is not behind a wall


@dataclass(frozen=True)
class Draft:
    """An agent whose start and goal are still as the file gives them."""

    agent: Agent
    start: Field
    goal: Field | None


def numbers_of(entry: Field, owner: str) -> dict[str, Any]:
    """Return the agent's numbers that the mapping gives."""
    checks = {"ready_time": Field.not_negative, "heading": Field.number}
    # Only these two can be "none"; an empty radius is a slip, and a default in its place could be unsafe.
    keys = [key for key in NUMBERS if entry.get(key) or (key in entry.value and key not in ("turn_rate", "heading"))]
    return {key: checks.get(key, Field.positive)(entry[key], f"{owner}: {key}") for key in keys}


def draft_agents(agents: Field, defaults: Mapping[str, Any], count: int | None = None) -> list[Draft]:
    """Check the first `count` agents, or all, as far as can be done with no roadmap."""
    entries = [] if agents.is_null else list(agents.items())
    if count is not None and count > len(entries):
        agents.fail(f"{count} agents were asked for, but there are only {len(entries)}")
    if not entries:
        agents.fail("the list of agents is empty: there are no agents to plan for")
    check_count(agents, len(entries[:count]), limits.AGENTS, "agents")
    drafts: dict[str, Draft] = {}
    for entry in entries[:count]:
        given = entry.mapping(("name", "start", "goal", *NUMBERS))
        name = entry["name"].text("an agent's name")
        if name in drafts:
            entry["name"].fail(f"the agent name {shown(name)} is repeated")
        if "start" not in given:
            entry.fail(f"agent {name} has no start")
        numbers = {**defaults, **numbers_of(entry, f"agent {name}")}
        with entry.blamed():
            agent = Agent(name, "", **numbers)
        drafts[name] = Draft(agent, entry["start"], entry["goal"] if "goal" in given else None)
    return list(drafts.values())


def place_agents(drafts: list[Draft], roadmap: Roadmap, occupancy: OccupancyMap | None = None) -> tuple[Agent, ...]:
    """Return the agents with vertex ids for starts and goals. A position does not snap through a wall of the map."""
    finder, agents = _Finder(roadmap, occupancy), []
    for draft in drafts:
        name, goal = draft.agent.name, draft.goal
        start = finder.vertex(draft.start, f"the start of agent {name}")
        if goal is None or (goal.is_null and (goal.value is None or goal.value not in roadmap)):
            agents.append(replace(draft.agent, start=start))
        else:
            agents.append(replace(draft.agent, start=start, goal=finder.vertex(goal, f"the goal of agent {name}")))
    drafts[0].start.source.report()
    return tuple(agents)


def _plain(name: str) -> str:
    """Return the name with accents composed, as macOS and Windows do not agree, and no space around it."""
    return unicodedata.normalize("NFC", name).strip()


class _Finder:
    """Finds the vertex that a start or goal means."""

    def __init__(self, roadmap: Roadmap, occupancy: OccupancyMap | None) -> None:
        self._roadmap, self._occupancy = roadmap, occupancy
        self._lookups = 0

    def vertex(self, field: Field, what: str) -> str:
        roadmap = self._roadmap
        if isinstance(field.value, list):
            return self._snap(field, what)
        if isinstance(field.value, VertexNumber):
            if int(field.value) >= len(roadmap.ids):
                field.fail(f"{what} is vertex number {field.value}, but the roadmap has {len(roadmap.ids)} vertices")
            return roadmap.ids[int(field.value)]
        if isinstance(field.value, dict):
            field.refuse("a vertex id or a position [x, y]", what)
        name = field.text(what)
        if name not in roadmap and len(alike := self._plain_names.get(_plain(name), [])) == 1:
            name = alike[0]
        try:
            return roadmap.ids[roadmap.index(name)]
        except InputError as error:
            if isinstance(field.value, GridCell):
                column, row = name[1:].split("y")
                field.fail(f"{what} is column {column}, row {row}, which is not a free cell of the roadmap")
            field.fail(f"{what}: {self._why_unknown(name) or error}")

    def _why_unknown(self, name: str) -> str | None:
        twins = [vertex for vertex in self._roadmap.ids if vertex.rpartition("#")[0] == name]
        if len(twins) > 1:
            return f"the name {shown(name)} is ambiguous; use {' or '.join(map(repr, twins[:10]))}"
        padded = [vertex for vertex in self._roadmap.ids if vertex.lstrip("0") == name] if name.isdecimal() else []
        return f"unknown vertex {name!r}; if {padded[0]!r} lost its zeros, store it as text" if padded else None

    @cached_property
    def _plain_names(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in (*self._roadmap.ids, *self._roadmap._aliases):
            names.setdefault(_plain(name), []).append(name)
        return names

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._roadmap.positions)

    @cached_property
    def _reach(self) -> Any:
        rows, positions = self._roadmap._edge_rows, self._roadmap.positions
        lengths = np.linalg.norm(positions[rows["start"]] - positions[rows["end"]], axis=1)
        reach = np.full(len(positions), SNAP_AT_LEAST)
        for end in ("start", "end"):
            np.maximum.at(reach, rows[end], lengths)
        return reach

    def _nearest(self, point: Any) -> list[int]:
        """Return the nearest few vertices, nearest first. An index pays only after many look-ups."""
        positions = self._roadmap.positions
        count = min(_CANDIDATES, len(positions))
        self._lookups += 1
        if self._lookups * len(positions) > 5e6:
            near = np.atleast_1d(self._tree.query(point, count)[1])
        else:
            near = np.argpartition(((positions - point) ** 2).sum(axis=1), count - 1)[:count]
        return sorted(near.tolist(), key=lambda vertex: (np.linalg.norm(positions[vertex] - point), vertex))

    def _snap(self, field: Field, what: str) -> str:
        roadmap, given = self._roadmap, field.position(what)
        point = np.array((*given, 0.0)[: roadmap.dimensions])
        near = self._nearest(point)
        distance = float(np.linalg.norm(roadmap.positions[near[0]] - point))
        where = f"{what}, {list(given)},"
        if distance > SNAP_AT_LEAST and distance > self._reach[near[0]]:
            nearest = f"{distance:.3g} m from the nearest vertex, {shown(roadmap.ids[near[0]])}"
            field.fail(f"{where} is {nearest}; check its frame and units, or give a vertex id")
        if self._occupancy and not self._occupancy.sees(point, point):
            field.source.repair("positions in a wall or unknown space snapped to the nearest vertex", what)
        elif self._occupancy and distance > 0:
            near = [vertex for vertex in near if self._occupancy.sees(point, roadmap.positions[vertex])]
            if not near:
                field.fail(f"{where} is cut off from the roadmap by a wall")
            distance = float(np.linalg.norm(roadmap.positions[near[0]] - point))
        if distance > SNAP_QUIETLY:
            example = f"{what} by {distance:.2f} m to {shown(roadmap.ids[near[0]])}"
            field.source.repair(f"positions moved over {SNAP_QUIETLY} m to snap to a vertex", example)
        return roadmap.ids[near[0]]
