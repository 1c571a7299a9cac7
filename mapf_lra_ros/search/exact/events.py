"""A* (Hart, Nilsson and Raphael, 1968) over the order of a small group's departures and arrivals.

The state space is that of a network of timed automata. A node says where each agent is, on a vertex or on a move, and
holds a difference-bound matrix (DBM) of all times that its order of events allows. A node whose DBM lies within that of
another with the same places is dominated. An event that brings two agents near each other branches on who goes first.
Waits are never guessed: they stay open in the DBM until a later event needs them, so the search is complete and its
least estimate is a lower bound.

It relaxes two things, so its bounds and refutations hold but its plans must be timed again: given motion is ignored
unless it is parked, and the time margin binds only while two pieces overlap.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import Interval
from ...core.jit import kernel
from ..model.graph import Graph, Record, duration, may_end, motion, place, separation, share_a_zone
from ..model.heap import pop, push
from ..model.motion import unsafe_lags, unsafe_passing
from ..model.stays import first_departure, least_stay, stops_on_leaving
from .dbm import CLOCK, NOW, ZERO, allow_earlier, allow_later, at_most, copy_dbm, includes, set_to_now
from .estimates import ABSENT, FRESH, MOVING, STOP_MADE, WAITING, SearchTree, estimate, own_estimate, site

# Measured work: for each entry of a DBM that is drafted or finished, for each node compared, and for each expanded.
_DRAFT_WORK, _FINISH_WORK, _COMPARE_WORK, _EXPAND_WORK = 4, 12, 30, 100
_TIE_BREAK = 1e-10  # weight of the cost to go, so that of two equal estimates the one nearer the goal comes first
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # as a fraction of 2⁶⁴, for Fibonacci hashing


@kernel
def _bucket(places: NDArray, count: int) -> int:
    mixed = np.uint64(0)
    for where in places:
        mixed = (mixed + np.uint64(where)) * np.uint64(_GOLDEN_RATIO)
    return int(np.int64(mixed >> np.uint64(33))) % count


@kernel
def hash_nodes(tree: SearchTree, first: int, last: int) -> None:
    """Enter nodes in the hash table."""
    for index in range(first, last):
        if not tree.nodes[index].stale:
            bucket = _bucket(tree.places[index], len(tree.buckets))
            tree.nodes[index].next, tree.buckets[bucket] = tree.buckets[bucket], index


@kernel
def _passing(graph: Graph, waiter: Record, state: int, mover: Record, move: int, lag: float) -> Interval:
    moving = motion(graph.states, graph.moves[move], mover)
    apart = separation(graph, waiter, graph.states[state].zones, mover, graph.moves[move].zones)
    low, high = unsafe_passing(place(graph.states[state]), moving, apart)
    return low - lag, high + lag


@kernel
def _let_time_pass(graph: Graph, tree: SearchTree, dbm: NDArray, places: NDArray, deadlines: NDArray) -> bool:
    """Let `now` run on as far as every move's end and every deadline allows, and forget what no longer matters."""
    settings, absent = tree.settings[0], False
    for i, agent in enumerate(tree.agents):
        deadlines[i] = math.inf
        if places[i] % 4 == MOVING:
            deadlines[i] = duration(graph.moves[site(places[i])], agent)
            for j, other in enumerate(tree.agents):
                if places[j] % 4 == WAITING or places[j] % 4 == FRESH:
                    low, high = _passing(graph, other, site(places[j]), agent, site(places[i]), settings.lag)
                    if low <= high and -dbm[CLOCK + i, NOW] < high - 4 * settings.tick:  # it has not passed yet
                        deadlines[i] = min(deadlines[i], low)
        elif places[i] % 4 == WAITING:
            state = graph.states[site(places[i])]
            home = may_end(agent, state, True, places[i] // STOP_MADE)
            if state.no_wait:
                deadlines[i] = math.inf if home else agent.longest_pause
            else:
                allow_later(dbm, CLOCK + i)
                if not agent.pauses and (not home or settings.greed > 0 or settings.makespan):
                    allow_earlier(dbm, CLOCK + i)
    allow_later(dbm, NOW)
    for i, agent in enumerate(tree.agents):
        if deadlines[i] < math.inf and not at_most(dbm, NOW, CLOCK + i, deadlines[i], settings.tick):
            return False
        if places[i] % 4 == ABSENT:
            absent = True
            if not at_most(dbm, NOW, ZERO, agent.since, settings.tick):
                return False
    if not absent:
        allow_earlier(dbm, ZERO)
        if settings.greed > 0:
            allow_later(dbm, ZERO)
    return True


@kernel
def keep_draft(graph: Graph, tree: SearchTree) -> None:
    """Finish the drafted node and queue it, unless it has no times left, costs too much or is dominated."""
    settings, index = tree.settings[0], tree.settings[0].nodes
    node, places, dbm = tree.nodes[index], tree.places[index], tree.dbms[index]
    settings.work += _FINISH_WORK * dbm.size
    if not _let_time_pass(graph, tree, dbm, places, tree.scratch[2]):
        return
    node.plain, node.estimate, to_go = estimate(graph, tree, index)
    node.estimate = max(node.estimate, tree.nodes[node.parent].estimate if index else 0.0)
    if node.estimate >= settings.limit:
        settings.dropped = min(settings.dropped, node.estimate)
        return
    bucket = _bucket(places, len(tree.buckets))
    other, before = int(tree.buckets[bucket]), -1
    while other >= 0:
        old, same = tree.nodes[other], True
        settings.work += _COMPARE_WORK
        for i in range(len(places)):
            same &= tree.places[other, i] == places[i]
        timeless = settings.greed > 0
        if same and (timeless or old.extra <= node.extra + 1e-12) and includes(tree.dbms[other], dbm, settings.tick):
            return
        if same and (timeless or node.extra <= old.extra) and includes(dbm, tree.dbms[other], 0.0):
            old.stale = 1
            if before < 0:
                tree.buckets[bucket] = old.next
            else:
                tree.nodes[before].next = old.next
        else:
            before = other
        other = int(old.next)
    node.stale = 0
    hash_nodes(tree, index, index + 1)
    key = node.estimate + max(settings.greed, _TIE_BREAK) * to_go
    settings.heap = push(tree.heap, settings.heap, key, index, 0)
    settings.nodes += 1


@kernel
def _branch(graph: Graph, tree: SearchTree, parent: int, i: int, where: int, window: Interval, earliest: float) -> None:
    """Draft a child for each order in which agent i can begin a move or a stay among the moves under way.

    The event happens within `window` of the agent's last one, and not before `earliest`.
    """
    settings, agent, tick = tree.settings[0], tree.agents[i], tree.settings[0].tick
    before, low, high, crossing = tree.places[parent], tree.scratch[0], tree.scratch[1], 0
    zones = 0 if where % 4 == MOVING else int(graph.states[site(where)].zones)  # of a stay
    for j, other in enumerate(tree.agents):
        if j != i and before[j] % 4 == MOVING:
            if where % 4 == MOVING:
                mine, theirs = graph.moves[site(where)], graph.moves[site(before[j])]
                apart = separation(graph, agent, mine.zones, other, theirs.zones)
                low[j], high[j] = unsafe_lags(
                    motion(graph.states, mine, agent), motion(graph.states, theirs, other), apart
                )
                low[j], high[j] = low[j] - settings.lag, high[j] + settings.lag
            else:
                low[j], high[j] = _passing(graph, agent, site(where), other, site(before[j]), settings.lag)
            crossing |= (low[j] <= high[j]) << j
        elif (
            j != i
            and zones
            and before[j] % 4 != ABSENT
            and share_a_zone(graph.zones, zones, graph.states[site(before[j])].zones)
        ):
            return
    took = duration(graph.moves[site(where)], agent) if where % 4 == MOVING else 0.0
    ahead = crossing
    while True:
        node, dbm = tree.nodes[settings.nodes], tree.dbms[settings.nodes]
        copy_dbm(tree.dbms[parent], dbm)
        settings.work += _DRAFT_WORK * dbm.size
        possible = at_most(dbm, CLOCK + i, NOW, -window[0], tick) and at_most(dbm, NOW, CLOCK + i, window[1], tick)
        possible = possible and at_most(dbm, ZERO, NOW, -earliest, tick)
        for j in range(len(before)):
            if possible and ahead >> j & 1:
                possible = low[j] > 0 and at_most(dbm, NOW, CLOCK + j, low[j], tick)
            elif possible and crossing >> j & 1:
                possible = at_most(dbm, CLOCK + j, NOW, -high[j], tick)
        if possible:
            set_to_now(dbm, CLOCK + i)
            for j in range(len(before)):
                tree.places[settings.nodes, j] = where if j == i else before[j]
            price = agent.moving if settings.greed > 0 else agent.moving - agent.waiting
            node.extra, node.parent, node.agent, node.ahead = tree.nodes[parent].extra + price * took, parent, i, ahead
            keep_draft(graph, tree)
        if ahead == 0:
            return
        ahead = (ahead - 1) & crossing


@kernel
def _depart(graph: Graph, tree: SearchTree, parent: int, i: int, then: int) -> None:
    """Branch on each move that agent i can make with so many stops made by `then`."""
    settings, agent, where = tree.settings[0], tree.agents[i], tree.places[parent, i]
    state, dbm = graph.states[site(where)], tree.dbms[parent]
    passing_through, costs = where % 4 == WAITING and state.no_wait, tree.costs[tree.table[i] :]
    for m in range(state.first, state.last):
        move = graph.moves[m]
        if graph.clearance[move.arc] < agent.radius or costs[then, move.target] == math.inf:
            continue
        if settings.greed == 0 and not agent.pauses:  # most moves on a dense roadmap fail this cheap test
            own = agent.waiting * max(-dbm[ZERO, NOW], agent.ready) + agent.moving * duration(move, agent)
            own += costs[then, move.target]
            if settings.makespan:
                own += agent.spent - agent.since
            else:
                own -= own_estimate(graph, agent, costs, where, -dbm[ZERO, NOW], -dbm[ZERO, CLOCK + i])
                own += tree.nodes[parent].plain
            if own >= settings.limit:
                settings.dropped = min(settings.dropped, own)
                continue
        stay = least_stay(graph, agent, move, where // STOP_MADE, then)
        window = stay if stay > 0 and where % 4 == WAITING else -math.inf, stay if passing_through else math.inf
        earliest = first_departure(graph, agent, move, then) if where % 4 == FRESH else -math.inf
        _branch(graph, tree, parent, i, STOP_MADE * then + 4 * m + MOVING, window, earliest)


@kernel
def explore(graph: Graph, tree: SearchTree, work: int, spare: int, stop: NDArray) -> int:
    """Expand nodes until one has everyone home, and return it. Return -1 when out of nodes, work or `spare` rows."""
    settings = tree.settings[0]
    while settings.heap and settings.work < work and settings.nodes + spare < len(tree.nodes) and not stop[0]:
        _, index, _, settings.heap = pop(tree.heap, settings.heap)
        settings.work += _EXPAND_WORK
        if tree.nodes[index].stale:
            continue
        places, home, moving = tree.places[index], True, False
        for i, agent in enumerate(tree.agents):
            moving |= places[i] % 4 == MOVING
            stands, moved = places[i] % 2 == 0, places[i] % 4 == WAITING
            home = home and stands and may_end(agent, graph.states[site(places[i])], moved, places[i] // STOP_MADE)
        if home:
            return index
        for i, agent in enumerate(tree.agents):
            kind, at, made = places[i] % 4, site(places[i]), places[i] // STOP_MADE
            if kind == MOVING:
                took = duration(graph.moves[at], agent)
                _branch(
                    graph,
                    tree,
                    index,
                    i,
                    STOP_MADE * made + 4 * graph.moves[at].target + WAITING,
                    (took, took),
                    -math.inf,
                )
            elif kind == ABSENT:
                _branch(graph, tree, index, i, 4 * at + FRESH, (-math.inf, math.inf), agent.since)
            elif not (settings.in_turn and moving):
                least, most = stops_on_leaving(graph, agent, graph.states[at], made)
                for then in range(least, most):
                    _depart(graph, tree, index, i, then)
    return -1
