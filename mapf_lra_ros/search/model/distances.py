"""Each agent's least cost to its goal from every state, made on demand and kept within a memory budget.

A table has a row for each number of stops that the agent may have made as it reaches the state.

The search asks for tables from inside a kernel, so Dijkstra's algorithm is a kernel too. Where moves cost about the
same, as on a grid, it keeps its queue in Dial's buckets and not in a heap, or simply searches breadth first.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.geometry import Interval
from ...core.jit import kernel, kernel_with_memory
from .graph import ANYWHERE, Graph, Record, duration, may_end, reversed_graph
from .heap import HEAP_ITEM, pop, push
from .instance import STEP, Instance, Path
from .stays import first_departure, least_stay, pause, stops_on_leaving

WAY_IN = np.dtype([("cost", np.float64), ("source", np.int32)])
_SURELY_LESS = 1 - 1e-14  # a state is not searched again for a difference in rounding
_BUCKETS = 64  # a power of two; a ring of them must span the dearest move
_LARGEST_TABLE = 4e9  # bytes, of one agent
# The rows filled so far, whom `ways_in` is for, and its `cost_range`.
_COUNTS = np.dtype([("made", np.int64), ("weighed", np.int64), ("least", np.float64), ("most", np.float64)])


class Tables(NamedTuple):
    """A table begins at row `row_of[agent]` of `costs`, if that row's `holder` says so. Rows are reused in turn."""

    costs: NDArray[np.float64]
    holder: NDArray[np.int64]
    row_of: NDArray[np.int64]
    counts: NDArray[Any]
    ways_in: NDArray[Any]
    heap: NDArray[Any]


@kernel
def weigh(graph: Graph, agent: Record, ways_in: NDArray) -> None:
    """Write what each move costs the agent, pause included, packed in the order that `fill_costs` reads."""
    for way, m in zip(ways_in, graph.incoming):
        move = graph.moves[m]
        cost = agent.moving * duration(move, agent) + agent.waiting * pause(agent, move)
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
    """Write the least cost from each state straight to the agent's goal. `heap` needs one item for each of both."""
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
        if may_end(agent, states[i], True, agent.stops):
            costs[i], queue[size].node, size = 0.0, i, size + 1
    if span[0] == span[1]:
        _spread_breadth_first(states, ways_in, costs, queue, size)
    elif 0 < span[1] < (_BUCKETS - 2) * span[0]:
        _spread_in_buckets(states, ways_in, span[0] * (1 - 1e-6), costs, queue, size)
    else:
        spread(states, ways_in, costs, queue, stop)


@kernel
def cheapest_step(
    graph: Graph, agent: Record, costs: NDArray, state: int, made: int, moved: bool, barred: NDArray
) -> tuple[float, int, int, float]:
    """Return the least cost onwards from a state, with its move, the stops made before that, and the stay.

    No move leads to a state that is `barred`, which is shaped like a table or empty.
    """
    best, here = (math.inf, 0, 0, 0.0), graph.states[state]
    least, most = stops_on_leaving(graph, agent, here, made)
    for then in range(least, most):
        for m in range(here.first, here.last):
            move = graph.moves[m]
            stay = least_stay(graph, agent, move, made, then)
            stay = stay if moved else first_departure(graph, agent, move, then) - agent.since
            cost = agent.waiting * stay + agent.moving * duration(move, agent) + costs[then, move.target]
            is_open = graph.clearance[move.arc] >= agent.radius and not (len(barred) and barred[then, move.target])
            if cost < best[0] and is_open:
                best = cost, m, then, stay
    return best


@kernel
def fill_table(
    graph: Graph, ways_in: NDArray, span: Interval, agent: Record, costs: NDArray, queue: NDArray, stop: NDArray
) -> None:
    """Do as `fill_quickly` for the last row of a table, and work back from there through the agent's stops."""
    fill_quickly(graph.states, ways_in, span, agent, costs[agent.stops], queue, stop)
    for made in range(agent.stops - 1, -1, -1):
        for i in range(len(graph.states)):
            costs[made, i] = math.inf
        vertex, vertices = graph.stops[agent.first_stop + made].vertex, graph.states["vertex"]
        for i in range(np.searchsorted(vertices, vertex), np.searchsorted(vertices, vertex + 1)):
            onwards = cheapest_step(graph, agent, costs, i, made, True, costs[:0])[0]
            costs[made, i] = 0.0 if may_end(agent, graph.states[i], True, made) else onwards
        spread(graph.states, ways_in, costs[made], queue, stop)


@kernel
def table_row(tables: Tables, graph: Graph, agents: NDArray, a: int, stop: NDArray) -> int:
    """Return the first row of the agent's table. It is valid until the next call, and void once `stop` is raised."""
    row, counts, agent = tables.row_of[a], tables.counts[0], agents[a]
    if tables.holder[row] != a:
        if not (counts.made and agent.kind == agents[counts.weighed].kind):
            weigh(graph, agent, tables.ways_in)
            counts.least, counts.most = cost_range(tables.ways_in)
        row = counts.made % len(tables.holder)
        if row + agent.stops >= len(tables.holder):
            row, counts.made = 0, counts.made + len(tables.holder) - row
        for i in range(row, row + agent.stops + 1):
            tables.holder[i] = a
        tables.row_of[a], counts.made, counts.weighed = row, counts.made + agent.stops + 1, a
        costs = tables.costs[row : row + agent.stops + 1]
        fill_table(graph, tables.ways_in, (counts.least, counts.most), agent, costs, tables.heap, stop)
    return row


