"""One engine at work on one problem, from the first checks to a stream of plans and bounds."""

from __future__ import annotations

from collections.abc import Generator
from functools import partial

import numpy as np

from ..core.objective import Prices
from ..core.options import Options
from ..core.plan import MinStep, Plan
from ..core.problem import Problem
from ..core.stop_signal import StopSignal
from ..core.validator import validate
from ..search.model.distances import Distances
from ..search.model.instance import Instance, Path
from ..search.model.table_memory import TableMemory
from .contributions import Contributions
from .hybrid import hybrid
from .paper import paper
from .refusals.feasibility import check_places, check_reachable
from .rolling import RollingPrices, rolling
from .updates import Update

_MANY_AGENTS = 250  # from which work on each pair of them may take too long to go unwatched
_last_tables = TableMemory()

EngineRun = Generator[tuple[Plan | None, Update], None, None]


def run_engine(
    problem: Problem,
    prices: Prices,
    options: Options,
    stop: StopSignal,
    hint: Plan | None,
    contributions: Contributions | None = None,
) -> EngineRun:
    """Yield after each slice of work, with the plan if there is a new one. No plan is validated yet."""
    stop.check()
    prepare = partial(_checked_instance, problem, prices, stop)
    instance = stop.wait_for(prepare) if len(problem.agents) > _MANY_AGENTS else prepare()
    if not instance.movers:
        cost = instance.total(np.zeros(0))
        minstep = MinStep(0, cost) if options.engine == "smt" else None
        yield instance.plan([]), Update(None, cost, "smt" if minstep else "search", minstep)
        return
    distances = Distances(instance, options.table_memory_mb)
    if hint is not None:  # a live fleet's problems follow each other
        _last_tables.fill(instance, distances)
    check_reachable(instance, distances)
    if options.engine == "smt":
        engine = paper(instance, distances, options)
    else:
        kept = _fitting(instance, hint) if hint else {}
        method = rolling if isinstance(prices, RollingPrices) else hybrid
        engine = method(instance, distances, options, kept, Contributions() if contributions is None else contributions)
    for update in engine:
        yield None if update.paths is None else instance.plan(update.paths), update


def _checked_instance(problem: Problem, prices: Prices, stop: StopSignal) -> Instance:
    instance = Instance(problem, prices, stop)
    check_places(instance)
    return instance


def _fitting(instance: Instance, hint: Plan) -> dict[int, Path]:
    """Return the paths of those of the hint's routes that have no fault."""
    problem, movers = instance.problem, {agent.name for agent in instance.movers}
    routes = [route for route in hint.routes if route.name in movers]
    routes += [instance.standing(agent) for agent in problem.agents if agent._is_parked]
    unfit = {name for fault in validate(problem, Plan(tuple(routes))) for name in fault.agents}
    paths = {i: instance.path(i, hint[a.name]) for i, a in enumerate(instance.movers) if a.name not in unfit}
    return {agent: path for agent, path in paths.items() if path is not None}
