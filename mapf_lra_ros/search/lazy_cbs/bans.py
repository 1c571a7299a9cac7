"""What the solver's variables say about a plan, and what each of their literals therefore forbids.

Variable a is agent a's delay: it is at least k if the last arrival is k of the agent's `periods` after its soonest. An
upper bound on it keeps all others off that goal from then on. Each Boolean is a statement on one resource:

| resource | the statement | if true | if false |
|---|---|---|---|
| lane | someone occupies it from `begin` to `end` | no one is on the opposite lane in that time | no one does |
| place | the owner occupies it from `begin` to `end` | no one else is on it in that time | the owner does not |
| corridor | the owner has entered it for good by `begin` | no one who comes later gets past it | it enters later |

A corridor's `begin` may be BEFORE_START, for an owner that starts there and never leaves. Every plan makes each
statement true or false, and keeps the ban that follows. So whatever is derived from bans holds for every plan.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import Record
from .relaxation import Relaxation
from .trail import NONE, Solver, at_most, fields, value_of

LANE, PLACE, CORRIDOR = range(3)
BEFORE_START = -1.0
FOR_EVER = 2.0**50  # the end of a statement about an agent at rest: later than any departure
# The ways in which a stay in a corridor can end, as bits.
EXIT_ONWARD, EXIT_BACK, REST = 1, 2, 4

# `next` is the statement before it on the same resource, or on the opposite lane.
STATEMENT = np.dtype(fields(np.float64, "begin end") + fields(np.int32, "kind resource owner next"))
# An occupation that begins at `until` or before must end by `deadline`. The ban binds only its `owner` if `own`, and
# otherwise all but the owner. `next` is the ban before it on the same resource.
BAN = np.dtype(fields(np.float64, "until deadline") + fields(np.int32, "resource owner own literal event next"))
# An agent stands on `state` from `arrive` to `depart`, having begun `move` at `enter`. The first visit has no move.
# It occupies the move's lane until `clear`.
VISIT = np.dtype(fields(np.float64, "enter arrive depart clear") + fields(np.int32, "move state"))


class Bans(NamedTuple):
    """A stack of bans, linked by resource. Each agent makes its last arrival at `rests_by` or before."""

    size: NDArray[np.int64]
    rows: NDArray[Any]
    last: NDArray[np.int32]
    rests_by: NDArray[np.float64]


class Meaning(NamedTuple):
    """`statements` is indexed by variable, and `last` is the newest statement on each resource."""

    periods: NDArray[np.float64]
    statements: NDArray[Any]
    last: NDArray[np.int32]


def no_bans(most: int, resources: int, agents: int) -> Bans:
    return Bans(
        np.zeros(1, np.int64), np.empty(most, BAN), np.full(resources, NONE, np.int32), np.full(agents, math.inf)
    )


@kernel
def delay_at(mover: Record, period: float, time: float) -> int:
    """Return the delay of an agent whose last arrival is at this time."""
    return math.floor((min(time, FOR_EVER) - mover.soonest) / period)


@kernel
def push_ban(bans: Bans, statement: Record, literal: int, event: int) -> None:
    ban, false = bans.rows[bans.size[0]], literal & 1
    ban.until, ban.deadline = (statement.begin, statement.end) if false else (statement.end, statement.begin)
    ban.resource = statement.resource ^ (statement.kind == LANE and not false)
    ban.owner, ban.own, ban.literal, ban.event = statement.owner, false and statement.kind != LANE, literal, event
    if ban.until >= FOR_EVER:
        ban.until = math.inf
    ban.next, bans.last[ban.resource] = bans.last[ban.resource], bans.size[0]
    bans.size[0] += 1


@kernel
def pop_bans(bans: Bans, event: int) -> None:
    """Remove the bans from this event on."""
    while bans.size[0] and bans.rows[bans.size[0] - 1].event >= event:
        bans.size[0] -= 1
        bans.last[bans.rows[bans.size[0]].resource] = bans.rows[bans.size[0]].next


@kernel
def impose(relaxed: Relaxation, solver: Solver, meaning: Meaning, bans: Bans, literal: int, event: int) -> None:
    """Add what a literal forbids, unless it is a lower bound on a delay or speaks of a sum."""
    number = solver.atoms[literal >> 1].variable
    if solver.variables[number].size == 1:
        push_ban(bans, meaning.statements[number], literal, event)
    elif number < len(relaxed.movers) and literal & 1:
        delay = value_of(solver.variables[number], literal) + 1
        bans.rests_by[number] = relaxed.movers[number].soonest + delay * meaning.periods[number] - 1


@kernel
def follow_trail(relaxed: Relaxation, solver: Solver, meaning: Meaning, bans: Bans) -> None:
    """Make the bans those of the true literals."""
    counts = solver.counts[0]
    pop_bans(bans, counts.unchanged)
    for event in range(counts.unchanged, counts.events):
        impose(relaxed, solver, meaning, bans, solver.trail[event].literal, event)
    for agent in range(len(relaxed.movers)):
        impose(relaxed, solver, meaning, bans, at_most(solver.variables[agent], solver.variables[agent].high), NONE)
    counts.unchanged = counts.events


@kernel
def closed_ends(relaxed: Relaxation, agent: int, move: int, enter: float, owner: int, own: bool, time: float) -> int:
    """Return the ends that a corridor's ban closes to a stay which begins with this move, or with NONE at the start."""
    if own or owner == agent:
        return REST if own and owner == agent and (move == NONE or enter <= time) else 0
    mover, other, spots = relaxed.movers[agent], relaxed.movers[owner], relaxed.spots
    if move != NONE:
        if enter <= max(time, other.since):
            return 0
        way = relaxed.links[move].way
    elif time == BEFORE_START and other.since < max(mover.ready, 1) and mover.since < max(other.ready, 1):
        way = 1 if spots[mover.start].rank < spots[other.start].rank else -1  # both stand on their starts at one time
    else:
        return 0
    closed = EXIT_ONWARD if way > 0 else EXIT_BACK
    if mover.home != NONE and spots[mover.home].corridor == spots[other.home].corridor:
        closed |= REST * (way * spots[mover.home].rank >= way * spots[other.home].rank)
    return closed


