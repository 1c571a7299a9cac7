"""Find the vertex that each start, stop and goal means. Snapping never makes a conflict that was not given."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError, listed
from ..core.problem import Agent, Obstacle
from ..core.roadmap import Roadmap
from ..core.stops import Stop
from .agent_entries import AgentEntry, Spot
from .benchmark_tasks import GridCell, VertexNumber
from .parsing.fields import Field
from .parsing.text_file import shown
from .roadmaps.loading import LoadedRoadmap

SNAP_QUIETLY = 0.5  # metres
SNAP_AT_LEAST = 2.0  # metres; a vertex reaches further if one of its edges is longer
CANDIDATES = 12  # vertices tried for one that is not behind a wall

_SAME_PLACE = 1e-6  # metres
_SCANS_BEFORE_INDEX = 5e6  # vertices compared one by one, which takes about as long as importing SciPy for a k-d tree


class _End(NamedTuple):
    """A start, stop or goal, in the roadmap's `_space`. `given` differs from `snapped` if it is off its vertex."""

    field: Field
    what: str
    vertex: str
    given: NDArray[np.float64]
    snapped: NDArray[np.float64]

    @property
    def moved(self) -> float:
        return math.dist(self.given, self.snapped)


def place_agents(
    entries: Sequence[AgentEntry], loaded: LoadedRoadmap, obstacles: Sequence[Obstacle] = (), margin_m: float = 0.0
) -> tuple[Agent, ...]:
    """Return the agents with vertex ids for all their places. A position does not snap through a wall of the map."""
    finder, roadmap, agents = _VertexFinder(loaded), loaded.roadmap, []
    starts, last_places, all_places = [], [], []
    for entry in entries:
        start, goal, field = finder.end(entry.start), None, entry.goal and entry.goal.at
        if entry.goal and field and not (field.is_null and (field.value is None or field.value not in roadmap)):
            goal = finder.end(entry.goal)
        on_the_way = [finder.end(spot) for spot in entry.stops]
        stops = tuple(_stop(roadmap, spot, end.vertex) for spot, end in zip(entry.stops, on_the_way))
        with (field or entry.start.at).blamed():
            agents.append(replace(entry.agent, start=start.vertex, stops=stops, goal=goal.vertex if goal else None))
        starts.append(start)
        last_places.append(goal or (start if agents[-1]._is_parked else None))
        all_places.append([start, *on_the_way, *filter(None, [goal])])
    _refuse_invented_conflicts(agents, starts, starts, 0.0)
    _refuse_invented_conflicts(agents, starts, last_places, margin_m)
    for obstacle in obstacles:
        for level in roadmap._levels if obstacle.level is None else [obstacle.level]:
            course = roadmap._raised(obstacle.positions, [level] * len(obstacle.times))
            if obstacle.times[0] <= 0 and (obstacle.stays or obstacle.times[-1] >= 0):
                at_first = [np.interp(0.0, obstacle.times, axis) for axis in course.T]
                _refuse_snapping_under(obstacle, at_first, agents, starts, margin_m)
            if obstacle.stays:
                _refuse_snapping_under(obstacle, course[-1], agents, last_places, margin_m)
    if loaded.map:
        _note_ends_with_no_room(roadmap, agents, all_places)
    entries[0].start.at.file.report()
    return tuple(agents)


def _stop(roadmap: Roadmap, spot: Spot, vertex: str) -> Stop:
    if spot.dwell and roadmap._no_wait[roadmap.index(vertex)]:
        spot.at.fail(f"{spot.what} has a dwell, but its vertex {shown(vertex)} is a no-wait vertex")
    return Stop(vertex, spot.dwell)


