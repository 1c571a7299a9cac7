"""Random fleets on the graphs that Nav2 and Open-RMF ship, and how closely their plans are proved."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from ..core.options import Options
from ..core.problem import Agent, Problem
from ..formats import collected_warnings, read_roadmap
from .measure import Job, Row

SITES: dict[str, tuple[str, dict[str, Any]]] = {
    "depot": ("nav2/depot_graph.geojson", {}),
    "warehouse": ("nav2/warehouse_graph.geojson", {}),
    "office": ("rmf/office.building.yaml", {}),
    "airport": ("rmf/airport_terminal.building.yaml", {"graph": 2}),
}
FLEETS = ("depot", 12), ("warehouse", 12), ("warehouse", 20), ("office", 9), ("airport", 20)
SEEDS = range(4)
_RADIUS, _SPEED = 0.27, 0.5  # m and m/s
_TURN_RATE, _MARGIN_M, _MARGIN_S = 1.5, 0.1, 0.3  # rad/s, m and s, of a drivable fleet


def site_fleet(data: Path, site: str, robots: int, seed: int, drivable: bool = False) -> Problem:
    """Return robots with random starts and goals on a site. A `drivable` fleet has a turn rate and margins."""
    with collected_warnings():
        roadmap = read_roadmap(data / SITES[site][0], **SITES[site][1])
    rng, points = random.Random(seed), roadmap.positions
    turn_rate, margin_m, margin_s = (_TURN_RATE, _MARGIN_M, _MARGIN_S) if drivable else (None, 0.0, 0.0)

    def places() -> list[str]:
        chosen: list[int] = []
        for vertex in rng.sample(range(len(points)), len(points)):
            if all(math.dist(points[vertex], points[other]) >= 2 * _RADIUS + margin_m for other in chosen):
                chosen.append(vertex)
        return [roadmap.ids[vertex] for vertex in chosen[:robots]]

    trips = enumerate(zip(places(), places()), 1)
    agents = [Agent(f"r{i}", start, goal, _RADIUS, _SPEED, turn_rate=turn_rate) for i, (start, goal) in trips]
    return Problem(roadmap, tuple(agents), margin_m=margin_m, margin_s=margin_s)


def hotel_fleet(data: Path, robots: int, seed: int, drivable: bool = False) -> Problem:
    """Return robots in Open-RMF's whole hotel, each with its goal on another floor. None starts or ends in a lift."""
    roadmap, rng = read_roadmap(data / "rmf/hotel.building.yaml", graph=0), random.Random(seed)
    turn_rate, margin_m, margin_s = (_TURN_RATE, _MARGIN_M, _MARGIN_S) if drivable else (None, 0.0, 0.0)
    places = [vertex for vertex in roadmap.vertices if not vertex.zones and not vertex.no_wait]
    starts, goals = rng.sample(places, robots), rng.sample(places, robots)
    while any(start.level == goal.level for start, goal in zip(starts, goals)):
        goals = rng.sample(places, robots)
    trips = enumerate(zip(starts, goals), 1)
    agents = [Agent(f"r{i}", start.id, goal.id, _RADIUS, _SPEED, turn_rate=turn_rate) for i, (start, goal) in trips]
    return Problem(roadmap, tuple(agents), margin_m=margin_m, margin_s=margin_s)


def site_jobs(data: Path, drivable: bool = False) -> Iterator[Job]:
    for site, robots in FLEETS:
        for seed in SEEDS:
            yield Job(site, seed, partial(site_fleet, data, site, robots, seed, drivable), Options(delta=0.05))


def site_findings(rows: list[Row]) -> Iterator[str]:
    fleets = {f"{site}, {robots} agents": (site, robots) for site, robots in FLEETS}
    groups = {name: [row for row in rows if (row["family"], row["agents"]) == key] for name, key in fleets.items()}
    for name, group in (groups | {"all": rows}).items():
        if ratios := [row.get("proved_ratio", math.inf) for row in group]:
            times = [row["seconds"] for row in group if row["status"] == "bound_met"]
            took = f" (median {median(times):.2f} s, most {max(times):.2f} s)" if times else ""
            yield f"{name}: {len(times)} of {len(group)} proved within 5 %{took}; ratio at most {max(ratios):.3f}"
