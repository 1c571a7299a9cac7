"""Restarting the whole fleet from where its followers say that it is.

Late robots normally keep all the motion that they have yet to drive. Where that will not do, the followers are first
asked to bring every robot to rest. So no robot moves between its report and the plan that is built on it.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping

from .ledger import Ledger
from .requests import Order
from .state import Snapshot

_PATIENCE = 5.0  # wall-clock seconds for robots to stop


def can_restart(now: Snapshot) -> bool:
    """Tell whether there is a follower, and one for every robot that has yet to arrive."""
    routes = now.schedule.plan.routes
    followed = all(now.report(route.name) or now.progress(route.name) >= route.arrive[-1] for route in routes)
    return followed and any(map(now.report, now.reports))


def reason_to_restart(now: Snapshot, orders: Mapping[str, Order]) -> str | None:
    """Say why the fleet should not simply keep its committed motion, if so."""
    if not can_restart(now):
        return None
    if now.strangers():
        return "robots are following the plan of an earlier planner"
    for name in now.reports:
        report = now.report(name)
        if report and report.moving and name not in now.schedule.plan and (name in orders or name in now.robots):
            return f"{name} is still moving"
    time_now, limit = now.schedule.seconds(now.now), now.settings.restart_lateness
    for route in now.schedule.plan.routes:
        name, order = route.name, orders.get(route.name)
        if order and order.leave:
            continue
        if now.is_lost(name):
            return f"{name} is off its path"
        if now.site.closed_on(route, now.progress(name), time_now):
            return f"{name} is late and would enter a closed lane"
        if order and (order.goal or order.park) and 0 <= limit < now.lateness(name):
            return f"{name} is {now.lateness(name):.1f} s late"
    return None


def hold(ledger: Ledger, reason: str, cancel: threading.Event) -> bool:
    """Ask the followers to stop, and tell whether they all have."""
    with ledger.lock:
        now = ledger.snapshot()
        names = [name for name in now.reports if now.report(name)]
        if not ledger.hold_id:
            ledger.hold_id = ledger.new_id()
            ledger.announce(ledger.status, f"stopping the fleet to replan from where it is: {reason}")
    deadline = time.monotonic() + _PATIENCE
    while True:
        reports = [report for name in names if (report := ledger.reports.get(name))]
        if all(report.hold_id == ledger.hold_id and not report.moving for report in reports):
            return True
        if cancel.wait(0.01) or time.monotonic() > deadline:
            return False


def release(ledger: Ledger) -> None:
    """Let the fleet drive on with the plan in force, if it is being held."""
    with ledger.lock:
        if ledger.hold_id:
            ledger.hold_id = 0
            ledger.announce(ledger.status, "the fleet drives on with the plan in force")