def _refuse_invented_conflicts(
    agents: Sequence[Agent], starts: Sequence[_End], ends: Sequence[_End | None], margin_m: float
) -> None:
    """Refuse two ends that snapping put on one vertex, or nearer than their agents may be."""
    present = [(agent, start, end) for agent, start, end in zip(agents, starts, ends) if end]
    radii = np.array([agent.radius for agent, _, _ in present])
    snapped = np.array([end.snapped for _, _, end in present])
    for i, (agent, start, end) in enumerate(present):
        if end.moved <= _SAME_PLACE:
            continue
        apart = np.linalg.norm(snapped - end.snapped, axis=1)
        for j in np.flatnonzero(apart < radii + agent.radius + margin_m).tolist():
            other, other_start, other_end = present[j]
            # Two agents that start within the margin need keep only the gap that they have.
            rims = agent.radius + other.radius
            needed = min(rims + margin_m, max(math.dist(start.snapped, other_start.snapped), rims)) - _SAME_PLACE
            first, second = (end, other_end) if i < j else (other_end, end)
            if i != j and end.vertex == other_end.vertex:
                outcome = f"both snap to vertex {shown(end.vertex)}"
            elif i != j and apart[j] < needed <= math.dist(end.given, other_end.given):
                vertices = f"{shown(first.vertex)} and {shown(second.vertex)}"
                outcome = f"snap to the vertices {vertices}, {apart[j]:.2f} m apart where the two need {needed:.2f} m"
            else:
                continue
            second.field.fail(
                f"{first.what} and {second.what} are {math.dist(end.given, other_end.given):.2f} m apart, but "
                f"{outcome}, from {first.moved:.2f} m and {second.moved:.2f} m away; move one, or add a vertex there"
            )


def _refuse_snapping_under(
    obstacle: Obstacle, centre: Any, agents: Sequence[Agent], ends: Sequence[_End | None], margin_m: float
) -> None:
    for agent, end in zip(agents, ends):
        needed = agent.radius + obstacle.radius + margin_m - _SAME_PLACE
        if end and math.dist(end.snapped, centre) < needed <= math.dist(end.given, centre):
            end.field.fail(
                f"{end.what} is clear of {obstacle.name}, but snaps to vertex {shown(end.vertex)}, {end.moved:.2f} m "
                "away, which is not; move it, or add a vertex there"
            )


def _note_ends_with_no_room(roadmap: Roadmap, agents: Sequence[Agent], places: Sequence[Sequence[_End]]) -> None:
    """Warn of each place at which all edges are closed to its agent, as they are inside a keep-out zone."""
    rows, widest = roadmap._edge_rows, np.zeros(len(roadmap.ids))
    for side in ("start", "end"):
        np.maximum.at(widest, rows[side], np.where(rows["max_radius"] > 0, rows["max_radius"], math.inf))
    for agent, ends in zip(agents, places):
        for end in ends:
            if 0 < widest[roadmap.index(end.vertex)] < agent.radius:
                end.field.file.repair(
                    "a robot cannot leave or reach a vertex that is in or too near a wall or a keep-out zone",
                    f"{end.what}, {shown(end.vertex)}",
                )