@kernel
def begins_stay(relaxed: Relaxation, move: int, state: int) -> bool:
    """Tell whether an agent that comes to a state by this move begins a stay in a corridor."""
    if relaxed.spots[state].corridor == NONE:
        return False
    return move == NONE or relaxed.spots[relaxed.links[move].source].corridor == NONE


@kernel
def exit_by(link: Record) -> int:
    return EXIT_ONWARD if link.way > 0 else EXIT_BACK


@kernel
def end_of_stay(relaxed: Relaxation, path: NDArray, first: int) -> int:
    for visit in path[first:]:
        if relaxed.spots[visit.state].corridor == NONE:
            return exit_by(relaxed.links[visit.move])
    return REST


@kernel
def _older(since: NDArray, best: int, literal: int) -> int:
    return literal if best == NONE or since[literal] < since[best] else best


@kernel
def broken_ban(relaxed: Relaxation, solver: Solver, meaning: Meaning, bans: Bans, agent: int, path: NDArray) -> int:
    """Return the oldest true literal that forbids a path, or NONE."""
    best, rows, headway = NONE, bans.rows, relaxed.movers[agent].headway
    for i, visit in enumerate(path):
        spot, lane = relaxed.spots[visit.state], NONE if visit.move == NONE else relaxed.links[visit.move].lane
        at = NONE if lane == NONE else bans.last[lane]
        while at != NONE:
            if visit.enter <= rows[at].until and visit.clear > rows[at].deadline:
                best = _older(solver.since, best, rows[at].literal)
            at = rows[at].next
        at, leaves = bans.last[spot.place], visit.depart + headway
        while at != NONE:
            ban = rows[at]
            if visit.arrive <= ban.until and leaves > ban.deadline and (ban.owner == agent) == ban.own:
                best = _older(solver.since, best, ban.literal)
            at = ban.next
        if NONE != spot.rester != agent and leaves > bans.rests_by[spot.rester]:
            delay = solver.variables[spot.rester]
            needed = delay_at(relaxed.movers[spot.rester], meaning.periods[spot.rester], leaves)
            best = _older(solver.since, best, at_most(delay, min(needed, delay.size) - 1))
        at = bans.last[spot.corridor] if begins_stay(relaxed, visit.move, visit.state) else NONE
        while at != NONE:
            ban = rows[at]
            closed = closed_ends(relaxed, agent, visit.move, visit.enter, ban.owner, ban.own != 0, ban.until)
            if closed and closed & end_of_stay(relaxed, path, i):
                best = _older(solver.since, best, ban.literal)
            at = ban.next
    return best
