"""One step of a crowd, by PIBT: priority inheritance with backtracking (Okumura et al., arXiv 1901.11282).

PIBT moves points on a graph, all at once. Here agents are disks, and a step is an order of hops with no times. An agent
pushes whoever stands in the floor that its hop sweeps, and hops after they have. Hops made one after another can always
be timed, whatever the speeds, turns and margins. The exception is a rotation, in which a ring of agents hops at once:
it is allowed only where the geometry shows that they do not touch.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import lag_interval, passing_interval
from ...core.jit import kernel
from ..model.graph import ANYWHERE, Graph, Record, motion, place, reach
from ..model.motion import far_apart
from .preferences import NOBODY, STAY, Crowd, is_home, leader_of, may_take, rank, swap_partner

# An agent takes a hop. If `with_next` is set, it leaves at the same moment as the agent of the next entry.
HOPPING = np.dtype([("agent", np.int32), ("hop", np.int32), ("with_next", np.int32)])
# An agent that is trying the `choice`th of its `count` hops, and has cleared that hop's vertices up to `cursor`. With a
# `partner` it is backing out for a swap.
_FRAME = np.dtype([(name, np.int32) for name in ("agent", "count", "choice", "cursor", "partner")])
_TALLY = np.dtype([(name, np.int64) for name in ("hops", "work")] + [("lag", np.float64)])
_FREE, _WAITING, _DONE = range(3)
_LONGEST_ROTATION = 32
_NOT_BEGUN = -1


class Step(NamedTuple):
    """The step being made: its first `tally.hops` of `made`, and the stack of agents that are pushing each other.

    `room[v]` is the largest radius that can stand on vertex v, clear of the hops that the stack is waiting to make.
    """

    tally: NDArray[Any]
    made: NDArray[Any]
    decided: NDArray[np.int8]
    room: NDArray[np.float64]
    stack: NDArray[Any]
    choices: NDArray[np.int32]
    keys: NDArray[np.float64]


def empty_step(crowd: Crowd, lag: float) -> Step:
    count, widest = len(crowd.agents), int(np.diff(crowd.ways.first).max()) + 1
    return Step(
        np.array([(0, 0, lag)], _TALLY),
        np.zeros(count, HOPPING),
        np.zeros(count, np.int8),
        np.full(len(crowd.occupant), math.inf),
        np.zeros(count, _FRAME),
        np.zeros((count, widest), np.int32),
        np.zeros(widest),
    )


@kernel
def _in_the_way(crowd: Crowd, a: int, swept: Record) -> int:
    """Return who stands on a swept vertex and is too close to agent a's hop or in its zone, or NOBODY."""
    b = crowd.occupant[swept.vertex]
    if b == NOBODY or swept.zoned or swept.distance < reach(crowd.relief, crowd.agents[a], crowd.agents[b]):
        return b
    return NOBODY


@kernel
def _claim(crowd: Crowd, step: Step, a: int, hop: Record) -> None:
    for swept in crowd.ways.swept[hop.first : hop.last]:
        swept.saved = step.room[swept.vertex]
        step.room[swept.vertex] = min(swept.saved, swept.distance - crowd.agents[a].radius)


@kernel
def _unclaim(crowd: Crowd, step: Step, hop: Record) -> None:
    for swept in crowd.ways.swept[hop.first : hop.last]:
        step.room[swept.vertex] = swept.saved


@kernel
def _make(crowd: Crowd, step: Step, a: int, h: int, with_next: bool) -> None:
    hop, entry = crowd.ways.hops[h], step.made[step.tally[0].hops]
    if crowd.occupant[hop.source] == a:
        crowd.occupant[hop.source] = NOBODY
    crowd.at[a], crowd.occupant[hop.target], step.decided[a] = hop.target, a, _DONE
    entry.agent, entry.hop, entry.with_next = a, h, with_next
    step.tally[0].hops += 1


