"""Keeping a fleet in step, where every move takes one beat, and turns and dwells take whole beats.

Two agents that cross at a right angle need a headway. If that is nearly a beat, agents in step meet only when they come
on the same beat, and agents out of step twice as often, for half as long. Many meetings can be dodged at no cost, so
fewer of them are cheaper. Stops are then made together too, so that there are fewer plans to make.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.instance import Instance
from ..model.stays import write_pauses
from .sipp import OFF_BEAT

_LEAST_HEADWAY = 0.9  # of a move; below it, waiting for the beat wastes too much
_IN_STEP = 0.5  # share of the agents that must be in step already; late robots never are


class Beat(NamedTuple):
    """Agents set out at `phase` plus a multiple of so many `seconds`; with zero, at any time."""

    seconds: float
    phase: float


NO_BEAT = Beat(0.0, 0.0)


def beat_of(instance: Instance) -> Beat:
    """Return the beat that most of the agents keep, if they have one that is worth keeping."""
    agents, graph, beat = instance.agents, instance.graph, _seconds_of_a_beat(instance)
    if not beat:
        return NO_BEAT
    turns = graph.moves["angle"].take(graph.states["first"][agents["start"]], mode="clip") * agents["turn"]
    free = np.maximum(agents["ready"], agents["turn_from"] + turns)  # when each could set out on one of its ways
    mean = float(np.angle(np.exp(1j * math.tau * free / beat).sum())) / math.tau * beat
    phase = float(free[_off_beat(free - mean, beat).argmin()])  # those out of step pull the mean away
    ways_agree = _off_beat(2 * turns, beat) <= OFF_BEAT  # or else a turn the other way would end off the beat
    in_step = np.mean((_off_beat(free - phase, beat) <= OFF_BEAT) & ways_agree)
    return Beat(beat, phase) if in_step >= _IN_STEP else NO_BEAT


def _seconds_of_a_beat(instance: Instance) -> float:
    agents, graph = instance.agents, instance.graph
    agent, is_entered = agents[0], graph.states["last_in"] > graph.states["first_in"]
    moves = graph.moves[is_entered[graph.moves["source"]]]  # a start may have any heading
    if not len(moves) or any(np.ptp(agents[limit]) for limit in ("speed", "turn", "swing", "restart")):
        return 0.0
    durations = np.maximum(moves["least"], moves["scaled"] / agent["speed"])
    beat, headways = float(durations.max()), math.sqrt(8) * agents["radius"] / agent["speed"] + instance.lag
    if np.ptp(durations) > OFF_BEAT * beat or not _LEAST_HEADWAY * beat <= headways.min() <= headways.max() <= beat:
        return 0.0
    pauses = np.empty(len(moves))
    write_pauses(agent, moves, pauses)
    return beat if _off_beat(np.append(pauses, graph.stops["dwell"]), beat).max() <= OFF_BEAT else 0.0


def _off_beat(times: NDArray[np.float64], beat: float) -> NDArray[np.float64]:
    return np.abs(times / beat - np.round(times / beat))
