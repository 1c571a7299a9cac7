"""What each of the hybrid engine's methods adds to first plans, cost and bound, for the time that it gets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

import numpy as np

from ..core.errors import InfeasibleError
from ..core.objective import Prices
from ..core.options import Options
from ..core.problem import Obstacle, Problem
from ..core.stop_signal import StoppedError, StopSignal
from ..planning.anytime import plan
from ..planning.contributions import Contributions
from ..planning.engine_run import run_engine
from .crowds import random_crowd
from .instances import convoys, cramped_tree, published, tee
from .measure import Row
from .sites import FLEETS, SEEDS, site_fleet

_OPTIONS = Options(delta=0.01, time_limit=3, threads=1)


def _among_carts(data: Path, site: str, seed: int) -> Problem:
    """Return four robots on a site, and two carts that drive across it on shortest paths and then leave."""
    problem = site_fleet(data, site, 6, seed)
    routes = (plan(replace(problem, agents=(agent,))).plan.routes[0] for agent in problem.agents[4:])
    carts = tuple(Obstacle(route.name, route.radius, route.arrive, route.positions, stays=False) for route in routes)
    return replace(problem, agents=problem.agents[:4], obstacles=carts)


def _families(data: Path) -> dict[str, list[Callable[[], Problem]]]:
    crowds = ("empty-16-16", 150), ("random-32-32-20", 300), ("room-32-32-4", 200), ("maze-32-32-2", 150)
    return {
        "sites": [partial(site_fleet, data, *fleet, seed, seed % 2 == 1) for fleet in FLEETS for seed in SEEDS],
        "moving obstacles": [partial(_among_carts, data, site, seed) for site in ("depot", "office") for seed in SEEDS],
        "open floors": [
            partial(published, data, graph, 1, n) for graph in ("empty-16-16_n3", "roadmap-sparse") for n in (20, 60)
        ],
        "crowds": [partial(random_crowd, data, *crowd, 1) for crowd in crowds],
        "corridors": [partial(tee, 5), partial(convoys, 3), *(partial(cramped_tree, seed) for seed in range(30))],
    }


def run(data: Path, quick: bool) -> Iterator[Row]:
    """Yield a row for each family and method. Cost and bound are shares of the first plan's gap, averaged over runs."""
    for family, loads in _families(data).items():
        loads = loads[: 1 if quick else None]
        totals: dict[str, np.ndarray] = {}
        for load in loads:
            contributions, gap = _contributions(load())
            for method, each in contributions.items():
                share = np.array(astuple(each)) / (1, 1, gap * len(loads), gap * len(loads))
                totals[method] = totals.get(method, 0) + share
        for method, (seconds, first_plans, cost, bound) in totals.items():
            row = {"family": family, "method": method, "seconds": float(seconds), "first_plans": int(first_plans)}
            yield row | {"gap_closed_by_cost": float(cost), "gap_closed_by_bound": float(bound)}


def _contributions(problem: Problem) -> tuple[Contributions, float]:
    """Return what the methods did, and the gap between the first plan and the first bound."""
    contributions, prices, gap = Contributions(), Prices.of(problem, _OPTIONS.objective), math.inf
    stop = StopSignal(_OPTIONS.time_limit)
    updates = run_engine(problem, prices, _OPTIONS, stop, None, contributions)
    with stop, suppress(StoppedError, InfeasibleError), closing(updates):
        for found, update in updates:
            stop.check()
            if found and gap == math.inf:
                gap = max(prices.cost(found) - update.bound, 1e-9)
    return contributions, gap
