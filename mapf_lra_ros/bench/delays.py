"""Twelve robots that are held up at random on Nav2's depot and warehouse graphs, with and without the gate."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..core.options import Options
from ..execution.driving import MARGIN_M, drivable
from ..planning.anytime import plan
from ..simulation.closed_loop import ClosedLoop
from .instances import nav2_fleet

GRAPHS = ("depot", "warehouse")
DELAY_PROBABILITY = 0.2
_TIME_LIMIT = 2.0  # seconds; the quality of the plan matters little here


def measure(data: Path, graph: str, seed: int, options: Options) -> Iterator[dict[str, object]]:
    """Plan one fleet, and drive it twice under the same hold-ups."""
    problem = drivable(nav2_fleet(data, graph, seed, MARGIN_M))
    planned = plan(problem, options).plan
    for gated in (True, False):
        driven = ClosedLoop(problem, planned, delay_probability=DELAY_PROBABILITY, seed=seed, gated=gated).finish()
        yield {
            "graph": graph,
            "seed": seed,
            "gate": gated,
            "faults": len(driven.faults),
            "contacts": driven.contacts,
            "least_gap_m": driven.least_gap,
            "tracking_error_m": driven.tracking_error,
            "goal_error_m": driven.goal_error,
            "planned_s": planned.makespan,
            "driven_s": driven.seconds,
        }


def run(data: Path, quick: bool) -> Iterator[dict[str, object]]:
    """Yield a row for each graph in `data`, each seed, and the gate on and off."""
    for graph in GRAPHS:
        for seed in range(2 if quick else 20):
            yield from measure(data, graph, seed, Options(seed=seed, time_limit=_TIME_LIMIT))
