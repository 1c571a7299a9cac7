"""What a plan costs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, finite, suggestion
from .plan import Plan
from .problem import Problem

OBJECTIVES = ("sum_of_costs", "makespan", "energy")


@dataclass(frozen=True)
class LinearCost:
    """An objective of your own: a price for each second of an agent's moving, waiting and arrival time.

    Each price is one number for all agents, or a mapping from names in which a missing agent pays nothing. Agents'
    weights apply on top. Arrival is moving plus waiting, and neither may end up with a negative price.
    """

    moving: float | Mapping[str, float] = 0.0
    waiting: float | Mapping[str, float] = 0.0
    arrival: float | Mapping[str, float] = 0.0


@dataclass(frozen=True, eq=False)
class Prices:
    """An objective spelt out for one problem: each agent's price of a second, and how the agents' costs combine."""

    name: str
    moving: NDArray[np.float64]
    waiting: NDArray[np.float64]

    @classmethod
    def of(
        cls, problem: Problem, objective: str | LinearCost, move_factor: float = 2.0, wait_factor: float = 1.0
    ) -> Prices:
        weights = np.array([agent.weight for agent in problem.agents])
        if objective == "makespan":
            return cls("makespan", np.ones_like(weights), np.ones_like(weights))
        if objective == "sum_of_costs":
            return cls("sum_of_costs", weights, weights)
        if objective == "energy":
            return cls("energy", move_factor * weights, wait_factor * weights)
        if not isinstance(objective, LinearCost):
            raise InputError(f"unknown objective {objective!r}; choose from {', '.join(OBJECTIVES)}")
        names = [agent.name for agent in problem.agents]
        moving, waiting, arrival = (_each(objective, field, names) for field in ("moving", "waiting", "arrival"))
        for i in np.flatnonzero((moving + arrival < 0) | (waiting + arrival < 0))[:1]:
            raise InputError(f"the linear cost pays {names[i]} for taking longer, so no plan would be the cheapest")
        return cls("linear", (moving + arrival) * weights, (waiting + arrival) * weights)

    @property
    def is_makespan(self) -> bool:
        return self.name == "makespan"

    def total(self, costs: NDArray[np.float64]) -> float:
        """Combine agents' own costs."""
        return float(costs.max(initial=0.0) if self.is_makespan else costs.sum())

    def cost(self, plan: Plan) -> float:
        """Return the cost of a plan whose routes are in the order of the problem's agents."""
        arrival = np.array([route.arrival for route in plan.routes])
        if np.array_equal(self.moving, self.waiting):
            return self.total(self.waiting * arrival)
        moving = np.array([route.moving for route in plan.routes])
        return self.total(self.waiting * arrival + (self.moving - self.waiting) * moving)


def _each(cost: LinearCost, field: str, names: list[str]) -> NDArray[np.float64]:
    price = getattr(cost, field)
    if not isinstance(price, Mapping):
        price = dict.fromkeys(names, price)
    for name in sorted(set(price) - set(names), key=str):
        raise InputError(f"the linear cost names an unknown agent {name!r}{suggestion(str(name), names)}")
    return np.array([finite(price.get(name, 0.0), f"the price of {field}") for name in names])
