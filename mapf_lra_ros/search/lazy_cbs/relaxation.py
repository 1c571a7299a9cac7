"""The relaxed problem: agents that exclude each other only on places and lanes, in whole ticks of time.

A place is a vertex, or vertices that all but coincide. A lane is the edges from one place to another, and lanes 2i and
2i + 1 are opposite. A corridor is a chain of places that have at most two neighbours, from a junction on. Every
collision-free plan, with its departures rounded down to ticks, keeps three rules:

- An agent occupies a place from its arrival until a headway after its departure, the time that it needs to get out of
  reach. No two agents occupy a place at once.
- An agent occupies a lane from entering it until a headway after leaving the place at its end. No two opposite lanes
  are occupied at once: the agents would meet head-on, or one would drive into the other where it waits.
- Agents in a corridor keep their order.

All other geometry is left out, and so are zones and given motion that is not parked. An agent may wait on a no-wait
vertex, though one that makes way may not end there.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..model.distances import WAY_IN, spread
from ..model.graph import ANYWHERE
from ..model.heap import HEAP_ITEM
from ..model.instance import Instance
from ..model.stays import write_pauses
from .trail import NONE, fields

TICKS_A_HEADWAY = 4096  # of the shortest; each duration loses less than one tick
LAST_TICK = 2.0**40  # times are whole numbers in floating point, so they must stay far below 2⁵³
_NEAR = 1 / 32  # share of the least reach within which two vertices are one place
_ROUNDING = 2  # ticks off a headway, since an arrival may be a tick earlier than its true time rounded down

# The moves out of a state are `moves[first:last]`. `rester` is the agent whose goal is on the same place. The state is
# number `rank` along `corridor`, which is NONE on a junction.
SPOT = np.dtype(fields(np.int32, "vertex place corridor rank first last no_wait rester"))
# Moves with one `leg` differ only in the turn before them. `way` is 1 towards higher ranks of a corridor, and -1 back.
LINK = np.dtype(fields(np.int32, "source target leg lane way"))
# An agent's ticks for a move, which are infinite if it does not fit, and for the turn before it.
TIMING = np.dtype(fields(np.float64, "drive turn"))
# `soonest` is the last arrival with no other agent moving. The `goal` is a vertex and `home` a state on it, or NONE.
MOVER = np.dtype(fields(np.float64, "since ready turn_from headway soonest") + fields(np.int32, "start goal home"))


class Relaxation(NamedTuple):
    """Lanes, places and corridors are all resources, and are numbered together in that order."""

    spots: NDArray[Any]
    links: NDArray[Any]
    movers: NDArray[Any]
    timings: NDArray[Any]
    to_go: NDArray[np.float64]


def _places(points: NDArray[np.float64], near: float) -> tuple[NDArray[np.intp], float]:
    """Return for each vertex the one that stands for its place, and the furthest that any is from its own."""
    chief, tree = np.arange(len(points)), KDTree(points)
    is_free = tree.query(points, [2])[0][:, 0] <= near
    for vertex in np.flatnonzero(is_free).tolist():
        if is_free[vertex]:
            around = np.array(tree.query_ball_point(points[vertex], near))
            chief[around[is_free[around]]], is_free[around] = vertex, False
    return chief, float(np.linalg.norm(points - points[chief], axis=1).max())


def _corridors(count: int, pairs: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp], dict[Any, int]]:
    """Return each place's corridor and rank in it, and the way of each lane of a corridor, by its two places."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for a, b in pairs.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    corridor, rank, ways = np.full(count, NONE), np.zeros(count, np.intp), {}
    for junction in (place for place in range(count) if len(neighbours[place]) > 2):
        for first in neighbours[junction]:
            if len(neighbours[first]) > 2 or corridor[first] != NONE:
                continue
            last, here = junction, first
            while here != NONE:
                ways[last, here], ways[here, last] = 1, -1
                if len(neighbours[here]) > 2:
                    break
                corridor[here], rank[here] = first, rank[last] + 1
                last, here = here, next((place for place in neighbours[here] if place != last), NONE)
    return corridor, rank, ways