def _plain(name: str) -> str:
    """Return the name with accents composed, as macOS and Windows do not agree, and with ordinary single spaces."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


class _VertexFinder:
    def __init__(self, loaded: LoadedRoadmap) -> None:
        self._loaded, self._roadmap = loaded, loaded.roadmap
        self._lookups = 0

    def end(self, spot: Spot) -> _End:
        roadmap, field, what = self._roadmap, spot.at, spot.what
        level = self._loaded._level_named(spot.level, what) if spot.level else None
        if spot.is_position:
            point = np.array((*field.position(what), 0.0)[: roadmap.dimensions])
            level = level or self._only_level_near(spot, point)
            given = roadmap._raised([point], [level])[0]
            index = self._snap(field, what, given, level)
        else:
            index = self._named(field, what, level)
            given, found = roadmap._space[index], roadmap._levels[roadmap._level_of[index]]
            if level not in (None, found):
                field.fail(f"{what}, {shown(roadmap.ids[index])}, is not on level {shown(level)}")
        return _End(field, what, roadmap.ids[index], given, roadmap._space[index])

    def _only_level_near(self, spot: Spot, point: NDArray[np.float64]) -> str | None:
        """Return the level that a bare position means: the only one with a vertex on it, or else within reach."""
        roadmap = self._roadmap
        if len(roadmap._levels) == 1:
            return roadmap._levels[0]
        distances = np.linalg.norm(roadmap.positions - point, axis=1)
        within = next((near for near in (distances <= _SAME_PLACE, distances <= self._reach) if near.any()), None)
        numbers = np.unique(roadmap._level_of[distances.argmin() if within is None else within])
        if len(numbers) > 1:
            levels = listed([shown(roadmap._levels[number] or "no level") for number in numbers])
            spot.at.fail(
                f"{spot.what}, {point.tolist()}, is ambiguous: the levels {levels} each have a vertex near it; name "
                "the level, as {at: [x, y], level: L1} or in the column start_level or goal_level, or give a vertex id"
            )
        return roadmap._levels[int(numbers[0])]

    def _named(self, field: Field, what: str, level: str | None) -> int:
        roadmap = self._roadmap
        if isinstance(field.value, VertexNumber):
            if int(field.value) >= len(roadmap.ids):
                field.fail(f"{what} is vertex number {field.value}, but the roadmap has {len(roadmap.ids)} vertices")
            return int(field.value)
        if isinstance(field.value, dict):
            field.refuse("a vertex id or a position [x, y]", what)
        name = field.text(what)
        if level and f"{level}/{name}" in roadmap:
            name = f"{level}/{name}"
        if name not in roadmap and len(alike := self._plain_names.get(_plain(name), [])) == 1:
            name = alike[0]
        try:
            return roadmap.index(name)
        except InputError as error:
            if isinstance(field.value, GridCell):
                column, row = name[1:].split("y")
                field.fail(f"{what} is column {column}, row {row}, which is not a free cell of the roadmap")
            field.fail(f"{what}: {self._why_unknown(name) or error}")

    def _why_unknown(self, name: str) -> str | None:
        twins = [vertex for vertex in self._roadmap.ids if vertex.rpartition("#")[0] == name]
        twins += [full for level in self._roadmap._levels if level and (full := f"{level}/{name}") in self._roadmap]
        if len(twins) > 1:
            return f"the name {shown(name)} is ambiguous; use {' or '.join(map(repr, twins[:10]))}"
        if twins:
            return f"unknown vertex {shown(name)}; did you mean {shown(twins[0])}?"
        if alike := [known for known in self._plain_names if _folded(known) == _folded(name)]:
            return f"unknown vertex {shown(name)}; did you mean {shown(alike[0])}?"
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

        return KDTree(self._roadmap._space)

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
        positions = self._roadmap._space
        count = min(CANDIDATES, len(positions))
        self._lookups += 1
        if self._lookups * len(positions) > _SCANS_BEFORE_INDEX:
            near = np.atleast_1d(self._tree.query(point, count)[1])
        else:
            near = np.argpartition(((positions - point) ** 2).sum(axis=1), count - 1)[:count]
        return sorted(near.tolist(), key=lambda vertex: (np.linalg.norm(positions[vertex] - point), vertex))

    def _snap(self, field: Field, what: str, point: NDArray[np.float64], level: str | None) -> int:
        """Return the vertex for a point of the roadmap's `_space`."""
        roadmap, number = self._roadmap, self._roadmap._levels.index(level)
        near = [vertex for vertex in self._nearest(point) if roadmap._level_of[vertex] == number]
        if not near:  # so far out that another level is nearer
            own = np.flatnonzero(roadmap._level_of == number)
            near = [int(own[np.linalg.norm(roadmap._space[own] - point, axis=1).argmin()])]
        distance = math.dist(roadmap._space[near[0]], point)
        where = f"{what}, {list(field.position(what))},"
        if distance > SNAP_AT_LEAST and distance > self._reach[near[0]]:
            nearest = f"{distance:.3g} m from the nearest vertex, {shown(roadmap.ids[near[0]])}"
            field.fail(f"{where} is {nearest}; check its frame and units, or give a vertex id")
        if distance <= _SAME_PLACE:
            return near[0]
        occupancy = self._loaded.map if level is None or self._loaded.level in (None, level) else None
        in_wall = occupancy is not None and not occupancy.sees(point[:2], point[:2])
        if occupancy and not in_wall:
            near = [vertex for vertex in near if occupancy.sees(point[:2], roadmap.positions[vertex, :2])]
            if not near:
                field.fail(f"{where} is cut off from the roadmap by a wall or a keep-out zone")
            distance = math.dist(roadmap._space[near[0]], point)
        moved = f"{what} by {distance:.2f} m to {shown(roadmap.ids[near[0]])}"
        if in_wall:
            field.file.repair("moved positions in a wall, a keep-out zone or unmapped space to a vertex", moved)
        elif self._loaded.is_generated:
            field.file.repair("moved positions that are too near a wall or a keep-out zone for their robot", moved)
        elif distance > SNAP_QUIETLY:
            field.file.repair(f"positions moved over {SNAP_QUIETLY} m to snap to a vertex", moved)
        return near[0]
