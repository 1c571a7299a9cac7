"""One robot's timed path over the floor, in the form in which it is driven."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError, positive
from ..core.path_rules import NO_RULE, PathRule, RuleFinder, are_rides, move_lengths, pieces, zone_runs
from ..core.plan import SHORTEST_HEADING, Route
from ..core.problem import Agent
from ..core.roadmap import STOREY, Roadmap
from ..core.stops import Stop
from .driving import TURN_RATE

FOREVER = 1e12  # seconds; finite, so that it can be interpolated
_SAME_PLACE = 1e-4  # metres; far above what rounding a time stamp can cause
_STAMP_ERROR = 1e-6  # seconds; the precision of float seconds since 1970
_SHORTEST_LEG = 1e-12  # seconds; keeps a speed finite


class Waypoint(NamedTuple):
    """A robot is at (x, y) at `time`. A wait is two waypoints at one place. It makes its `visits` there.

    `storey` is the number of its level, and lies between two on a lift or ramp.
    """

    time: float
    x: float
    y: float
    no_wait: bool = False
    visits: tuple[Stop, ...] = ()
    storey: float = 0.0
    rule: PathRule = NO_RULE


class Passage(NamedTuple):
    """When a robot enters and leaves a zone. It comes in `by_vertex` and goes out `from_vertex`, or by an edge."""

    enters: float
    leaves: float
    zone: str
    by_vertex: bool
    from_vertex: bool

    def has_ended(self, clock: float) -> bool:
        return clock > self.leaves if self.from_vertex else clock >= self.leaves


class LevelChange(NamedTuple):
    """The legs from the stop `first` to the stop `last`, on a ramp or in one ride of a lift, and their times."""

    first: int
    last: int
    begins: float
    ends: float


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
    acceleration, the robot may start before each departure. `levels` names the storeys.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        waypoints: Iterable[Waypoint],
        id: int = 1,
        start_distance: float = 0.0,
        levels: Sequence[str] = (),
    ) -> None:
        self.vehicle, self.id, self.start_distance, self._levels = vehicle, id, start_distance, levels
        self.allows_acceleration = vehicle.acceleration > 0
        positive(vehicle.radius, f"the radius of {vehicle.name}")
        positive(vehicle.speed, f"the speed of {vehicle.name}")
        positive(vehicle.top_turn_rate, f"the turn rate of {vehicle.name}")
        self.points: list[tuple[float, float]] = []
        self.arrive: list[float] = []
        self.depart: list[float] = []
        self.visits: list[tuple[Stop, ...]] = []
        self._no_wait: list[bool] = []
        self.storeys: list[float] = []
        self.rules: list[PathRule] = []
        for waypoint in (waypoints := list(waypoints)):
            self._append(waypoint)
        if not self.points:
            raise InputError(f"the trajectory of {vehicle.name} is empty")
        self.begins, self.last = self.arrive[0], len(self.points) - 1
        self.arrive[0], self.depart[-1] = -FOREVER, FOREVER

        steps = np.diff(self.points, axis=0)
        floor, climbs = np.hypot(steps[:, 0], steps[:, 1]), np.diff(self.storeys)
        lengths, rides = move_lengths(floor, climbs), are_rides(floor, climbs)
        self.lengths: list[float] = lengths.tolist()
        self.rides: list[bool] = rides.tolist()
        self.changes_level: list[bool] = (climbs != 0).tolist()
        self.headings: list[float] = _kept_in_rides(np.arctan2(steps[:, 1], steps[:, 0]), rides)
        self._directions: list[list[float]] = (steps / lengths[:, None]).tolist()
        self.distances: list[float] = [0.0, *np.cumsum(lengths).tolist()]
        # A lane with a fixed duration may ask for more than the robot can give; it is then late, which is safe.
        self.speeds = [min(self.lengths[k] / self._takes(k), vehicle.speed) for k in range(self.last)]
        places = np.column_stack([self.points, self.storeys])
        self.knots = np.column_stack([np.ravel([self.arrive, self.depart], "F"), np.repeat(places, 2, axis=0)])
        self.passages = _passages(waypoints) if any(each.rule is not NO_RULE for each in waypoints) else []
        self.level_changes = self._level_changes()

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
        levels = [level or "" for level in roadmap._levels]
        storeys = roadmap._space_along(route.vertices, route.positions[:, :2])[:, 2] / STOREY
        visits = zip((made.waypoint for made in agent._stops_made(route)), agent.stops)
        return cls(vehicle, waypoints_of(route, RuleFinder(roadmap), storeys, visits), id, levels=levels)

    def _append(self, waypoint: Waypoint) -> None:
        time, x, y, no_wait, visits, storey, rule = waypoint
        if not 0 <= storey <= max(len(self._levels) - 1, 0):
            raise InputError(
                f"the trajectory of {self.vehicle.name} is on storey {storey:g}, for which it has no level"
            )
        if not math.isfinite(time + x + y) or (self.depart and time < self.depart[-1] - _STAMP_ERROR):
            raise InputError(f"the trajectory of {self.vehicle.name} needs finite positions and rising times")
        if self.points and math.dist(self.points[-1], (x, y)) <= SHORTEST_HEADING and storey == self.storeys[-1]:
            self.depart[-1] = max(self.depart[-1], time)
            self._no_wait[-1] &= no_wait
            self.visits[-1] += visits
            self.rules[-1] = PathRule(self.rules[-1].at, rule.onward, self.rules[-1].delay + rule.delay)
        else:
            time = max(time, math.nextafter(self.depart[-1], math.inf)) if self.depart else time
            self.points.append((x, y))
            self.arrive.append(time)
            self.depart.append(time)
            self._no_wait.append(no_wait)
            self.visits.append(visits)
            self.storeys.append(storey)
            self.rules.append(rule)

    def _level_changes(self) -> list[LevelChange]:
        """A lift goes on past a level, unless the robot has a stop there."""
        changes: list[LevelChange] = []
        for leg in itertools.compress(range(self.last), self.changes_level):
            device, first = self.rules[leg].onward.device, leg
            same_lift = device and changes and changes[-1].last == leg and self.rules[leg - 1].onward.device == device
            if same_lift and not self.visits[leg]:
                first = changes.pop().first
            changes.append(LevelChange(first, leg + 1, self.depart[first], self.arrive[leg + 1]))
        return changes

    def level_change_at(self, time: float) -> LevelChange | None:
        """Return the change of level that has begun by `time`, and did not end before it."""
        return next((change for change in self.level_changes if change.begins < time <= change.ends), None)

    def storey_at(self, time: float) -> float:
        leg, along = self._along_at(time)
        storey = self.storeys[leg]
        return storey + (self.storeys[leg + 1] - storey) * along / self.lengths[leg] if along else storey

    def level_of(self, storey: float) -> str:
        return self._levels[round(storey)] if self._levels else ""

    def place_at(self, time: float) -> tuple[float, float, float]:
        """Return the point and the storey."""
        return *self.point_at(time), self.storey_at(time)

    def halts_at(self, stop: int) -> bool:
        """Tell whether the robot must come to rest on a stop: to dwell, for a delay, or before or after a ride."""
        return self.is_cabin(stop) or self.rules[stop].delay > 0 or any(visit.dwell for visit in self.visits[stop])

    def is_cabin(self, stop: int) -> bool:
        """Tell whether a lift takes the robot to or from a stop. One that is named may be drawn a little aslant."""
        legs = range(max(stop - 1, 0), min(stop + 1, self.last))
        return any(self.rides[leg] or (self.changes_level[leg] and self.rules[leg].onward.device) for leg in legs)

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
        return all(math.dist(self.place_at(time), other.place_at(time)) <= _SAME_PLACE for time in times)


def waypoints_of(
    route: Route, rules: RuleFinder, storeys: Iterable[float], visits: Iterable[tuple[int, Stop]], zero: float = 0.0
) -> list[Waypoint]:
    """Return a route's arrivals and departures, `zero` seconds later. Each visit has the number of its waypoint."""
    roadmap, waypoints = rules.roadmap, []
    made: dict[int, tuple[Stop, ...]] = {}
    for number, stop in visits:
        made[number] = (*made.get(number, ()), stop)
    rows = zip(route.vertices, route.positions[:, :2].tolist(), route.arrive.tolist(), route.depart.tolist())
    for i, ((vertex, (x, y), arrive, depart), storey, rule) in enumerate(zip(rows, storeys, rules.along(route))):
        no_wait = vertex in roadmap and bool(roadmap._no_wait[roadmap.index(vertex)])
        waypoints.append(Waypoint(arrive + zero, x, y, no_wait, made.get(i, ()), float(storey), rule.of_stay()))
        if depart < math.inf:
            waypoints.append(Waypoint(depart + zero, x, y, no_wait, (), float(storey), rule))
    return waypoints


def _kept_in_rides(headings: NDArray[np.float64], rides: NDArray[np.bool_]) -> list[float]:
    """Return the headings, with that of the last leg driven for each ride, or else of the next."""
    driven = np.flatnonzero(~rides)
    if len(driven):
        headings = headings[driven[np.maximum(np.searchsorted(driven, np.arange(len(rides)), "right") - 1, 0)]]
    return list(headings.tolist())


def _passages(waypoints: Sequence[Waypoint]) -> list[Passage]:
    times, last = [each.time for each in waypoints], 2 * len(waypoints) - 2
    return [
        Passage(
            times[first // 2] if first else -math.inf,
            times[(end + 1) // 2] if end < last else math.inf,
            zone,
            first % 2 == 0,
            end % 2 == 0,
        )
        for zone, first, end in zone_runs(pieces(each.rule for each in waypoints))
    ]
