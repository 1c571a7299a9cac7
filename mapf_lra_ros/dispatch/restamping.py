"""New times for the routes of a late fleet: from where the robots are, in the same order, and no sooner than before."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.labels import Label
from ..core.path_rules import zone_runs
from ..core.plan import Route
from ..core.problem import WIDEST_BEND
from ..core.roadmap import Roadmap, in_space
from ..search.model.agents import HANDOVER
from .members import Member
from .reports import ON_TIME
from .routes import changes_level, moves_begun, on_the_way
from .schedule import Robot, Visit
from .snapshot import Snapshot
from .timetable import FOLLOWS, MOVE, earliest_departures

# A robot that is released onto a lane drives up to whatever it must wait for. So the moves that it may have begun are
# cut into parts, between which it can wait: short ones where it may be released before the new plan comes.
_NEAR_PART, _FAR_PART, _MOST_FAR_PARTS = 0.25, 1.0, 16  # seconds, seconds, and a number
_NO_WAIT = 1e-7  # seconds


class _Parts(NamedTuple):
    """One robot's moves, the places where they begin, the number of the waypoint there or -1, and its pieces."""

    moves: NDArray[Any]
    places: NDArray[np.float64]
    waypoints: NDArray[np.intp]
    labels: list[Label]


def restamped(snapshot: Snapshot, fleet: Sequence[Member], margins: NDArray[np.float64], lag: float) -> list[Member]:
    """Return the members with routes that begin now. Times stay on the clock of the plan in force."""
    parts = [_parts(snapshot, member, number) for number, member in enumerate(fleet)]
    moves = np.concatenate([each.moves for each in parts], dtype=MOVE)
    departs = earliest_departures(moves, _handovers(parts, lag), margins, lag)
    own = np.split(departs, np.cumsum([len(each.moves) for each in parts])[:-1])
    return [_with_times(snapshot, *each) for each in zip(fleet, parts, own)]


class _Event(NamedTuple):
    """A robot enters or leaves a zone so many seconds `into` a `move`, which is -1 if it is there from or for ever."""

    old: float
    move: int
    into: float


def _event(moves: NDArray[Any], first: int, move: int, at_its_end: bool) -> _Event:
    """`first` is the number of the robot's first move among those of the fleet."""
    if not 0 <= move < len(moves):
        return _Event(math.copysign(math.inf, move), -1, 0.0)
    into = float(moves["duration"][move]) if at_its_end else 0.0
    return _Event(float(moves["old"][move]) + into, first + move, into)


