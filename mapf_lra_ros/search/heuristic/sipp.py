"""SIPP, safe-interval path planning (Phillips and Likhachev, ICRA 2011): one agent's cheapest path among the others.

Here moving and waiting have their own prices, so a safe interval can hold several labels, and moves have unsafe
intervals as vertices do.

A label is a way to be at a state with some stops `made`: from `time`, and until `leave_by` at most. At a no-wait vertex
it stands for all the arrivals up to `latest` that waiting longer earlier on would give. Moves are queued by their best
case and checked against the reservations only when they come off the heap, which most never do.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import ANYWHERE, Graph, Record, duration, may_end, motion, place
from ..model.heap import HEAP_ITEM, pop, push
from ..model.rng import uniform
from ..model.stays import first_departure, least_stay, pause, stops_on_leaving
from .reservations import SPAN, Reservations, start_spans, stay_spans

NO_PATH, TOO_LONG = -1, -2
LONGEST_DETOUR = 12  # moves
_MOST_LABELS = (
    64  # at a state for each stop, beyond its safe spans; a loop of no-wait vertices would make them for ever
)
_TIES = 1e-6  # weight of the cost to go in a key; it orders equal estimates and little else
_TIE_NOISE = 0.02  # so that a repeated search finds other paths of the same cost
_LEAST_ROOM, _ROOM_A_STATE, _MOST_ROOM = 20_000, 16, 4_000_000  # labels
_POP_WORK = 60
OFF_BEAT = 1e-5  # of a beat, which is rounding

_LABEL = np.dtype(
    [(name, np.float64) for name in ("time", "latest", "leave_by", "cost", "depart")]
    + [(name, np.int32) for name in ("state", "parent", "move", "stage", "next")]
    + [("made", np.int32), ("stale", np.int32)],
    align=True,
)
# What this search, if `visit` is its number, knows of a state: its labels and its safe spans.
_MARK = np.dtype(
    [("visit", np.int64)] + [(name, np.int32) for name in ("label", "labels", "first", "last")], align=True
)
# A search for a path that costs less than `limit`. It begins with `detour` forced moves and, after `pause_at` of them,
# stays until `pause_until`. It ends where it can stay for `hold` seconds. The cost to go counts `weight` times. With
# a `beat`, a wait ends only at `phase` plus a multiple of that. The rest is its working state, in which `cut_short`
# says that a limit on memory was met, so that finding no path proves nothing.
_QUERY = np.dtype(
    [(name, np.float64) for name in ("limit", "hold", "weight", "beat", "phase", "pause_until", "goal_free")]
    + [(name, np.int64) for name in ("detour", "pause_at", "visit", "labels", "heap", "safe", "cut_short")]
)


class Frontier(NamedTuple):
    query: NDArray[Any]
    detour: NDArray[np.int64]
    labels: NDArray[Any]
    heap: NDArray[Any]
    marks: NDArray[Any]
    safe: NDArray[Any]
    spans: NDArray[Any]
    rng: NDArray[np.uint64]


def empty_frontier(graph: Graph, most_stops: int, most_spans: int, rng: NDArray[np.uint64]) -> Frontier:
    """Memory is only touched as far as a search gets, and a search that fills it gives up."""
    labels = min(_LEAST_ROOM + _ROOM_A_STATE * len(graph.states) * (1 + most_stops), _MOST_ROOM)
    return Frontier(
        np.zeros(1, _QUERY),
        np.zeros(LONGEST_DETOUR, np.int64),
        np.empty(labels, _LABEL),
        np.empty(4 * labels, HEAP_ITEM),
        np.zeros(len(graph.states), _MARK),
        np.empty(labels + most_spans, SPAN),
        np.empty(most_spans, SPAN),
        rng,
    )


@kernel
def _visit(graph: Graph, table: Reservations, frontier: Frontier, agent: Record, state: int) -> Record:
    """Return the state's mark, working out its safe spans on the first visit."""
    query, mark, tick = frontier.query[0], frontier.marks[state], table.status[0].tick
    if mark.visit != query.visit:
        mark.visit, mark.label, mark.labels, mark.first = query.visit, -1, 0, query.safe
        here = graph.states[state]
        count = stay_spans(table, place(here), here.zones, agent, (agent.since, math.inf), frontier.spans)
        free = -math.inf
        query.cut_short |= query.safe + count >= len(frontier.safe)
        for i in range(count + 1 if query.safe + count < len(frontier.safe) else 0):
            taken = frontier.spans[i].low if i < count else math.inf
            if taken >= free - tick and free < math.inf:
                frontier.safe[query.safe].low, frontier.safe[query.safe].high = free, taken
                query.safe += 1
            if i < count:
                free = max(free, frontier.spans[i].high)
        mark.last = query.safe
    return mark


