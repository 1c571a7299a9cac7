"""Each agent's least cost to its goal from every state, made on demand and kept within a memory budget.

The search asks for tables from inside a kernel, so Dijkstra's algorithm is a kernel too.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel, kernel_with_memory
from .graph import Graph, Record, duration, may_end, reversed_graph
from .heap import HEAP_ITEM, pop, push
from .instance import STEP, Instance, Path, earliest_departure

WAY_IN = np.dtype([("cost", np.float64), ("source", np.int32)])
_COUNTS = np.dtype([("made", np.int64), ("weighed", np.int64)])  # tables so far, and whom `ways_in` is for


class Tables(NamedTuple):
    """Row `row_of[agent]` of `costs` is that agent's table if `holder` of the row says so. Rows are reused in turn."""

    costs: NDArray[np.float64]
    holder: NDArray[np.int64]
    row_of: NDArray[np.int64]
    counts: NDArray[Any]
    ways_in: NDArray[Any]
    heap: NDArray[Any]


@kernel
def weigh(graph: Graph, agent: Record, ways_in: NDArray) -> None:
    """Write what each move costs the agent, turn included, packed in the order that `fill_costs` reads."""
    for way, m in zip(ways_in, graph.incoming):
        move = graph.moves[m]
        cost = agent.moving * duration(move, agent) + agent.waiting * agent.turn * move.angle
        way.source, way.cost = move.source, cost if graph.clearance[move.arc] >= agent.radius else math.inf


@kernel
def spread(states: NDArray, ways_in: NDArray, costs: NDArray, heap: NDArray, stop: NDArray) -> None:
    """Lower each state's cost to that of reaching another state plus the cost there."""
    size = 0
    for i in range(len(costs)):
        if costs[i] < math.inf:
            size = push(heap, size, costs[i], i, 0)
    while size and not stop[0]:
        cost, node, _, size = pop(heap, size)
        if cost == costs[node]:
            for way in ways_in[states[node].first_in : states[node].last_in]:
                if cost + way.cost < costs[way.source] * (1 - 1e-14):  # not again for a difference in rounding
                    costs[way.source] = cost + way.cost
                    size = push(heap, size, cost + way.cost, way.source, 0)


@kernel
def fill_costs(states: NDArray, ways_in: NDArray, agent: Record, costs: NDArray, heap: NDArray, stop: NDArray) -> None:
    """Write the least cost from each state to the end of the agent's path."""
    for i in range(len(costs)):
        costs[i] = 0.0 if may_end(agent, states[i], True) else math.inf
    spread(states, ways_in, costs, heap, stop)


@kernel
def table_row(tables: Tables, graph: Graph, agents: NDArray, agent: int, stop: NDArray) -> int:
    """Return the row with the agent's table. It is valid until the next call, and not at all once `stop` is raised."""
    row, counts = tables.row_of[agent], tables.counts[0]
    if tables.holder[row] != agent:
        row, a, b = counts.made % len(tables.holder), agents[agent], agents[counts.weighed]
        alike = (a.speed, a.radius, a.turn, a.moving, a.waiting) == (b.speed, b.radius, b.turn, b.moving, b.waiting)
        if not (counts.made and alike):
            weigh(graph, a, tables.ways_in)
        tables.holder[row], tables.row_of[agent], counts.made, counts.weighed = agent, row, counts.made + 1, agent
        fill_costs(graph.states, tables.ways_in, a, tables.costs[row], tables.heap, stop)
    return row


@kernel
def cost_alone(graph: Graph, agent: Record, costs: NDArray) -> float:
    """Return the agent's least cost with no other agent moving; infinite if it cannot reach its goal."""
    start = graph.states[agent.start]
    best = 0.0 if may_end(agent, start, False) else math.inf
    for move in graph.moves[start.first : start.last]:
        if graph.clearance[move.arc] >= agent.radius:
            waited = agent.waiting * (earliest_departure(agent, move) - agent.since)
            best = min(best, waited + agent.moving * duration(move, agent) + costs[move.target])
    return agent.spent + best


