"""The default engine: a first plan at once, then rounds of lowering the cost and raising the bound.

The two sides start a round from the same plan and do a counted amount of work, so the outcome is the same whether
they run side by side or in turn.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..core.options import Options
from ..search.heuristic.path_search import PathSearch
from ..search.model.distances import Distances
from ..search.model.instance import Instance, Path
from .bounds.prover import Prover
from .first_plan import FirstPlan
from .improver import Improver
from .updates import Update, is_met

_FIRST_ROUND, _LONGEST_ROUND = 2e6, 8e7


def hybrid(instance: Instance, distances: Distances, options: Options, hint: Mapping[int, Path]) -> Iterator[Update]:
    """Report after each round, until the bound is met. The `hint` is paths that do not collide."""
    search = PathSearch(instance, distances, options.seed)
    search.impose(hint, pin=False)
    first = FirstPlan(instance, distances, search, options.seed)
    paths = yield from first.find()
    source = first.source
    del first  # its searches may hold much memory
    cost, bound, work = instance.cost_of(paths), instance.total(distances.alone()), _FIRST_ROUND
    yield Update(paths, bound, source)
    improver = Improver(instance, distances, search, options.seed)
    prover = Prover(instance, distances.for_another_thread(), options.delta, options.seed)
    improver.adopt(paths)
    prover.adopt(paths)
    with ThreadPoolExecutor(1, "mapf-lra-search") as second_core:
        while not is_met(cost, bound, options.delta):
            task = (work, (1 + options.delta) * bound - instance.fixed_sum, prover.take_proposals()[-8:])
            running = second_core.submit(improver.work, *task) if options.threads > 1 else None
            proved = prover.work(work)
            searched = running.result() if running else improver.work(*task)
            bound, work = max(bound, instance.total(np.array([prover.bound]))), min(1.3 * work, _LONGEST_ROUND)
            if not (found := [result for result in (searched, proved) if result]):
                yield Update(None, bound, prover.source)
                continue
            cost, best = min(((instance.cost_of(result[0]), result) for result in found), key=lambda pair: pair[0])
            if best is not searched:
                improver.adopt(best[0], restart=True)
            prover.adopt(best[0])
            yield Update(best[0], bound, best[1])
