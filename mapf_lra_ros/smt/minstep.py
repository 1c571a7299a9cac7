"""Algorithm 1 of MAPF-LRA (Kolárik, Ratschan and Surynek, arXiv 2312.08051): the fewest steps, then bisection on cost.

Here the steps start at the largest fewest-hops distance, and the work comes in slices, with a report after each.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

from ..core.options import Options
from ..search.model.distances import Distances
from ..search.model.graph import may_end
from ..search.model.instance import Instance, Path
from .formula import Formula, Verdict

_SLICE = 400_000  # Z3 work between two reports


@dataclass(frozen=True)
class StepReport:
    """No plan has fewer than `steps` moves an agent, and none with that many costs less than `bound`."""

    steps: int
    bound: float
    paths: list[Path] | None


def mapf_lra(
    instance: Instance, distances: Distances, options: Options, is_met: Callable[[float, float], bool]
) -> Iterator[StepReport]:
    """Report after each slice of work, until `is_met(cost, bound)`. If there is no plan, the steps rise for ever."""
    agents = range(len(instance.agents))
    formula = Formula(instance, distances, agents, options.seed)
    formula.start_at_once()
    # A cheapest path may have more steps than needed, so the count starts at the fewest hops.
    away = [
        (a, r["start"])
        for a, r in enumerate(instance.agents)
        if not may_end(r, instance.graph.states[r["start"]], False, 0)
    ]
    steps = int(max((distances.hops(agent)[0, start] for agent, start in away), default=0))
    bound, best = instance.total(distances.alone()), None

    def findplan(limit: float) -> Generator[StepReport, None, list[Path] | None]:
        work = _SLICE
        while (found := formula.findplan(limit, work, hopeful=True)) is Verdict.UNDECIDED:
            work += work // 8
            yield StepReport(steps, bound, best)
        return None if isinstance(found, Verdict) else found

    formula.limit_steps(steps)
    while (best := (yield from findplan(math.inf))) is None:
        steps += 1
        formula.limit_steps(steps)
        yield StepReport(steps, bound, None)
    yield StepReport(steps, bound, best)
    while not is_met(cost := instance.cost_of(best), bound):
        limit = bound + options.split * (cost - bound)
        paths = yield from findplan(limit - instance.fixed_sum)
        if paths is None:
            bound = limit
        elif instance.cost_of(paths) < cost:
            best = paths
        else:
            return  # what is left of the gap is below the rounding
        yield StepReport(steps, bound, best)
