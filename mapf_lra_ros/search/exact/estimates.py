"""The nodes of the exact search, and the admissible estimate of each."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import Graph, Record, duration, may_end
from ..model.stays import first_departure, least_stay, stops_on_leaving
from .dbm import CLOCK, NOW, ZERO
from .goal_blocking import PASSED, ROUND

# Where an agent is: 4 × a state or move, plus one of these, plus STOP_MADE for each stop that it has made. An absent
# agent is still in its given motion.
WAITING, MOVING, FRESH, ABSENT = range(4)
STOP_MADE = 1 << 33

# `extra` is the cost that the times do not show, and `plain` the estimate as if no agent were in another's way.
# The event was `agent`'s, and went `ahead` of the agents in that mask.
NODE = np.dtype(
    [("extra", np.float64), ("estimate", np.float64), ("plain", np.float64)]
    + [(name, np.int32) for name in ("parent", "agent", "ahead", "next", "stale")],
    align=True,
)
# With `greed` above zero the search is weighted A* and ignores time; `in_turn` lets one agent move at a time. Nodes
# estimated at `limit` or more are dropped, and `dropped` is the least of those estimates.
SETTINGS = np.dtype(
    [(name, np.float64) for name in ("greed", "limit", "dropped", "lag", "tick")]
    + [(name, np.int64) for name in ("in_turn", "makespan", "nodes", "heap", "work")]
)


class SearchTree(NamedTuple):
    """The nodes of one search. The row after the last is where the next is drafted.

    `costs` holds the agents' tables end to end, and agent i's begins at the row `table[i]`.
    """

    settings: NDArray[Any]
    agents: NDArray[Any]
    costs: NDArray[np.float64]
    table: NDArray[np.int64]
    nodes: NDArray[Any]
    places: NDArray[np.int64]
    dbms: NDArray[np.float64]
    buckets: NDArray[np.int32]
    heap: NDArray[Any]
    blocking: NDArray[np.float64]
    scratch: NDArray[np.float64]


@kernel
def site(where: int) -> int:
    """Return the state or move that an agent is on."""
    return (where & (STOP_MADE - 1)) >> 2


@kernel
def own_estimate(graph: Graph, agent: Record, costs: NDArray, where: int, now: float, last: float) -> float:
    """Return the least that an agent pays from `last`, when its last event happened, or from `now` if it waits."""
    kind, index, made = where % 4, site(where), where // STOP_MADE
    if kind == MOVING:
        return agent.waiting * (last + duration(graph.moves[index], agent)) + costs[made, graph.moves[index].target]
    state = graph.states[index]
    if may_end(agent, state, kind == WAITING, made):
        return agent.waiting * (last if kind == WAITING else agent.since)
    if not agent.pauses:
        return agent.waiting * max(now, agent.ready) + costs[made, index]
    best, (least, most) = math.inf, stops_on_leaving(graph, agent, state, made)
    for then in range(least, most):
        for move in graph.moves[state.first : state.last]:
            depart = last + least_stay(graph, agent, move, made, then)
            depart = max(now, depart if kind == WAITING else first_departure(graph, agent, move, then))
            best = min(best, agent.waiting * depart + agent.moving * duration(move, agent) + costs[then, move.target])
    return best


@kernel
def _blocked(graph: Graph, tree: SearchTree, index: int, own: NDArray, i: int, j: int) -> tuple[float, float]:
    """Return the least that i pays on top of its own estimate if j passes its goal, and j if it goes round."""
    rester, passer, where, dbm = tree.agents[i], tree.agents[j], tree.places[index, j], tree.dbms[index]
    # Its pause may be behind it already, and a start from rest is one that the tables do not show.
    state, free, turned = site(where), max(-dbm[ZERO, NOW], passer.ready), passer.longest_pause * (1 + passer.halts)
    if where % 4 == MOVING:
        move = graph.moves[site(where)]
        state, free, turned = int(move.target), duration(move, passer) - dbm[ZERO, CLOCK + j], 0.0
    going_round = tree.blocking[i, j, ROUND, state] - tree.costs[tree.table[j], state] - passer.waiting * turned
    if going_round <= 0:
        return 0.0, 0.0
    return min(rester.moving, rester.waiting) * (free + tree.blocking[i, j, PASSED, state]) - own[i], going_round


@kernel
def estimate(graph: Graph, tree: SearchTree, index: int) -> tuple[float, float, float]:
    """Return a node's plain and best lower bound on the cost of a plan, and the distance that is left to drive."""
    dbm, plain, to_go, own = tree.dbms[index], tree.nodes[index].extra, 0.0, tree.scratch[3]
    makespan = tree.settings[0].makespan
    for i, agent in enumerate(tree.agents):
        where = tree.places[index, i]
        state = graph.moves[site(where)].target if where % 4 == MOVING else site(where)
        to_go += tree.costs[tree.table[i] + where // STOP_MADE, state]
        if tree.settings[0].greed == 0:
            own[i] = own_estimate(
                graph, agent, tree.costs[tree.table[i] :], where, -dbm[ZERO, NOW], -dbm[ZERO, CLOCK + i]
            )
            cost = own[i] + agent.spent - agent.waiting * agent.since
            plain = max(plain, cost, -dbm[ZERO, NOW]) if makespan else plain + cost
    best, counted = plain, 0
    for _ in range(len(tree.blocking) // 2):  # the worst pair, then the worst of the rest
        most, pair = 0.0, 0
        for i in range(len(own)):
            for j in range(len(own)):
                if i != j and not counted & (1 << i | 1 << j):
                    waiting, going_round = _blocked(graph, tree, index, own, i, j)
                    if makespan:
                        best = max(best, min(own[i] + waiting, own[j] + going_round))
                    elif min(waiting, going_round) > most:
                        most, pair = min(waiting, going_round), 1 << i | 1 << j
        if not pair:
            break
        best, counted = best + most, counted | pair
    return plain, best, to_go
