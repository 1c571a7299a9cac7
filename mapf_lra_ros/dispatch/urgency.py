"""What keeps a stream of requests from putting one robot off for ever.

Its weight rises as it falls behind the time first planned for its work. That is not always enough: a robot that must
make way again after its stop pays as much for going first as for going last. So in the end it is overdue, and no plan
may finish its work later than the one in force. If a first plan does, the next try keeps the robot's route.
"""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import replace

from .members import Member
from .rebase import next_stopping_place
from .requests import Order
from .snapshot import Snapshot

_PATIENCE = 15.0  # seconds behind, for each of which a robot's weight doubles
_MOST_DOUBLINGS = 10  # after these it is overdue


class Overdue(enum.Enum):
    """What is done for overdue robots, in the order in which it is tried."""

    DEADLINES = enum.auto()  # the fleet is planned freely, but a plan that puts them off is not published
    KEPT_ROUTES = enum.auto()  # each keeps its route as far as its next stop or its goal
    NOTHING = enum.auto()


def urgency(snapshot: Snapshot, member: Member) -> float:
    """Return the factor on a robot's weight. None is needed once the kept motion does all of its work."""
    robot, doublings = member.robot, _doublings(snapshot, member)
    left = len(robot.stops) + (robot.goal is not None)
    return 2.0**doublings if doublings and sum(place <= member.cut for place in _places(member)) < left else 1.0


def overdue_members(snapshot: Snapshot, fleet: Sequence[Member], orders: Mapping[str, Order]) -> list[Member]:
    """Return the overdue members that have some way to go, cut at their next stop or their goal.

    There are none while any robot has to stop.
    """
    overdue = [member for member in fleet if _doublings(snapshot, member) == _MOST_DOUBLINGS and not member.stalled]
    if not overdue or snapshot.users_of_closed_lanes() or any(m.cut_short and not m.stalled for m in fleet):
        return []
    if not all(order.gives_work for order in orders.values()):
        return []
    cuts = ((member, [place for place in _places(member) if place > member.cut]) for member in overdue)
    longer = [replace(member, cut=places[0]) for member, places in cuts if places]
    return [replace(member, cut=next_stopping_place(snapshot, member)) for member in longer]


def _doublings(snapshot: Snapshot, member: Member) -> int:
    robot = member.robot
    if robot.due is None or member.route is None or not member.under_way or not robot.has_work:
        return 0
    if snapshot.schedule.robots[robot.name].order_id != robot.order_id:  # the follower refused the route for this work
        return 0
    behind = max(robot.finish(member.route), snapshot.now) - snapshot.schedule.seconds(robot.due)
    return int(min(max(behind // _PATIENCE, 0), _MOST_DOUBLINGS))


def _places(member: Member) -> list[int]:
    """Return the numbers of the waypoints at which a member's route makes its stops and reaches its goal."""
    assert member.route
    vertices, places = member.route.vertices, [visit.waypoint for visit in member.robot.visits]
    return places + [len(vertices) - 1] * (vertices[-1] == member.robot.goal)