@kernel
def _is_beaten(
    labels: NDArray, first: int, stage: int, made: int, time: float, latest: float, cost: float, price: float
) -> bool:
    while first >= 0:
        old = labels[first]
        covers = old.time <= time + 1e-10 and old.latest >= latest and old.stage == stage and old.made >= made
        if covers and old.cost + price * (time - old.time) <= cost + 1e-10 * (price + cost):
            return True
        first = old.next
    return False


@kernel
def _queue(frontier: Frontier, agent: Record, time: float, cost: float, to_go: float, label: int, move: int) -> None:
    query = frontier.query[0]
    until_free = min(agent.moving, agent.waiting) * (query.goal_free - time)
    query.cut_short |= query.heap >= len(frontier.heap) - 1
    if cost + max(to_go, until_free) < query.limit and query.heap < len(frontier.heap) - 1:
        greed = query.weight - 1 + _TIES * (1 + _TIE_NOISE * uniform(frontier.rng))
        key = cost + max(to_go, until_free) + greed * to_go
        query.heap = push(frontier.heap, query.heap, key, label, move)


@kernel
def _on_beat(query: Record, early: float, time: float) -> float:
    """Return the first departure from `time` on, for an agent that need not wait to leave at `early`."""
    if query.beat == 0 or time <= early:
        return max(early, time)
    return max(time, query.phase + query.beat * np.ceil((time - query.phase) / query.beat - OFF_BEAT))


@kernel
def _departures(
    graph: Graph, query: Record, agent: Record, label: Record, move: Record, made: int
) -> tuple[float, float]:
    """Return the window in which a move can begin from a label, with so many stops made by then."""
    stay = least_stay(graph, agent, move, label.made, made)
    if label.parent >= 0 and graph.states[label.state].no_wait:
        return label.time + stay, min(label.latest + stay, label.leave_by)
    early = label.time + stay if label.parent >= 0 else first_departure(graph, agent, move, made)
    if label.parent < 0 and agent.since == 0:  # it stands already
        early = _on_beat(query, -math.inf, early)
    return _on_beat(query, early, query.pause_until) if label.stage == query.pause_at else early, label.leave_by


@kernel
def _expand(graph: Graph, frontier: Frontier, agent: Record, costs: NDArray, index: int, tick: float) -> None:
    """Queue each move out of a label by its best case."""
    query, label = frontier.query[0], frontier.labels[index]
    first, last = int(graph.states[label.state].first), int(graph.states[label.state].last)
    if label.stage < query.detour:
        first, last = frontier.detour[label.stage], frontier.detour[label.stage] + 1
    stage = min(label.stage + 1, query.detour + 1)
    least, most = stops_on_leaving(graph, agent, graph.states[label.state], label.made)
    for made in range(least, most):
        for m in range(first, last):
            move = graph.moves[m]
            if graph.clearance[move.arc] < agent.radius:
                continue
            early, late = _departures(graph, query, agent, label, move, made)
            took, to_go = duration(move, agent), costs[made, move.target]
            cost = label.cost + agent.waiting * (early - label.time) + agent.moving * took
            if early > late + tick or cost + to_go >= query.limit:
                continue
            mark = frontier.marks[move.target]
            known = mark.label if mark.visit == query.visit else -1
            if not _is_beaten(frontier.labels, known, stage, made, early + took, late + took, cost, agent.waiting):
                _queue(frontier, agent, early + took, cost, to_go, index, m)


