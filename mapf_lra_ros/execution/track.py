"""One robot's timed path over the floor, in the form in which it is driven."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError, positive
from ..core.plan import SHORTEST_HEADING, Route
from ..core.problem import Agent
from ..core.roadmap import Roadmap
from ..core.stops import Stop
from .driving import TURN_RATE

FOREVER = 1e12  # seconds; finite, so that it can be interpolated
_SAME_PLACE = 1e-4  # metres; far above what rounding a time stamp can cause
_STAMP_ERROR = 1e-6  # seconds; the precision of float seconds since 1970
_SHORTEST_LEG = 1e-12  # seconds; keeps a speed finite


class Waypoint(NamedTuple):
    """A robot is at (x, y) at `time`. A wait is two waypoints at one place. It makes its `visits` there."""

    time: float
    x: float
    y: float
    no_wait: bool = False
    visits: tuple[Stop, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """The robot on a track. Metres, seconds and radians; a zero rate or acceleration means that none was planned.

    `later_stops` are those that it cannot reach for now, and so are not on its track.
    """

    name: str
    radius: float
    speed: float
    turn_rate: float = 0.0
    goal: str = ""
    final_heading: float | None = None
    acceleration: float = 0.0
    turn_acceleration: float = 0.0
    later_stops: tuple[Stop, ...] = ()
    parked: bool = False

    @property
    def top_turn_rate(self) -> float:
        return self.turn_rate or TURN_RATE


def wrapped(angle: float) -> float:
    """Return the same direction as an angle from -π to π."""
    return math.remainder(angle, math.tau)


class Track:
    """Stops joined by straight legs. Leg k leaves stop k at `depart[k]` and reaches the next at `arrive[k + 1]`.

    The robot stands on the first stop before its time, and on the last for ever. A track continues any other
    with the same `id`, and begins `start_distance` metres along the first of them. If its times allow for
    acceleration, the robot may start before each departure.
    """

    def __init__(
        self, vehicle: Vehicle, waypoints: Iterable[Waypoint], id: int = 1, start_distance: float = 0.0
    ) -> None:
        self.vehicle, self.id, self.start_distance = vehicle, id, start_distance
        self.allows_acceleration = vehicle.acceleration > 0
        positive(vehicle.radius, f"the radius of {vehicle.name}")
        positive(vehicle.speed, f"the speed of {vehicle.name}")
        positive(vehicle.top_turn_rate, f"the turn rate of {vehicle.name}")
        self.points: list[tuple[float, float]] = []
        self.arrive: list[float] = []
        self.depart: list[float] = []
        self.visits: list[tuple[Stop, ...]] = []
        self._no_wait: list[bool] = []
        for waypoint in waypoints:
            self._append(waypoint)
        if not self.points:
            raise InputError(f"the trajectory of {vehicle.name} is empty")
        self.begins, self.last = self.arrive[0], len(self.points) - 1
        self.arrive[0], self.depart[-1] = -FOREVER, FOREVER

        steps = np.diff(self.points, axis=0)
        lengths = np.hypot(steps[:, 0], steps[:, 1])
        self.lengths: list[float] = lengths.tolist()
        self.headings: list[float] = np.arctan2(steps[:, 1], steps[:, 0]).tolist()
        self._directions: list[list[float]] = (steps / lengths[:, None]).tolist()
        self.distances: list[float] = [0.0, *np.cumsum(lengths).tolist()]
        # A lane with a fixed duration may ask for more than the robot can give; it is then late, which is safe.
        self.speeds = [min(self.lengths[k] / self._takes(k), vehicle.speed) for k in range(self.last)]
        self.knots = np.column_stack([np.ravel([self.arrive, self.depart], "F"), np.repeat(self.points, 2, axis=0)])

    @classmethod
    def of_route(cls, roadmap: Roadmap, agent: Agent, route: Route, id: int = 1) -> Track:
        vehicle = Vehicle(
            name=agent.name,
            radius=agent.radius,
            speed=agent.speed,
            turn_rate=agent.turn_rate or 0.0,
            goal=route.vertices[-1],
            acceleration=agent.acceleration or 0.0,
            turn_acceleration=agent.turn_acceleration or 0.0,
        )
        waypoints = [
            Waypoint(float(time), x, y, vertex in roadmap and bool(roadmap._no_wait[roadmap.index(vertex)]))
            for vertex, (x, y), *times in zip(
                route.vertices, route.positions[:, :2].tolist(), route.arrive, route.depart
            )
            for time in times
            if time < math.inf
        ]
        for stop, made in zip(agent.stops, agent._stops_made(route)):
            arrival = waypoints[2 * made.waypoint]
            waypoints[2 * made.waypoint] = arrival._replace(visits=(*arrival.visits, stop))
        return cls(vehicle, waypoints, id)

    def _append(self, waypoint: Waypoint) -> None:
        time, x, y, no_wait, visits = waypoint
        if not math.isfinite(time + x + y) or (self.depart and time < self.depart[-1] - _STAMP_ERROR):
            raise InputError(f"the trajectory of {self.vehicle.name} needs finite positions and rising times")
        if self.points and math.dist(self.points[-1], (x, y)) <= SHORTEST_HEADING:
            self.depart[-1] = max(self.depart[-1], time)
            self._no_wait[-1] &= no_wait
            self.visits[-1] += visits
        else:
            time = max(time, math.nextafter(self.depart[-1], math.inf)) if self.depart else time
            self.points.append((x, y))
            self.arrive.append(time)
            self.depart.append(time)
            self._no_wait.append(no_wait)
            self.visits.append(visits)

    def _takes(self, leg: int) -> float:
        return max(self.arrive[leg + 1] - self.depart[leg], _SHORTEST_LEG)

    def leg_at(self, time: float) -> int:
        """Return the leg that is being driven or waited for at `time`; `last` once the robot has arrived."""
        return bisect_right(self.arrive, time) - 1

    def _along_at(self, time: float) -> tuple[int, float]:
        leg = self.leg_at(time)
        if time <= self.depart[leg]:
            return leg, 0.0
        return leg, self.lengths[leg] * (time - self.depart[leg]) / self._takes(leg)

    def distance_at(self, time: float) -> float:
        """Return the metres driven by `time`."""
        leg, along = self._along_at(time)
        return self.distances[leg] + along

    def point_at(self, time: float) -> tuple[float, float]:
        leg, along = self._along_at(time)
        x, y = self.points[leg]
        return (x + along * self._directions[leg][0], y + along * self._directions[leg][1]) if along else (x, y)

    def time_on(self, leg: int, along: float) -> float:
        """Return when the robot is `along` metres into a leg."""
        return self.depart[leg] + self._takes(leg) * along / self.lengths[leg]

    def offsets(self, leg: int, x: float, y: float) -> tuple[float, float]:
        """Return how far a point is along a leg, and how far to its left."""
        dx, dy = x - self.points[leg][0], y - self.points[leg][1]
        cos, sin = self._directions[leg]
        return dx * cos + dy * sin, dy * cos - dx * sin

    def heading_at(self, stop: int) -> float:
        """Return the way that the robot should face when it stands on a stop."""
        if stop < self.last:
            return self.headings[stop]
        final = self.vehicle.final_heading
        return [0.0, *self.headings][-1] if final is None else final

    def bend(self, stop: int) -> float:
        """Return the angle between the legs that meet at a stop."""
        return abs(wrapped(self.headings[stop] - self.headings[stop - 1]))

    def stretch_at(self, time: float) -> tuple[float, float] | None:
        """Return when the robot enters and leaves the run of no-wait stops that it is in at `time`, if any."""
        enter = self.leg_at(time)
        if enter == self.last or (time <= self.depart[enter] and not (enter and self._no_wait[enter])):
            return None
        leave = enter + 1
        while enter and self._no_wait[enter]:
            enter -= 1
        while leave < self.last and self._no_wait[leave]:
            leave += 1
        return (self.depart[enter], self.arrive[leave]) if leave > enter + 1 else None

    def agrees_with(self, other: Track, begin: float, end: float) -> bool:
        """Tell whether both tracks hold the same motion between two times."""
        times = [begin, end]
        for knots in (self.arrive, self.depart, other.arrive, other.depart):
            times += knots[bisect_left(knots, begin) : bisect_right(knots, end)]
        return all(math.dist(self.point_at(time), other.point_at(time)) <= _SAME_PLACE for time in times)
