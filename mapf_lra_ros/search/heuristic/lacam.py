"""Depth-first search over the configurations of a whole crowd, after LaCAM* (Okumura, arXiv 2305.03632).

A configuration's first successor is one step of PIBT. Each time that the search comes back to it, one agent is forced
to take one of its hops. LaCAM goes on to force every combination of moves. Here hops are made one after another, so it
is enough to force each hop twice: once with the rest of the crowd stepping on, and once with it standing still. Every
step between known configurations is kept, so that the way to the goal gets shorter as the search goes on.

Running out of configurations proves nothing, since real agents can also share an edge or pass each other on the move.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import Graph, duration
from ..model.heap import HEAP_ITEM, pop, push
from ..model.rng import below, uniform
from .lookahead import Lookahead, look_ahead
from .pibt import HOPPING, Step, make_step
from .preferences import NOBODY, STAY, Crowd, enter_leg, is_home

# A configuration. It is reached for `cost` by the link `way_in`, has `to_go` left at least, and its links begin with
# `way_out`. Its next successor forces the `choice`th hop of the agent at `rank` in its order, in the `lap`th round of
# them all. `next` chains the nodes of one bucket.
_NODE = np.dtype(
    [("cost", np.float64), ("to_go", np.float64)]
    + [(name, np.int32) for name in ("way_in", "way_out", "lap", "rank", "choice", "next", "bucket")],
    align=True,
)
# The step `made[first:last]` from one node to another. It costs its seconds for each agent that is not at rest at home.
_LINK = np.dtype(
    [("cost", np.float64)] + [(name, np.int32) for name in ("source", "target", "first", "last", "next")], align=True
)
# The crowd stands as in the node `loaded`, and `found` is the one with everyone home.
_COUNTS = np.dtype([(name, np.int64) for name in ("nodes", "links", "open", "loaded", "found", "full")])
_PIBT_ONLY, _FORCED, _FORCED_ALONE, _EXHAUSTED = range(4)
_NONE, ROOT = 0, 1  # nodes and links count from 1, so that a fresh array of zeros is an empty hash table
_LINKS_A_NODE = 6
_LEAST_GROWTH, _MOST_GROWTH = 1.5, 8  # factors by which it is worth making more room
_BUCKETS = 1 << 19
_BACK_TO_START = 0.002  # how often meeting a known configuration sends the search back to the start
_BACK_TO_BEST = 0.002  # and how often, once the goal is found, a step is made from somewhere on the best way to it


class Configurations(NamedTuple):
    """Row k of `came_by` says where each agent is in node k, and row k of `order` gives their priorities.

    Row k of `leg` has their legs, and no columns if no agent has stops. They begin on `starts` and `first_legs`.
    """

    counts: NDArray[Any]
    nodes: NDArray[Any]
    links: NDArray[Any]
    came_by: NDArray[np.int32]
    order: NDArray[np.int32]
    leg: NDArray[np.int32]
    made: NDArray[Any]
    open: NDArray[np.int32]
    heap: NDArray[Any]
    buckets: NDArray[np.int32]
    starts: NDArray[np.int32]
    first_legs: NDArray[np.int32]


def empty_configurations(starts: NDArray[np.int32], first_legs: NDArray[np.int32], rows: int) -> Configurations:
    """Return room for so many nodes. `first_legs` is empty if no agent has stops."""
    n = len(starts)
    counts, links = np.zeros(1, _COUNTS), np.empty(_LINKS_A_NODE * rows, _LINK)
    links[_NONE] = 0
    return Configurations(
        counts,
        np.empty(rows, _NODE),
        links,
        np.empty((rows, n), np.int32),
        np.empty((rows, n), np.int32),
        np.empty((rows, len(first_legs)), np.int32),
        np.empty(2 * rows * n, HOPPING),
        np.empty(len(links), np.int32),
        np.empty(len(links), HEAP_ITEM),
        np.zeros(_BUCKETS, np.int32),
        starts,
        first_legs,
    )


def grown(tree: Configurations, megabytes: float) -> Configurations | None:
    """Return the same search with more room, or None if that would take more memory than allowed."""
    arrays = ("nodes", "links", "came_by", "order", "leg", "made", "open")
    factor = min(megabytes * 1e6 / sum(getattr(tree, name).nbytes for name in arrays), _MOST_GROWTH)
    if factor < _LEAST_GROWTH:
        return None
    larger = empty_configurations(tree.starts, tree.first_legs, int(factor * len(tree.nodes)))
    for name in arrays:
        old, new = (getattr(each, name).reshape(-1).view(np.uint8) for each in (tree, larger))
        new[: len(old)] = old
    tree.counts["full"] = 0
    return larger._replace(counts=tree.counts, buckets=tree.buckets)


@kernel
def _vertex(crowd: Crowd, tree: Configurations, node: int, a: int) -> int:
    hop = tree.came_by[node, a]
    return crowd.ways.hops[hop].target if hop >= 0 else tree.starts[a]


@kernel
def _load(crowd: Crowd, tree: Configurations, node: int) -> None:
    if tree.counts[0].loaded != node:
        for a in range(len(tree.starts)):
            crowd.occupant[crowd.at[a]] = NOBODY
        for a in range(len(tree.starts)):
            crowd.at[a], crowd.came_by[a] = _vertex(crowd, tree, node, a), tree.came_by[node, a]
            crowd.occupant[crowd.at[a]] = a
        for a in range(len(tree.first_legs)):
            enter_leg(crowd, a, tree.leg[node, a])
    tree.counts[0].loaded = node


@kernel
def _stands_as_in(crowd: Crowd, tree: Configurations, node: int) -> bool:
    """On a no-wait vertex it also matters whether an agent has moved, since only one that has not may leave again."""
    for a in range(len(tree.starts)):
        if _vertex(crowd, tree, node, a) != crowd.at[a]:
            return False
        if crowd.no_wait[crowd.at[a]] and (crowd.came_by[a] < 0) != (tree.came_by[node, a] < 0):
            return False
        if len(tree.first_legs) and tree.leg[node, a] != crowd.leg[a]:
            return False
    return True


@kernel
def _node_here(crowd: Crowd, tree: Configurations, order: NDArray) -> int:
    """Return the node of the crowd's configuration. In a new one, agents that are home drop to the end of `order`."""
    counts, mixed = tree.counts[0], np.uint64(0)
    for vertex in crowd.at:
        mixed = (mixed + np.uint64(vertex)) * np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing
        mixed ^= mixed >> np.uint64(29)
    bucket = int(np.int64(mixed >> np.uint64(33))) % len(tree.buckets)
    index = int(tree.buckets[bucket])
    while index != _NONE and not _stands_as_in(crowd, tree, index):
        index = int(tree.nodes[index].next)
    if index != _NONE:
        return index
    index, node, away, ahead = counts.nodes, tree.nodes[counts.nodes], 0, 0
    node.cost, node.to_go, node.way_in, node.way_out = math.inf, 0.0, _NONE, _NONE
    node.lap, node.rank, node.choice = _PIBT_ONLY, 0, 0
    node.next, node.bucket, tree.buckets[bucket] = tree.buckets[bucket], bucket, index
    for a in range(len(tree.first_legs)):
        tree.leg[index, a] = crowd.leg[a]
    for a in range(len(order)):
        tree.came_by[index, a] = crowd.came_by[a]
        if not is_home(crowd.agents[a], crowd.at[a]):
            node.to_go, away = node.to_go + crowd.unit[crowd.leg[a]] * crowd.to_go[crowd.leg[a], crowd.at[a]], away + 1
    counts.nodes, counts.loaded = index + 1, index
    if not away:
        node.lap, counts.found = _EXHAUSTED, counts.found or index
    for a in order:
        if is_home(crowd.agents[a], crowd.at[a]):
            tree.order[index, away], away = a, away + 1
        else:
            tree.order[index, ahead], ahead = a, ahead + 1
    return index