@kernel
def _can_rotate(plain: Graph, crowd: Crowd, step: Step, depth: int) -> bool:
    """Tell whether the agents on the stack can all begin the hops that they are trying at one moment."""
    ways, lag = crowd.ways, step.tally[0].lag
    for i in range(depth + 1):
        a, hop = step.stack[i].agent, ways.hops[step.choices[i, step.stack[i].choice]]
        for swept in ways.swept[hop.first : hop.last]:
            b = _in_the_way(crowd, a, swept)
            if b != NOBODY and step.decided[b] != _WAITING:
                return False
        if hop.last_arc - hop.first_arc > 1 or hop.zoned:
            return False
        mine = motion(plain.states, plain.moves[ways.arcs[hop.first_arc]], crowd.agents[a])
        for j in range(i):
            b, other = step.stack[j].agent, ways.hops[step.choices[j, step.stack[j].choice]]
            theirs = motion(plain.states, plain.moves[ways.arcs[other.first_arc]], crowd.agents[b])
            apart = reach(crowd.relief, crowd.agents[a], crowd.agents[b])
            step.tally[0].work += 4
            if not far_apart(mine, theirs, apart):
                step.tally[0].work += 40
                low, high = lag_interval(mine, theirs, apart)
                if low < lag and high > -lag:
                    return False
                # Whoever arrives first must not stand in the rest of the other's way.
                if passing_interval(place(plain.states[hop.target]), theirs, apart)[1] + lag > mine[2]:
                    return False
                if passing_interval(place(plain.states[other.target]), mine, apart)[1] + lag > theirs[2]:
                    return False
    return True


