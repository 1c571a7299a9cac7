"""The engine for a large fleet whose robots get new work at their last stops, and which is replanned all the time.

Such a robot costs the time until its last stop. Where it goes from there is seldom driven, so it costs nothing, and the
search leaves it out until a plan is handed over. No bound for so many robots is near their cost, so none is sought
beyond that of each robot alone, and all the time goes to cheaper plans.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..core.objective import Prices
from ..core.options import Options
from ..core.plan import Plan, Route
from ..core.problem import Agent, Problem
from ..core.roadmap import Roadmap
from ..search.heuristic.beat import beat_of
from ..search.heuristic.path_search import PathSearch
from ..search.model.distances import Distances
from ..search.model.instance import Instance, Path
from .contributions import Contributions
from .first_plan import FirstPlan
from .improver import Improver
from .jam import plans_in_a_jam
from .updates import Update, is_met

LARGE_FLEET = 24  # robots with open ends; with fewer, the hybrid engine's proofs end a request sooner
# Work for each agent. The first plan is improved a little, since in a busy fleet the next request is already waiting.
_SETTLING, _FIRST_ROUND, _ROUND, _LONGEST_ROUND = 2.5e5, 2e4, 3e5, 1e6
_PLACING = 8000  # work a move; a fleet that needs more, or more for settling, is better planned as a jam
_GROWTH = 1.2
_MISSES = 4  # plans for a jam that gain nothing, after which neighbourhood search takes over
_FAILURES = 2  # rounds in a row that end with no tails, after which paths are improved with their tails on
_HOLD = 1.5  # quarter turns for which an agent holds its last stop, on top of its dwell
_COOLING = (0.4, 0.25, 0.1, 0.0)  # the temperatures of a round, as shares of the mean delay


def _has_open_end(roadmap: Roadmap, agent: Agent) -> bool:
    return agent.goal is None and bool(agent.stops) and not roadmap._no_wait[roadmap._index[agent.stops[-1].at]]


@dataclass(frozen=True, eq=False)
class RollingPrices(Prices):
    """The sum of costs, in which each of the agents with `open_ends` counts until it reaches its last stop."""

    open_ends: Mapping[str, Agent]

    def cost(self, plan: Plan) -> float:
        return self.total(self.waiting * np.array([self._seconds(route) for route in plan.routes]))

    def _seconds(self, route: Route) -> float:
        agent = self.open_ends.get(route.name)
        made = agent._stops_made(route) if agent else ()
        return max(float(route.arrive[made[-1].waypoint]), 0.0) if made else route.arrival


def rolling_prices(problem: Problem, prices: Prices, options: Options) -> Prices:
    """Return the prices that choose this engine, if it suits the problem; otherwise those given."""
    open_ends = {agent.name: agent for agent in problem.agents if _has_open_end(problem.roadmap, agent)}
    if len(open_ends) < LARGE_FLEET or (options.engine, prices.name) != ("hybrid", "sum_of_costs"):
        return prices
    return RollingPrices(prices.name, prices.moving, prices.waiting, open_ends)


def holds(instance: Instance) -> NDArray[np.float64]:
    """Return the seconds for which each agent keeps the end of its path: to dwell, and to turn to its next work."""
    agents, roadmap = instance.agents, instance.problem.roadmap
    dwells = [
        sum(stop.dwell for stop in agent.stops[before_last:]) if _has_open_end(roadmap, agent) else math.inf
        for agent, before_last in zip(instance.movers, agents["before_last"].tolist())
    ]
    turn = np.maximum(math.pi / 2 * agents["turn"], agents["radius"] / agents["speed"])
    return np.array(dwells) + agents["restart"] + _HOLD * turn


def _open_cost(instance: Instance, hold: NDArray[np.float64], paths: list[Path]) -> float:
    counted = np.where(hold < math.inf, instance.agents["stops"], math.inf)
    return instance.cost_of([path[path["made"] < stops] for path, stops in zip(paths, counted)])


def _best_of(
    plans: Iterator[list[Path]], cost_of: Callable[[list[Path]], float], bound: float
) -> Generator[Update, None, list[Path] | None]:
    """Report after each plan, until several in a row have been no cheaper. Return the best, if there was any."""
    best, least, misses = None, math.inf, 0
    while misses < _MISSES and (paths := next(plans, None)):
        misses += 1
        if (cost := cost_of(paths)) < least:
            best, least, misses = paths, cost, 0
        yield Update(None if misses else paths, bound)
    return best


def rolling(
    instance: Instance, distances: Distances, options: Options, hint: Mapping[int, Path], contributions: Contributions
) -> Iterator[Update]:
    """Report after each round, until the bound is met. The `hint` is paths that do not collide."""
    count, bound, hold = len(instance.agents), instance.total(distances.alone()), holds(instance)
    search, open_cost = (
        PathSearch(instance, distances, options.seed, hold, beat_of(instance)),
        partial(_open_cost, instance, hold),
    )
    search.impose(hint, pin=False)
    search.open_ends()
    paths = search.settled(_SETTLING * count) if search.place_within_budget(math.inf, _PLACING) else None
    if paths is None:
        runs = plans_in_a_jam(instance, distances, options, list(hint.values()))
        paths = yield from _best_of(runs, open_cost, bound)
        if paths is None:
            to_the_end = PathSearch(instance, distances, options.seed)
            to_the_end.impose(hint, pin=False)
            paths = yield from FirstPlan(instance, distances, to_the_end, options, contributions).find()
        search.restart(paths)
        search.open_ends()
    search.improve(_FIRST_ROUND * count, 0.0, 0.0, ())
    paths, work, failures = search.settled(_SETTLING * count) or paths, _ROUND * count, 0
    yield Update(paths, bound)
    while not is_met(open_cost(paths), bound, options.delta):
        if failures == _FAILURES:
            for better in _with_tails_on(instance, distances, options, paths, contributions):
                yield Update(better, bound)
                if better and is_met(open_cost(better), bound, options.delta):
                    break
            return
        delay = (instance.total(search.costs) - bound) / count
        for heat in _COOLING:
            search.improve(work / len(_COOLING), heat * delay, 0.0, ())
        settled, work = search.settled(_SETTLING * count), min(_GROWTH * work, _LONGEST_ROUND * count)
        paths, failures = settled or paths, 0 if settled else failures + 1
        yield Update(settled, bound)


def _with_tails_on(
    instance: Instance, distances: Distances, options: Options, paths: list[Path], contributions: Contributions
) -> Iterator[list[Path] | None]:
    """Improve a plan for ever, as if no more work will come, which mostly brings its last stops forward too."""
    search = PathSearch(instance, distances, options.seed)
    improver = Improver(instance, distances, search, None, options, contributions)
    improver.adopt(paths, restart=True)
    while True:
        yield improver.work(_ROUND * len(paths), 0.0, ())
