"""A plan tied to the fleet's clock, and the robots that it is for.

Times on the fleet's clock are whole nanoseconds, because float seconds since 1970 are too coarse for the validator.
Times within a plan are float seconds from its `Schedule.epoch`.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.clock import SECOND
from ..core.plan import Plan
from ..core.roadmap import Edge, Roadmap, Vertex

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


@dataclass(frozen=True)
class Robot:
    """A member of the fleet. A `turn_rate` of zero means none, and a robot with no `goal` is parked.

    `heading` and `ramp` describe the first vertex of its route in force. A new `track_id` tells followers that the
    route does not continue the one before.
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


@dataclass(frozen=True)
class Schedule:
    """One revision of a plan, tied to the clock."""

    plan_id: int = 0
    revision: int = 0
    epoch: int = 0
    plan: Plan = field(default_factory=lambda: Plan(()))
    robots: Mapping[str, Robot] = field(default_factory=dict)
    roadmap: Roadmap | None = None
    margin_m: float = 0.0
    margin_s: float = 0.0
    gaps: Gaps = field(default_factory=dict)
    guarantee: str = ""
    cost: float = 0.0
    lower_bound: float = 0.0
    final: bool = True

    def seconds(self, time: int) -> float:
        """Return a moment of the clock in the plan's time."""
        return (time - self.epoch) / SECOND
