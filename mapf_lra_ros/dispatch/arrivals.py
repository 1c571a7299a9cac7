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

    def arrival(vertex: str, planned: float, count: int) -> tuple[Arrival, Done]:
        time = min(max(planned, snapshot.still_since(name)), snapshot.now)
        done = Done(robot.order_id, robot.stops_made + count)
        return Arrival(name, vertex, schedule.epoch + round(time * SECOND), left - count), done

    for count, (stop, visit) in enumerate(zip(robot.stops, robot.visits), 1):
        if reached < route.arrive[visit.waypoint]:
            return
        stood = now >= max(visit.done, snapshot.still_since(name) + stop.dwell) or not stop.dwell
        turning = schedule.final_heading(name) is not None and visit.waypoint == len(route.vertices) - 1 and not settled
        if (not stood or turning) and reached <= route.depart[visit.waypoint] + 2 * _ROUNDING:
            return
        yield arrival(stop.at, visit.done - stop.dwell, count)
    on_goal = route.vertices[-1] == robot.goal and len(robot.visits) == len(robot.stops)
    if on_goal and reached >= route.arrive[-1] and settled:
        yield arrival(route.vertices[-1], float(route.arrive[-1]), left)
