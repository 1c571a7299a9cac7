"""Which hop an agent of a crowd would rather take.

The ranking is that of PIBT, by the distance to the goal. Ties go to the hop that gets out of the neighbours' way and
keeps the heading. The swap rule is that of LaCAM (Okumura, "Improving LaCAM for Scalable Eventually Optimal Multi-Agent
Pathfinding", IJCAI 2023): an agent that would push another into a corridor which that one must leave the same way backs
out to a junction instead, and the other follows.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import ANYWHERE, Record, duration
from ..model.rng import uniform
from .hops import Hops

STAY, NOBODY = -1, -1
UNREACHABLE = 2**16 - 1
# A hop's key is the time that it loses, in hops. Those that lose one or more rank after staying, and as about equal.
_STAYING, _LOSING, _FURTHER = 1.2, 1.5, 0.03
_NOISE, _HINDRANCE, _STRAIGHT = 0.1, 0.15, 0.2  # weights of the tie-breakers
_LONGEST_CORRIDOR = 1000  # hops that the swap rule looks ahead


class Crowd(NamedTuple):
    """Agents on vertices. Those from number `len(leg)` on are parked, and only take up room.

    A leg is the way to one stop or goal. Its row of `legs` is the agent with that as its goal, and with the `stops`
    that are left. Agent a is on the leg `leg[a]`, and has its goal. Leg k takes `unit[k]` × `to_go[k, v]` seconds from
    vertex v, with each hop counted `weight` times. Agent a last came by the hop `came_by[a]`, and would next like to go
    to the vertex `wish[a]`, if those are not negative. It starts out `facing[a]` a unit vector, or zero if any way.
    """

    ways: Hops
    agents: NDArray[Any]
    legs: NDArray[Any]
    leg: NDArray[np.int32]
    to_go: NDArray[np.uint16]
    unit: NDArray[np.float64]
    weight: NDArray[np.float64]
    at: NDArray[np.int32]
    occupant: NDArray[np.int32]
    came_by: NDArray[np.int32]
    wish: NDArray[np.int32]
    facing: NDArray[np.float64]
    no_wait: NDArray[np.bool_]
    relief: NDArray[np.float64]
    rng: NDArray[np.uint64]


@kernel
def is_home(agent: Record, vertex: Any) -> bool:
    return agent.goal == vertex or agent.goal == ANYWHERE


@kernel
def enter_leg(crowd: Crowd, a: int, leg: int) -> None:
    """Put an agent on a leg, or on a later one if it stands on the stops between."""
    while crowd.legs[leg].stops and crowd.legs[leg].goal == crowd.at[a]:
        leg += 1
    crowd.leg[a], crowd.agents[a].goal = leg, crowd.legs[leg].goal


@kernel
def may_take(crowd: Crowd, a: int, hop: Record) -> bool:
    """Tell whether a hop is of use to an agent. It may stop on a no-wait vertex only for good, on its goal."""
    return (
        hop.clearance >= crowd.agents[a].radius
        and crowd.to_go[crowd.leg[a], hop.target] != UNREACHABLE
        and (not crowd.no_wait[hop.target] or hop.target == crowd.agents[a].goal)
    )


@kernel
def alignment(crowd: Crowd, a: int, came_by: int, hop: Record) -> float:
    """Return the cosine of the turn before a hop, from the hop that the agent `came_by` or else from its start."""
    if came_by >= 0:
        return hop.dx * crowd.ways.hops[came_by].dx + hop.dy * crowd.ways.hops[came_by].dy
    return hop.dx * crowd.facing[a, 0] + hop.dy * crowd.facing[a, 1]


@kernel
def _hinders(crowd: Crowd, a: int, target: int) -> int:
    """Return how many of an agent's neighbours are heading for its vertex and on through `target`."""
    here, count = crowd.at[a], 0
    for hop in crowd.ways.hops[crowd.ways.first[here] : crowd.ways.first[here + 1]]:
        b = crowd.occupant[hop.target]
        if 0 <= b < len(crowd.leg) and hop.target != target:
            count += crowd.to_go[crowd.leg[b], target] < crowd.to_go[crowd.leg[b], here]
    return count


@kernel
def rank(crowd: Crowd, a: int, choices: NDArray, keys: NDArray) -> int:
    """Write the agent's hops and STAY, best first, and return their number."""
    agent, here, hops = crowd.agents[a], crowd.at[a], crowd.ways.hops
    first, last, quickest = crowd.ways.first[here], crowd.ways.first[here + 1], math.inf
    for h in range(first, last):
        if duration(hops[h], agent) > 0:
            quickest = min(quickest, duration(hops[h], agent) * crowd.weight[h])
    quickest, count = quickest if quickest < math.inf else 1.0, 1
    choices[0], keys[0] = STAY, -1.0 if is_home(agent, here) else _STAYING
    for h in range(first, last):
        hop = hops[h]
        if may_take(crowd, a, hop):
            gain = crowd.unit[crowd.leg[a]] * (
                float(crowd.to_go[crowd.leg[a], here]) - float(crowd.to_go[crowd.leg[a], hop.target])
            )
            key = (duration(hop, agent) * crowd.weight[h] - gain) / quickest
            key = key if key < 1 else _LOSING + _FURTHER * key
            key += _NOISE * uniform(crowd.rng) + _HINDRANCE * _hinders(crowd, a, hop.target)
            if agent.turn > 0 or agent.halts:
                key -= _STRAIGHT * alignment(crowd, a, crowd.came_by[a], hop)
            at = count
            while at and keys[at - 1] > key:
                choices[at], keys[at], at = choices[at - 1], keys[at - 1], at - 1
            choices[at], keys[at], count = h, key, count + 1
    return count


