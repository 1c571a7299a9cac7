"""An hour of work on real sites, for dispatch and the real follower, with robots held up a tenth of the time.

Each robot gets a new goal up to 20 s after it has reached the last. In the runs with a breakdown, one robot stops dead
between two vertices for five minutes. Doors and lifts answer up to 10 s late.

A plan is improved only briefly, or else an hour would take an hour of a core.
"""

from __future__ import annotations

import gc
import math
import random
import time
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core.clock import SECOND
from ..core.options import Options
from ..core.problem import Agent, Problem
from ..core.roadmap import Roadmap
from ..dispatch import timetable
from ..dispatch.lane_map import adjacency
from ..dispatch.requests import Order, Report, Request
from ..dispatch.settings import Settings
from ..execution import gate
from ..execution.driving import ACCELERATION, MARGIN_M, MARGIN_S, TURN_ACCELERATION, TURN_RATE, Driving
from ..formats import collected_warnings, read_roadmap
from ..planning.anytime import plan, warm_up
from ..simulation.live_fleet import LiveFleet
from .lifelong import resident_mb

HOUR, BREAKDOWN = 3600.0, 300.0  # seconds
DELAY_PROBABILITY = 0.1
_RADIUS, _SPEED = 0.25, 0.5  # m and m/s
_LONGEST_PAUSE = 20.0  # seconds from an arrival to the next goal
_IMPROVING = 0.1  # seconds after a first plan at which its request is cancelled, which leaves the plan in force
_LONGEST_FINISH = 1800.0  # seconds after the last goal, by which a robot that has not arrived counts as stuck
_LIMITS: dict[str, Any] = {"turn_rate": TURN_RATE, "acceleration": ACCELERATION, "turn_acceleration": TURN_ACCELERATION}
# As in config/fleet.yaml.
OPTIONS = Options(time_limit=2.0, threads=1)
SETTINGS = Settings(
    radius=_RADIUS, speed=_SPEED, margin_m=MARGIN_M, margin_s=MARGIN_S, idle_robots="make_way", **_LIMITS
)


class Site(NamedTuple):
    """Goals are drawn from so many shared `stations`, or from all vertices."""

    file: str
    choices: dict[str, Any]
    robots: int
    stations: int | None = None


SITES = {
    "depot": Site("nav2/depot_graph.geojson", {}, 10),
    "warehouse": Site("nav2/warehouse_graph.geojson", {}, 12),
    "hotel": Site("rmf/hotel.building.yaml", {"level": "L1", "graph": 0}, 4),
    "airport": Site("rmf/airport_terminal.building.yaml", {"graph": 2}, 10),
    "whole hotel": Site("rmf/hotel.building.yaml", {"graph": 0}, 6),
    "office": Site("rmf/office.building.yaml", {}, 6, 4),
}


def site_shift(data: Path, site: Site, seed: int) -> tuple[Problem, list[str]]:
    """Return robots on random starts, and the places that they are sent to, all within reach of each other."""
    with collected_warnings():
        roadmap = read_roadmap(data / site.file, **site.choices)
    parts = connected_components(adjacency(roadmap._arcs, len(roadmap.ids)), connection="strong")[1]
    outside = np.array([not vertex.zones for vertex in roadmap.vertices])
    usable = np.flatnonzero((parts == np.bincount(parts).argmax()) & ~roadmap._no_wait & outside).tolist()
    rng = random.Random(seed)

    def apart(count: int) -> list[str]:
        chosen: list[int] = []
        for vertex in rng.sample(usable, len(usable)):
            if all(math.dist(*roadmap._space[[vertex, other]]) >= 2 * _RADIUS + MARGIN_M for other in chosen):
                chosen.append(vertex)
        return [roadmap.ids[vertex] for vertex in chosen[:count]]

    agents = [_agent(f"r{i}", start) for i, start in enumerate(apart(site.robots), 1)]
    return Problem(roadmap, tuple(agents)), apart(site.stations) if site.stations else [roadmap.ids[i] for i in usable]


def _agent(name: str, start: str, goal: str | None = None) -> Agent:
    return Agent(name, start, goal, _RADIUS, _SPEED, **_LIMITS)


