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
from numpy.typing import NDArray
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
    def corners(self) -> NDArray[np.float64]:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return self.corner + (np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * self.size) @ [[cos, sin], [-sin, cos]]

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
        self.lanes, self.one_way = _lanes(self.roadmap)
        self.floor = None if occupancy is None else _floor(occupancy, self.origin)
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
        colour = PARKED if goal is None else COLOURS[number % len(COLOURS)]
        return Robot(agent.name, agent.radius, colour, goal, np.array(stops), times)

    def _obstacle(self, obstacle: Obstacle, places: list[NDArray[np.float64]]) -> Robot:
        stops = len(self.names) + np.arange(len(obstacle.times))
        self.names += [""] * len(stops)
        places.append(obstacle.positions[:, :2])
        present = float(obstacle.times[0]), _LATEST if obstacle.stays else float(obstacle.times[-1])
        return Robot(obstacle.name, obstacle.radius, OBSTACLE, None, stops, obstacle.times.repeat(2), present)

    @cached_property
    def bounds(self) -> NDArray[np.float64]:
        """The lower left and upper right corners of all there is to see."""
        reach = max(robot.radius for robot in self.robots)
        seen = [self.points - reach, self.points + reach, *([self.floor.corners] if self.floor else [])]
        return np.array([np.concatenate(seen).min(axis=0), np.concatenate(seen).max(axis=0)])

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


def _lanes(roadmap: Roadmap) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Return each pair of joined vertices once, and whether it can be driven only from the first to the second."""
    start, end = np.divmod(np.unique(roadmap._arc_keys), len(roadmap.ids))
    low, high = roadmap._arcs_between(end, start)
    one_way = low == high
    keep = one_way | (start < end)
    return np.column_stack([start, end])[keep], one_way[keep]


def _floor(occupancy: OccupancyMap, origin: NDArray[np.float64]) -> Floor:
    ink = np.where(occupancy.free, 0, np.maximum(255 - occupancy.grey, 48)).astype(np.uint8)
    mask = Image.fromarray(np.ascontiguousarray(ink[::-1]))
    mask.thumbnail((_LARGEST_MAP, _LARGEST_MAP))
    picture = Image.new("RGB", mask.size, _WALL)
    picture.putalpha(mask)
    size = np.array(ink.shape[::-1]) * occupancy.resolution
    return Floor(picture, np.array(occupancy.origin[:2]) - origin, size, occupancy.origin[2])
