"""How long an agent must stand before a move: to turn, for an edge's delay, to brake and start again, and to dwell.

Plans are piecewise linear, so acceleration is paid for in standing time. An agent that brakes from v/2a before its
stamped arrival, and starts v/2a before its stamped departure, is never more than v²/8a from its stamped place.

Stops are counted: a search carries the number that an agent has `made`, and makes more as it leaves a vertex.
"""

from __future__ import annotations

import math

from numpy.typing import NDArray

from ...core.jit import kernel
from ...core.problem import WIDEST_BEND
from .graph import Graph, Record


@kernel
def _turn_on_the_spot(agent: Record, angle: float) -> float:
    if agent.swing == 0:
        return angle * agent.turn
    if angle * agent.turn * agent.turn < agent.swing:  # too short to reach the full rate
        return 2 * math.sqrt(angle * agent.swing)
    return angle * agent.turn + agent.swing / agent.turn


@kernel
def pause(agent: Record, move: Record) -> float:
    """Return the least time between an arrival and this move. A shallow bend needs no halt."""
    if move.delay == 0 and (move.angle <= WIDEST_BEND or not agent.halts):
        return move.angle * agent.turn
    return _turn_on_the_spot(agent, move.angle) + move.delay + agent.restart


@kernel
def write_pauses(agent: Record, moves: NDArray, pauses: NDArray) -> None:
    for m in range(len(moves)):
        pauses[m] = pause(agent, moves[m])


@kernel
def earliest_departure(agent: Record, move: Record) -> float:
    """Return when the agent can make its first move, if it does not dwell first."""
    stay = (
        pause(agent, move) if agent.rolling else _turn_on_the_spot(agent, move.angle) + move.delay + agent.restart / 2
    )
    return max(agent.ready, agent.turn_from + stay) if stay > 0 else agent.ready


@kernel
def stops_on_leaving(graph: Graph, agent: Record, state: Record, made: int) -> tuple[int, int]:
    """Return the range of how many stops the agent has made as it leaves a state. Passing makes one with no dwell."""
    least = most = made
    while most < agent.stops and graph.stops[agent.first_stop + most].vertex == state.vertex:
        least += least == most and graph.stops[agent.first_stop + most].dwell == 0
        most += 1
    return least, most + 1


@kernel
def _dwell(graph: Graph, agent: Record, made: int, then: int) -> float:
    seconds = 0.0
    for stop in range(agent.first_stop + made, agent.first_stop + then):
        seconds += graph.stops[stop].dwell
    return seconds


@kernel
def least_stay(graph: Graph, agent: Record, move: Record, made: int, then: int) -> float:
    """Return the `pause`, or more if the stops that take the count from `made` to `then` need more."""
    dwell = _dwell(graph, agent, made, then) if then > made else 0.0
    return max(pause(agent, move), dwell + agent.restart) if dwell else pause(agent, move)


@kernel
def first_departure(graph: Graph, agent: Record, move: Record, then: int) -> float:
    """Return the `earliest_departure` of an agent that first makes so many stops on its start."""
    dwell = _dwell(graph, agent, 0, then)
    done = agent.arrived + dwell + agent.restart * (1.0 if agent.rolling else 0.5) if dwell else -math.inf
    return max(earliest_departure(agent, move), done)