@kernel
def cost_alone(graph: Graph, agent: Record, costs: NDArray) -> float:
    """Return the agent's least cost with no other agent moving; infinite if it cannot reach its goal."""
    if may_end(agent, graph.states[agent.start], False, 0):
        return agent.spent
    return agent.spent + cheapest_step(graph, agent, costs, agent.start, 0, False, costs[:0])[0]


@kernel
def _all_alone(tables: Tables, graph: Graph, agents: NDArray, alone: NDArray, stop: NDArray) -> None:
    for a in range(len(agents)):
        if not stop[0]:
            alone[a] = cost_alone(graph, agents[a], tables.costs[table_row(tables, graph, agents, a, stop) :])


@kernel_with_memory
def _descend(graph: Graph, agent: Record, costs: NDArray, path: NDArray) -> int:
    """Write the path that the table points along, and return its length."""
    visited = np.zeros(costs.shape)  # moves that cost nothing could lead round in a circle
    state, made, now, count = int(agent.start), 0, agent.since, 0
    while not may_end(agent, graph.states[state], count > 0, made):
        visited[made, state], step = count > 0, path[count]
        best, step.move, step.made, stay = cheapest_step(graph, agent, costs, state, made, count > 0, visited)
        if best < math.inf:
            step.depart, step.arrive = now + stay, now + stay + duration(graph.moves[step.move], agent)
            count += 1
        elif count:
            count -= 1
        else:
            break
        state = int(graph.moves[path[count - 1].move].target if count else agent.start)
        made, now = (int(path[count - 1].made), path[count - 1].arrive) if count else (0, agent.since)
    return count


class Distances:
    """`Tables` as a Python class, for one thread."""

    def __init__(self, instance: Instance, megabytes: float) -> None:
        self._instance, self._megabytes = instance, megabytes
        self._alone: NDArray[np.float64] | None = None
        graph, needed, row_bytes = instance.graph, instance.agents["stops"] + 1, 8 * len(instance.graph.states)
        if needed.max(initial=1) > max(most := int(_LARGEST_TABLE / row_bytes), 1):
            name, stops = instance.movers[needed.argmax()].name, needed.max() - 1
            raise InputError(f"{name} has {stops:,} stops, but on this roadmap one plan has room for {most - 1:,}")
        self._all_rows = int(needed.sum())
        rows = max(min(int(megabytes * 1e6 / row_bytes), self._all_rows), int(needed.max(initial=1)))
        self.tables = Tables(
            np.empty((rows, len(graph.states))),
            np.full(rows, -1),
            np.zeros(max(len(needed), 1), np.int64),
            np.zeros(1, _COUNTS),
            np.empty(len(graph.moves), WAY_IN),
            empty_queue(graph),
        )

    def of(self, agent: int) -> NDArray[np.float64]:
        """Return the agent's table, which the caller may keep."""
        instance = self._instance
        row = table_row(self.tables, instance.graph, instance.agents, agent, instance.stop.flag)
        costs = self.tables.costs[row : row + instance.agents[agent]["stops"] + 1]
        instance.stop.check()
        return costs if len(self.tables.holder) == self._all_rows else costs.copy()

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
        costs, ways_in = np.empty((record[0]["stops"] + 1, len(graph.states))), np.empty(len(graph.moves), WAY_IN)
        weigh(graph, record[0], ways_in)
        fill_table(graph, ways_in, cost_range(ways_in), record[0], costs, empty_queue(graph), stop.flag)
        stop.check()
        return costs

    def until_stop(self, agent: int, stop: int, **changes: float) -> float:
        """Return the agent's least cost until it is on the vertex of a stop, having made those before."""
        instance, record = self._instance, self._instance.agents[agent : agent + 1].copy()
        vertices = instance.graph.stops["vertex"][record[0]["first_stop"] :]
        while stop and vertices[stop - 1] == vertices[stop]:
            stop -= 1
        changes |= {"stops": stop, "before_last": stop, "goal": vertices[stop]}
        for name, value in changes.items():
            record[name] = value
        return cost_alone(instance.graph, record[0], self.on(instance.graph, agent, **changes))

    def hops(self, agent: int) -> NDArray[np.float64]:
        """Return the agent's table of the fewest moves."""
        return self.on(self._unit_graph, agent, moving=1.0, waiting=0.0, speed=math.inf)

    def earliest(self, agent: int) -> NDArray[np.float64]:
        """Return for each state a time before which the agent cannot drive into it."""
        record = self._instance.agents[agent]
        start = self._instance.graph.states[record["start"]]["vertex"]
        since = min(record["since"], record["turn_from"]) - record["restart"] / 2  # at first it need not brake
        return since + self.on(self._reversed_graph, agent, moving=1.0, waiting=1.0, goal=start, stops=0)[0]

    def shortest_path(self, agent: int) -> Path:
        """Return a cheapest path for the agent with no other agent moving."""
        graph, costs = self._instance.graph, self.of(agent)
        path = np.empty(costs.size + 1, STEP)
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
        return bool(self.tables.counts[0]["made"] == len(self.tables.holder) == self._all_rows)

    def for_another_thread(self) -> Distances:
        """Return these tables if all are made, since then they are only read; else a small set of its own."""
        if self.holds_all:
            return self
        other = Distances(self._instance, self._megabytes / 16)
        other._alone = self.alone()
        return other
