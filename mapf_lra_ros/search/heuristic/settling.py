"""Ends for paths that are planned only as far as their last stop.

An agent that will get new work at its last stop does not stay there, so reserving that place for ever would send the
others round obstacles that will not exist. Its path is instead left open: it holds the place briefly, and vanishes. A
plan must be safe even if no work comes, so before it is handed out each open path is *settled*: it gets a tail that
dodges the others until the agent can rest. Where there is no such tail, the agents that box it in are planned again.
"""

from __future__ import annotations

import math

from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.distances import table_row
from ..model.graph import place
from ..model.instance import path_cost
from .path_table import PATH_TOO_LONG, PathTable, book_row, go_straight
from .priorities import Queue, place_agents, take_place
from .reservations import stay_spans
from .sipp import TOO_LONG, find_path

# A tail first tries to stand for so many holds, in which new work may come, and then for less.
_STANDS = (4.0, 1.0, 0.0)
_SOON = 8.0  # holds; an agent that has longer to get out of the way nearly always can
_FIRSTS = 2  # times that an agent may have the tails around it cut off
_MOST_PUSHED = 8  # agents, for one tail
_AGENT_WORK = 200


@kernel
def _open(fleet: PathTable, row: int) -> None:
    agent = fleet.agents[row // 2]
    book_row(fleet, row, False)
    while fleet.length[row] and fleet.steps[row, fleet.length[row] - 1].made == agent.stops:
        fleet.length[row] -= 1
    fleet.settled[row], fleet.cost[row] = False, path_cost(agent, fleet.steps[row], fleet.length[row])
    book_row(fleet, row, True)


@kernel
def open_paths(fleet: PathTable, placed: NDArray) -> None:
    """Cut the path of each placed agent with a finite hold where it makes its last stop."""
    for a, row in enumerate(fleet.row):
        if placed[a] and fleet.hold[a] < math.inf:
            _open(fleet, row)


@kernel
def _end_of(fleet: PathTable, row: int) -> tuple[int, float]:
    """Return the state and the time at which a path ends."""
    if not fleet.length[row]:
        return int(fleet.agents[row // 2].start), fleet.agents[row // 2].ready
    last = fleet.steps[row, fleet.length[row] - 1]
    return int(fleet.graph.moves[last.move].target), last.arrive


@kernel
def _find_tail(fleet: PathTable, row: int, stand: float) -> int:
    """Write after a path a tail that first stands for some seconds. Return its length, or less than zero."""
    a, live, query, made = row // 2, fleet.table.live, fleet.frontier.query[0], 0
    fleet.spare_agent[0] = fleet.agents[a]
    agent, tail = fleet.spare_agent[0], fleet.steps[row, fleet.length[row] :]
    if fleet.length[row]:
        made = int(fleet.steps[row, fleet.length[row] - 1].made)
        agent.start, agent.since = _end_of(fleet, row)
        agent.ready = agent.arrived = agent.turn_from = agent.since
        agent.first_stop, agent.stops, agent.rolling = agent.first_stop + made, agent.stops - made, 1
        agent.before_last = max(agent.before_last - made, 0)
    costs = fleet.tables.costs[table_row(fleet.tables, fleet.graph, fleet.agents, a, fleet.stop) + made :]
    query.limit, query.hold, query.detour, query.pause_at = math.inf, math.inf, 0, 0
    query.pause_until, was_live = agent.ready + stand, live[row]
    live[row] = live[len(fleet.length) + a] = False
    count = find_path(fleet.graph, fleet.table, fleet.frontier, agent, costs, tail, fleet.stop)
    live[row], live[len(fleet.length) + a] = was_live, True
    go_straight(fleet.frontier)
    fleet.table.status[0].full |= PATH_TOO_LONG * (count == TOO_LONG)
    for step in tail[: max(count, 0)]:
        step.made += made
    return count


@kernel
def leaves_ways_out(fleet: PathTable, new: int) -> bool:
    """Tell whether a new, live path can be settled, and also the open paths whose ends it passes soon after them."""
    if fleet.hold[new // 2] < math.inf and _find_tail(fleet, new, 0.0) < 0:
        return False
    states, moves = fleet.graph.states, fleet.graph.moves
    for a, old in enumerate(fleet.row):
        if fleet.hold[a] < math.inf and fleet.table.live[old] and a != new // 2:
            state, time = _end_of(fleet, old)
            fleet.table.status[0].work += 1 + fleet.length[new] // 2
            for step in fleet.steps[new, : fleet.length[new]]:
                is_soon = time < step.arrive < time + _SOON * fleet.hold[a]
                if is_soon and states[moves[step.move].target].vertex == states[state].vertex:
                    if _find_tail(fleet, old, 0.0) < 0:
                        return False
                    break
    return True


@kernel
def _add_tail(fleet: PathTable, row: int) -> bool:
    for holds in _STANDS:
        count = _find_tail(fleet, row, holds * fleet.hold[row // 2])
        if count >= 0:
            fleet.length[row] += count
            return True
    return False


@kernel
def _next_comer(fleet: PathTable, row: int) -> int:
    """Return the live row that first comes too near to the end of a path after it, or -1."""
    (state, time), agent, spans = _end_of(fleet, row), fleet.agents[row // 2], fleet.frontier.spans
    here = fleet.graph.states[state]
    for span in spans[: stay_spans(fleet.table, place(here), here.zones, agent, (time, math.inf), spans)]:
        if span.slot < len(fleet.length) and span.high > time + fleet.table.status[0].tick:
            return int(span.slot)
    return -1


@kernel
def _open_around(fleet: PathTable, row: int) -> None:
    """Cut off the tails that come near the end of a path."""
    states, moves, a = fleet.graph.states, fleet.graph.moves, row // 2
    here, near = states[_end_of(fleet, row)[0]], _SOON / 2 * fleet.hold[a] * fleet.agents[a].speed
    for other in fleet.row:
        for step in fleet.steps[other, : fleet.length[other] * fleet.settled[other]]:
            there = states[moves[step.move].target]
            is_last = step.arrive == _end_of(fleet, other)[1] or step.made == fleet.agents[other // 2].stops
            if is_last and math.hypot(there.x - here.x, there.y - here.y) < near:
                _open(fleet, other)
                break


@kernel
def _settle(fleet: PathTable, queue: Queue, a: int, went_first: NDArray) -> None:
    """Give an agent its tail: if need be before the others nearby, or else by sending some back to the queue."""
    row, live, ignored = fleet.row[a], fleet.table.live, 0
    book_row(fleet, row, False)
    found = _add_tail(fleet, row)
    if not found and went_first[a] < _FIRSTS:
        went_first[a] += 1
        _open_around(fleet, row)
        found = _add_tail(fleet, row)
    while not found and ignored < _MOST_PUSHED:
        other = _next_comer(fleet, row)
        if other < 0:
            break
        live[other], queue.group[ignored], ignored = False, other, ignored + 1
        found = _add_tail(fleet, row)
    for other in queue.group[:ignored]:
        live[other] = True
    fleet.settled[row] = found
    if not found:  # it is placed afresh, this time to the very end
        queue.placed[a], fleet.hold[a] = False, math.inf
        queue.waiting[queue.size[0]] = a
        queue.size[0] += 1
    elif ignored:
        take_place(fleet, queue, a)
    else:
        book_row(fleet, row, True)


@kernel
def settle_all(fleet: PathTable, queue: Queue, went_first: NDArray, work: int) -> bool:
    """Settle the paths in the order in which they end. Tell whether that is done before the work reaches `work`.

    `went_first` begins as zeros. An agent that had to be placed to the very end is left with an infinite hold.
    """
    status = fleet.table.status[0]
    while status.work < work and not (status.full or fleet.stop[0]):
        place_agents(fleet, queue, work)
        if queue.size[0]:
            break
        first, soonest = -1, math.inf
        for a, row in enumerate(fleet.row):
            if fleet.hold[a] < math.inf and not fleet.settled[row]:
                ends = _end_of(fleet, row)[1]
                if ends < soonest:
                    first, soonest = a, ends
        if first < 0:
            return not status.full
        status.work += _AGENT_WORK + len(fleet.row)
        _settle(fleet, queue, first, went_first)
    return False
