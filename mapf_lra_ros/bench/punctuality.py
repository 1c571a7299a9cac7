"""How closely undisturbed fleets keep to their stamps on the graphs that Nav2 and Open-RMF ship."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..core.options import Options
from ..execution.driving import drivable
from ..planning.anytime import plan
from ..simulation.closed_loop import ClosedLoop
from .sites import FLEETS, site_fleet

SPEEDS = (0.5, 1.0)  # m/s
_TIME_LIMIT = 4.0  # seconds


def measure(data: Path, site: str, robots: int, speed: float, options: Options) -> dict[str, object]:
    """Plan one fleet with the limits and margins of `simulate`, and drive it."""
    given = site_fleet(data, site, robots, options.seed, drivable=True)
    agents = tuple(replace(agent, speed=speed, turn_rate=None) for agent in given.agents)
    problem = drivable(replace(given, agents=agents, margin_s=0.0))
    planned = plan(problem, options).plan
    loop, began = ClosedLoop(problem, planned), time.process_time()
    driven = loop.finish()
    return {
        "site": site,
        "robots": robots,
        "speed": speed,
        "seed": options.seed,
        "faults": len(driven.faults),
        "most_late_s": max(driven.lateness.values()),
        "most_early_s": -min(driven.lateness.values()),
        "planned_sum_s": sum(route.arrival for route in planned.routes),
        "driven_sum_s": sum(driven.arrivals.values()),
        "least_gap_m": driven.least_gap,
        "tracking_error_m": driven.tracking_error,
        "cpu_us_per_robot_and_period": 1e6 * (time.process_time() - began) * driven.period / driven.seconds / robots,
    }


def run(data: Path, quick: bool) -> Iterator[dict[str, object]]:
    """Yield a row for each fleet, speed and seed."""
    for site, robots in FLEETS[: 1 if quick else None]:
        for speed in SPEEDS:
            for seed in range(1 if quick else 4):
                yield measure(data, site, robots, speed, Options(seed=seed, time_limit=_TIME_LIMIT))
