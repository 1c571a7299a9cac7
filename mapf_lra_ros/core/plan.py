"""Timed routes, the plan that they make up, and what the planner knows about it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Status = Literal["running", "bound_met", "time_limit", "cancelled"]
Source = Literal["search", "smt"]

SHORTEST_HEADING = 1e-9  # metres over the floor; a shorter move leaves the heading as it was


@dataclass(frozen=True, eq=False)
class Route:
    """One agent's motion: it stands at `positions[i]` from `arrive[i]` to `depart[i]`, then drives straight on.

    Metres and seconds. The last departure is infinite.
    """

    name: str
    radius: float
    vertices: tuple[str, ...]
    positions: NDArray[np.float64]
    arrive: NDArray[np.float64]
    depart: NDArray[np.float64]

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", tuple(self.vertices))
        for field in ("positions", "arrive", "depart"):
            array = np.array(getattr(self, field), dtype=np.float64, order="C")
            shapes = [(len(self.vertices), *axes) for axes in ([(2,), (3,)] if field == "positions" else [()])]
            if not self.vertices or array.shape not in shapes:
                raise InputError(f"the route of {self.name} needs at least one vertex, and {field} for each")
            if field == "depart":
                array[-1] = math.inf
            array.flags.writeable = False
            object.__setattr__(self, field, array)

    @classmethod
    def _trusted(cls, name: str, radius: float, vertices: tuple[str, ...], *arrays: NDArray[np.float64]) -> Route:
        """Make a route of read-only positions, arrivals and departures as they are, which is several times quicker."""
        route = cls.__new__(cls)
        vars(route).update(
            name=name, radius=radius, vertices=vertices, positions=arrays[0], arrive=arrays[1], depart=arrays[2]
        )
        return route

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Route)
            and (self.name, self.radius, self.vertices) == (other.name, other.radius, other.vertices)
            and all(np.array_equal(getattr(self, f), getattr(other, f)) for f in ("positions", "arrive", "depart"))
        )

    @property
    def arrival(self) -> float:
        """When the agent reaches its last vertex for good."""
        return max(float(self.arrive[-1]), 0.0)

    @cached_property
    def moving(self) -> float:
        """Seconds spent driving after time zero."""
        return float((np.maximum(self.arrive[1:], 0.0) - np.maximum(self.depart[:-1], 0.0)).sum())

    def position_at(self, time: float) -> NDArray[np.float64]:
        """Return where the agent is at `time`."""
        i = int(np.searchsorted(self.depart, time, "left"))
        if i == 0 or time >= self.arrive[i]:
            return self.positions[i].copy()
        share = (time - self.depart[i - 1]) / (self.arrive[i] - self.depart[i - 1])
        return self.positions[i - 1] + share * (self.positions[i] - self.positions[i - 1])

    def _headings(self, initial: float | None = None) -> NDArray[np.float64]:
        """Return the heading with which the agent reaches each vertex; NaN while it is not known."""
        steps = np.diff(self.positions[:, :2], axis=0)
        headings = np.append(math.nan if initial is None else initial, np.arctan2(steps[:, 1], steps[:, 0]))
        real = np.append(True, np.hypot(steps[:, 0], steps[:, 1]) > SHORTEST_HEADING)
        return headings[np.maximum.accumulate(np.where(real, np.arange(len(real)), 0))]

    def _slice(self, first: int, last: int) -> Route:
        """Return the part from vertex number `first` to number `last`, both included."""
        part = slice(first, last + 1)
        depart = self.depart[part].copy()
        depart[-1], depart.flags.writeable = math.inf, False
        return Route._trusted(
            self.name, self.radius, self.vertices[part], self.positions[part], self.arrive[part], depart
        )


@dataclass(frozen=True)
class Plan:
    """A route for each agent. `plan["r1"]` finds one by name."""

    routes: tuple[Route, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "routes", tuple(self.routes))

    @cached_property
    def _by_name(self) -> dict[str, Route]:
        return {route.name: route for route in self.routes}

    def __getitem__(self, name: str) -> Route:
        return self._by_name[name]

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    @property
    def makespan(self) -> float:
        """When the last agent arrives."""
        return max((route.arrival for route in self.routes), default=0.0)


@dataclass(frozen=True)
class Revision:
    """The cost and the global bound after `seconds` of planning, and who improved one of them."""

    seconds: float
    cost: float
    lower_bound: float
    source: Source


@dataclass(frozen=True)
class MinStep:
    """No plan has fewer than `steps` moves an agent, and none with that many costs less than `lower_bound`."""

    steps: int
    lower_bound: float


@dataclass(frozen=True)
class Result:
    """A valid plan and what is proved about it.

    `lower_bound` holds for every collision-free plan. `bound_met` means that the cost is at most 1 + δ times the bound
    that `guarantee` names. The status is `running` on every result but the last.
    """

    plan: Plan
    status: Status
    guarantee: Literal["global", "minstep"]
    objective: str
    cost: float
    lower_bound: float
    seconds: float
    revisions: tuple[Revision, ...] = ()
    minstep: MinStep | None = None

    @property
    def gap(self) -> float:
        """The δ that is proved: cost ÷ the bound that `guarantee` names, less one."""
        bound = self.minstep.lower_bound if self.minstep else self.lower_bound
        if self.cost <= bound:
            return 0.0
        return self.cost / bound - 1.0 if bound > 0 else math.inf
