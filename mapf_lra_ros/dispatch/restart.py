"""Restarting the whole fleet from where its followers say that it is.

That is needed only when the planner does not know some robot's way: it is lost, or follows a plan that is not in force.
The followers are first asked to bring every robot to rest, so that none moves between its report and the plan that is
built on it.
"""

from __future__ import annotations

import threading
from collections.abc import Mapping

from .fleet_state import FleetState
from .requests import Order
from .snapshot import Snapshot
from .wall_clock import WallClock

_STOPPING_TIME = 5.0  # wall-clock seconds for robots to stop


def can_restart(snapshot: Snapshot) -> bool:
    """Tell whether there is a follower, and one for every robot that has yet to arrive."""
    routes = snapshot.schedule.plan.routes
    followed = all(
        snapshot.fresh_report(route.name) or snapshot.progress(route.name) >= route.arrive[-1] for route in routes
    )
    return followed and any(map(snapshot.fresh_report, snapshot.reports))


def reason_to_restart(snapshot: Snapshot, orders: Mapping[str, Order]) -> str | None:
    """Say why the fleet should not simply keep its committed motion, if so."""
    if snapshot.inherited_robots():
        return "robots are following the plan of an earlier planner"
    for name in snapshot.reports:
        report = snapshot.fresh_report(name)
        if (
            report
            and report.moving
            and name not in snapshot.schedule.plan
            and (name in orders or name in snapshot.robots)
        ):
            return f"{name} is still moving"
    for route in snapshot.schedule.plan.routes:
        name, order = route.name, orders.get(route.name)
        if order and order.leave:
            continue
        if snapshot.is_lost(name):
            return f"{name} is off its path"
    return None


def bring_to_rest(state: FleetState, reason: str, cancel: threading.Event, wall: WallClock) -> list[str] | None:
    """Ask the followers to stop. Return the robots that they then hold, or None if some did not stop in time."""
    with state.lock:
        snapshot = state.snapshot()
        names = [name for name in snapshot.reports if snapshot.fresh_report(name)]
        state.begin_hold(reason)
    deadline = wall.now() + _STOPPING_TIME
    while not state.are_at_rest(names):
        wall.pause()
        if cancel.is_set() or wall.now() > deadline:
            return None
    return names
