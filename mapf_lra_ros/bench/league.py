"""The tasks of the League of Robot Runners 2023 on its random map, run as `mapf-lra shift` runs them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError
from ..core.options import Options
from ..core.problem import Agent, Problem
from ..core.stops import as_stops
from ..core.validator import validate
from ..formats import collected_warnings, read_roadmap
from ..planning.anytime import warm_up
from ..simulation.shift import Shift, usual_delta
from .instances import RADIUS

_MAP, _WIDTH = "random-32-32-20", 32
RECORDS = {100: (500.0, 1741), 200: (500.0, 3042), 400: (1000.0, 7432)}  # robots: seconds, and the most tasks done
_QUICK = 10.0  # seconds


def league_problem(data: Path, robots: int) -> Problem:
    """Return robots that take a second for a move or a quarter turn. Task k is a stop of robot k mod `robots`."""
    with collected_warnings():
        roadmap = read_roadmap(data / "movingai" / f"{_MAP}.map", neighbours=4)
    at = {round(y) * _WIDTH + round(x): name for name, (x, y) in zip(roadmap.ids, roadmap.positions.tolist())}

    def cells(kind: str) -> list[str]:
        path = data / "league" / f"{_MAP}_{robots}.{kind}"
        try:
            return [at[int(word)] for word in path.read_text().split()[1:]]
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{path} is not a list of the map's free cells: {error}") from None

    tasks = cells("tasks")
    agents = [
        Agent(f"r{i}", start, radius=RADIUS, turn_rate=math.pi / 2, heading=0.0, stops=as_stops(tasks[i::robots]))
        for i, start in enumerate(cells("agents"))
    ]
    return Problem(roadmap, tuple(agents))


def measure(problem: Problem, seconds: float) -> dict[str, object]:
    """Run one shift, and validate the motion as driven against the stops that it counted."""
    warm_up()
    result = Shift(problem, seconds, Options(time_limit=1.0, delta=usual_delta(problem))).run()
    agents = tuple(replace(a, stops=a.stops[: result.stops[a.name]], makes_way=True) for a in problem.agents)
    return {
        "robots": len(agents),
        "seconds": seconds,
        "stops": sum(result.stops.values()),
        "fewest_of_a_robot": min(result.stops.values()),
        "waiting": result.shares.waiting,
        "planning_s": round(result.planning_seconds),
        "valid": not validate(replace(problem, agents=agents), result.driven),
    }


def run(data: Path, quick: bool) -> Iterator[dict[str, object]]:
    """Yield a row for each size of fleet."""
    if quick:
        yield measure(league_problem(data, min(RECORDS)), _QUICK)
        return
    for robots, (seconds, record) in RECORDS.items():
        yield {**measure(league_problem(data, robots), seconds), "record": record}
