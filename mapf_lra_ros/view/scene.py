"""A plan made ready to draw: seen from above, near the origin, and with usable times even if the plan is invalid."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ..core.plan import Result, Route
from ..core.problem import Agent, Obstacle, Problem
from ..core.roadmap import MAX_COORDINATE, Roadmap
from ..core.validator import Fault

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
_WALL = (100, 116, 139)
_LARGEST_MAP = 4096  # pixels along a side
_LATEST = 1e12  # seconds
_SURROUND = 0.75  # metres of a map that are shown around the roadmap
_FAINTEST_WALL = 48  # of 255, so that unmapped space shows


@dataclass(frozen=True, eq=False)
class Robot:
    """It stands at point number `stops[i]` of the scene from `times[2 * i]` to `times[2 * i + 1]`.

    An obstacle is a robot with no goal that is `present` only between two times.
    """

    name: str
    radius: float
    colour: str
    goal: int | None
    stops: NDArray[np.intp]
    times: NDArray[np.float64]
    present: tuple[float, float] | None = None
    makes_way: bool = False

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
    """Everything in a picture. Places are metres from `origin`, so that UTM coordinates keep their precision."""

    def __init__(
        self,
        title: str,
        problem: Problem,
        result: Result,
        faults: Sequence[Fault] = (),
        occupancy: OccupancyMap | None = None,
    ) -> None:
        self.title, self.roadmap, self.result = title, problem.roadmap, result
        self.faults = sorted(faults, key=lambda fault: -math.inf if fault.time is None else fault.time)
        self.origin = self.roadmap.positions[:, :2].min(axis=0)
        self.names = list(self.roadmap.ids)
        places = [self.roadmap.positions[:, :2]]
        self.robots = [self._robot(number, agent, places) for number, agent in enumerate(problem.agents)]
        self.duration = max(float(robot.times[-1]) for robot in self.robots)
        self.robots += [self._obstacle(obstacle, places) for obstacle in problem.obstacles]
        self.points = np.concatenate(places) - self.origin
        self.lanes, self.one_way, widest = _lanes(self.roadmap)
        radii = [agent.radius for agent in problem.agents]
        self.closed = widest < min(radii)  # the lanes that no robot fits along
        self.narrow = ~self.closed & (widest < max(radii))  # those that only the smaller ones do
        self._occupancy = occupancy
        self.duration = max([self.duration, *(time for time, _, _ in self.collisions)])

    def _robot(self, number: int, agent: Agent, places: list[NDArray[np.float64]]) -> Robot:
        """Return the agent's motion, adding to `places` and `names` the stops that the roadmap lacks."""
        goal = None if agent.goal is None else self.roadmap.index(agent.goal)
        stops, times = [self.roadmap.index(agent.start)], np.zeros(2)
        if agent.name in self.result.plan:
            route = self.result.plan[agent.name]
            stops, times = [], _usable_times(route)
            for vertex, position in zip(route.vertices, route.positions):
                if vertex in self.roadmap:
                    stops.append(self.roadmap.index(vertex))
                else:
                    stops.append(len(self.names))
                    self.names.append(vertex)
                    places.append(position[None, :2].clip(-MAX_COORDINATE, MAX_COORDINATE))
        colour = PARKED if agent._is_parked else COLOURS[number % len(COLOURS)]
        return Robot(agent.name, agent.radius, colour, goal, np.array(stops), times, makes_way=bool(agent.makes_way))

    def _obstacle(self, obstacle: Obstacle, places: list[NDArray[np.float64]]) -> Robot:
        stops = len(self.names) + np.arange(len(obstacle.times))
        self.names += [""] * len(stops)
        places.append(obstacle.positions[:, :2])
        present = float(obstacle.times[0]), _LATEST if obstacle.stays else float(obstacle.times[-1])
        return Robot(obstacle.name, obstacle.radius, OBSTACLE, None, stops, obstacle.times.repeat(2), present)

    @cached_property
    def bounds(self) -> NDArray[np.float64]:
        """The lower left and upper right corners of the roadmap and the robots, with a little of the map around."""
        reach = max(robot.radius for robot in self.robots)
        low, high = self.points.min(axis=0) - reach, self.points.max(axis=0) + reach
        if self._occupancy and not self._occupancy.free_outside:
            rim = self._occupancy.to_metres(_corners((0, 0), self._occupancy.free.shape[::-1]) - 0.5) - self.origin
            low, high = np.clip(rim.min(axis=0), low - _SURROUND, low), np.clip(rim.max(axis=0), high, high + _SURROUND)
        return np.array([low, high])

    @property
    def legend(self) -> str:
        """What the lanes in another colour mean, if there are any."""
        kinds = (("dashed: closed to every robot", self.closed), ("tinted: closed to the larger robots", self.narrow))
        return " · ".join(words for words, lanes in kinds if lanes.any())

    def floor(self, *, whole: bool) -> Floor | None:
        """Return the picture of the whole map, or of its part within `bounds`."""
        occupancy = self._occupancy
        if occupancy is None:
            return None
        first, last = np.zeros(2, dtype=np.intp), np.array(occupancy.free.shape[::-1])
        if not whole:
            cells = occupancy.to_cells(_corners(*self.bounds) + self.origin) + 0.5
            first, last = np.clip([np.floor(cells.min(axis=0)), np.ceil(cells.max(axis=0))], first, last).astype(int)
        return _floor(occupancy, first, last, self.origin) if (first < last).all() else None

    @cached_property
    def collisions(self) -> list[tuple[float, NDArray[np.float64], Fault]]:
        """When and where each collision is."""
        return [
            (fault.time, np.array(fault.position[:2]) - self.origin, fault)
            for fault in self.faults
            if fault.time is not None and fault.position is not None
        ]

    def way_ahead(self, robot: Robot, time: float) -> NDArray[np.float64]:
        """Return where the robot is at `time`, followed by the stops that it has yet to reach."""
        knots = self.points[robot.stops].repeat(2, axis=0)
        here = [np.interp(time, robot.times, knots[:, axis]) for axis in (0, 1)]
        return np.vstack([here, knots[::2][robot.times[::2] > time]])


def _usable_times(route: Route) -> NDArray[np.float64]:
    times = np.column_stack([route.arrive, route.depart]).ravel()
    times[-1] = times[-2]
    return np.maximum.accumulate(times.clip(0.0, _LATEST))


def _corners(low: ArrayLike, high: ArrayLike) -> NDArray[np.float64]:
    return np.where([[0, 0], [1, 0], [1, 1], [0, 1]], high, low).astype(np.float64)


def _lanes(roadmap: Roadmap) -> tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.float64]]:
    """Return each pair of joined vertices once, whether it is one-way, and the largest radius that may drive it.

    A one-way pair is driven from the first to the second. Of two directions, the narrower counts.
    """
    keys, firsts = np.unique(roadmap._arc_keys, return_index=True)
    limits = roadmap._arcs["max_radius"]
    widest = np.maximum.reduceat(np.where(limits > 0, limits, np.inf), firsts)
    start, end = np.divmod(keys, len(roadmap.ids))
    low, high = roadmap._arcs_between(end, start)
    one_way = low == high
    widest[~one_way] = np.minimum(widest[~one_way], widest[np.searchsorted(firsts, low[~one_way])])
    keep = one_way | (start < end)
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
