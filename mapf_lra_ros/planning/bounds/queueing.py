"""A bound for agents that all have to pass one vertex, which Z3 could only find by trying every order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...search.model.distances import Distances, cost_alone
from ...search.model.instance import Instance, Path
from .group_bounds import Group

_VERTICES = 4  # the busiest, that are tried
_MOST_WORK = 2e6  # moves × agents for one vertex


def queue_bounds(instance: Instance, distances: Distances, shortest: Sequence[Path]) -> Iterator[tuple[Group, float]]:
    """Yield bounds for the groups at the vertices that most of the `shortest` paths share."""
    graph = instance.graph
    visits = [set(graph.states["vertex"][graph.moves["target"][path["move"]]].tolist()) for path in shortest]
    starts = graph.states["vertex"][instance.agents["start"]]
    for vertex, count in Counter(vertex for visited in visits for vertex in sorted(visited)).most_common(_VERTICES):
        if count >= 3 and count * len(graph.moves) <= _MOST_WORK:
            passers = [agent for agent, visited in enumerate(visits) if vertex in visited and starts[agent] != vertex]
            yield from _queue_at(instance, distances, vertex, np.array(passers, dtype=np.intp))


def _queue_at(
    instance: Instance, distances: Distances, vertex: int, passers: np.ndarray
) -> Iterator[tuple[Group, float]]:
    if len(passers) < 3:
        return
    graph, agents = instance.graph, instance.agents[passers]
    # While one agent is on the vertex the other is a sum of radii away, and each needs its own time for that.
    speeds = np.maximum(agents["speed"], instance.top_given_speed)
    least_reach = np.sort(agents["radius"])[:2].sum() - graph.relief[np.ix_(agents["disk"], agents["disk"])].max()
    headway = least_reach / np.sort(speeds)[-2] + instance.lag
    price = np.minimum(agents["moving"], agents["waiting"])
    closed = graph._replace(
        clearance=np.where(instance.problem.roadmap._arcs["end"] == vertex, -np.inf, graph.clearance)
    )
    around = np.array([cost_alone(closed, instance.agents[a], distances.on(closed, a)) for a in passers.tolist()])
    # An agent that leaves the queue shortens it by a headway for each other agent at most, so these gain nothing by it.
    queued = around - distances.alone()[passers] >= (len(passers) - 1) * headway * price.max()
    if queued.sum() < 3:
        return
    passers, agents, price, here = passers[queued], agents[queued], price[queued], graph.states["vertex"] == vertex
    reach = np.array([distances.earliest(agent)[here].min() for agent in passers.tolist()])
    after = np.array([distances.of(agent)[here].min() for agent in passers.tolist()])
    group, by_time = frozenset(passers.tolist()), np.argsort(reach, kind="stable")
    if instance.prices.is_makespan:
        # Of those that come no sooner than some agent, the n with the longest way on take n - 1 headways to pass.
        tails = (np.sort(after[by_time[first:]])[::-1] for first in range(len(passers)))
        ends = [time + (tail + headway * np.arange(len(tail))).max() for time, tail in zip(reach[by_time], tails)]
        yield group, float(min(max(ends), around[queued].min())) * (1 - 1e-9)
        return
    slots = headway * np.arange(len(passers))
    delay = (np.maximum.accumulate(reach[by_time] - slots) + slots - reach[by_time]).sum()  # first come, first served
    way_there = np.where(agents["turn"] == 0, agents["moving"], price) * (reach - agents["since"])
    yield group, float((agents["spent"] + way_there + after).sum() + price.min() * delay) * (1 - 1e-9)
