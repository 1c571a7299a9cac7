"""Noticing that robots have made their stops and reached their goals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..core.clock import SECOND
from .requests import Arrival
from .schedule import Done, Schedule
from .snapshot import Snapshot

_ROUNDING = 1e-8  # seconds; the clock counts whole nanoseconds


def new_arrivals(snapshot: Snapshot, driven: Schedule) -> Iterator[tuple[Arrival, Done]]:
    """Yield what robots have done on the plan that they drive beyond what the snapshot knows, in each one's order."""
    snapshot = replace(snapshot, schedule=driven)
    for name, planned in driven.robots.items():
        robot = snapshot.remaining(planned)
        if (robot.stops or snapshot.awaits_goal(robot)) and not snapshot.is_lost(name):
            yield from _arrivals_of(snapshot, name)


def _arrivals_of(snapshot: Snapshot, name: str) -> Iterator[tuple[Arrival, Done]]:
    schedule, now = snapshot.schedule, snapshot.now + _ROUNDING
    robot, route, report = (
        snapshot.remaining(schedule.robots[name]),
        schedule.plan[name],
        snapshot.report_on_route(name),
    )
    if report is None and snapshot.restamps and snapshot.has_follower:
        return
    reached = max(snapshot.reached(name), route.arrive[0]) + _ROUNDING  # each new plan may stamp its start later
    settled, left = not (report and report.moving), len(robot.stops) + (robot.goal is not None)
    free = snapshot.dwells_from(name)

    def arrival(vertex: str, begins: float, ends: float, count: int) -> tuple[Arrival, Done]:
        came, over = (schedule.epoch + round(min(time, snapshot.now) * SECOND) for time in (begins, ends))
        return Arrival(name, vertex, came, left - count), Done(robot.order_id, robot.stops_made + count, over)

    for count, (stop, visit) in enumerate(zip(robot.stops, robot.visits), 1):
        if reached < route.arrive[visit.waypoint]:
            return
        begins = max(visit.done - stop.dwell, free)
        free = begins + stop.dwell
        stood = now >= free or not stop.dwell
        turning = schedule.final_heading(name) is not None and visit.waypoint == len(route.vertices) - 1 and not settled
        if (not stood or turning) and reached <= route.depart[visit.waypoint] + 2 * _ROUNDING:
            return
        yield arrival(stop.at, begins, free, count)
    on_goal = route.vertices[-1] == robot.goal and len(robot.visits) == len(robot.stops)
    if on_goal and reached >= route.arrive[-1] and settled:
        came = max(float(route.arrive[-1]), snapshot.still_since(name))
        yield arrival(route.vertices[-1], came, came, left)
