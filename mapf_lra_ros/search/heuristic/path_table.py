"""The fleet's paths in the reservations, and the operations on them that the heuristics are made of.

Agent a has two rows of `steps`, 2a and 2a + 1, so that a new path can be tried while the old one is only switched
off. A row is also its slot in the reservations. After those rows come a slot for each agent's given motion, which it
ignores when it searches, and one for everything else that is given.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import Move
from ...core.jit import kernel
from ..model.distances import Distances, Tables, table_row
from ..model.graph import Graph, duration
from ..model.instance import STEP, Instance, path_cost
from ..model.motion import move_of, piece, zones_of
from ..model.rng import below, uniform
from ..model.stays import pause
from .reservations import Reservations, empty_reservations, release, reserve, start_spans, stay_spans
from .sipp import LONGEST_DETOUR, TOO_LONG, Frontier, empty_frontier, find_path

PATH_TOO_LONG = 2  # in `status.full`, where the reservations themselves write 1
_SPARE_PATHS = 20  # that are tried at once
_PAUSES = 0.7  # share of detours that end with a pause


class PathTable(NamedTuple):
    """`row[a]` is the row that agent a drives; `length` and `cost` describe each row's path.

    An agent stays on the end of its path for its `hold`, which is usually for ever; so does a row that is `settled`.
    """

    graph: Graph
    agents: NDArray[Any]
    tables: Tables
    table: Reservations
    frontier: Frontier
    steps: NDArray[Any]
    length: NDArray[np.int64]
    cost: NDArray[np.float64]
    row: NDArray[np.int64]
    hold: NDArray[np.float64]
    settled: NDArray[np.bool_]
    spare_agent: NDArray[Any]
    stop: NDArray[np.uint8]


def empty_path_table(
    instance: Instance, distances: Distances, longest: int, segments: int, rng: NDArray[np.uint64]
) -> PathTable:
    """Return a table with only the given motion in it, and room for paths of `longest` moves and `segments` in all."""
    n, given = len(instance.agents), instance.given
    segments += len(given) + _SPARE_PATHS * 2 * longest
    reservations = empty_reservations(instance, 3 * n + 1, segments)
    fleet = PathTable(
        instance.graph,
        instance.agents,
        distances.tables,
        reservations,
        empty_frontier(instance.graph, int(instance.agents["stops"].max()), segments, rng),
        np.empty((2 * n, longest), STEP),
        np.zeros(2 * n, np.int64),
        np.zeros(2 * n),
        2 * np.arange(n),
        np.full(n, math.inf),
        np.zeros(2 * n, np.bool_),
        instance.agents[:1].copy(),
        instance.stop.flag,
    )
    _reserve_given(reservations, given, n)
    return fleet


@kernel
def _reserve_given(reservations: Reservations, given: NDArray, agents: int) -> None:
    for segment in given:
        slot = 2 * agents + segment.owner if segment.owner >= 0 else 3 * agents
        reserve(reservations, slot, move_of(segment), segment.begin, segment, segment.zones)
    for slot in range(2 * agents, 3 * agents + 1):
        reservations.live[slot] = True


@kernel
def _piece_of(fleet: PathTable, row: int, index: int) -> tuple[Move, float]:
    move, begin = piece(fleet.graph, fleet.agents[row // 2], fleet.steps[row, : fleet.length[row]], index)
    is_open = index == 2 * fleet.length[row] and not fleet.settled[row]
    return (move[0], move[1], fleet.hold[row // 2] if is_open else move[2]), begin


@kernel
def book_row(fleet: PathTable, row: int, enter: bool) -> None:
    """Put a row's path into the reservations and switch it on, or take it out."""
    agent, path = fleet.agents[row // 2], fleet.steps[row, : fleet.length[row]]
    fleet.table.live[row] = enter
    if not enter:
        release(fleet.table, row)
        return
    for index in range(2 * len(path) + 1):
        move, begin = _piece_of(fleet, row, index)
        zones = zones_of(fleet.graph, agent, path, index)
        if move[2] > fleet.table.status[0].tick or zones:
            reserve(fleet.table, row, move, begin, agent, zones)


@kernel
def search(fleet: PathTable, row: int, limit: float) -> bool:
    """Write to a row its agent's cheapest path below `limit` among the live reservations, if there is one."""
    a, live = row // 2, fleet.table.live
    costs = fleet.tables.costs[table_row(fleet.tables, fleet.graph, fleet.agents, a, fleet.stop) :]
    fleet.frontier.query[0].limit, fleet.frontier.query[0].hold = limit, fleet.hold[a]
    live[len(fleet.length) + a] = False
    path = fleet.steps[row]
    count = find_path(fleet.graph, fleet.table, fleet.frontier, fleet.agents[a], costs, path, fleet.stop)
    live[len(fleet.length) + a] = True
    fleet.table.status[0].full |= PATH_TOO_LONG * (count == TOO_LONG)
    if count >= 0:
        fleet.length[row], fleet.cost[row] = count, path_cost(fleet.agents[a], path, count)
        fleet.settled[row] = False
    return count >= 0


@kernel
def go_straight(frontier: Frontier) -> None:
    frontier.query[0].detour, frontier.query[0].pause_at = 0, -1


@kernel
def draw_detour(graph: Graph, frontier: Frontier, agent: Any, scale: float) -> None:
    """Make the next search begin with a random walk and a pause, which lets an agent give way ahead of need."""
    query, rng = frontier.query[0], frontier.rng
    state, before, clock, step_time = agent.start, -1, agent.ready, 0.0
    wanted = min(int(-scale * math.log(1 - uniform(rng))), LONGEST_DETOUR)
    query.detour = 0
    while True:
        here = graph.states[state]
        if here.last == here.first:
            break
        m = here.first + below(rng, here.last - here.first)
        if graph.states[graph.moves[m].target].vertex == before:
            m = here.first + (m - here.first + 1) % (here.last - here.first)
        move = graph.moves[m]
        step_time = duration(move, agent) + pause(agent, move)
        if query.detour == wanted or graph.clearance[move.arc] < agent.radius:
            break
        frontier.detour[query.detour] = m
        query.detour += 1
        state, before, clock = move.target, here.vertex, clock + step_time
    query.pause_at = query.detour if uniform(rng) < _PAUSES or not query.detour else -1
    query.pause_until = clock - scale * (step_time + agent.radius / agent.speed) * math.log(1 - uniform(rng))


@kernel
def join(group: NDArray, size: int, agent: int) -> int:
    """Add an agent to a group that has room and lacks it. Return the new size."""
    for member in group[:size]:
        if member == agent:
            return size
    if size < len(group):
        group[size] = agent
    return min(size + 1, len(group))


@kernel
def add_blockers(fleet: PathTable, row: int, near: float, group: NDArray, size: int) -> int:
    """Add to a group the agents whose live paths come within `near` seconds of hitting the path in a row."""
    agent, spans = fleet.agents[row // 2], fleet.frontier.spans
    path, tick = fleet.steps[row, : fleet.length[row]], fleet.table.status[0].tick
    for index in range(2 * len(path) + 1):
        move, begin = _piece_of(fleet, row, index)
        zones = zones_of(fleet.graph, agent, path, index)
        early, late = begin - near, begin + near + (0.0 if index % 2 else move[2])
        if index % 2:
            count = start_spans(fleet.table, move, zones, agent, (early, late), spans)
        else:
            count = stay_spans(fleet.table, move[0], zones, agent, (early, late), spans)
        for span in spans[:count]:
            if span.slot < len(fleet.length) and span.low + 6 * tick < late and span.high - 6 * tick > early:
                size = size if span.slot // 2 == row // 2 else join(group, size, span.slot // 2)
    return size