class BusyFleet(LiveFleet):
    """Keeps its robots busy with random goals until `seconds`, and measures how they fare."""

    def __init__(
        self, problem: Problem, places: Sequence[str], seconds: float, seed: int, driving: Driving, breakdown: bool
    ) -> None:
        super().__init__(problem, SETTINGS, OPTIONS, driving, DELAY_PROBABILITY, seed)
        self._places, self._seconds, self._rng = places, seconds, random.Random(seed)
        self._next_goal = {agent.name: self._rng.uniform(0.0, _LONGEST_PAUSE) for agent in problem.agents}
        self._breaks_at, self._mended_at = seconds / 4 if breakdown else math.inf, math.inf
        self._unplanned: dict[str, tuple[str, float]] = {}  # the goal, and when it was asked for
        self.under_way: dict[str, tuple[str, str, float]] = {}  # from where, to where, and since when
        self.trips: list[tuple[str, str, float]] = []
        self.first_plans: list[float] = []
        self.refusals: list[str] = []
        self._improve_until = math.inf
        self.reached_in_breakdown = 0
        self.dispatcher.submit(Request(tuple(Order(agent.name, agent.start) for agent in problem.agents), OPTIONS))

    @property
    def is_over(self) -> bool:
        return self.now() > self._seconds + (_LONGEST_FINISH if self.under_way else 0.0)

    def on_step(self) -> None:
        now = self.now()
        if now >= self._improve_until:
            self._improve_until = math.inf
            self.dispatcher.cancel(self.dispatcher.unanswered[0])
        while self.arrivals:
            arrival = self.arrivals.popleft()
            start, goal, since = self.under_way.pop(arrival.robot)
            self.trips.append((start, goal, arrival.time / SECOND - since))
            self.reached_in_breakdown += self._mended_at < math.inf
            self._next_goal[arrival.robot] = now + self._rng.uniform(0.0, _LONGEST_PAUSE)
        for name in [name for name, due in self._next_goal.items() if due <= now <= self._seconds]:
            del self._next_goal[name]
            self._send(name, self._rng.choice(self._places))
        self._break_or_mend(now)

    def publish(self, report: Report) -> None:
        super().publish(report)
        self._improve_until = min(self._improve_until, self.now() + _IMPROVING) if self.improving else math.inf
        for name, (goal, asked) in list(self._unplanned.items()):
            robot = report.schedule.robots.get(name)
            if robot and robot.stops and robot.stops[-1].at == goal and self.state.snapshot().remaining(robot).stops:
                self.first_plans.append(self.now() - asked)
                del self._unplanned[name]

    def _send(self, name: str, goal: str) -> None:
        def reply(report: Report) -> None:
            if not report.success:
                self.refusals.append(report.message)
                del self.under_way[name], self._unplanned[name]
                self._next_goal[name] = self.now() + _LONGEST_PAUSE

        self.under_way[name] = (
            self.simulator.building.nearest(name, self.simulator.bodies[name].pose)[0],
            goal,
            self.now(),
        )
        self._unplanned[name] = goal, self.now()
        self.dispatcher.submit(Request((Order(name, goal=goal),), OPTIONS, reply=reply))

    def _break_or_mend(self, now: float) -> None:
        body = self.simulator.bodies["r1"]
        if (
            now >= self._breaks_at
            and body.velocity.speed
            and self.simulator.building.nearest("r1", body.pose)[1] > 2 * _RADIUS
        ):
            body.stopped, self._breaks_at, self._mended_at = True, math.inf, now + min(BREAKDOWN, self._seconds / 2)
        elif now >= self._mended_at:
            body.stopped, self._mended_at = False, math.inf


def measure(
    problem: Problem,
    places: Sequence[str],
    seconds: float,
    seed: int,
    breakdown: bool = False,
    driving: Driving | None = None,
) -> dict[str, object]:
    """Run one shift. Trip times are set against those of a lone robot that is never held up."""
    for load in (warm_up, timetable.warm_up, gate.warm_up):
        load()
    fleet, began = BusyFleet(problem, places, seconds, seed, driving or Driving(), breakdown), time.process_time()
    memory: list[float] = []
    while not fleet.is_over:
        fleet.step()
        if not memory and fleet.now() > seconds / 4:
            gc.collect()
            memory.append(resident_mb())
    gc.collect()
    memory.append(resident_mb())
    alone = cache(lambda start, goal: _lone_trip(problem.roadmap, start, goal))
    median, p95 = np.percentile(fleet.first_plans or [math.nan], [50, 95]) * 1000
    return {
        "robots": len(problem.agents),
        "seed": seed,
        "seconds": seconds,
        "breakdown": breakdown,
        "reached": len(fleet.trips),
        "reached_in_breakdown": fleet.reached_in_breakdown,
        "refused": len(fleet.refusals),
        "first_refusal": next(iter(fleet.refusals), ""),
        "stuck": len(fleet.under_way),
        "contacts": len(fleet.simulator.contacts),
        "zones_shared_or_doors_shut": len(fleet.simulator.building.breaches),
        "least_gap_m": round(fleet.simulator.least_gap, 3),
        "fleet_stood_s": round(fleet.seconds_stood, 1),
        "plans_refused_by_follower": fleet.refused_plans,
        "trip_over_lone": sum(took for *_, took in fleet.trips)
        / max(sum(alone(*trip[:2]) for trip in fleet.trips), 1e-9),
        "longest_trip_s": round(max((took for *_, took in fleet.trips), default=0.0)),
        "first_plan_median_ms": round(float(median), 1),
        "first_plan_p95_ms": round(float(p95), 1),
        "memory_early_mb": round(memory[0], 1),
        "memory_last_mb": round(memory[-1], 1),
        "cpu_s": round(time.process_time() - began),
    }


def _lone_trip(roadmap: Roadmap, start: str, goal: str) -> float:
    return plan(Problem(roadmap, (_agent("alone", start, goal),)), Options(delta=1e-6, threads=1)).cost


def run(data: Path, quick: bool) -> Iterator[dict[str, object]]:
    """Yield a row for each site and seed, and one with a breakdown for each site."""
    for name, site in SITES.items():
        for seed, breakdown in [(0, False)] if quick else [*((seed, False) for seed in range(5)), (0, True)]:
            yield {
                "site": name,
                **measure(*site_shift(data, site, seed), HOUR / 30 if quick else HOUR, seed, breakdown),
            }
