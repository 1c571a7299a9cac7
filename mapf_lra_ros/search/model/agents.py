"""The agents of a problem as records, which is how kernels read them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import SLACK
from ...core.objective import Prices
from ...core.problem import Problem
from .graph import ANYWHERE

# Seconds between two agents in a zone, on top of the margin, and the same next to given motion. With none, an agent
# could flit through a zone as another goes from one of its edges to the next, and two could trade zones in an instant.
HANDOVER, GIVEN_HANDOVER = 5e-7, 1e-7

# An agent that may move.
# - `radius` holds its half of the margin, less its half of the slack, and `disk` is its row of `Graph.relief`.
# - It stands on the state `start` from `since`, having cost `spent`. It `arrived` no later, in motion if `rolling`.
# - `moving` and `waiting` are its prices of a second. Agents of one `kind` pay the same for every move.
# - `turn` is seconds a radian, `swing` one over its turn acceleration, and `restart` the seconds that a halt costs. It
#   `halts` if either of the last two is set.
# - It `pauses` if it must ever stand. Dwell aside, no pause is above `longest_pause`.
# - It has so many `stops`, from `Graph.stops[first_stop]` on. All after the first `before_last` are on `last_stop`.
AGENT = np.dtype(
    [(name, np.float64) for name in ("radius", "speed", "turn", "since", "ready", "turn_from", "spent", "moving")]
    + [(name, np.float64) for name in ("waiting", "swing", "restart", "arrived", "longest_pause", "handover")]
    + [(name, np.int32) for name in ("start", "goal", "disk", "kind", "rolling", "halts", "pauses")]
    + [(name, np.int32) for name in ("stops", "first_stop", "before_last", "last_stop")],
    align=True,
)
PRICED = ["radius", "speed", "turn", "swing", "restart", "moving", "waiting"]  # all that the cost of a move depends on


def planned_radius(problem: Problem, radius: Any) -> Any:
    return radius + (problem.margin_m - SLACK) / 2


def spent(problem: Problem, prices: Prices, number: int) -> float:
    """Return the cost of an agent's lead-in."""
    lead, moving, waiting = problem.agents[number]._lead_in, prices.moving[number], prices.waiting[number]
    return waiting * lead.arrival + (moving - waiting) * lead.moving if lead else 0.0


def agent_records(
    problem: Problem, prices: Prices, numbers: list[int], starts: Sequence[int], disks: Mapping[str, int]
) -> NDArray[Any]:
    """Return the records of the problem's agents with these numbers, which start on these states."""
    agents, index = [problem.agents[number] for number in numbers], problem.roadmap._index
    records = np.zeros(len(agents), AGENT)
    records["start"], records["handover"] = starts, HANDOVER
    records["goal"] = [ANYWHERE if agent.goal is None else index[agent.goal] for agent in agents]
    records["disk"] = [disks.get(agent.name, 0) for agent in agents]
    records["radius"] = planned_radius(problem, np.array([agent.radius for agent in agents]))
    records["speed"] = [agent.speed for agent in agents]
    records["turn"] = [1 / agent.turn_rate if agent.turn_rate else 0.0 for agent in agents]
    records["arrived"] = [agent._at_start for agent in agents]
    records["since"] = np.maximum(records["arrived"], 0.0)
    records["ready"] = np.maximum([agent.ready_time for agent in agents], records["since"])
    records["turn_from"] = [agent._turn_begins for agent in agents]
    records["moving"], records["waiting"] = prices.moving[numbers], prices.waiting[numbers]
    first_stop = 0
    for record, agent, number in zip(records, agents, numbers):
        if agent._lead_in:
            record["spent"], record["rolling"] = spent(problem, prices, number), agent._first_planned > 0
        if agent.acceleration or agent.turn_acceleration:
            record["restart"], record["halts"] = agent._restart, True
            record["swing"] = 1 / agent.turn_acceleration if agent.turn_acceleration else 0.0
        if stops := agent.stops:
            record["stops"], record["first_stop"], record["last_stop"] = len(stops), first_stop, index[stops[-1].at]
            record["before_last"] = max((i for i, stop in enumerate(stops, 1) if stop.at != stops[-1].at), default=0)
            record["pauses"], first_stop = any(stop.dwell for stop in stops), first_stop + len(stops)
    half_turn = math.pi * records["turn"] + 2 * np.sqrt(math.pi * records["swing"])
    records["longest_pause"] = half_turn + records["restart"] + problem.roadmap._arcs["delay"].max(initial=0.0)
    records["pauses"] |= records["longest_pause"] > 0
    kinds: dict[Any, int] = {}
    records["kind"] = [kinds.setdefault(row, len(kinds)) for row in records[PRICED].tolist()]
    return records
