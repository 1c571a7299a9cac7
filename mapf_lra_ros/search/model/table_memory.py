"""The distance tables of the last problem, for the next: from one plan of a live fleet to the next, few goals change.

Two problems' graphs differ in the states that agents start on, which no move leads into. So tables are kept for the
other states, under a digest of all that they depend on, and the rest is worked out from those in one step.
"""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from .agents import PRICED
from .distances import Distances, cheapest_step
from .graph import Graph, Record, may_end
from .instance import Instance

_MOST_BYTES = 128e6


@kernel
def _restore(graph: Graph, agent: Record, kept: NDArray, costs: NDArray) -> None:
    for made in range(agent.stops + 1):
        k = 0
        for i, state in enumerate(graph.states):
            if state.last_in > state.first_in:
                costs[made, i], k = kept[made, k], k + 1
    for i, state in enumerate(graph.states):
        for made in range(0 if state.last_in > state.first_in else agent.stops + 1):
            onwards = cheapest_step(graph, agent, costs, i, made, True, costs[:0])[0]
            costs[made, i] = 0.0 if may_end(agent, state, True, made) else onwards


class TableMemory:
    """Threads may share one: what is kept is only ever replaced as a whole."""

    def __init__(self) -> None:
        self._kept: dict[Any, NDArray[np.float64]] = {}

    def fill(self, instance: Instance, distances: Distances) -> None:
        """Make all the tables of new `distances`, and keep them. Tables that take much memory are left to it."""
        tables, graph, agents = distances.tables, instance.graph, instance.agents
        rows = agents["stops"] + 1
        if rows.sum() > len(tables.holder) or tables.costs.nbytes > _MOST_BYTES:
            self._kept = {}
            return
        entered = graph.states["last_in"] > graph.states["first_in"]
        digest, old, new = _digest(graph, entered), self._kept, {}
        counts, is_whole = tables.counts[0], entered.all()
        keys = [
            (digest, priced, mover.goal and goal, graph.stops[first : first + len(mover.stops)].tobytes())
            for priced, (goal, first), mover in zip(
                agents[PRICED].tolist(), agents[["goal", "first_stop"]].tolist(), instance.movers
            )
        ]
        for a, key in enumerate(keys):
            if key not in old:
                new[key] = distances.of(a)[:, entered].copy()
        for a, key in enumerate(keys):
            if key in old:
                row, new[key] = int(counts["made"]), old[key]
                tables.row_of[a], tables.holder[row : row + rows[a]], counts["made"] = row, a, row + rows[a]
                if is_whole:
                    tables.costs[row : row + rows[a]] = old[key]
                else:
                    _restore(graph, agents[a], old[key], tables.costs[row : row + rows[a]])
        self._kept = new


def _digest(graph: Graph, entered: NDArray[np.bool_]) -> bytes:
    rank, moves = np.cumsum(entered), graph.moves[entered[graph.moves["source"]]]
    parts = [graph.states["vertex"][entered], graph.states["no_wait"][entered], graph.clearance[moves["arc"]]]
    parts += [rank[moves["source"]], rank[moves["target"]], *(moves[k] for k in ("least", "scaled", "angle", "delay"))]
    return hashlib.sha1(b"".join(part.tobytes() for part in parts), usedforsecurity=False).digest()
