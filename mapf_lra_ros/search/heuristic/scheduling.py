"""From an order of hops to timed paths: each hop leaves as early as it can while it stays behind all earlier ones.

This is the temporal plan graph of Hönig et al. ("Multi-Agent Path Finding with Kinematic Constraints", ICAPS 2016),
with exact unsafe intervals in place of shared vertices. So agents in a row close up as far as their disks allow.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import Graph, Record, motion, place
from ..model.instance import STEP, Instance, Path
from ..model.motion import move_of
from ..model.stays import first_departure, least_stay, pause, stops_on_leaving
from .hops import Hops
from .reservations import SPAN, Reservations, empty_reservations, reserve, start_spans, stay_spans


class _Timetable(NamedTuple):
    """Agent a's steps so far are `steps[first[a]:end[a]]`. Its motion is in slot a, and other motion in the last."""

    graph: Graph
    agents: NDArray[Any]
    table: Reservations
    spans: NDArray[Any]
    steps: NDArray[Any]
    first: NDArray[np.int64]
    end: NDArray[np.int64]


def schedule(instance: Instance, ways: Hops, openings: Sequence[Path], order: NDArray[Any]) -> tuple[list[Path], int]:
    """Return each agent's path, which is its opening and then its hops in the `order`, and the work that it took."""
    n, hops, begun = len(openings), ways.hops, np.array([len(path) for path in openings])
    arcs = (hops["last_arc"] - hops["first_arc"])[order["hop"]]
    first = np.append(0, np.cumsum(begun + np.bincount(order["agent"], arcs, n).astype(np.int64)))
    steps, segments = np.empty(first[-1], STEP), int(first[-1]) + len(instance.given) + 1
    for agent in np.flatnonzero(begun).tolist():
        steps[first[agent] : first[agent] + begun[agent]] = openings[agent]
    while True:
        table, spans = empty_reservations(instance, n + 1, segments), np.empty(segments, SPAN)
        timetable = _Timetable(instance.graph, instance.agents, table, spans, steps, first, first[:-1] + begun)
        _schedule(timetable, instance.given, ways, order, instance.stop.flag)
        instance.stop.check()
        if not table.status[0]["full"]:
            return [steps[begin:end] for begin, end in pairwise(first.tolist())], int(table.status[0]["work"])
        segments *= 4


@kernel
def _draft(timetable: _Timetable, ways: Hops, a: int, hop: Record) -> float:
    """Write a hop's steps after the agent's others, timed from zero, and return when they can begin."""
    graph, agent, steps, end = timetable.graph, timetable.agents[a], timetable.steps, timetable.end[a]
    moved = end > timetable.first[a]
    state, depart, clock = graph.moves[steps[end - 1].move].target if moved else agent.start, 0.0, 0.0
    before = int(steps[end - 1].made) if moved else 0
    made, timetable.table.live[a] = stops_on_leaving(graph, agent, graph.states[state], before)[1] - 1, False
    for i, arc in enumerate(ways.arcs[hop.first_arc : hop.last_arc]):
        m = graph.states[state].first + arc - graph.moves[graph.states[state].first].arc
        move, step = graph.moves[m], steps[end + i]
        if i:
            clock += pause(agent, move)
        elif moved:
            depart = steps[end - 1].arrive + least_stay(graph, agent, move, before, made)
        else:
            depart = first_departure(graph, agent, move, made)
        moving = motion(graph.states, move, agent)
        count = start_spans(timetable.table, moving, move.zones, agent, (depart + clock, math.inf), timetable.spans)
        for span in timetable.spans[:count]:
            depart = max(depart, span.high - clock)
        step.move, step.made, step.depart, step.arrive = m, made, clock, clock + moving[2]
        state, clock, there = move.target, step.arrive, graph.states[move.target]
        if there.zones:
            window = depart + clock, math.inf
            for span in timetable.spans[
                : stay_spans(timetable.table, place(there), there.zones, agent, window, timetable.spans)
            ]:
                depart = max(depart, span.high - clock)
    timetable.table.live[a] = True
    return depart


@kernel
def _enter(timetable: _Timetable, a: int, steps: NDArray, delay: float) -> None:
    graph, agent = timetable.graph, timetable.agents[a]
    for step in steps:
        step.depart, step.arrive = step.depart + delay, step.arrive + delay
        move = graph.moves[step.move]
        moving, left = motion(graph.states, move, agent), graph.states[move.source].zones
        reserve(timetable.table, a, moving, step.depart, agent, move.zones)
        if left:
            reserve(timetable.table, a, (moving[0], (0.0, 0.0, 0.0), 0.0), step.depart, agent, left)


@kernel
def _schedule(timetable: _Timetable, given: NDArray, ways: Hops, order: NDArray, stop: NDArray) -> None:
    """Stays need no entries: the order keeps hops clear of them, and each ends with a move that is entered.

    A stay in a zone may end with a move that is not in it, so its last instant is entered too.
    """
    table, steps, end, count = timetable.table, timetable.steps, timetable.end, len(timetable.agents)
    for segment in given:
        slot = segment.owner if segment.owner >= 0 else count
        reserve(table, slot, move_of(segment), segment.begin, segment, segment.zones)
    table.live[count] = True
    for a in range(count):
        table.live[a] = True
        _enter(timetable, a, steps[timetable.first[a] : end[a]], 0.0)
    together, depart = 0, -math.inf
    for i, entry in enumerate(order):
        if stop[0] or table.status[0].full:
            return
        depart = max(depart, _draft(timetable, ways, entry.agent, ways.hops[entry.hop]))
        if not entry.with_next:
            for member in order[together : i + 1]:
                a, hop = member.agent, ways.hops[member.hop]
                _enter(timetable, a, steps[end[a] : end[a] + hop.last_arc - hop.first_arc], depart)
                end[a] += hop.last_arc - hop.first_arc
            together, depart = i + 1, -math.inf
