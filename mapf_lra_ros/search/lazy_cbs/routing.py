"""One agent's earliest last arrival under a set of bans.

This is safe-interval path planning (Phillips and Likhachev, "SIPP: Safe Interval Path Planning for Dynamic
Environments", 2011). Here a state is the move just begun, since a lane stays occupied while the agent waits at its end.
The times of entering a move fall into intervals within which the same bans apply. They are not listed beforehand: the
estimate is consistent, so a move is expanded in order of time, and each expansion finds where its interval ends.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import Record
from ..model.heap import HEAP_ITEM, pop, push
from .bans import REST, Bans, begins_stay, closed_ends, exit_by
from .relaxation import Relaxation
from .trail import NONE, fields

_MOST_LABELS = 1 << 16
_ENDS = 8  # sets of the ways in which a stay in a corridor can end
_EXPAND_WORK, _QUEUE_WORK = 18, 15  # measured

# The agent may begin `move` from `enter` to `latest`. `closed` is the ends that its stay in a corridor may not have.
LABEL = np.dtype(fields(np.float64, "enter latest") + fields(np.int32, "move parent closed"), align=True)
# `length` is that of the path found. `overflow` says that a search ran out of room, so its answer means nothing.
TALLY = np.dtype(fields(np.int64, "labels heap length overflow work"))


class Frontier(NamedTuple):
    """`open_from` is, by leg and closed ends, the first time of entering that has not been expanded."""

    tally: NDArray[Any]
    labels: NDArray[Any]
    heap: NDArray[Any]
    open_from: NDArray[np.float64]


def empty_frontier(relaxed: Relaxation) -> Frontier:
    open_from = np.full((int(relaxed.links["leg"].max()) + 1, _ENDS), -math.inf)
    return Frontier(np.zeros(1, TALLY), np.empty(_MOST_LABELS, LABEL), np.empty(_MOST_LABELS + 1, HEAP_ITEM), open_from)


@kernel
def _lane_headway(links: NDArray, mover: Record, move: int, following: int, drive: float) -> float:
    """Return for how long a lane stays occupied after the next move begins. The agent itself must not be kept off."""
    return 0.0 if links[following].lane == links[move].lane ^ 1 else min(mover.headway, drive)


@kernel
def _queue(
    frontier: Frontier,
    leg: int,
    move: int,
    enter: float,
    latest: float,
    rest: float,
    limit: float,
    parent: int,
    closed: int,
) -> None:
    """Queue a move, from which the goal is `rest` ticks away, unless it is too late or has been expanded."""
    enter, tally = max(enter, frontier.open_from[leg, 0], frontier.open_from[leg, closed]), frontier.tally[0]
    if enter <= latest and enter + rest < limit:
        if tally.labels == len(frontier.labels):
            tally.overflow = 1
            return
        label = frontier.labels[tally.labels]
        label.enter, label.latest, label.move, label.parent, label.closed = enter, latest, move, parent, closed
        tally.heap = push(frontier.heap, tally.heap, enter + rest, tally.labels, 0)
        tally.labels += 1
        tally.work += _QUEUE_WORK


@kernel
def _write_path(relaxed: Relaxation, frontier: Frontier, agent: int, last: int, path: NDArray) -> None:
    labels, mover, tally = frontier.labels, relaxed.movers[agent], frontier.tally[0]
    at, tally.length = last, 0
    while at != NONE:
        at, tally.length = labels[at].parent, tally.length + 1
    if tally.length > len(path):
        tally.overflow, tally.length = 1, 0
    at, depart, following = last, math.inf, NONE
    for i in range(tally.length - 1, -1, -1):
        visit, move = path[i], labels[at].move
        visit.move, visit.enter, visit.depart, visit.clear = move, labels[at].enter, depart, depart
        visit.state, visit.arrive = mover.start, visit.enter
        if move != NONE:
            visit.state, visit.arrive = relaxed.links[move].target, visit.enter + relaxed.timings[agent, move].drive
            if following != NONE:
                drive = relaxed.timings[agent, following].drive
                visit.clear += _lane_headway(relaxed.links, mover, move, following, drive)
        at, depart, following = labels[at].parent, visit.enter, move


@kernel
def _deadline(bans: Bans, resource: int, agent: int, begin: float) -> tuple[float, float]:
    """Return by when an occupation that begins now must end, and the next beginning to which fewer bans apply."""
    deadline, change, at = math.inf, math.inf, bans.last[resource]
    while at != NONE:
        ban = bans.rows[at]
        if begin <= ban.until and (ban.owner == agent) == ban.own:
            deadline, change = min(deadline, ban.deadline), min(change, ban.until + 1)
        at = ban.next
    return deadline, change


@kernel
def earliest_arrival(
    relaxed: Relaxation, bans: Bans, frontier: Frontier, agent: int, least: float, limit: float, path: NDArray
) -> float:
    """Return the earliest last arrival from `least` on and before `limit`, or infinity. Write the path."""
    spots, links, timings, to_go = relaxed.spots, relaxed.links, relaxed.timings[agent], relaxed.to_go[agent]
    mover, tally, labels, found = relaxed.movers[agent], frontier.tally[0], frontier.labels, math.inf
    labels[0].enter, labels[0].move, labels[0].parent, labels[0].closed = mover.since, NONE, NONE, 0
    tally.labels, tally.heap = 1, push(frontier.heap, 0, 0.0, 0, 0)
    while tally.heap:
        _, index, _, tally.heap = pop(frontier.heap, tally.heap)
        tally.work += _EXPAND_WORK
        label = labels[index]
        move, enter, closed = label.move, label.enter, label.closed
        state, drive, leg, lane = mover.start, 0.0, 0, NONE
        if move != NONE:
            state, drive, leg, lane = links[move].target, timings[move].drive, links[move].leg, links[move].lane
        spot, arrive, change = spots[state], enter + drive, frontier.open_from[leg, closed]
        if move == NONE or enter >= change:
            leave_lane, change = (math.inf, math.inf) if lane == NONE else _deadline(bans, lane, agent, enter)
            leave_place, later = _deadline(bans, spot.place, agent, arrive)
            change = min(change, later - drive)
            if NONE != spot.rester != agent:
                leave_place = min(leave_place, bans.rests_by[spot.rester])
            at = bans.last[spot.corridor] if begins_stay(relaxed, move, state) else NONE
            while at != NONE:
                ban = bans.rows[at]
                ends = closed_ends(relaxed, agent, move, enter, ban.owner, ban.own != 0, ban.until)
                closed, at, change = closed | ends, ban.next, min(change, ban.until + 1) if ends and ban.own else change
            may_end = mover.goal == spot.vertex or (mover.home == NONE and (move == NONE or not spot.no_wait))
            if may_end and not closed & REST:
                if arrive < least:
                    change = min(change, least - drive)
                elif min(leave_lane, leave_place) == math.inf and arrive < limit:
                    _write_path(relaxed, frontier, agent, index, path)
                    found = arrive
                    break
            if move != NONE:
                frontier.open_from[leg, label.closed] = change
            for out in range(spot.first, spot.last):
                link, timing, latest = links[out], timings[out], leave_place - mover.headway
                leaves = spots[link.target].corridor == NONE
                if leaves and closed & exit_by(link):
                    continue
                depart = arrive + timing.turn
                if move == NONE:
                    depart = max(mover.ready, mover.turn_from + timing.turn) if timing.turn > 0 else mover.ready
                else:
                    latest = min(latest, leave_lane - _lane_headway(links, mover, move, out, timing.drive))
                rest = timing.drive + to_go[link.target]
                _queue(frontier, link.leg, out, depart, latest, rest, limit, index, 0 if leaves else closed)
        if move != NONE:
            _queue(frontier, leg, move, change, label.latest, drive + to_go[state], limit, label.parent, label.closed)
    for label in labels[1 : tally.labels]:
        frontier.open_from[links[label.move].leg, label.closed] = -math.inf
    return found
