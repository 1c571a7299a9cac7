"""A fleet that never stops: robots on a warehouse grid take one goal after another.

It runs the planner node's own logic on a simulated clock, which jumps from one arrival to the next but runs in real
time while a request is planned. Each robot drives whatever plan is in force, and contact is sought in that motion, by
code that shares nothing with the planner or the validator.
"""

from __future__ import annotations

import itertools
import os
import random
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.clock import SECOND
from ..core.options import Options
from ..core.roadmap import Roadmap
from ..core.segments import distance_to_segment
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.fleet_state import FleetState
from ..dispatch.requests import Arrival, Order, Report, Request
from ..dispatch.schedule import Schedule
from ..dispatch.settings import Settings
from ..formats import grid_roadmap
from ..planning.anytime import warm_up

_RADIUS = 0.35
_TOUCH = 1e-6  # metres


def warehouse(blocks: int = 4, rows: int = 6) -> tuple[Roadmap, list[str]]:
    """Return a grid of shelves with aisles two cells wide, and the places beside the shelves where robots pick."""
    free = np.ones((4 * rows + 2, 10 * blocks + 2), dtype=np.bool_)
    picks = []
    for row, block in itertools.product(range(rows), range(blocks)):
        x, y = 2 + 10 * block, 2 + 4 * row
        free[y : y + 2, x : x + 8] = False
        picks += [f"x{x + k}y{y - 1}" for k in range(8)]  # on one side of each aisle, so that the other stays open
    return grid_roadmap(free, neighbours=4, radius=_RADIUS), picks


class IdealFleet:
    """Robots that drive the plan in force exactly, and their contacts. It is also the clock and the plan publisher."""

    def __init__(self) -> None:
        self.schedule = Schedule()
        self.contacts = 0
        self.least_gap = np.inf  # metres between rims
        self.largest_jump = 0.0  # metres that a robot would have had to leap to get onto a new plan
        self.published_at: list[float] = []
        self._offset, self._driven = -time.monotonic_ns(), 0

    def now(self) -> int:
        return time.monotonic_ns() + self._offset

    def skip_to(self, moment: int) -> None:
        self._offset += max(moment - self.now(), 0)

    def prepare(self, schedule: Schedule, frame: str) -> None:
        """Nothing needs converting."""

    def publish_arrival(self, arrival: Arrival) -> None:
        """The plan tells of arrivals beforehand."""

    def publish(self, report: Report) -> None:
        self.published_at.append(time.perf_counter())
        self.drive_until(report.stamp)
        names = [name for name in self.schedule.robots if name in report.schedule.robots]
        if names:
            before, after = (
                _places(s, names, np.array([s.seconds(report.stamp)])) for s in (self.schedule, report.schedule)
            )
            self.largest_jump = max(self.largest_jump, float(np.linalg.norm(after - before, axis=-1).max()))
        self.schedule = report.schedule

    def drive_until(self, moment: int) -> None:
        """Find each pair's least distance exactly: between two of anyone's waypoints, all move in straight lines."""
        schedule, routes = self.schedule, self.schedule.plan.routes
        begin, end = schedule.seconds(self._driven), schedule.seconds(moment)
        self._driven = moment
        if len(routes) < 2 or end <= begin:
            return
        knots = np.concatenate([[begin, end], *(np.append(route.arrive, route.depart) for route in routes)])
        places = _places(schedule, [route.name for route in routes], np.unique(knots.clip(begin, end)))
        a, b = np.triu_indices(len(routes), 1)
        apart = places[a] - places[b]
        least = distance_to_segment(np.zeros(apart.shape[-1]), apart[:, :-1], apart[:, 1:]).min(axis=1)
        radii = np.array([route.radius for route in routes])
        gaps = least - radii[a] - radii[b]
        self.contacts += int((gaps < -_TOUCH).sum())
        self.least_gap = min(self.least_gap, float(gaps.min()))


def _places(schedule: Schedule, names: list[str], times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return positions by robot, time and axis."""
    tracks = []
    for route in (schedule.plan[name] for name in names):
        stamps = np.column_stack([route.arrive, route.depart]).ravel()[:-1]
        tracks.append([np.interp(times, stamps, np.repeat(axis, 2)[:-1]) for axis in route.positions.T])
    return np.array(tracks).transpose(0, 2, 1)


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def lifelong(robots: int, goals: int, settings: Settings, options: Options, seed: int = 0) -> dict[str, object]:
    """Give each robot a new goal as soon as it arrives, until `goals` have been given and all are reached."""
    warm_up()
    rng, fleet, (roadmap, picks) = random.Random(seed), IdealFleet(), warehouse()
    dispatcher = Dispatcher(FleetState(settings, fleet, fleet.now))
    dispatcher.set_roadmap(roadmap, "map")
    replies: list[Report] = []

    def ask(*orders: Order) -> float | None:
        """Return the seconds until the first plan, if there is one."""
        fleet.published_at.clear()
        asked = time.perf_counter()
        dispatcher.submit(Request(orders, options, reply=replies.append))
        dispatcher.work()
        return fleet.published_at[0] - asked if replies.pop().success else None

    target = {f"r{i + 1}": vertex for i, vertex in enumerate(rng.sample(picks, robots))}
    ask(*(Order(name, start=vertex, goal=vertex) for name, vertex in target.items()))
    waits: list[float] = []
    memory: list[float] = []
    under_way: set[str] = set()
    reached = refused = 0
    while len(waits) + refused < goals or under_way:
        giving, schedule = len(waits) + refused < goals, fleet.schedule
        name = min(target if giving else under_way, key=lambda name: (schedule.plan[name].arrive[-1], name))
        route = schedule.plan[name]
        fleet.skip_to(schedule.epoch + round(route.arrive[-1] * SECOND) + 1)
        if name in under_way:
            under_way.remove(name)
            reached += route.vertices[-1] == target[name]
        if giving:
            goal = rng.choice([vertex for vertex in picks if vertex not in target.values()])
            if (wait := ask(Order(name, goal=goal))) is None:
                refused += 1
            else:
                target[name] = goal
                under_way.add(name)
                waits.append(wait)
                memory.append(resident_mb())
    fleet.drive_until(fleet.now())
    median, p95, most = (round(1000 * float(x), 1) for x in np.percentile(waits or [np.nan], [50, 95, 100]))
    return {
        "robots": robots,
        "turn_rate": settings.turn_rate,
        "margin_m": settings.margin_m,
        "margin_s": settings.margin_s,
        "goals": goals,
        "reached": reached,
        "refused": refused,
        "contacts": fleet.contacts,
        "least_gap_m": round(fleet.least_gap, 6),
        "largest_jump_m": round(fleet.largest_jump, 6),
        "first_plan_median_ms": median,
        "first_plan_p95_ms": p95,
        "first_plan_max_ms": most,
        "memory_early_mb": round(memory[len(memory) // 5], 1) if memory else None,
        "memory_last_mb": round(memory[-1], 1) if memory else None,
        "driven_s": round(fleet.now() / SECOND),
    }


def run(data: Path | None, quick: bool) -> Iterator[dict[str, object]]:
    """Yield a row for ideal robots, and one for robots that turn slowly and keep margins."""
    options = Options(time_limit=0.25, threads=1)
    for settings in (Settings(radius=_RADIUS), Settings(radius=_RADIUS, turn_rate=1.5, margin_m=0.1, margin_s=0.3)):
        yield lifelong(30, 60 if quick else 1000, settings, options)
