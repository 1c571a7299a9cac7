"""Crowds on Moving AI maps beside the best grid planners, crowds that no grid planner takes, and corridors."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

from ..core.options import Options
from ..core.problem import Agent, Problem
from ..core.roadmap import Roadmap
from ..formats import read_roadmap
from .instances import RADIUS, convoys, tee
from .measure import Job, Row
from .peers import LACAM, LNS2, grid_peers

SIZES = {
    "empty-16-16": (100, 150, 200),
    "random-32-32-20": (200, 300, 409),
    "room-32-32-4": (200,),
    "maze-32-32-2": (150,),
    "room-64-64-8": (400,),
    "warehouse-10-20-10-2-1": (1000,),
    "den520d": (1000,),
}
_SECONDS = 10
_NEVER_MET = 1e-3  # a δ that leaves all the time to the planner


def _map(data: Path, name: str) -> Path:
    return data / "movingai" / f"{name}.map"


def random_crowd(data: Path, name: str, agents: int, seed: int, neighbours: int = 4) -> Problem:
    """Return agents with uniformly random starts and goals on a Moving AI map."""
    roadmap, rng = read_roadmap(_map(data, name), neighbours=neighbours), random.Random(seed)
    trips = zip(rng.sample(roadmap.ids, agents), rng.sample(roadmap.ids, agents))
    return Problem(roadmap, tuple(Agent(f"a{i}", start, goal, RADIUS) for i, (start, goal) in enumerate(trips)))


def _turning(data: Path, seed: int) -> Problem:
    crowd = random_crowd(data, "random-32-32-20", 300, seed)
    return Problem(crowd.roadmap, tuple(replace(agent, turn_rate=1.0) for agent in crowd.agents), (), 0.1, 0.2)


def _mixed(data: Path, seed: int) -> Problem:
    crowd, rng = random_crowd(data, "room-32-32-4", 200, seed), random.Random(seed)
    agents = [replace(agent, radius=rng.uniform(0.15, 0.45), speed=rng.uniform(0.5, 2)) for agent in crowd.agents]
    return Problem(crowd.roadmap, tuple(agents))


def _bent(data: Path, seed: int) -> Problem:
    crowd, rng = random_crowd(data, "maze-32-32-2", 150, seed), random.Random(seed)
    vertices = [
        replace(v, position=tuple(x + rng.uniform(-0.1, 0.1) for x in v.position)) for v in crowd.roadmap.vertices
    ]
    return Problem(Roadmap(vertices, crowd.roadmap.edges), tuple(replace(a, radius=0.25) for a in crowd.agents))


_UNEVEN: dict[str, Callable[[Path, int], Problem]] = {
    "empty-16-16 with eight neighbours": lambda data, seed: random_crowd(data, "empty-16-16", 190, seed, 8),
    "random-32-32-20 with turns and margins": _turning,
    "room-32-32-4 with mixed speeds and sizes": _mixed,
    "maze-32-32-2 with moved vertices": _bent,
}


def crowd_jobs(data: Path) -> Iterator[Job]:
    options = Options(delta=_NEVER_MET, time_limit=_SECONDS)
    for name, sizes in SIZES.items():
        for agents in sizes:
            peers = partial(grid_peers, _map(data, name), _SECONDS)
            yield Job(name, 1, partial(random_crowd, data, name, agents, 1), options, peers=peers)


def uneven_jobs(data: Path) -> Iterator[Job]:
    for name, load in _UNEVEN.items():
        for seed in (1, 2, 3):
            yield Job(name, seed, partial(load, data, seed), Options(delta=_NEVER_MET, time_limit=2))


def corridor_jobs(_: Path) -> Iterator[Job]:
    loads = {f"T-junction with arms of {count}": partial(tee, count) for count in (5, 6, 8)}
    loads |= {f"convoys of {count} and one bay": partial(convoys, count) for count in (3, 4)}
    loads |= {f"convoys of {n}, turning, and a siding": partial(convoys, n, n, turn_rate=1.0) for n in (3, 4)}
    return (Job(name, 1, load, Options(time_limit=5)) for name, load in loads.items())


def throng_jobs(data: Path) -> Iterator[Job]:
    name = "warehouse-20-40-10-2-2"
    yield Job(name, 1, partial(random_crowd, data, name, 5000, 1), Options(delta=_NEVER_MET, time_limit=30))


def each_run(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        name = f"{row['family']}, {row['agents']} agents, task {row['task']}"
        if "cost" not in row:
            yield f"{name}: {row['status']}"
            continue
        figures = f"first plan {row['first_seconds']:.3f} s at {row['first_cost']:.0f}; cost {row['cost']:.0f}"
        ending = f"bound {row['lower_bound']:.0f}; ended after {row['seconds']:.2f} s; {row['process_peak_mb']:.0f} MB"
        peers = "".join(f"; {key} {value:g}" for key, value in row.items() if key.startswith(("lacam", "lns2")))
        yield f"{name}: {figures}; {ending}{peers}"


def crowd_findings(rows: list[Row]) -> Iterator[str]:
    yield from each_run(rows)
    times = [
        row.get("first_seconds", math.inf) / row["lacam_first_seconds"] for row in rows if "lacam_first_seconds" in row
    ]
    best = [min(row.get("lacam3_cost", math.inf), row.get("lns2_cost", math.inf)) for row in rows]
    costs = [row.get("cost", math.inf) / cost for row, cost in zip(rows, best) if cost < math.inf]
    for what, ratios in (("time to the first plan over LaCAM's", times), ("cost over the better peer's", costs)):
        if ratios:
            yield f"{what}, on {len(ratios)} tasks: median {median(ratios):.3f}, most {max(ratios):.3f}"
        else:
            yield f"{what}: not measured; the peers are sought on the PATH as {LACAM} and {LNS2}"
