"""The default engine: a first plan at once, then rounds of lowering the cost and raising the bound.

The two sides start a round from the same plan and do a counted amount of work, so the outcome is the same whether
they run side by side or in turn. The side that has lately closed less of the gap sits out some of the rounds.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..core.options import Options
from ..core.plan import Source
from ..search.heuristic.path_search import PathSearch
from ..search.model.distances import Distances
from ..search.model.instance import Instance, Path
from .bounds.prover import Prover
from .bounds.small_groups import LARGEST_GROUP
from .contributions import Contributions
from .first_plan import FirstPlan
from .improver import Improver
from .updates import Update, is_met

_FIRST_ROUND, _LONGEST_ROUND, _GROWTH = 2e6, 8e7, 1.3  # work
_ROUND_A_MOVE = 400  # a round's least work for each move of the plan, so that handing out a plan is a small part of it
_MEMORY = 0.8  # share of a side's record that survives each of its rounds
_LEAST_IMPROVING, _LEAST_PROVING = 0.34, 0.125  # shares of the rounds; annealing gains nothing for long, then pays
# A large fleet that costs this many times its bound is near no δ in use, so the bound gets only its least share.
_LARGE_FLEET, _HOPELESS = 40, 1.2
_PROPOSALS = 8  # the newest plans of groups that are tried in a round


class _Turns:
    """Says in which rounds a side works, from what it has lately gained for its work."""

    def __init__(self, least_share: float) -> None:
        self._least_share, self._credit = least_share, 0.0
        self.rate = 0.0

    def is_due(self, other_rate: float) -> bool:
        share = 1.0 if self.rate >= other_rate else max(self.rate / other_rate, self._least_share)
        self._credit += share
        is_due = self._credit >= 1
        self._credit -= is_due
        return is_due

    def record(self, gain: float, work: float) -> None:
        self.rate = _MEMORY * self.rate + max(gain, 0.0) / work


def hybrid(
    instance: Instance, distances: Distances, options: Options, hint: Mapping[int, Path], contributions: Contributions
) -> Iterator[Update]:
    """Report after each round, until the bound is met. The `hint` is paths that do not collide."""
    search = PathSearch(instance, distances, options.seed)
    search.impose(hint, pin=False)
    first = FirstPlan(instance, distances, search, options, contributions)
    paths = yield from first.find()
    source, crowd = first.source, first.crowd
    del first  # its searches may hold much memory
    cost, bound = instance.cost_of(paths), instance.total(distances.alone())
    yield Update(paths, bound, source)
    improver = Improver(instance, distances, search, crowd, options, contributions)
    prover = Prover(instance, distances.for_another_thread(), options.delta, options.seed, contributions)
    improver.adopt(paths, restart=not search.is_complete)
    prover.adopt(paths)
    # A small fleet's proof is near and also yields its best plan, so that side sits out less, however it has fared.
    least_proving = min(max(LARGEST_GROUP / max(len(paths), 1), _LEAST_PROVING), 1.0)
    improving, proving, work = _Turns(_LEAST_IMPROVING), _Turns(least_proving), _FIRST_ROUND
    with ThreadPoolExecutor(1, "mapf-lra-search") as second_core:
        while not is_met(cost, bound, options.delta):
            work = max(work, _ROUND_A_MOVE * sum(map(len, paths)))
            hopeless = cost > _HOPELESS * bound and len(paths) > _LARGE_FLEET
            improves = improving.is_due(0.0 if hopeless else proving.rate)
            proves = proving.is_due(np.inf if hopeless else improving.rate)
            running = None
            searched: tuple[list[Path], Source] | None = None
            if improves:
                task = (work, (1 + options.delta) * bound - instance.fixed_sum, prover.take_proposals()[-_PROPOSALS:])
                running = second_core.submit(improver.work, *task) if options.threads > 1 and proves else None
            proved = prover.work(work) if proves else None
            if improves:
                better = running.result() if running else improver.work(*task)
                improving.record(cost - instance.cost_of(better) if better else 0.0, work)
                searched = (better, "search") if better else None
            if proves:
                before, bound = bound, max(bound, instance.total(np.array([prover.bound])))
                proving.record(bound - before + (cost - instance.cost_of(proved[0]) if proved else 0.0), work)
            work = min(_GROWTH * work, _LONGEST_ROUND)
            if not (found := [result for result in (searched, proved) if result]):
                yield Update(None, bound, prover.source)
                continue
            cost, best = min(((instance.cost_of(result[0]), result) for result in found), key=lambda pair: pair[0])
            paths = best[0]
            if best is not searched:
                improver.adopt(paths, restart=True)
            prover.adopt(paths)
            yield Update(paths, bound, best[1])
