"""The default engine: a first plan at once, then rounds of lowering the cost and raising the bound.

The two sides start a round from the same plan and do a counted amount of work, so the outcome is the same whether
they run side by side or in turn.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..core.options import Options
from ..search.distances import Distances
from ..search.instance import Instance, Path
from ..search.searcher import Searcher
from .first_plan import FirstPlan
from .improver import Improver
from .progress import Progress, is_met
from .prover import Prover

_FIRST_ROUND, _LONGEST_ROUND = 2e6, 8e7


def hybrid(instance: Instance, distances: Distances, options: Options, hint: Mapping[int, Path]) -> Iterator[Progress]:
    """Report after each round, until the bound is met. The `hint` is paths that do not collide."""
    searcher = Searcher(instance, distances, options.seed)
    searcher.impose(hint, pin=False)
    first = FirstPlan(instance, distances, searcher, options.seed)
    paths = yield from first.find()
    source = first.source
    del first  # its searches may hold much memory
    cost, bound, work = instance.cost_of(paths), instance.total(distances.alone()), _FIRST_ROUND
    yield Progress(paths, bound, source)
    improver = Improver(instance, distances, searcher, options.seed)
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
                yield Progress(None, bound, prover.source)
                continue
            cost, best = min(((instance.cost_of(result[0]), result) for result in found), key=lambda pair: pair[0])
            if best is not searched:
                improver.adopt(best[0], restart=True)
            prover.adopt(best[0])
            yield Progress(best[0], bound, best[1])