@kernel
def _add_label(frontier: Frontier, agent: Record, mark: Record, to_go: float) -> None:
    """Keep the label that is drafted in the first free row, unless an old one is as good."""
    query, labels = frontier.query[0], frontier.labels
    new = labels[query.labels]
    if _is_beaten(labels, mark.label, new.stage, new.made, new.time, new.latest, new.cost, agent.waiting):
        return
    if mark.labels > (_MOST_LABELS + mark.last - mark.first) * (1 + agent.stops):
        query.cut_short = 1
        return
    new.next, new.stale, other = -1, 0, mark.label
    mark.labels += 1
    while other >= 0:
        old = labels[other]
        old.stale |= _is_beaten(
            labels, query.labels, old.stage, old.made, old.time, old.latest, old.cost, agent.waiting
        )
        other = old.next
    new.next, mark.label = mark.label, query.labels
    _queue(frontier, agent, new.time, new.cost, to_go, query.labels, -1)
    query.labels = min(query.labels + 1, len(labels) - 1)


@kernel
def _follow(
    graph: Graph, table: Reservations, frontier: Frontier, agent: Record, costs: NDArray, index: int, m: int, made: int
) -> None:
    """Make a label for each safe span that a move reaches, and at a no-wait vertex for each gap in the reservations."""
    query, label, move, tick = frontier.query[0], frontier.labels[index], graph.moves[m], table.status[0].tick
    early, late = _departures(graph, query, agent, label, move, made)
    took, to_go = duration(move, agent), costs[made, move.target]
    base = label.cost - agent.waiting * label.time + agent.moving * took  # the cost is this plus the price of waiting
    useful = min(late, (query.limit - base - to_go) / agent.waiting) if agent.waiting > 0 else late
    no_wait, stage = graph.states[move.target].no_wait, min(label.stage + 1, query.detour + 1)
    mark = _visit(graph, table, frontier, agent, move.target)
    moving = motion(graph.states, move, agent)
    for safe in frontier.safe[mark.first : mark.last]:
        depart, last = _on_beat(query, early, safe.low - took), min(useful, safe.high - took)
        if depart > useful + tick:
            break
        latest = last + took if no_wait else safe.high
        cost = base + agent.waiting * depart
        if depart > last + tick:
            continue
        if _is_beaten(frontier.labels, mark.label, stage, made, depart + took, latest, cost, agent.waiting):
            continue
        # Most moves are clear at the first moment, which is much cheaper to check than a whole window.
        count = 1 if no_wait else start_spans(table, moving, move.zones, agent, (depart, depart), frontier.spans)
        if count:
            count = start_spans(table, moving, move.zones, agent, (depart, last), frontier.spans)
        blocked = 0
        while True:
            while blocked < count and frontier.spans[blocked].low + tick < depart:
                if frontier.spans[blocked].high - tick > depart:
                    depart = _on_beat(query, early, frontier.spans[blocked].high)
                blocked += 1
            if depart > last + tick or depart == math.inf:
                break
            gap_ends = min(last, frontier.spans[blocked].low) if blocked < count else last
            new = frontier.labels[query.labels]
            new.time, new.latest, new.leave_by = depart + took, gap_ends + took if no_wait else safe.high, safe.high
            new.cost, new.depart = base + agent.waiting * depart, depart
            new.state, new.parent, new.move, new.stage, new.made = move.target, index, m, stage, made
            _add_label(frontier, agent, mark, to_go)
            if not no_wait or blocked == count:
                break
            depart = max(depart, frontier.spans[blocked].high)
            blocked += 1


