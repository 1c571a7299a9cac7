"""The scale on which the solver counts each agent's delay, and what a delay costs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..model.distances import Distances
from ..model.instance import Instance
from .relaxation import LAST_TICK, TICKS_A_HEADWAY, Relaxation

_MOST_LEVELS = 1024  # more make every change of a bound slow
_LEVELS_A_HEADWAY = 8  # each agent's cost is rounded down to a level; finer ones gained nothing


@dataclass(frozen=True, eq=False)
class DelayScale:
    """An agent whose last arrival is k of its `periods` after its soonest pays at least its `least` and k × `unit`.

    In a plan that costs no more than the ceiling, no delay reaches `levels`. Except for makespan, nor does their sum.
    """

    least: NDArray[np.float64]
    periods: NDArray[np.float64]
    unit: float
    levels: int
    floor: float  # the cost above which the levels count

    def is_coarse_for(self, ceiling: float) -> bool:
        """Tell whether the scale for this lower ceiling would be three times as fine, or as fine as it pays to be."""
        return self.levels > _MOST_LEVELS and 3 * (ceiling - self.floor) < self.levels * self.unit


def delay_scale(
    instance: Instance, distances: Distances, relaxed: Relaxation, tick: float, ceiling: float
) -> DelayScale | None:
    """Return the scale, or None if some delay costs nothing or may be too long to count in ticks."""
    agents, soonest = instance.agents, relaxed.movers["soonest"]
    price = np.minimum(agents["moving"], agents["waiting"])
    least = agents["spent"] + price * (soonest * tick - agents["since"])
    for agent in np.flatnonzero(agents["moving"] > price).tolist():
        driving = distances.on(instance.graph, agent, moving=1.0, waiting=0.0)[0, agents[agent]["start"]]
        least[agent] += (agents[agent]["moving"] - price[agent]) * driving
    floor = float(least.min() if instance.prices.is_makespan else least.sum())
    if not (floor < ceiling < math.inf and price.min() > 0):
        return None
    unit = max((ceiling - floor) / _MOST_LEVELS, float(price.min()) * tick * TICKS_A_HEADWAY / _LEVELS_A_HEADWAY)
    levels, periods = int((ceiling - floor) / unit) + 2, np.ceil(unit / (price * tick))
    return DelayScale(least, periods, unit, levels, floor) if (soonest + levels * periods).max() <= LAST_TICK else None