@kernel
def _begin(crowd: Crowd, step: Step, depth: int, a: int, swaps: bool) -> None:
    """Put an agent on the stack, with its hops in the order in which to try them."""
    frame, choices = step.stack[depth], step.choices[depth]
    frame.agent, frame.choice, frame.cursor, frame.partner = a, 0, _NOT_BEGUN, NOBODY
    frame.count, step.decided[a] = rank(crowd, a, choices, step.keys), _WAITING
    step.tally[0].work += 14 * frame.count
    if swaps and choices[0] != STAY:
        frame.partner = swap_partner(crowd, a, crowd.ways.hops[choices[0]].target, step.decided)
        for i in range(frame.count // 2 * (frame.partner != NOBODY)):
            choices[i], choices[frame.count - 1 - i] = choices[frame.count - 1 - i], choices[i]
    for i in range(frame.count if crowd.wish[a] >= 0 and frame.partner == NOBODY else 0):
        wished = choices[i]
        if crowd.wish[a] == (crowd.at[a] if wished == STAY else crowd.ways.hops[wished].target):
            for j in range(i, 0, -1):
                choices[j] = choices[j - 1]
            choices[0] = wished
            break


@kernel
def _pull(crowd: Crowd, step: Step, a: int, vertex: int) -> None:
    """Let an agent follow its partner onto the vertex that the partner has left, if the way is clear."""
    ways = crowd.ways
    for h in range(ways.first[crowd.at[a]], ways.first[crowd.at[a] + 1]):
        hop = ways.hops[h]
        clear = hop.target == vertex and may_take(crowd, a, hop) and step.room[vertex] >= crowd.agents[a].radius
        for swept in ways.swept[hop.first : hop.last * clear]:
            clear &= _in_the_way(crowd, a, swept) == NOBODY
        if clear and step.decided[a] == _FREE:
            _make(crowd, step, a, h, False)


@kernel
def _worst_obstacle(crowd: Crowd, step: Step, a: int, hop: Record) -> int:
    """Return _DONE if a hop is impossible, _WAITING if it would close a ring of pushes, and else _FREE."""
    worst = _FREE if step.room[hop.target] >= crowd.agents[a].radius else _DONE
    for swept in crowd.ways.swept[hop.first : hop.last]:
        b = _in_the_way(crowd, a, swept)
        if b != NOBODY:
            worst = max(worst, step.decided[b])
    return worst


@kernel
def _push(plain: Graph, crowd: Crowd, step: Step, swaps: bool) -> None:
    """Decide for the agent at the bottom of the stack, and for all that it pushes."""
    ways, depth = crowd.ways, 0
    while depth >= 0:
        frame = step.stack[depth]
        a, h = frame.agent, step.choices[depth, min(frame.choice, frame.count - 1)]
        if frame.choice == frame.count or (h == STAY and depth == 0):
            step.decided[a], depth = _DONE, depth - 1
            continue
        obstacle = _FREE
        if frame.cursor == _NOT_BEGUN:
            obstacle = _DONE if h == STAY else _worst_obstacle(crowd, step, a, ways.hops[h])
            if obstacle == _WAITING and 2 <= depth < _LONGEST_ROTATION and _can_rotate(plain, crowd, step, depth):
                for i in range(depth, -1, -1):
                    h = step.choices[i, step.stack[i].choice]
                    if i < depth:
                        _unclaim(crowd, step, ways.hops[h])
                    _make(crowd, step, step.stack[i].agent, h, i > 0)
                return
            if obstacle != _FREE:
                frame.choice += 1
                continue
            _claim(crowd, step, a, ways.hops[h])
            frame.cursor = ways.hops[h].first
        hop, b = ways.hops[h], NOBODY
        while frame.cursor < hop.last:
            b = _in_the_way(crowd, a, ways.swept[frame.cursor])
            if b != NOBODY:
                break
            frame.cursor += 1
        if b != NOBODY and step.decided[b] == _FREE:
            depth += 1
            _begin(crowd, step, depth, b, swaps)
            continue
        _unclaim(crowd, step, hop)
        for swept in ways.swept[hop.first : hop.last * hop.zoned]:  # a push may leave an agent within the zone
            b = max(b, _in_the_way(crowd, a, swept))
        if b != NOBODY:
            frame.choice, frame.cursor = frame.choice + 1, _NOT_BEGUN
            continue
        _make(crowd, step, a, h, False)
        if frame.partner != NOBODY and frame.choice == 0:
            _pull(crowd, step, frame.partner, hop.source)
        depth -= 1


@kernel
def make_step(plain: Graph, crowd: Crowd, step: Step, order: NDArray, first: int, hop: int, alone: bool) -> bool:
    """Move the crowd on by one step, deciding for agents in `order`. Tell whether that was possible.

    Unless `first` is NOBODY, that agent goes before all and must take `hop`. If it goes `alone`, only those that it
    pushes move too.
    """
    step.tally[0].hops = 0
    step.tally[0].work += 4 * len(crowd.agents)
    for a in range(len(crowd.agents)):
        for_good = a >= len(order) or (crowd.no_wait[crowd.at[a]] and crowd.came_by[a] >= 0)
        step.decided[a] = _DONE if for_good else _FREE
    if first != NOBODY:
        if step.decided[first] or (hop != STAY and not may_take(crowd, first, crowd.ways.hops[hop])):
            return False
        frame = step.stack[0]
        frame.agent, frame.count, frame.choice, frame.cursor, frame.partner = first, 1, 0, _NOT_BEGUN, NOBODY
        step.choices[0, 0], step.decided[first] = hop, _WAITING
        _push(plain, crowd, step, False)
        if hop != STAY and crowd.at[first] != crowd.ways.hops[hop].target:
            return False
    for idle in order[: len(order) * (not alone)]:  # its leader goes first, or a queue behind would wall both in
        leader = leader_of(crowd, idle, step.decided) if crowd.agents[idle].goal == ANYWHERE else NOBODY
        if leader != NOBODY:
            _begin(crowd, step, 0, leader, True)
            _push(plain, crowd, step, True)
    for a in order[: len(order) * (not alone)]:
        resting = is_home(crowd.agents[a], crowd.at[a]) and crowd.wish[a] < 0
        if step.decided[a] == _FREE and not resting:
            _begin(crowd, step, 0, a, True)
            _push(plain, crowd, step, True)
    return True