@kernel
def _trace(graph: Graph, labels: NDArray, agent: Record, index: int, path: NDArray) -> int:
    count, at = 0, index
    while labels[at].parent >= 0:
        count, at = count + 1, int(labels[at].parent)
    if count > len(path):
        return TOO_LONG
    for i in range(count - 1, -1, -1):
        label, step = labels[index], path[i]
        step.move, step.made, step.depart, step.arrive = label.move, label.made, label.depart, label.time
        if i + 1 < count and graph.states[label.state].no_wait:
            step.arrive = max(label.time, path[i + 1].depart - pause(agent, graph.moves[path[i + 1].move]))
            step.depart += step.arrive - label.time
        index = label.parent
    return count


@kernel
def _first_entry(graph: Graph, table: Reservations, spans: NDArray, agent: Record, goal: int, free: float) -> float:
    """Return the earliest arrival at the goal, whose states begin at `goal`, from when it is `free` for ever.

    The last move in is usually held up a little longer. Without this, search would flood the roadmap to find that out.
    """
    if free <= agent.ready + table.status[0].tick:
        return 0.0
    best, tick = math.inf, table.status[0].tick
    while goal < len(graph.states) and graph.states[goal].vertex == agent.goal and best > free:
        for i in range(graph.states[goal].first_in, graph.states[goal].last_in):
            move = graph.moves[graph.incoming[i]]
            moving = motion(graph.states, move, agent)
            depart = free - moving[2]
            for span in spans[: start_spans(table, moving, move.zones, agent, (depart, best - moving[2]), spans)]:
                if span.low + tick < depart < span.high - tick:
                    depart = span.high
            best = min(best, depart + moving[2])
        goal += 1
    return best


@kernel
def find_path(
    graph: Graph, table: Reservations, frontier: Frontier, agent: Record, costs: NDArray, path: NDArray, stop: NDArray
) -> int:
    """Answer `frontier.query`: write the path and return its length, or return NO_PATH or TOO_LONG."""
    query, status = frontier.query[0], table.status[0]
    query.visit, query.labels, query.heap, query.safe, query.goal_free = query.visit + 1, 0, 0, 0, 0.0
    query.cut_short = 0
    if agent.goal != ANYWHERE:
        goal = np.searchsorted(graph.states["vertex"], agent.goal)
        mark = _visit(graph, table, frontier, agent, goal)
        if mark.last == mark.first or frontier.safe[mark.last - 1].high < math.inf:
            return NO_PATH
        query.goal_free = _first_entry(graph, table, frontier.spans, agent, goal, frontier.safe[mark.last - 1].low)
    mark = _visit(graph, table, frontier, agent, agent.start)
    for safe in frontier.safe[mark.first : mark.last]:
        if safe.low - status.tick <= agent.ready <= safe.high + status.tick:
            root = frontier.labels[0]
            root.time, root.latest, root.leave_by, root.cost = agent.since, safe.high, safe.high, agent.spent
            root.state, root.parent, root.stage, root.made, root.stale, root.next = agent.start, -1, 0, 0, 0, -1
            query.labels, query.heap = 1, push(frontier.heap, 0, 0.0, 0, -1)
    while query.heap and query.labels < len(frontier.labels) - 1 and not stop[0]:
        _, index, move, query.heap = pop(frontier.heap, query.heap)
        label = frontier.labels[index]
        status.work += _POP_WORK
        if label.stale:
            continue
        if move >= 0:
            least, most = stops_on_leaving(graph, agent, graph.states[label.state], label.made)
            for made in range(least, most):
                _follow(graph, table, frontier, agent, costs, index, move, made)
        elif (
            may_end(agent, graph.states[label.state], label.parent >= 0, label.made)
            and label.leave_by >= max(label.time, agent.ready) + query.hold
            and label.stage >= query.detour
        ):
            return _trace(graph, frontier.labels, agent, index, path) if label.cost < query.limit else NO_PATH
        else:
            _expand(graph, frontier, agent, costs, index, status.tick)
    query.cut_short |= query.heap > 0 or query.labels >= len(frontier.labels) - 1
    return NO_PATH