@kernel_with_memory
def _descend(graph: Graph, agent: Record, costs: NDArray, path: NDArray) -> int:
    """Write the path that the table points along, and return its length."""
    visited = np.zeros(len(costs), np.bool_)  # moves that cost nothing could lead round in a circle
    state, now, count = int(agent.start), agent.since, 0
    while not may_end(agent, graph.states[state], count > 0):
        visited[state], best, step = count > 0, math.inf, path[count]
        for m in range(graph.states[state].first, graph.states[state].last):
            move = graph.moves[m]
            depart = now + move.angle * agent.turn if count else earliest_departure(agent, move)
            cost = agent.waiting * depart + agent.moving * duration(move, agent) + costs[move.target]
            if cost < best and graph.clearance[move.arc] >= agent.radius and not visited[move.target]:
                best, step.move, step.depart, step.arrive = cost, m, depart, depart + duration(move, agent)
        if best < math.inf:
            count += 1
        elif count:
            count -= 1
        else:
            break
        state = int(graph.moves[path[count - 1].move].target if count else agent.start)
        now = path[count - 1].arrive if count else agent.since
    return count


class Distances:
    """The typed face of `Tables`, for one thread."""

    def __init__(self, instance: Instance, megabytes: float) -> None:
        self._instance, self._megabytes = instance, megabytes
        self._alone: dict[int, float] = {}
        graph, agents = instance.graph, max(len(instance.agents), 1)
        rows = min(max(int(megabytes * 1e6 / (8 * len(graph.states))), 1), agents)
        self.tables = Tables(
            np.empty((rows, len(graph.states))),
            np.full(rows, -1),
            np.zeros(agents, np.int64),
            np.zeros(1, _COUNTS),
            np.empty(len(graph.moves), WAY_IN),
            np.empty(len(graph.moves) + len(graph.states) + 1, HEAP_ITEM),
        )

    def of(self, agent: int) -> NDArray[np.float64]:
        """Return the agent's table, which the caller may keep."""
        instance = self._instance
        costs = self.tables.costs[table_row(self.tables, instance.graph, instance.agents, agent, instance.stop.flag)]
        instance.stop.check()
        return costs if len(self.tables.holder) == len(instance.agents) else costs.copy()

    def alone_of(self, agent: int) -> float:
        """Return the agent's least cost with no other agent moving."""
        if agent not in self._alone:
            self._alone[agent] = cost_alone(self._instance.graph, self._instance.agents[agent], self.of(agent))
        return self._alone[agent]

    def alone(self) -> NDArray[np.float64]:
        return np.array([self.alone_of(agent) for agent in range(len(self._instance.agents))])

    def on(self, graph: Graph, agent: int, **changes: float) -> NDArray[np.float64]:
        """Return a table that is not kept, for another graph or an agent with some of its fields changed."""
        record, stop = self._instance.agents[agent : agent + 1].copy(), self._instance.stop
        for name, value in changes.items():
            record[name] = value
        costs, ways_in = np.empty(len(graph.states)), np.empty(len(graph.moves), WAY_IN)
        weigh(graph, record[0], ways_in)
        heap = np.empty(len(ways_in) + len(costs) + 1, HEAP_ITEM)
        fill_costs(graph.states, ways_in, record[0], costs, heap, stop.flag)
        stop.check()
        return costs

    def hops(self, agent: int) -> NDArray[np.float64]:
        """Return the agent's fewest moves to its goal from each state."""
        return self.on(self._unit_graph, agent, moving=1.0, turn=0.0, speed=math.inf)

    def earliest(self, agent: int) -> NDArray[np.float64]:
        """Return for each state a time before which the agent cannot drive into it."""
        record = self._instance.agents[agent]
        start = self._instance.graph.states[record["start"]]["vertex"]
        since = min(record["since"], record["turn_from"])
        return since + self.on(self._reversed_graph, agent, moving=1.0, waiting=1.0, goal=start)

    def shortest_path(self, agent: int) -> Path:
        """Return a cheapest path for the agent with no other agent moving."""
        graph, costs = self._instance.graph, self.of(agent)
        path = np.empty(len(costs) + 1, STEP)
        return path[: _descend(graph, self._instance.agents[agent], costs, path)].copy()

    @cached_property
    def _unit_graph(self) -> Graph:
        moves = self._instance.graph.moves.copy()
        moves["least"] = 1.0
        return self._instance.graph._replace(moves=moves)

    @cached_property
    def _reversed_graph(self) -> Graph:
        return self._instance.in_bulk(lambda: reversed_graph(self._instance.graph))

    def for_another_thread(self) -> Distances:
        """Return these tables if all are made, since then they are only read; else a small set of its own."""
        if self.tables.counts[0]["made"] == len(self.tables.holder) == len(self._instance.agents):
            return self
        other = Distances(self._instance, self._megabytes / 16)
        other._alone = self._alone
        return other