def _handovers(fleet: Sequence[_Parts], lag: float) -> NDArray[Any]:
    """Return the constraints that keep the order in each zone: the move that enters it follows the one that leaves.

    They keep the gap that the planner does, or it would find no path for a robot whose kept motion ends in a zone.
    """
    passages: dict[str, list[tuple[_Event, _Event, int]]] = {}
    first = 0
    for robot, (moves, _, _, labels) in enumerate(fleet):
        for zone, begin, end in zone_runs(labels):
            enters = _event(moves, first, (begin - 1) // 2, begin % 2 == 0)
            passages.setdefault(zone, []).append((enters, _event(moves, first, end // 2, end % 2 == 1), robot))
        first += len(moves)
    rows = [
        (enters.move, left.move, left.into - enters.into + min(lag + HANDOVER, enters.old - left.old))
        for each in passages.values()
        for (_, left, a), (enters, _, b) in pairwise(sorted(each))
        if a != b and min(left.move, enters.move) >= 0
    ]
    return np.array(rows, FOLLOWS)


def delay_stood(snapshot: Snapshot, route: Route) -> float:
    """Return how much of the delay before its first move a follower's robot has already stood."""
    stood = snapshot.now - snapshot.still_since(route.name)
    return min(max(stood, 0.0), snapshot.lane_map.rules.along(route._slice(0, 1))[0].delay) if stood < math.inf else 0.0


def least_stands(robot: Robot, route: Route, roadmap: Roadmap, rolling: bool) -> NDArray[np.float64]:
    """Return the seconds that the robot needs on each waypoint but the last: to turn, brake, start and dwell."""
    headings = route._headings(robot.heading)
    angles = np.nan_to_num(np.abs((np.diff(headings) + math.pi) % math.tau - math.pi))
    delays = np.zeros(len(angles))
    if roadmap._arcs["delay"].any():
        numbers = np.array([roadmap._index.get(vertex, -1) for vertex in route.vertices])
        first, last = roadmap._arcs_between(numbers[:-1], numbers[1:])
        known = (first < last) & (numbers[1:] >= 0)
        delays[known] = roadmap._arcs["delay"][first[known]]
    rate, swing = robot.turn_rate or math.inf, robot.turn_acceleration
    bends = turns = angles / rate
    if swing:
        turns = np.where(angles * swing >= rate * rate, turns + rate / swing, 2 * np.sqrt(angles / swing))
    halts = np.full(len(angles), robot.restart)
    halts[:1] /= 2
    stands = np.where((angles <= WIDEST_BEND) & (delays == 0), bends, turns + delays + halts)
    if len(stands):
        stands[0] = (bends[0] if angles[0] > WIDEST_BEND else 0.0) if rolling else turns[0] + delays[0] + halts[0]
    for waypoint, dwell in _dwells(robot).items():
        if dwell and 0 < waypoint < len(stands):
            stands[waypoint] = max(stands[waypoint], dwell + robot.restart)
    return stands


def _dwells(robot: Robot) -> dict[int, float]:
    dwells: dict[int, float] = {}
    for stop, visit in zip(robot.stops, robot.visits):
        dwells[visit.waypoint] = dwells.get(visit.waypoint, 0.0) + stop.dwell
    return dwells


def _visits_in_progress(snapshot: Snapshot, robot: Robot) -> list[Visit]:
    """Return the visits to the first waypoint. A dwell counts from when the robot really came there."""
    done, visits = snapshot.dwells_from(robot.name), []
    for stop, visit in zip(robot.stops, robot.visits):
        if visit.waypoint == 0:
            done += stop.dwell
            visits.append(Visit(0, max(visit.done, done)))
    return visits


def _parts(snapshot: Snapshot, member: Member, number: int) -> _Parts:
    route, robot, roadmap, now = member.route, member.robot, snapshot.lane_map.roadmap, snapshot.now
    assert route
    count, durations = len(route.vertices) - 1, route.arrive[1:] - route.depart[:-1]
    no_wait = np.array([vertex in roadmap and roadmap._no_wait[roadmap.index(vertex)] for vertex in route.vertices])
    least = least_stands(robot, route, roadmap, rolling=member.released > route.depart[0])
    stood = route.depart[:-1] - route.arrive[:-1]
    stands = np.where(no_wait[:-1], stood, np.minimum(stood, least))
    shares = [[0.0]] * count
    for i in range(moves_begun(route, member.horizon)):
        if not (no_wait[i] or no_wait[i + 1] or changes_level(route, i)):
            near = min(member.horizon - route.depart[i] + _NEAR_PART, durations[i] - _NEAR_PART / 2)
            step = max(_FAR_PART, durations[i] / _MOST_FAR_PARTS)
            far = np.arange(max(near, 0.0) + step, durations[i] - step / 2, step)
            shares[i] = [0.0, *(np.append(np.arange(_NEAR_PART, near, _NEAR_PART), far) / durations[i])]
    move = np.repeat(np.arange(count), [len(each) for each in shares]).astype(np.intp)
    share = np.array([value for each in shares for value in each])
    whole = share == 0
    places = route.positions[move] + share[:, None] * np.diff(route.positions, axis=0)[move]
    moves = np.zeros(len(move), MOVE)
    if count:
        moves["x"], moves["y"], moves["z"] = in_space(places).T
        moves["to_x"], moves["to_y"], moves["to_z"] = in_space(np.vstack([places[1:], route.positions[-1]])).T
        moves["duration"] = (np.append(np.where(whole, 1.0, share)[1:], 1.0) - share) * durations[move]
        moves["old"] = moves["earliest"] = route.depart[move] + share * durations[move]
        moves["stand"], moves["no_wait"] = stands[move] * whole, no_wait[move] & whole
        moves["radius"], moves["robot"] = robot.radius, number
        dwelt = [visit.done + robot.restart / 2 for visit in _visits_in_progress(snapshot, robot)]
        on_time = not least[0] and now <= route.depart[0] + ON_TIME
        ready = now + max(least[0] - delay_stood(snapshot, route), 0.0)
        moves["earliest"][0] = max(route.depart[0], -math.inf if on_time else ready, *dwelt)
    labels = []
    if roadmap._zones:
        rules = snapshot.lane_map.rules.along(route)
        labels = [x for i, on in zip(move, whole) for x in (rules[i].at if on else rules[i].onward, rules[i].onward)]
        labels.append(rules[-1].at)
    return _Parts(moves, places, np.where(whole, move, -1), labels)


def _with_times(snapshot: Snapshot, member: Member, parts: _Parts, departs: NDArray[np.float64]) -> Member:
    """Join the parts again, but for those between which the robot waits."""
    route, robot = member.route, member.robot
    assert route
    begin = min([snapshot.now, *departs[:1].tolist()])
    arrive = np.append(begin, departs + parts.moves["duration"])
    depart = np.maximum(np.append(departs, math.inf), arrive)
    waypoints = np.append(parts.waypoints, len(route.vertices) - 1)
    kept = (waypoints >= 0) | (depart - arrive > _NO_WAIT)
    vertices = tuple(route.vertices[i] if i >= 0 else on_the_way(route.name) for i in waypoints[kept].tolist())
    places = np.vstack([parts.places, route.positions[-1]])[kept]
    new = Route(route.name, route.radius, vertices, places, arrive[kept], depart[kept])
    numbers = np.flatnonzero(waypoints[kept] >= 0).tolist()
    visits = _visits_in_progress(snapshot, robot)
    for visit in robot.visits[len(visits) :]:
        i = numbers[visit.waypoint]
        visits.append(Visit(i, float(visit.done + new.arrive[i] - route.arrive[visit.waypoint])))
    robot = replace(robot, visits=tuple(visits))
    return replace(member, robot=robot, route=new, progress=begin, cut=numbers[member.cut])
