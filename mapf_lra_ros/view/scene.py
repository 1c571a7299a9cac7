"""A plan made ready to draw: seen from above, near the origin, and with usable times even if the plan is invalid."""

from __future__ import annotations

import base64
import io
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ..core.plan import Result, Route
from ..core.problem import Agent, Obstacle, Problem
from ..core.roadmap import MAX_COORDINATE, Roadmap
from ..core.validator import Fault
from .fittings import Fittings
from .panels import Panels

if TYPE_CHECKING:
    from ..formats import OccupancyMap

# Told apart on a light and on a dark ground. Red is kept for collisions.
COLOURS = (
    "#2f7de1",
    "#f28c1b",
    "#1fa971",
    "#9b5de5",
    "#e256a5",
    "#12a9c4",
    "#c9a400",
    "#5c62d6",
    "#7aa823",
    "#b5713f",
)
PARKED, OBSTACLE = "#8792a2", "#566173"
ZONE_COLOURS, ZONE_OPACITY = ("#eab308", "#14b8a6", "#a855f7", "#84cc16"), 0.24
MOST_STOPS_SHOWN = 60  # with their numbers and times; more would hide the site
_WALL = (100, 116, 139)
_LARGEST_MAP = 4096  # pixels along a side
_LATEST = 1e12  # seconds
_SURROUND = 0.75  # metres of a map that are shown around the roadmap
_FAINTEST_WALL = 48  # of 255, so that unmapped space shows


class Visit(NamedTuple):
    """A robot's stop at a point of the scene. It is `done` when the dwell is over, or None if the route misses it."""

    point: int
    done: float | None


@dataclass(frozen=True, eq=False)
class Robot:
    """It stands at point number `waypoints[i]` of the scene from `times[2 * i]` to `times[2 * i + 1]`.

    An obstacle is a robot with no goal that is `present` only between two times. One that is on every level has an
    `is_echo` on each but the first.
    """

    name: str
    radius: float
    colour: str
    goal: int | None
    waypoints: NDArray[np.intp]
    times: NDArray[np.float64]
    present: tuple[float, float] | None = None
    makes_way: bool = False
    stops: tuple[Visit, ...] = ()
    is_echo: bool = False

    def is_there(self, time: float) -> bool:
        return self.present is None or self.present[0] <= time <= self.present[1]


@dataclass(frozen=True, eq=False)
class Floor:
    """An occupancy map as a see-through picture of `size` metres, turned by `yaw` about its lower left `corner`."""

    picture: Image.Image
    corner: NDArray[np.float64]
    size: NDArray[np.float64]
    yaw: float

    @property
    def url(self) -> str:
        """The picture as a data URL."""
        data = io.BytesIO()
        self.picture.save(data, "PNG")
        return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()