@kernel
def _ways_on(crowd: Crowd, a: int, behind: int, here: int) -> tuple[int, int]:
    """Return how many vertices an agent could go on to, up to two, and one of them. Filled dead ends do not count."""
    ways, count, onward = crowd.ways, 0, NOBODY
    for hop in ways.hops[ways.first[here] : ways.first[here + 1]]:
        there = hop.target
        b, dead_end = crowd.occupant[there], ways.first[there + 1] - ways.first[there] == 1
        filled = dead_end and b != NOBODY and is_home(crowd.agents[b], there)
        if there != behind and there != onward and not filled and may_take(crowd, a, hop):
            count, onward = count + 1, there
            if count == 2:
                break
    return count, onward


@kernel
def _fills_dead_end(crowd: Crowd, pusher: int, pushed: int, behind: int, ahead: int) -> bool:
    """Tell whether an agent with no goal, and those before it, would find no room beyond the pusher's goal."""
    mine, unplaced = crowd.to_go[crowd.leg[pusher]], 0
    if mine[ahead] >= mine[behind]:
        return False
    for _ in range(_LONGEST_CORRIDOR):
        unplaced += int(crowd.occupant[ahead] != NOBODY) - int(mine[ahead] >= mine[behind])
        count, onward = _ways_on(crowd, pushed, behind, ahead)
        if count != 1 or not unplaced:
            return count == 0 and unplaced > 0
        behind, ahead = ahead, onward
    return False


@kernel
def _pushing_fails(crowd: Crowd, pusher: int, pushed: int, behind: int, ahead: int) -> bool:
    """Tell whether one agent would push another along a corridor with no way aside, and then be in its way back."""
    if crowd.agents[pushed].goal == ANYWHERE:
        return _fills_dead_end(crowd, pusher, pushed, behind, ahead)
    if crowd.agents[pushed].goal == crowd.agents[pusher].goal and crowd.legs[crowd.leg[pushed]].stops:
        return False  # it makes its stop as it is pushed; or else each would keep letting the other go first
    mine, theirs = crowd.to_go[crowd.leg[pusher]], crowd.to_go[crowd.leg[pushed]]
    while mine[ahead] < mine[behind]:
        count, onward = _ways_on(crowd, pushed, behind, ahead)
        if count == 2:
            return False
        if count == 0:
            break
        behind, ahead = ahead, onward
    return theirs[behind] < theirs[ahead] and (behind == crowd.agents[pusher].goal or mine[ahead] < mine[behind])


@kernel
def _can_back_out(crowd: Crowd, a: int, facing: int, here: int) -> bool:
    """Tell whether an agent that backs away from a vertex comes to a junction."""
    for _ in range(_LONGEST_CORRIDOR):
        count, onward = _ways_on(crowd, a, facing, here)
        if count != 1 or onward == crowd.at[a]:
            return count == 2
        facing, here = here, onward
    return False


@kernel
def swap_partner(crowd: Crowd, a: int, wanted: int, decided: NDArray) -> int:
    """Return the agent with which `a` should back out instead of going to the vertex that it wants, or NOBODY."""
    here, b, count = crowd.at[a], crowd.occupant[wanted], len(crowd.leg)
    if _ways_on(crowd, a, here, wanted)[0] == 2:
        return NOBODY
    partner = NOBODY
    if 0 <= b < count and not decided[b] and _pushing_fails(crowd, a, b, here, wanted):
        partner = b
    for hop in crowd.ways.hops[crowd.ways.first[here] : crowd.ways.first[here + 1]]:
        b = crowd.occupant[hop.target]  # one that would follow it in, and must be ahead
        if partner == NOBODY and 0 <= b < count and hop.target != wanted and _pushing_fails(crowd, b, a, here, wanted):
            partner = b
    return partner if partner != NOBODY and _can_back_out(crowd, a, wanted, here) else NOBODY


@kernel
def leader_of(crowd: Crowd, idle: int, decided: NDArray) -> int:
    """Return the neighbour that must back out of a dead end to let an agent with no goal out, or NOBODY."""
    here = crowd.at[idle]
    for hop in crowd.ways.hops[crowd.ways.first[here] : crowd.ways.first[here + 1]]:
        a = crowd.occupant[hop.target]
        if 0 <= a < len(crowd.leg) and not decided[a]:
            to_go = crowd.to_go[crowd.leg[a]]
            if to_go[here] < to_go[hop.target] and swap_partner(crowd, a, here, decided) == idle:
                return a
    return NOBODY