@kernel
def _reopen(tree: Configurations, node: int) -> None:
    counts = tree.counts[0]
    counts.open %= len(tree.open)  # a full stack holds mostly repeats
    tree.open[counts.open], counts.open = node, counts.open + 1


@kernel
def _link(crowd: Crowd, tree: Configurations, source: int, target: int, made: NDArray) -> int:
    """Keep a step, and lower the cost of every node to which it is a short cut. Return the work done."""
    counts, nodes, seconds, paying = tree.counts[0], tree.nodes, 0.0, 0
    link = tree.links[counts.links]
    link.source, link.target, link.first = source, target, tree.links[counts.links - 1].last
    for i, hopping in enumerate(made):
        tree.made[link.first + i], agent = hopping, crowd.agents[hopping.agent]
        seconds = max(seconds, duration(crowd.ways.hops[hopping.hop], agent), 1e-9)
        paying += is_home(agent, crowd.at[hopping.agent])
    for a in range(len(tree.starts)):
        paying += not is_home(crowd.agents[a], crowd.at[a])
    link.cost, link.last, link.next = seconds * paying, link.first + len(made), nodes[source].way_out
    nodes[source].way_out, counts.links = counts.links, counts.links + 1
    size, work = push(tree.heap, 0, nodes[source].cost, source, 0), 0
    while size:
        cost, node, _, size = pop(tree.heap, size)
        way = int(nodes[node].way_out) if cost == nodes[node].cost else _NONE
        while way != _NONE:
            reached, work = nodes[tree.links[way].target], work + 20
            if cost + tree.links[way].cost < reached.cost * (1 - 1e-9):
                reached.cost, reached.way_in = cost + tree.links[way].cost, way
                size = push(tree.heap, size, reached.cost, tree.links[way].target, 0)
            way = int(tree.links[way].next) if node != source else _NONE
    return work