def _layout(instance: Instance, chief: NDArray[np.intp]) -> tuple[NDArray[Any], NDArray[Any]]:
    states, moves, count = instance.graph.states, instance.graph.moves, len(chief)
    place = chief[states["vertex"]]
    tail, head = place[moves["source"]], place[moves["target"]]
    keys, pair = np.unique(np.minimum(tail, head) * count + np.maximum(tail, head), return_inverse=True)
    pairs = np.column_stack(np.divmod(keys, count))
    corridor, rank, ways = _corridors(count, pairs[pairs[:, 0] != pairs[:, 1]])
    links, spots = np.zeros(len(moves), LINK), np.zeros(len(states), SPOT)
    links["source"], links["target"] = moves["source"], moves["target"]
    links["leg"] = np.unique(moves["arc"].astype(np.int64) * len(states) + moves["target"], return_inverse=True)[1]
    links["lane"] = np.where(tail == head, NONE, 2 * pair + (tail > head))
    links["way"] = [ways.get(ends, 0) for ends in zip(tail.tolist(), head.tolist())]
    for name in ("vertex", "first", "last", "no_wait"):
        spots[name] = states[name]
    spots["place"], spots["rank"], spots["rester"] = 2 * len(keys) + place, rank[place], NONE
    spots["corridor"] = np.where(corridor[place] == NONE, NONE, 2 * len(keys) + count + corridor[place])
    for agent, goal in enumerate(instance.agents["goal"].tolist()):
        if goal != ANYWHERE:
            spots["rester"][place == chief[goal]] = agent
    return spots, links


def relax(instance: Instance) -> tuple[Relaxation, float] | None:
    """Return the relaxation of two agents or more, and the seconds in a tick. None if one has stops or no size."""
    graph, agents, points = instance.graph, instance.agents, instance.problem.roadmap._space
    states, moves = graph.states, graph.moves
    reach = agents["radius"][:, None] + agents["radius"] - graph.relief[np.ix_(agents["disk"], agents["disk"])]
    np.fill_diagonal(reach, math.inf)
    if reach.min() <= 0 or not len(moves) or agents["stops"].any():
        return None
    chief, error = _places(points, _NEAR * reach.min())
    timed = moves[(moves["scaled"] == 0) & (moves["least"] > 0)]  # in which any agent may exceed its own speed
    steps = points[states["vertex"][timed["target"]]] - points[states["vertex"][timed["source"]]]
    speeds = np.maximum(agents["speed"], (np.linalg.norm(steps, axis=1) / timed["least"]).max(initial=0.0))
    headways = (reach.min(axis=1) - 2 * error) / speeds + instance.lag
    tick = float(headways.min()) / TICKS_A_HEADWAY
    timings, movers = np.empty((len(agents), len(moves)), TIMING), np.zeros(len(agents), MOVER)
    drive = np.floor(np.maximum(moves["least"], moves["scaled"] / agents["speed"][:, None]) / tick)
    timings["drive"] = np.where(graph.clearance[moves["arc"]] >= agents["radius"][:, None], drive, math.inf)
    pauses = np.empty(timings.shape)
    for agent, row in zip(agents, pauses):
        write_pauses(agent, moves, row)
    timings["turn"] = np.floor(pauses / tick)
    for name in ("since", "ready"):
        movers[name] = np.floor(agents[name] / tick)
    movers["turn_from"] = np.floor((agents["turn_from"] - agents["restart"] / 2 * (1 - agents["rolling"])) / tick)
    movers["headway"] = np.floor(headways / tick) - _ROUNDING
    movers["start"], movers["goal"] = agents["start"], agents["goal"]
    movers["home"] = np.where(agents["goal"] == ANYWHERE, NONE, np.searchsorted(states["vertex"], agents["goal"]))
    ends = (states["vertex"] == agents["goal"][:, None]) | (agents["goal"][:, None] == ANYWHERE)
    to_go, ways_in = np.where(ends, 0.0, math.inf), np.empty(len(moves), WAY_IN)
    heap = np.empty(len(moves) + len(states) + 1, HEAP_ITEM)
    ways_in["source"] = moves["source"][graph.incoming]
    for mover, timing, ticks in zip(movers, timings, to_go):
        ways_in["cost"] = (timing["drive"] + timing["turn"])[graph.incoming]
        spread(states, ways_in, ticks, heap, instance.stop.flag)
        instance.stop.check()
        mover["soonest"] = mover["since"]
        if mover["goal"] not in (ANYWHERE, states[mover["start"]]["vertex"]):
            out = slice(states[mover["start"]]["first"], states[mover["start"]]["last"])
            turned = np.where(timing["turn"][out] > 0, mover["turn_from"] + timing["turn"][out], -math.inf)
            arrivals = np.maximum(mover["ready"], turned) + timing["drive"][out] + ticks[moves["target"][out]]
            mover["soonest"] = arrivals.min(initial=math.inf)
    return Relaxation(*_layout(instance, chief), movers, timings, to_go), tick
