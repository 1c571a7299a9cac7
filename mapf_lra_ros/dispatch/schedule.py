"""A plan tied to the fleet's clock, and the robots that it is for.

Times on the fleet's clock are whole nanoseconds, because float seconds since 1970 are too coarse for the validator.
Times within a plan are float seconds from its `Schedule.epoch`.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.clock import SECOND
from ..core.plan import Plan, Route
from ..core.roadmap import Edge, Vertex
from ..core.stops import Stop
from .lane_map import LaneMap
from .obstacles import Disk
from .routes import distances_along
from .settings import ROBOT_FIELDS

Gaps = Mapping[tuple[str, str], float]  # metres to keep between the rims of a `pair_of` robots, in place of the margin


def pair_of(a: str, b: str) -> tuple[str, str]:
    return min(a, b), max(a, b)


class Ramp(NamedTuple):
    """Places off the roadmap, the first where a robot stands, and the one-way edges that lead from there onto it.

    `joins` holds the ends of the lane that it leads onto, if the robot is not on that lane yet.
    """

    vertices: tuple[Vertex, ...]
    edges: tuple[Edge, ...]
    joins: tuple[str, ...] = ()

    def closed_edges(self, closed: Collection[tuple[str, str]]) -> set[tuple[str, str]]:
        """Return the edges that run along a closed direction of the lane that it joins."""
        ends = {end for start, end in itertools.permutations(self.joins, 2) if (start, end) in closed}
        return {(edge.start, edge.end) for edge in self.edges if edge.end in ends}


class Visit(NamedTuple):
    """The number of the waypoint at which a route makes a stop, and the plan's time at which the dwell is over."""

    waypoint: int
    done: float


class Done(NamedTuple):
    """A robot has made so many of the stops of an order, the last by the moment `time`. Its goal counts as one more."""

    order_id: int = 0
    stops: int = 0
    time: int = 0


@dataclass(frozen=True)
class Robot:
    """A member of the fleet. A rate or acceleration of zero means none.

    Its work is its `stops` and then its `goal`. It got them with the order `order_id`, of which it had made
    `stops_made` before these, and was first planned to finish at the moment `due`. A robot that is `parked` is never
    moved, and one that `makes_way` may be, whatever the fleet's setting. It turns to `final_heading` only on the
    vertex `heading_at`, if that is given.

    The rest describes its route in force: the `heading` and the `distance` along its track at the first waypoint, the
    `ramp` that holds its vertices off the roadmap, and the `visits` to as many stops as it reaches. A new `track_id`
    tells followers that the route does not continue the one before.
    """

    name: str
    radius: float
    speed: float
    weight: float = 1.0
    turn_rate: float = 0.0
    goal: str | None = None
    final_heading: float | None = None
    heading: float | None = None
    ramp: Ramp | None = None
    track_id: int = 0
    acceleration: float = 0.0
    turn_acceleration: float = 0.0
    stops: tuple[Stop, ...] = ()
    order_id: int = 0
    stops_made: int = 0
    due: int | None = None
    parked: bool = False
    makes_way: bool = False
    heading_at: str | None = None
    distance: float = 0.0
    visits: tuple[Visit, ...] = ()

    @property
    def has_work(self) -> bool:
        return self.goal is not None or bool(self.stops)

    @property
    def restart(self) -> float:
        """The seconds that braking to a halt and starting again take longer than driving on."""
        return self.speed / self.acceleration if self.acceleration else 0.0

    @property
    def longest_turn(self) -> float:
        """The most seconds that it stands to turn."""
        swing = 2 * math.sqrt(math.pi / self.turn_acceleration) if self.turn_acceleration else 0.0
        return (math.pi / self.turn_rate if self.turn_rate else 0.0) + swing + self.restart

    def finish(self, route: Route) -> float:
        """Return when its route has done as much of its work as it does."""
        return self.visits[-1].done if self.visits and self.goal is None else float(route.arrive[-1])

    def is_built_as(self, other: Robot) -> bool:
        """Tell whether the size and the limits are the same."""
        return all(getattr(self, key) == getattr(other, key) for key in ROBOT_FIELDS if key != "weight")

    def without_work(self) -> Robot:
        return replace(self, goal=None, stops=(), visits=(), due=None, final_heading=None, heading_at=None)


@dataclass(frozen=True)
class Schedule:
    """One revision of a plan, tied to the clock.

    It was planned round the `obstacles`, the `stalled` robots and the `silent` devices. `stranded` robots stop short of
    their work, and `conceded` tells that some do so only because no plan was found otherwise.
    """

    plan_id: int = 0
    revision: int = 0
    epoch: int = 0
    plan: Plan = field(default_factory=lambda: Plan(()))
    robots: Mapping[str, Robot] = field(default_factory=dict)
    lane_map: LaneMap | None = None
    margin_m: float = 0.0
    margin_s: float = 0.0
    lag: float = 0.0  # that margin, or the more that braking needs
    gaps: Gaps = field(default_factory=dict)
    guarantee: str = ""
    cost: float = 0.0
    lower_bound: float = 0.0
    final: bool = True
    obstacles: tuple[Disk, ...] = ()
    stalled: tuple[str, ...] = ()
    silent: frozenset[str] = frozenset()
    stranded: tuple[str, ...] = ()
    conceded: bool = False

    @cached_property
    def _distances(self) -> dict[str, NDArray[np.float64]]:
        return {}

    def distances(self, name: str) -> NDArray[np.float64]:
        """Return the metres along a robot's track at which each of its waypoints lies."""
        if name not in self._distances:
            self._distances[name] = self.robots[name].distance + distances_along(self.plan[name].positions)
        return self._distances[name]

    def final_heading(self, name: str) -> float | None:
        """Return the heading that a robot turns to at the end of its route, if any."""
        robot = self.robots[name]
        return robot.final_heading if robot.heading_at in (None, self.plan[name].vertices[-1]) else None

    def seconds(self, time: int) -> float:
        """Return a moment of the clock in the plan's time."""
        return (time - self.epoch) / SECOND
