"""What keeps a stream of requests from putting one robot off for ever.

Its weight rises as it falls behind the time first planned for its work. That is not always enough: a robot that must
make way again after its stop pays as much for going first as for going last. So in the end its route is kept.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .members import Member
from .rebase import next_stopping_place
from .requests import Order
from .snapshot import Snapshot

_PATIENCE = 15.0  # seconds behind, for each of which a robot's weight doubles
_MOST_DOUBLINGS = 10  # after these it is overdue


def urgency(snapshot: Snapshot, member: Member) -> float:
    """Return the factor on a robot's weight."""
    return 2.0 ** _doublings(snapshot, member)


def overdue_routes(snapshot: Snapshot, fleet: Sequence[Member], orders: Mapping[str, Order]) -> dict[str, Member]:
    """Return the overdue members, cut at their next stop or their goal. There are none while any robot has to stop."""
    overdue = [member for member in fleet if _doublings(snapshot, member) == _MOST_DOUBLINGS and not member.stalled]
    if not overdue or snapshot.users_of_closed_lanes() or any(m.cut_short and not m.stalled for m in fleet):
        return {}
    if not all(order.gives_work for order in orders.values()):
        return {}
    return {member.robot.name: _cut_at_next_place(snapshot, member) for member in overdue}


def _doublings(snapshot: Snapshot, member: Member) -> int:
    robot, route = member.robot, member.route
    if robot.due is None or route is None or not member.under_way or not robot.has_work:
        return 0
    finish = robot.visits[-1].done if robot.visits and robot.goal is None else float(route.arrive[-1])
    behind = max(finish, snapshot.now) - snapshot.schedule.seconds(robot.due)
    return int(min(max(behind // _PATIENCE, 0), _MOST_DOUBLINGS))


def _cut_at_next_place(snapshot: Snapshot, member: Member) -> Member:
    assert member.route
    places = [visit.waypoint for visit in member.robot.visits if visit.waypoint > member.cut]
    places += [len(member.route.vertices) - 1] * (member.route.vertices[-1] == member.robot.goal)
    member = replace(member, cut=min(places, default=member.cut))
    return replace(member, cut=next_stopping_place(snapshot, member))
