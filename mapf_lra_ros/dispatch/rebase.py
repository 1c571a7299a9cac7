"""What a new plan keeps of each robot's route, so that it can take over with no robot stopping.

After Hönig et al., "Persistent and Robust Execution of MAPF Schedules in Warehouses" (RA-L 2019). Each route is cut a
little beyond what a follower may release before the new plan arrives, and a late fleet's routes get true times. What
differs here: a route that is blocked ends short of the block, also between two vertices, and so does every route that
would run into its end. The routes that result are still a valid plan, so the problem that follows from them is sound.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.contact import TOLERANCE
from ..core.path_rules import pieces
from ..core.plan import Route
from ..core.segments import distance_to_segment
from .barriers import Barriers
from .changes import Changes
from .margins import check_joining, gaps_of_resting
from .members import Member
from .obstacles import Disk, disks_along, first_entry, meets_disks
from .placing import place_on_lane
from .restamping import restamped
from .routes import after_driving, changes_level, last_waypoint, moves_begun, on_the_way, rest_of, up_to
from .schedule import Gaps, pair_of
from .snapshot import Snapshot
from .waiting_for import KeptMotion


class Rebased(NamedTuple):
    """The members with their cuts, all that is in their way, and the pairs that end within the margin."""

    fleet: list[Member]
    disks: list[Disk]
    barriers: Barriers
    gaps: Gaps
    outdated: set[str]  # the robots whose routes, beyond their cuts, do not suit the `Changes`
    least_ends: dict[str, str]  # where kept motion could end, for each robot that keeps more than it must


def rebased(snapshot: Snapshot, fleet: Sequence[Member], zero: float, keep_more: bool) -> Rebased:
    """Cut the routes for a plan that takes over at `zero`. Times are those of the plan in force.

    With `keep_more`, a robot that kept motion waits for keeps its route until it is out of the way.
    """
    driving = [_with_horizon(snapshot, member, zero) for member in fleet if member.route]
    margins, lag = _margins(snapshot, driving), _lag(snapshot, fleet)
    driving = [_ended(snapshot, m, m.released) if m.stalled else m for m in driving]
    if snapshot.restamps and (newcomers := [member for member in fleet if not member.route]):
        ways = [*driving, *_on_unreplaced_routes(snapshot, driving, zero)]
        for member in newcomers:
            check_joining(snapshot, _disk_at_start(snapshot, member), ways)
    disks = [*snapshot.obstacles, *(disk for m in driving if m.stalled for disk in disks_along(_route(m)))]
    joining = [_disk_at_start(snapshot, member) for member in fleet if _may_be_unheeded(snapshot, member)]
    rules = snapshot.lane_map.rules
    held = (label for m in driving if m.stalled for label in pieces(rules.along(_route(m))))
    barriers = Barriers(devices=snapshot.silent_devices).with_zones(held)
    for_now = barriers.with_zones(rules.at(disk.position) for disk in joining)
    driving = _short_of_blocks(snapshot, driving, [*disks, *joining], for_now, margins)
    if snapshot.restamps and driving:
        driving = _past_close_robots(driving, margins)
    driving = [replace(member, cut=next_stopping_place(snapshot, member)) for member in driving]
    if snapshot.restamps and driving:
        driving = restamped(snapshot, driving, margins, lag)
        # A robot that is hardly late keeps its stamps, by which it may begin one more move before the new plan does.
        driving = [replace(member, cut=max(member.cut, moves_begun(_route(member), zero))) for member in driving]
        driving = [replace(member, cut=next_stopping_place(snapshot, member)) for member in driving]
    least, changes = driving, Changes(snapshot, driving, [_disk_at_start(snapshot, m) for m in fleet if not m.route])
    if driving and keep_more:
        driving = _with_all_that_is_waited_for(snapshot, driving, margins, changes)
    least_ends = {a.robot.name: _route(a).vertices[a.cut] for a, b in zip(least, driving) if a.cut != b.cut}
    gaps = {**gaps_of_resting(snapshot, driving), **_gaps_at_ends(snapshot, driving, lag)}
    by_name = {member.robot.name: member for member in driving}
    everyone = [by_name.get(member.robot.name, member) for member in fleet]
    return Rebased(everyone, disks, barriers, gaps, changes.outdated(driving), least_ends)


def _route(member: Member) -> Route:
    assert member.route
    return member.route


def _on_unreplaced_routes(snapshot: Snapshot, fleet: Sequence[Member], zero: float) -> list[Member]:
    """Return the members on the routes that their follower drives until it has taken the plan in force."""
    driven = snapshot.unreplaced
    if driven is None:
        return []
    before, zero = replace(snapshot, schedule=driven), zero + driven.seconds(snapshot.schedule.epoch)
    return [
        _with_horizon(before, replace(member, route=driven.plan[name], progress=before.reached(name)), zero)
        for member in fleet
        if not member.stalled and before.report_on_route(name := member.robot.name)
    ]


def _may_be_unheeded(snapshot: Snapshot, member: Member) -> bool:
    """Tell whether the routes being driven may know nothing of a robot: it joins, or did with a refused plan."""
    return snapshot.restamps and (not member.route or (snapshot.refused and len(member.route.vertices) == 1))


def _lag(snapshot: Snapshot, fleet: Sequence[Member]) -> float:
    return max([snapshot.settings.margin_s, *(member.robot.restart for member in fleet)])


def _margins(snapshot: Snapshot, fleet: Sequence[Member]) -> NDArray[np.float64]:
    """Return the metres that the plan in force keeps between each two members."""
    numbers = {member.robot.name: i for i, member in enumerate(fleet)}
    margins = np.full((len(fleet), len(fleet)), min(snapshot.settings.margin_m, snapshot.schedule.margin_m))
    for (a, b), gap in snapshot.schedule.gaps.items():
        if a in numbers and b in numbers:
            margins[numbers[a], numbers[b]] = margins[numbers[b], numbers[a]] = gap
    return margins


def _disk_at_start(snapshot: Snapshot, member: Member) -> Disk:
    return Disk(member.robot.name, tuple(member.position(snapshot.lane_map.roadmap).tolist()), member.robot.radius)


def _with_horizon(snapshot: Snapshot, member: Member, zero: float) -> Member:
    """Note how far the robot is released, and how far it may be when the new plan arrives."""
    route, released, horizon = _route(member), zero, zero
    if snapshot.restamps:
        released = max(snapshot.released(route.name), member.progress)
        ahead = after_driving(route, member.progress, zero - snapshot.reported_at(route.name))
        horizon = max(min(ahead, zero), released)
    cut = moves_begun(route, horizon) or int(_passes_no_wait_vertex(snapshot, member))
    return replace(member, released=released, horizon=horizon, cut=cut)


def _passes_no_wait_vertex(snapshot: Snapshot, member: Member) -> bool:
    """Tell whether a route begins on one only to turn or for a delay. A plan lets a robot wait where it starts."""
    route, roadmap = _route(member), snapshot.lane_map.roadmap
    if not (member.robot.distance and route.vertices[0] in roadmap):
        return False
    if not roadmap._no_wait[roadmap.index(route.vertices[0])]:
        return False
    delay = snapshot.lane_map.rules.along(route._slice(0, 1))[0].delay
    return bool(route.depart[0] - route.arrive[0] <= member.robot.longest_turn + delay + TOLERANCE)


def _may_stop_on(snapshot: Snapshot, member: Member, waypoint: int) -> bool:
    roadmap, vertex, ramp = snapshot.lane_map.roadmap, _route(member).vertices[waypoint], member.robot.ramp
    if vertex in roadmap:
        return waypoint == 0 or not roadmap._no_wait[roadmap.index(vertex)]
    return ramp is not None and any(vertex == spot.id for spot in ramp.vertices)


def next_stopping_place(snapshot: Snapshot, member: Member) -> int:
    """Return the first waypoint from the cut on where the robot may stand."""
    last = len(_route(member).vertices) - 1
    return next((i for i in range(member.cut, last) if _may_stop_on(snapshot, member, i)), last)


def _short_of_blocks(
    snapshot: Snapshot, fleet: list[Member], disks: Sequence[Disk], barriers: Barriers, margins: NDArray[np.float64]
) -> list[Member]:
    """End each route before it meets a disk, a barrier or a closed lane, or the end of a route that was ended so."""
    fleet, radii = list(fleet), np.array([member.robot.radius for member in fleet])
    ended, rules = [], snapshot.lane_map.rules
    for i, member in enumerate(fleet):
        if member.stalled:
            continue
        route = _route(member)
        limit = meets_disks(route, member.progress, disks, snapshot.settings.margin_m) if disks else math.inf
        if snapshot.restamps:
            limit = min(limit, snapshot.enters_closed_lane(route, member.progress))
            limit = min(limit, barriers.first_met(rules, route, member.released))
        if limit < math.inf:
            fleet[i] = _short_of(snapshot, member, limit)
            ended.append(i)
    while ended:
        i = ended.pop()
        end, there_from = _route(fleet[i]).positions[-1:], float(_route(fleet[i]).arrive[-1])
        held = Barriers().with_zones([rules.along(_route(fleet[i]))[-1].at])
        for j, member in enumerate(fleet):
            route, reach = _route(member), np.array([radii[i] + radii[j] + margins[i, j]])
            since = max(there_from, member.progress)
            limit = min(first_entry(route, since, end, reach), held.first_met(rules, route, since))
            if j != i and limit < math.inf:
                fleet[j] = _short_of(snapshot, member, limit)
                if _route(fleet[j]).arrive[-1] < route.arrive[-1] - TOLERANCE:
                    ended.append(j)
    return fleet


def _short_of(snapshot: Snapshot, member: Member, limit: float) -> Member:
    """End a route on its last vertex before the time `limit` or, if the robot may be past that, as soon as it can."""
    route = _route(member)
    before = range(last_waypoint(route, limit), moves_begun(route, min(member.horizon, limit)) - 1, -1)
    last = next((i for i in before if _may_stop_on(snapshot, member, i)), None)
    end = min(member.horizon, limit) if last is None else float(route.arrive[last])
    if changes_level(route, move := last_waypoint(route, end)):
        end = min(end, float(route.depart[move]))
    return _ended(snapshot, member, max(end, member.released))


def _ended(snapshot: Snapshot, member: Member, time: float) -> Member:
    """Return the member with a route that ends where it is at a time. From there it may go on, or turn back."""
    route, robot, whole = up_to(_route(member), time), member.robot, _route(member)
    if route.arrive[-1] >= whole.arrive[-1]:
        return member
    last = len(route.vertices) - 1
    made = sum(v.waypoint <= last and whole.arrive[v.waypoint] <= route.arrive[-1] for v in robot.visits)
    robot = replace(robot, visits=robot.visits[:made])
    member = replace(member, robot=robot, route=route, cut=min(member.cut, last), cut_short=True)
    if route.vertices[-1] in snapshot.lane_map.roadmap or _may_stop_on(snapshot, member, last):
        return member
    entering = snapshot.enters_closed_lane(whole, member.progress) <= time
    came_from = whole.positions[last_waypoint(whole, snapshot.enters_closed_lane(whole, member.progress))]
    spot, ramp = place_on_lane(snapshot, robot, route.positions[-1], came_from if entering else None)
    before = (
        vertex if vertex in snapshot.lane_map.roadmap else on_the_way(robot.name) for vertex in route.vertices[:-1]
    )
    route = replace(route, vertices=(*before, spot))
    return replace(member, robot=replace(robot, ramp=ramp), route=route, start=route.vertices[0])


def _past_close_robots(fleet: list[Member], margins: NDArray[np.float64]) -> list[Member]:
    """Keep the moves that a robot waits for from within the margin, and its own next one.

    A follower lets robots close up further than a plan may, so only motion that is kept can pass there.
    """
    routes = [_route(member) for member in fleet]
    places, radii = np.array([route.positions[0] for route in routes]), np.array([route.radius for route in routes])
    leaves = np.array([route.depart[0] for route in routes])
    cuts = [member.cut for member in fleet]
    for i, route in enumerate(routes):
        apart = distance_to_segment(places[:, None], route.positions[:-1], route.positions[1:])
        close = apart < (radii + radii[i] + margins[i] - TOLERANCE)[:, None]
        close &= (route.depart[:-1] <= leaves[:, None]) & (leaves < math.inf)[:, None]
        close[i] = False
        for j, move in np.argwhere(close).tolist():
            cuts[i], cuts[j] = max(cuts[i], move + 1), max(cuts[j], 1)
    return [replace(member, cut=cut) for member, cut in zip(fleet, cuts)]


def _with_all_that_is_waited_for(
    snapshot: Snapshot, fleet: list[Member], margins: NDArray[np.float64], changes: Changes
) -> list[Member]:
    """Move the cuts on until every robot could stay on its own for ever, as far as the `changes` allow.

    A robot that had to get out of the way of kept motion could often do so only by its old way, at its old times. With
    new work it could not even do that, if it was in the middle of a turn.
    """
    fleet, kept = list(fleet), KeptMotion([_route(member) for member in fleet], margins, snapshot.lane_map.rules)
    barred: set[int] = set()
    while in_the_way := set(kept.waited_for([member.cut for member in fleet])) - barred:
        for i in in_the_way:
            cut = next_stopping_place(snapshot, replace(fleet[i], cut=fleet[i].cut + 1))
            if changes.allow(fleet[i], cut):
                fleet[i] = replace(fleet[i], cut=cut)
            else:
                barred.add(i)
    return fleet


def _gaps_at_ends(snapshot: Snapshot, fleet: Sequence[Member], lag: float) -> Gaps:
    """Return the gaps of the robots that could not be stopped the whole margin from the way of another."""
    gaps: dict[tuple[str, str], float] = {}
    for short in (_route(member) for member in fleet if member.cut_short and not member.stalled):
        for member in fleet:
            if member.route is short or member.stalled:
                continue
            way = rest_of(_route(member), float(short.arrive[-1]) - lag).positions
            least = distance_to_segment(short.positions[-1], way, np.vstack([way[1:], way[-1]])).min()
            pair, gap = pair_of(short.name, member.robot.name), float(least) - short.radius - member.robot.radius
            if gap < gaps.get(pair, snapshot.settings.margin_m) - TOLERANCE:
                gaps[pair] = max(gap, 0.0)
    return gaps
