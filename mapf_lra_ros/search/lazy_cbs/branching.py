"""Find where the agents' paths break the rules of the relaxation, and choose a literal to branch on.

Either value of that literal forbids one of the two paths. Statements that exist are preferred, the most active first,
since learnt clauses speak of them. Conflicts on places come last: most need only a short wait, and many go away once
the lanes are settled.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import Record
from .bans import (
    BEFORE_START,
    CORRIDOR,
    FOR_EVER,
    LANE,
    PLACE,
    Meaning,
    begins_stay,
    closed_ends,
    delay_at,
    end_of_stay,
)
from .relaxation import TICKS_A_HEADWAY, Relaxation
from .trail import NONE, Solver, at_least, fields, new_variable

_LEAST_OVERLAP = TICKS_A_HEADWAY // 10  # a shorter one is let pass, or the splits could get ever smaller
_PLACE_WEIGHT = 0.01  # of a place's activity beside a lane's
_UNUSED = 1e-30  # the activity of a statement that has been in no conflict of late
_LEAST_CUT = 0.5  # an old statement serves if it delays each agent by this share of what a new one would
_VISIT_WORK, _COMPARE_WORK = 14, 4  # measured

# An agent occupies a resource from `begin` until before `end`. `next` is the occupation before it on that resource.
OCCUPATION = np.dtype(fields(np.float64, "begin end") + fields(np.int32, "agent resource next"), align=True)
# The best branch so far: a `literal`, or with NONE a statement that has yet to be made.
CHOICE = np.dtype(
    fields(np.float64, "score begin end") + fields(np.int32, "literal kind resource owner occupations"), align=True
)


class Occupancy(NamedTuple):
    """`entered` is when each agent last left a junction, and infinite for one that has no path."""

    choice: NDArray[Any]
    rows: NDArray[Any]
    last: NDArray[np.int32]
    entered: NDArray[np.float64]


def empty_occupancy(visits: int, resources: int, agents: int) -> Occupancy:
    last = np.full(resources, NONE, np.int32)
    return Occupancy(np.zeros(1, CHOICE), np.empty(2 * visits, OCCUPATION), last, np.empty(agents))


@kernel
def _offer(solver: Solver, choice: Record, literal: int, weight: float) -> None:
    atom = solver.atoms[literal >> 1]
    score = weight * (atom.activity / solver.counts[0].bump + _UNUSED)
    if score > choice.score:
        choice.score, choice.literal = score, literal | atom.phase


@kernel
def _offer_new(choice: Record, score: float, kind: int, resource: int, owner: int, begin: float, end: float) -> None:
    if score > choice.score:
        choice.score, choice.literal, choice.begin, choice.end = score, NONE, begin, end
        choice.kind, choice.resource, choice.owner = kind, resource, owner


@kernel
def _overlap(solver: Solver, meaning: Meaning, choice: Record, kind: int, a: Record, b: Record) -> None:
    """Offer a split of two occupations, of which `a` ends last: it begins after `b` ends, or `b` after it ends."""
    first = max(a.begin, b.begin)
    begin = b.end - 1 if b.end < math.inf else first + TICKS_A_HEADWAY
    if begin < first + _LEAST_OVERLAP:
        return
    end = a.end - 1 if a.end < math.inf else FOR_EVER if kind == PLACE else begin
    weight, served = _PLACE_WEIGHT if kind == PLACE else 1.0, False
    number = meaning.last[a.resource if kind == PLACE else a.resource & ~1]
    while number != NONE:
        old = meaning.statements[number]
        solver.counts[0].work += _COMPARE_WORK
        about_a = old.owner == a.agent if kind == PLACE else old.resource == a.resource
        if about_a or kind == LANE or old.owner == b.agent:
            covers, touches = (a, b) if about_a else (b, a)
            if (
                covers.begin <= old.begin
                and covers.end > old.end
                and touches.begin <= old.end
                and touches.end > old.begin
            ):
                after_a, after_b = (old.begin, old.end) if about_a else (old.end, old.begin)
                if after_a - a.begin >= _LEAST_CUT * (begin - a.begin) and after_b - b.begin >= _LEAST_CUT * (
                    end - b.begin
                ):
                    _offer(solver, choice, at_least(solver.variables[number], 1), weight)
                    served = True
        number = old.next
    if not served:
        share = (begin - first) / (begin - first + TICKS_A_HEADWAY)  # longer overlaps first
        _offer_new(choice, weight * _UNUSED * share, kind, a.resource, a.agent if kind == PLACE else NONE, begin, end)


@kernel
def _occupy(
    solver: Solver,
    meaning: Meaning,
    occupancy: Occupancy,
    kind: int,
    resource: int,
    agent: int,
    begin: float,
    end: float,
) -> None:
    choice = occupancy.choice[0]
    mine = occupancy.rows[choice.occupations]
    mine.begin, mine.end, mine.agent, mine.resource = begin, end, agent, resource
    at = occupancy.last[resource ^ (kind == LANE)]
    while at != NONE:
        other = occupancy.rows[at]
        if other.begin < end and other.end > begin and other.agent != agent:
            longer, shorter = (mine, other) if end >= other.end else (other, mine)
            _overlap(solver, meaning, choice, kind, longer, shorter)
        at = other.next
    mine.next, occupancy.last[resource] = occupancy.last[resource], choice.occupations
    choice.occupations += 1


@kernel
def _passing(
    solver: Solver, meaning: Meaning, choice: Record, corridor: int, owner: int, since: float, time: float
) -> None:
    """Offer a split for an agent that enters a corridor after `time` and gets past the owner, who came at `since`."""
    number, served = meaning.last[corridor], False
    while number != NONE:
        old = meaning.statements[number]
        if old.owner == owner and since + _LEAST_CUT * (time - since) <= old.begin <= time:
            _offer(solver, choice, at_least(solver.variables[number], 1), 1.0)
            served = True
        number = old.next
    if not served:
        _offer_new(choice, 1.0, CORRIDOR, corridor, owner, time, time)


@kernel
def _survey(
    relaxed: Relaxation, solver: Solver, meaning: Meaning, occupancy: Occupancy, agent: int, path: NDArray
) -> None:
    """Offer a split for each conflict of a path with those surveyed before it, and with any agent at rest."""
    choice, mover = occupancy.choice[0], relaxed.movers[agent]
    solver.counts[0].work += _VISIT_WORK * len(path)
    for i, visit in enumerate(path):
        spot, leaves = relaxed.spots[visit.state], visit.depart + mover.headway
        if visit.move != NONE and relaxed.links[visit.move].lane != NONE:
            _occupy(solver, meaning, occupancy, LANE, relaxed.links[visit.move].lane, agent, visit.enter, visit.clear)
        if NONE != spot.rester != agent and occupancy.entered[spot.rester] < math.inf:
            delay = delay_at(relaxed.movers[spot.rester], meaning.periods[spot.rester], leaves)
            if delay > solver.variables[spot.rester].low:
                _offer(solver, choice, at_least(solver.variables[spot.rester], delay), 1.0)
        if leaves < math.inf or mover.home == NONE:
            _occupy(solver, meaning, occupancy, PLACE, spot.place, agent, visit.arrive, leaves)
        if begins_stay(relaxed, visit.move, visit.state):
            time = BEFORE_START if visit.move == NONE else visit.enter - 1
            for owner, other in enumerate(relaxed.movers):
                entered = occupancy.entered[owner]
                if other.home != NONE and relaxed.spots[other.home].corridor == spot.corridor and entered <= time:
                    closed = closed_ends(relaxed, agent, visit.move, visit.enter, owner, False, time)
                    if closed and closed & end_of_stay(relaxed, path, i):
                        _passing(solver, meaning, choice, spot.corridor, owner, entered, time)


@kernel
def branch(
    relaxed: Relaxation, solver: Solver, meaning: Meaning, occupancy: Occupancy, paths: NDArray, lengths: NDArray
) -> int:
    """Return the literal to decide next, or NONE if the paths have no conflict. They must keep all bans."""
    choice = occupancy.choice[0]
    choice.score, choice.occupations = 0.0, 0
    for agent in range(len(paths)):
        occupancy.entered[agent] = BEFORE_START if lengths[agent] else math.inf
        for visit in paths[agent, 1 : lengths[agent]]:
            if relaxed.spots[relaxed.links[visit.move].source].corridor == NONE:
                occupancy.entered[agent] = visit.enter
    for agent in range(len(paths)):
        _survey(relaxed, solver, meaning, occupancy, agent, paths[agent, : lengths[agent]])
    for row in occupancy.rows[: choice.occupations]:
        occupancy.last[row.resource] = NONE
    if choice.score == 0 or choice.literal != NONE:
        return choice.literal if choice.score else NONE
    number = new_variable(solver, 1)
    new, filed = meaning.statements[number], choice.resource & ~1 if choice.kind == LANE else choice.resource
    new.kind, new.resource, new.owner, new.begin, new.end = (
        choice.kind,
        choice.resource,
        choice.owner,
        choice.begin,
        choice.end,
    )
    new.next, meaning.last[filed] = meaning.last[filed], number
    return at_least(solver.variables[number], 1)