class Scene:
    """Everything in a picture. Places are metres from `origin`, so that UTM coordinates keep their precision.

    The `points` of each level are moved into its panel. A map shows `map_level`, or else every level.
    """

    def __init__(
        self,
        title: str,
        problem: Problem,
        result: Result,
        faults: Sequence[Fault] = (),
        occupancy: OccupancyMap | None = None,
        map_level: str | None = None,
    ) -> None:
        self.title, self.roadmap, self.result = title, problem.roadmap, result
        self.faults = sorted(faults, key=lambda fault: -math.inf if fault.time is None else fault.time)
        self.origin = self.roadmap.positions[:, :2].min(axis=0)
        self.names = list(self.roadmap.ids)
        self._places, self._levels = [self.roadmap.positions[:, :2]], [self.roadmap._level_of]
        self.robots = [self._robot(number, agent) for number, agent in enumerate(problem.agents)]
        self.reach = max(agent.radius for agent in problem.agents)
        done = (stop.done for robot in self.robots for stop in robot.stops if stop.done)
        self.duration = max([*(float(robot.times[-1]) for robot in self.robots), *done])
        self.robots += sorted(
            (each for one in problem.obstacles for each in self._obstacle(one)), key=lambda each: each.is_echo
        )
        self._occupancy, self._map_level = occupancy, map_level
        points, self.level_of = np.concatenate(self._places) - self.origin, np.concatenate(self._levels)
        self._site = self._bounds_of(points)
        self.panels, self.fittings = Panels(self.roadmap._levels, self._site), Fittings(self.roadmap)
        self.points, self.bounds = points + self.panels.offsets[self.level_of], self.panels.bounds
        self.lanes, self.one_way, widest = _lanes(self.roadmap)
        radii = [agent.radius for agent in problem.agents]
        self.closed = widest < min(radii)  # the lanes that no robot fits along
        self.narrow = ~self.closed & (widest < max(radii))  # those that only the smaller ones do
        self.duration = max([self.duration, *(time for time, _, _ in self.collisions)])

    def _robot(self, number: int, agent: Agent) -> Robot:
        roadmap, done = self.roadmap, []
        goal = None if agent.goal is None else roadmap.index(agent.goal)
        waypoints, times = [roadmap.index(agent.start)], np.zeros(2)
        if agent.name in self.result.plan:
            route = self.result.plan[agent.name]
            level, waypoints, times = roadmap._level_of[waypoints[0]], [], _usable_times(route)
            for vertex, position in zip(route.vertices, route.positions):
                if vertex in roadmap:
                    waypoints.append(roadmap.index(vertex))
                    level = roadmap._level_of[waypoints[-1]]
                else:
                    waypoints += self._add_points([vertex], position[None].clip(-MAX_COORDINATE, MAX_COORDINATE), level)
            done = [min(max(made.done, 0.0), _LATEST) for made in agent._stops_made(route)]
        stops = tuple(Visit(roadmap.index(stop.at), time) for stop, time in itertools.zip_longest(agent.stops, done))
        colour = PARKED if agent._is_parked else COLOURS[number % len(COLOURS)]
        robot = Robot(agent.name, agent.radius, colour, goal, np.array(waypoints), times)
        return replace(robot, makes_way=bool(agent.makes_way), stops=stops)

    def _obstacle(self, obstacle: Obstacle) -> Iterator[Robot]:
        levels, times = self.roadmap._levels, obstacle.times
        present = float(times[0]), _LATEST if obstacle.stays else float(times[-1])
        for i, level in enumerate(levels if obstacle.level is None else [obstacle.level]):
            course = np.array(self._add_points([""] * len(times), obstacle.positions, levels.index(level)))
            yield Robot(obstacle.name, obstacle.radius, OBSTACLE, None, course, times.repeat(2), present, is_echo=i > 0)

    def _add_points(self, names: Sequence[str], positions: NDArray[np.float64], level: int) -> range:
        """Add places that the roadmap lacks, and return their numbers."""
        self.names += names
        self._places.append(positions[:, :2])
        self._levels.append(np.full(len(names), level))
        return range(len(self.names) - len(names), len(self.names))

    def _bounds_of(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the lower left and upper right corners of the points and robots, with a little of the map around."""
        reach = max(robot.radius for robot in self.robots)
        low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
        if self._occupancy and not self._occupancy.free_outside:
            rim = self._occupancy.to_metres(_corners((0, 0), self._occupancy.free.shape[::-1]) - 0.5) - self.origin
            low, high = np.clip(rim.min(axis=0), low - _SURROUND, low), np.clip(rim.max(axis=0), high, high + _SURROUND)
        return np.array([low, high])

    @property
    def legend(self) -> str:
        """What the lanes in another colour mean, if there are any."""
        kinds = (("dashed: closed to every robot", self.closed), ("tinted: closed to the larger robots", self.narrow))
        return " · ".join(words for words, lanes in kinds if lanes.any())

    @property
    def key(self) -> str:
        """What the marks of a building and of stops mean, if there are any."""
        kinds = {
            "shaded: one robot at a time": len(self.fittings.zones),
            "bar: door or delay": len(self.fittings.doors),
            "square: to another level": len(self.fittings.landings),
            "diamond: stop": any(robot.stops for robot in self.robots),
        }
        return " · ".join(words for words, present in kinds.items() if present)

    @property
    def floor_offsets(self) -> NDArray[np.float64]:
        """Where the picture of the map is moved to, for each level that it shows."""
        levels, offsets = self.roadmap._levels, self.panels.offsets
        return offsets if self._map_level is None else offsets[[levels.index(self._map_level)]]

    def floor(self, *, whole: bool) -> Floor | None:
        """Return the picture of the map: the part around the site, or the `whole` if no other panel is in its way."""
        occupancy = self._occupancy
        if occupancy is None:
            return None
        first, last = np.zeros(2, dtype=np.intp), np.array(occupancy.free.shape[::-1])
        if not whole or self.panels.names:
            cells = occupancy.to_cells(_corners(*self._site) + self.origin) + 0.5
            first, last = np.clip([np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0))], first, last).astype(int)
        return _floor(occupancy, first, last, self.origin) if (first < last).all() else None

    @cached_property
    def collisions(self) -> list[tuple[float, NDArray[np.float64], Fault]]:
        """When and where each collision is."""
        robots, found = {robot.name: robot for robot in self.robots if not robot.present}, []
        for fault in self.faults:
            if fault.time is not None and fault.position is not None:
                robot = next((robots[name] for name in fault.agents if name in robots), None)
                offset = self.panels.offsets[self.locate(robot, fault.time)[1] if robot else 0]
                found.append((fault.time, np.array(fault.position[:2]) - self.origin + offset, fault))
        return found

    def locate(self, robot: Robot, time: float) -> tuple[NDArray[np.float64], int]:
        """Return where the robot is at `time`, and on which level. It changes level halfway along an edge."""
        knot = int(np.searchsorted(robot.times, time, "right"))
        before, after = np.clip([knot - 1, knot], 0, len(robot.times) - 1)
        span, ends = robot.times[after] - robot.times[before], robot.waypoints[[before // 2, after // 2]]
        share, levels = (time - robot.times[before]) / span if span else 0.0, self.level_of[ends]
        start, end = self.points[ends] - self.panels.offsets[levels]
        level = int(levels[int(share >= 0.5)])
        return start + share * (end - start) + self.panels.offsets[level], level

    def way_ahead(self, robot: Robot, time: float) -> list[NDArray[np.float64]]:
        """Return the lines from where the robot is at `time` through the waypoints to come, one for each level."""
        (here, level), ahead = self.locate(robot, time), robot.waypoints[robot.times[::2] > time]
        changes = np.flatnonzero(np.diff([level, *self.level_of[ahead]])) + 1
        return [line for line in np.split(np.vstack([here, self.points[ahead]]), changes) if len(line) > 1]


def _usable_times(route: Route) -> NDArray[np.float64]:
    times = np.column_stack([route.arrive, route.depart]).ravel()
    times[-1] = times[-2]
    return np.maximum.accumulate(times.clip(0.0, _LATEST))


def _corners(low: ArrayLike, high: ArrayLike) -> NDArray[np.float64]:
    return np.where([[0, 0], [1, 0], [1, 1], [0, 1]], high, low).astype(np.float64)


def _lanes(roadmap: Roadmap) -> tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.float64]]:
    """Return each lane within a level once, whether it is one-way, and the largest radius that may drive it.

    A one-way lane is driven from its first vertex to its second. Of two directions, the narrower counts.
    """
    keys, firsts = np.unique(roadmap._arc_keys, return_index=True)
    limits = roadmap._arcs["max_radius"]
    widest = np.maximum.reduceat(np.where(limits > 0, limits, np.inf), firsts)
    start, end = np.divmod(keys, len(roadmap.ids))
    low, high = roadmap._arcs_between(end, start)
    one_way = low == high
    widest[~one_way] = np.minimum(widest[~one_way], widest[np.searchsorted(firsts, low[~one_way])])
    keep = (one_way | (start < end)) & (roadmap._level_of[start] == roadmap._level_of[end])
    return np.column_stack([start, end])[keep], one_way[keep], widest[keep]


def _floor(
    occupancy: OccupancyMap, first: NDArray[np.intp], last: NDArray[np.intp], origin: NDArray[np.float64]
) -> Floor:
    """Return the picture of the cells from the column and row `first` to just before `last`."""
    part = np.s_[first[1] : last[1], first[0] : last[0]]
    ink = np.where(occupancy.free[part], 0, np.maximum(255 - occupancy.grey[part], _FAINTEST_WALL)).astype(np.uint8)
    mask = Image.fromarray(np.ascontiguousarray(ink[::-1]))
    mask.thumbnail((_LARGEST_MAP, _LARGEST_MAP))
    picture = Image.new("RGB", mask.size, _WALL)
    picture.putalpha(mask)
    corner = occupancy.to_metres(first - 0.5) - origin
    return Floor(picture, corner, (last - first) * occupancy.resolution, occupancy.origin[2])
