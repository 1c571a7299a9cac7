"""Each agent's least cost to its goal from every state, made on demand and kept within a memory budget.

The search asks for tables from inside a kernel, so Dijkstra's algorithm is a kernel too. Where moves cost about the
same, as on a grid, it keeps its queue in Dial's buckets and not in a heap, or simply searches breadth first.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import Interval
from ...core.jit import kernel, kernel_with_memory
from .graph import ANYWHERE, Graph, Record, duration, may_end, reversed_graph
from .heap import HEAP_ITEM, pop, push
from .instance import STEP, Instance, Path, earliest_departure

WAY_IN = np.dtype([("cost", np.float64), ("source", np.int32)])
_SURELY_LESS = 1 - 1e-14  # a state is not searched again for a difference in rounding
_BUCKETS = 64  # a power of two; a ring of them must span the dearest move
# The tables so far, whom `ways_in` is for, and its `cost_range`.
_COUNTS = np.dtype([("made", np.int64), ("weighed", np.int64), ("least", np.float64), ("most", np.float64)])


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
                if cost + way.cost < costs[way.source] * _SURELY_LESS:
                    costs[way.source] = cost + way.cost
                    size = push(heap, size, cost + way.cost, way.source, 0)


@kernel
def cost_range(ways_in: NDArray) -> Interval:
    """Return the cost of the cheapest and of the dearest move that is allowed."""
    least, most = math.inf, 0.0
    for way in ways_in:
        if way.cost < math.inf:
            least, most = min(least, way.cost), max(most, way.cost)
    return least, most


@kernel
def _spread_breadth_first(states: NDArray, ways_in: NDArray, costs: NDArray, queue: NDArray, size: int) -> None:
    """Do as `spread` from the states in the queue, for moves that all cost the same."""
    taken = 0
    while taken < size:
        node, taken = np.uint32(queue[np.uint64(taken)].node), taken + 1
        for i in range(np.uint32(states[node].first_in), np.uint32(states[node].last_in)):
            lower, source = costs[node] + ways_in[i].cost, np.uint32(ways_in[i].source)
            queue[np.uint64(size)].node, old = source, costs[source]  # with no branch, which could not be predicted
            size += (old == math.inf) & (lower < math.inf)
            costs[source] = min(old, lower)


@kernel
def _spread_in_buckets(
    states: NDArray, ways_in: NDArray, width: float, costs: NDArray, items: NDArray, size: int
) -> None:
    """Do as `spread` from the first items. Every move leaves its bucket, so the order within one does not matter.

    The last items are the heads of the buckets, and each item's `move` is the next in its bucket.
    """
    heads, taken, bucket, scale = items[-_BUCKETS:], 0, 0, 1 / width
    for head in heads:
        head.move = -1
    for i in range(size):
        items[i].key, items[i].move, heads[0].move = 0.0, heads[0].move, i
    while taken < size:
        at, heads[bucket].move = heads[bucket].move, -1
        while at >= 0:
            item = items[np.uint32(at)]
            cost, node, at, taken = item.key, np.uint32(item.node), item.move, taken + 1
            if cost == costs[node]:
                for i in range(np.uint32(states[node].first_in), np.uint32(states[node].last_in)):
                    lower, source = cost + ways_in[i].cost, np.uint32(ways_in[i].source)
                    if lower < costs[source] * _SURELY_LESS:
                        head, new = heads[np.uint64(int(lower * scale) & (_BUCKETS - 1))], items[np.uint64(size)]
                        costs[source], new.key, new.node, new.move, head.move = lower, lower, source, head.move, size
                        size += 1
        bucket = (bucket + 1) & (_BUCKETS - 1)


def empty_queue(graph: Graph) -> NDArray[Any]:
    """Return room for the queue of `spread` or `fill_costs`."""
    return np.empty(len(graph.moves) + len(graph.states) + _BUCKETS + 1, HEAP_ITEM)


@kernel
def fill_costs(states: NDArray, ways_in: NDArray, agent: Record, costs: NDArray, heap: NDArray, stop: NDArray) -> None:
    """Write the least cost from each state to the end of the agent's path. `heap` needs one item for each of both."""
    fill_quickly(states, ways_in, (0.0, math.inf), agent, costs, heap, stop)


