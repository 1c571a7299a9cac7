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
from ..model.graph import Graph, Record, motion
from ..model.instance import STEP, Instance, Path, earliest_departure
from ..model.motion import move_of
from .hops import Hops
from .reservations import SPAN, Reservations, empty_reservations, reserve, start_spans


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
    timetable.table.live[a] = False
    for i, arc in enumerate(ways.arcs[hop.first_arc : hop.last_arc]):
        m = graph.states[state].first + arc - graph.moves[graph.states[state].first].arc
        move, step = graph.moves[m], steps[end + i]
        if i:
            clock += move.angle * agent.turn
        else:
            depart = steps[end - 1].arrive + move.angle * agent.turn if moved else earliest_departure(agent, move)
        moving = motion(graph.states, move, agent)
        count = start_spans(timetable.table, moving, agent, (depart + clock, math.inf), timetable.spans)
        for span in timetable.spans[:count]:
            depart = max(depart, span.high - clock)
        step.move, step.depart, step.arrive = m, clock, clock + moving[2]
        state, clock = move.target, step.arrive
    timetable.table.live[a] = True
    return depart


@kernel
def _enter(timetable: _Timetable, a: int, steps: NDArray, delay: float) -> None:
    graph, agent = timetable.graph, timetable.agents[a]
    for step in steps:
        step.depart, step.arrive = step.depart + delay, step.arrive + delay
        reserve(timetable.table, a, motion(graph.states, graph.moves[step.move], agent), step.depart, agent)


@kernel
def _schedule(timetable: _Timetable, given: NDArray, ways: Hops, order: NDArray, stop: NDArray) -> None:
    """Stays need no entries: the order keeps hops clear of them, and each ends with a move that is entered."""
    table, steps, end, count = timetable.table, timetable.steps, timetable.end, len(timetable.agents)
    for segment in given:
        reserve(table, segment.owner if segment.owner >= 0 else count, move_of(segment), segment.begin, segment)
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
