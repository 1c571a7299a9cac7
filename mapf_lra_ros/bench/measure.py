"""Run one problem and write down what happened."""

from __future__ import annotations

import math
import resource
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.errors import InfeasibleError, NoPlanError
from ..core.options import Options
from ..core.problem import Problem
from ..core.validator import validate
from ..planning.anytime import plan, revisions

Row = dict[str, Any]

PAPER_DELTAS = (1.0, 0.5, 0.25)


@dataclass(frozen=True)
class Job:
    """One run. `load` reads the problem afresh, so that no run gains from another's preprocessing.

    `known` holds further columns, such as a peer's stored results, and `peers` runs peers on the problem for more.
    If the bound is not met, a run of `second_opinion` seconds with another seed gives the best known cost.
    """

    family: str
    task: int | str
    load: Callable[[], Problem]
    options: Options
    known: Row = field(default_factory=dict)
    second_opinion: float = 0.0
    peers: Callable[[Problem], Row] = lambda problem: {}


@dataclass(frozen=True)
class Run:
    """A row of the table, and (seconds, cost, bound) at each revision. The bound is the one that is guaranteed."""

    row: Row
    trace: list[tuple[float, float, float]] = field(default_factory=list)


def measure(job: Job, threads: int) -> Run:
    problem, options = job.load(), replace(job.options, threads=threads)
    row: Row = {"family": job.family, "task": job.task, "agents": len(problem.agents)}
    row |= {name: getattr(options, name) for name in ("engine", "objective", "delta", "time_limit", "threads")}
    known = job.known | job.peers(problem)
    began, trace = time.perf_counter(), []
    try:
        for result in revisions(problem, options):
            trace.append((result.seconds, result.cost, (result.minstep or result).lower_bound))
    except (InfeasibleError, NoPlanError) as error:
        status = "infeasible" if isinstance(error, InfeasibleError) else "no_plan"
        return Run(row | {"status": status, "seconds": time.perf_counter() - began} | known)
    row |= {"status": result.status, "seconds": result.seconds, "valid": not validate(problem, result.plan)}
    row |= {"first_seconds": trace[0][0], "first_cost": trace[0][1], "cost": result.cost}
    row |= {"lower_bound": result.lower_bound, "proved_ratio": 1 + result.gap}
    for delta in PAPER_DELTAS:
        met = (seconds for seconds, cost, bound in trace if cost <= (1 + delta) * bound)
        row[f"seconds_to_delta_{delta:g}"] = next(met, math.inf)
    row["process_peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if job.second_opinion:
        longer = replace(options, seed=options.seed + 1, time_limit=job.second_opinion, threads=2)
        row["best_known"] = min(result.cost, math.inf if result.status == "bound_met" else plan(problem, longer).cost)
    return Run(row | known, trace)