@kernel
def begin_search(crowd: Crowd, tree: Configurations, order: NDArray) -> None:
    """Forget every node, and start from the agents' starts with these priorities."""
    counts = tree.counts[0]
    for node in tree.nodes[ROOT : counts.nodes]:
        tree.buckets[node.bucket] = _NONE
    for a in range(len(tree.starts)):
        tree.came_by[ROOT, a] = -1
    for a, leg in enumerate(tree.first_legs):
        tree.leg[ROOT, a] = leg
    counts.nodes, counts.links, counts.open, counts.loaded, counts.found, counts.full = ROOT, 1, 0, _NONE, _NONE, 0
    _load(crowd, tree, ROOT)
    _reopen(tree, _node_here(crowd, tree, order))
    tree.nodes[ROOT].cost = 0.0


@kernel
def _next_successor(plain: Graph, crowd: Crowd, step: Step, ahead: Lookahead, tree: Configurations, index: int) -> bool:
    """Step the crowd from a node to the next of its successors. Tell whether that is another configuration."""
    node, order, first, tally = tree.nodes[index], tree.order[index], crowd.ways.first, step.tally[0]
    _load(crowd, tree, index)
    a, hop, alone = NOBODY, STAY, node.lap == _FORCED_ALONE
    if node.lap == _PIBT_ONLY:
        node.lap = _FORCED
        tally.work += look_ahead(crowd, ahead, order)
    else:
        for a in order:
            crowd.wish[a] = -1
        a = order[node.rank]
        count = first[crowd.at[a] + 1] - first[crowd.at[a]]
        choice = (node.choice + node.bucket) % (count + 1)  # so that no direction is always tried first
        hop, node.choice = first[crowd.at[a]] + choice if choice < count else STAY, node.choice + 1
        if node.choice > count:
            node.rank, node.choice = node.rank + 1, 0
        if node.rank == len(order):
            node.lap, node.rank = node.lap + 1, 0
    possible = make_step(plain, crowd, step, order, a, hop, alone)
    for hopping in step.made[: tally.hops]:
        crowd.came_by[hopping.agent], tree.counts[0].loaded = hopping.hop, _NONE
        if len(tree.first_legs):
            enter_leg(crowd, hopping.agent, crowd.leg[hopping.agent])
    return possible and tally.hops > 0


@kernel
def _on_best_way(tree: Configurations, rng: NDArray) -> int:
    """Draw one of the nodes that lead to the goal."""
    node, drawn, passed = tree.counts[0].found, ROOT, 0
    while node != ROOT:
        node, passed = int(tree.links[tree.nodes[node].way_in].source), passed + 1
        drawn = node if below(rng, passed) == 0 else drawn
    return drawn


@kernel
def search_on(
    plain: Graph,
    crowd: Crowd,
    step: Step,
    ahead: Lookahead,
    tree: Configurations,
    until: tuple[int, int],
    stop: NDArray,
) -> None:
    """Go on `until` a count of work or of steps, until the goal is first found, or until no node or room is left."""
    counts, tally, found = tree.counts[0], step.tally[0], tree.counts[0].found
    while counts.open and counts.found == found and tally.work < until[0] and counts.links <= until[1] and not stop[0]:
        no_room = tree.links[counts.links - 1].last + len(tree.starts) > len(tree.made)
        if no_room or counts.nodes == len(tree.nodes) or counts.links == len(tree.links) - 1:
            counts.full = 1
            return
        if found and uniform(crowd.rng) < _BACK_TO_BEST:
            _reopen(tree, _on_best_way(tree, crowd.rng))
        index = tree.open[counts.open - 1]
        node = tree.nodes[index]
        tally.work += 30 + 4 * len(tree.starts)
        if node.lap == _EXHAUSTED or (found and node.cost + node.to_go >= tree.nodes[found].cost):
            counts.open -= 1
        elif _next_successor(plain, crowd, step, ahead, tree, index):
            reached = _node_here(crowd, tree, tree.order[index])
            is_known = tree.nodes[reached].cost < math.inf
            tally.work += 40 + _link(crowd, tree, index, reached, step.made[: tally.hops])
            _reopen(tree, ROOT if is_known and uniform(crowd.rng) < _BACK_TO_START else reached)


def hops_to_goal(tree: Configurations) -> NDArray[Any]:
    """Return the hops of the best way that is known from the start to the goal, in order."""
    node, steps = tree.counts[0]["found"], [tree.made[:0]]
    while node != ROOT:
        _, node, _, first, last, _ = tree.links[tree.nodes[node]["way_in"]].tolist()
        steps.append(tree.made[first:last])
    return np.concatenate(steps[::-1], dtype=HOPPING)