@kernel
def fill_quickly(
    states: NDArray, ways_in: NDArray, span: Interval, agent: Record, costs: NDArray, queue: NDArray, stop: NDArray
) -> None:
    """Do as `fill_costs`, given the `cost_range` of the moves and an `empty_queue`."""
    first, last, size = 0, len(costs), 0
    for i in range(last):
        costs[i] = math.inf
    if agent.goal != ANYWHERE:
        first, last = np.searchsorted(states["vertex"], agent.goal), np.searchsorted(states["vertex"], agent.goal + 1)
    for i in range(first, last):
        if may_end(agent, states[i], True):
            costs[i], queue[size].node, size = 0.0, i, size + 1
    if span[0] == span[1]:
        _spread_breadth_first(states, ways_in, costs, queue, size)
    elif 0 < span[1] < (_BUCKETS - 2) * span[0]:
        _spread_in_buckets(states, ways_in, span[0] * (1 - 1e-6), costs, queue, size)
    else:
        spread(states, ways_in, costs, queue, stop)


@kernel
def table_row(tables: Tables, graph: Graph, agents: NDArray, agent: int, stop: NDArray) -> int:
    """Return the row with the agent's table. It is valid until the next call, and not at all once `stop` is raised."""
    row, counts = tables.row_of[agent], tables.counts[0]
    if tables.holder[row] != agent:
        row, a, b = counts.made % len(tables.holder), agents[agent], agents[counts.weighed]
        alike = (a.speed, a.radius, a.turn, a.moving, a.waiting) == (b.speed, b.radius, b.turn, b.moving, b.waiting)
        if not (counts.made and alike):
            weigh(graph, a, tables.ways_in)
            counts.least, counts.most = cost_range(tables.ways_in)
        tables.holder[row], tables.row_of[agent], counts.made, counts.weighed = agent, row, counts.made + 1, agent
        fill_quickly(graph.states, tables.ways_in, (counts.least, counts.most), a, tables.costs[row], tables.heap, stop)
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


@kernel
def _all_alone(tables: Tables, graph: Graph, agents: NDArray, alone: NDArray, stop: NDArray) -> None:
    for a in range(len(agents)):
        if not stop[0]:
            alone[a] = cost_alone(graph, agents[a], tables.costs[table_row(tables, graph, agents, a, stop)])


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
    """`Tables` as a Python class, for one thread."""

    def __init__(self, instance: Instance, megabytes: float) -> None:
        self._instance, self._megabytes = instance, megabytes
        self._alone: NDArray[np.float64] | None = None
        graph, agents = instance.graph, max(len(instance.agents), 1)
        rows = min(max(int(megabytes * 1e6 / (8 * len(graph.states))), 1), agents)
        self.tables = Tables(
            np.empty((rows, len(graph.states))),
            np.full(rows, -1),
            np.zeros(agents, np.int64),
            np.zeros(1, _COUNTS),
            np.empty(len(graph.moves), WAY_IN),
            empty_queue(graph),
        )

    def of(self, agent: int) -> NDArray[np.float64]:
        """Return the agent's table, which the caller may keep."""
        instance = self._instance
        costs = self.tables.costs[table_row(self.tables, instance.graph, instance.agents, agent, instance.stop.flag)]
        instance.stop.check()
        return costs if len(self.tables.holder) == len(instance.agents) else costs.copy()

    def alone_of(self, agent: int) -> float:
        """Return the agent's least cost with no other agent moving."""
        return float(self.alone()[agent])

    def alone(self) -> NDArray[np.float64]:
        """Return each agent's least cost with no other agent moving. The array must not be changed."""
        if self._alone is None:
            instance, alone = self._instance, np.empty(len(self._instance.agents))
            _all_alone(self.tables, instance.graph, instance.agents, alone, instance.stop.flag)
            instance.stop.check()
            self._alone = alone
        return self._alone

    def on(self, graph: Graph, agent: int, **changes: float) -> NDArray[np.float64]:
        """Return a table that is not kept, for another graph or an agent with some of its fields changed."""
        record, stop = self._instance.agents[agent : agent + 1].copy(), self._instance.stop
        for name, value in changes.items():
            record[name] = value
        costs, ways_in = np.empty(len(graph.states)), np.empty(len(graph.moves), WAY_IN)
        weigh(graph, record[0], ways_in)
        fill_quickly(graph.states, ways_in, cost_range(ways_in), record[0], costs, empty_queue(graph), stop.flag)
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

    @property
    def holds_all(self) -> bool:
        """Whether every agent's table is made and kept."""
        return bool(self.tables.counts[0]["made"] == len(self.tables.holder) == len(self._instance.agents))

    def for_another_thread(self) -> Distances:
        """Return these tables if all are made, since then they are only read; else a small set of its own."""
        if self.holds_all:
            return self
        other = Distances(self._instance, self._megabytes / 16)
        other._alone = self.alone()
        return other
