"""What it costs two agents that one's goal lies in the other's way.

Either the passer goes round, or the other makes its last arrival only after it has passed. This is the target conflict
of Li et al. ("Pairwise Symmetry Reasoning for Multi-Agent Path Finding Search", 2021), used here as an estimate and not
as a split. On sparse roadmaps it is most of all delay, and A* would otherwise try every way of spending the wait.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import passing_interval
from ...core.jit import kernel
from ..model.distances import WAY_IN, fill_costs, spread, weigh
from ..model.graph import ANYWHERE, Graph, Record, duration, motion, place, reach
from ..model.heap import HEAP_ITEM
from ..model.instance import Instance

ROUND, PASSED = 0, 1
_MOST_MOVES = 30_000  # on a larger graph the tables cost more than they save


@kernel
def _fill(
    graph: Graph, rester: Record, passer: Record, lag: float, tables: NDArray, ways: NDArray, heap: NDArray, stop: Any
) -> None:
    goal = place(graph.states[np.searchsorted(graph.states["vertex"], rester.goal)])
    weigh(graph, passer, ways)
    for i in range(len(graph.states)):
        tables[PASSED, i] = math.inf
    for way, m in zip(ways, graph.incoming):
        move = graph.moves[m]
        low, high = passing_interval(goal, motion(graph.states, move, passer), reach(graph.relief, rester, passer))
        if low <= high:
            way.cost, tables[PASSED, move.source] = math.inf, min(tables[PASSED, move.source], high + lag)
    fill_costs(graph.states, ways, passer, tables[ROUND], heap, stop)
    for way, m in zip(ways, graph.incoming):
        way.cost = duration(graph.moves[m], passer)
    spread(graph.states, ways, tables[PASSED], heap, stop)


def goal_tables(instance: Instance, group: Sequence[int]) -> NDArray[np.float64]:
    """Return tables by resting agent, passing agent, kind and the passer's state; none on a large graph.

    ROUND is the passer's least cost to its own goal if it keeps clear of the other's. PASSED is the least time until it
    has passed that goal.
    """
    graph, agents, count = instance.graph, instance.agents, len(group) * (len(instance.graph.moves) <= _MOST_MOVES)
    tables = np.zeros((count, count, 2, len(graph.states)))
    ways, heap = np.empty(len(graph.moves), WAY_IN), np.empty(len(graph.moves) + len(graph.states) + 1, HEAP_ITEM)
    for i, j in np.argwhere(~np.eye(count, dtype=bool)).tolist():
        rester, passer = agents[group[i]], agents[group[j]]
        if ANYWHERE not in (rester["goal"], passer["goal"]) and not passer["stops"]:
            _fill(graph, rester, passer, instance.lag, tables[i, j], ways, heap, instance.stop.flag)
    instance.stop.check()
    return tables
