"""Twelve robots that are held up at random on Nav2's depot and warehouse graphs, with and without the gate."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.options import Options
from ..core.problem import Agent, Problem
from ..core.roadmap import Roadmap
from ..fleet.driving import MARGIN_M, drivable
from ..fleet.rehearsal import Rehearsal
from ..formats import read_roadmap
from ..planning.anytime import plan

GRAPHS = ("depot", "warehouse")
ROBOTS, RADIUS, SPEED = 12, 0.22, 0.5
DELAY_PROBABILITY = 0.2


def random_fleet(roadmap: Roadmap, seed: int) -> Problem:
    """Return robots with random starts and goals, no two of either at one place."""
    random = np.random.default_rng(seed)

    def places() -> list[str]:
        chosen: list[int] = []
        for vertex in random.permutation(len(roadmap.ids)).tolist():
            apart = np.linalg.norm(roadmap.positions[chosen] - roadmap.positions[vertex], axis=1)
            if (apart >= 2 * RADIUS + MARGIN_M).all():
                chosen.append(vertex)
        return [roadmap.ids[vertex] for vertex in chosen[:ROBOTS]]

    ends = enumerate(zip(places(), places()), 1)
    return drivable(Problem(roadmap, tuple(Agent(f"r{n}", start, goal, RADIUS, SPEED) for n, (start, goal) in ends)))


def measure(roadmap: Roadmap, seed: int, time_limit: float) -> Iterator[dict[str, object]]:
    """Plan one fleet, and drive it twice under the same hold-ups."""
    problem = random_fleet(roadmap, seed)
    planned = plan(problem, Options(seed=seed, time_limit=time_limit)).plan
    for gated in (True, False):
        driven = Rehearsal(problem, planned, delay_probability=DELAY_PROBABILITY, seed=seed, gated=gated).finish()
        yield {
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


def run(data: Path | None, quick: bool) -> Iterator[dict[str, object]]:
    """Yield a row for each graph in `data`, each seed, and the gate on and off."""
    for graph in GRAPHS if data else ():
        roadmap = read_roadmap(Path(data or "", "nav2", f"{graph}_graph.geojson"))
        for seed in range(2 if quick else 20):
            for row in measure(roadmap, seed, 2.0):
                yield {"graph": graph, **row}
