"""Bounds for agents that queue for a vertex, a shared stop or a zone, which Z3 could only find by trying every order.

The place is a machine that serves one agent at a time, and may break off a service and go on with it later. Then the
shortest remaining service first is best for the sum (Schrage, 1968), and Jackson's rule for the last arrival.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...search.model.distances import Distances, cost_alone
from ...search.model.instance import Instance, Path
from ...search.model.stays import write_pauses
from .group_bounds import Group

_PLACES = 4  # of each kind; the busiest are tried
_FEWEST = 3  # agents in a queue; the exact search is quick on two
_MOST_WORK = 2e6  # moves × tables for one place


class _Service(NamedTuple):
    """An agent comes at `release` or later, keeps the place for `hold` seconds, and pays `cost` if served at once."""

    agent: int
    release: float
    hold: float
    cost: float


def queue_bounds(instance: Instance, distances: Distances, shortest: Sequence[Path]) -> Iterator[tuple[Group, float]]:
    """Yield bounds for the groups at the places that most of the `shortest` paths share."""
    graph = instance.graph
    moves = [graph.moves[path["move"]] for path in shortest]
    reached = [graph.states[each["target"]] for each in moves]
    for vertex, passers in _busiest(instance, (states["vertex"].tolist() for states in reached)):
        yield from _at_vertex(instance, distances, vertex, passers)
    for vertex, visitors in _busiest(instance, (_stops_of(instance, a)["vertex"].tolist() for a in range(len(moves)))):
        yield from _bound(instance, list(_at_stop(instance, distances, vertex, visitors)))
    rows = (graph.zones[np.append(each["zones"], states["zones"])] for each, states in zip(moves, reached))
    for zone, passers in _busiest(instance, (each[each >= 0].tolist() for each in rows if len(graph.zones) > 1)):
        yield from _bound(instance, list(_in_zone(instance, distances, zone, passers)))


def _busiest(instance: Instance, visits: Iterable[list[int]]) -> Iterator[tuple[int, list[int]]]:
    """Yield places and their visitors, given the places that each agent visits."""
    visited = [set(places) for places in visits]
    for place, count in Counter(place for places in visited for place in sorted(places)).most_common(_PLACES):
        visitors = [agent for agent, places in enumerate(visited) if place in places]
        tables = count + instance.agents["stops"][visitors].sum()
        if count >= _FEWEST and tables * len(instance.graph.moves) <= _MOST_WORK:
            yield place, visitors


def _stops_of(instance: Instance, agent: int) -> NDArray[Any]:
    record = instance.agents[agent]
    return instance.graph.stops[record["first_stop"] :][: record["stops"]]


def _price(agents: Any) -> Any:
    """Return the least that a second costs."""
    return np.minimum(agents["moving"], agents["waiting"])


def _headway(instance: Instance, group: Sequence[int]) -> float:
    """Return the seconds between two agents on one vertex. While one is on it the other is a sum of radii away."""
    agents = instance.agents[list(group)]
    speeds = np.maximum(agents["speed"], instance.top_given_speed)
    relief = instance.graph.relief[np.ix_(agents["disk"], agents["disk"])].max()
    return max(float(np.sort(agents["radius"])[:2].sum() - relief), 0.0) / np.sort(speeds)[-2] + instance.lag


def _at_vertex(
    instance: Instance, distances: Distances, vertex: int, visitors: list[int]
) -> Iterator[tuple[Group, float]]:
    graph, here = instance.graph, instance.graph.states["vertex"] == vertex
    passers = [agent for agent in visitors if not here[instance.agents[agent]["start"]]]
    if len(passers) < _FEWEST:
        return
    headway, into = _headway(instance, passers), instance.problem.roadmap._arcs["end"] == vertex
    closed = graph._replace(clearance=np.where(into, -np.inf, graph.clearance))
    around = np.array([cost_alone(closed, instance.agents[a], distances.on(closed, a)) for a in passers])
    # An agent that leaves the queue shortens it by a headway for each other agent at most, so these gain nothing by it.
    queued = (
        around - distances.alone()[passers] >= (len(passers) - 1) * headway * _price(instance.agents[passers]).max()
    )
    services = []
    for agent in np.array(passers)[queued].tolist():
        record, release = instance.agents[agent], distances.earliest(agent)[here].min()
        way_there = (_price(record) if record["pauses"] else record["moving"]) * (release - record["since"])
        services.append(
            _Service(agent, release, headway, record["spent"] + way_there + distances.of(agent)[:, here].min())
        )
    for group, bound in _bound(instance, services):
        yield group, min(bound, around[queued].min() * (1 - 1e-9)) if instance.prices.is_makespan else bound


def _at_stop(instance: Instance, distances: Distances, vertex: int, visitors: list[int]) -> Iterator[_Service]:
    """Yield each agent's first stop on the vertex, unless it may have begun it already."""
    here, headway = instance.graph.states["vertex"] == vertex, _headway(instance, visitors)
    for agent in visitors:
        record, stops = instance.agents[agent], _stops_of(instance, agent)
        stop = int(np.argmax(stops["vertex"] == vertex))
        if stop or not here[record["start"]]:
            release = distances.until_stop(agent, stop, moving=1.0, waiting=1.0, spent=record["since"])
            cost = (
                record["spent"] + _price(record) * (release - record["since"]) + distances.of(agent)[stop, here].min()
            )
            yield _Service(agent, release, headway + stops["dwell"][stop], cost)


def _in_zone(instance: Instance, distances: Distances, zone: int, passers: list[int]) -> Iterator[_Service]:
    """Yield the least time that each agent spends in a zone in all, if it starts outside and cannot go round."""
    graph, moves, in_row = instance.graph, instance.graph.moves, (instance.graph.zones == zone).any(axis=1)
    on_state, on_move = in_row[graph.states["zones"]], in_row[moves["zones"]]
    entries, pauses = np.append(np.flatnonzero(on_state), moves["source"][on_move]), np.empty(len(moves))
    for agent in passers:
        record = instance.agents[agent]
        write_pauses(record, moves, pauses)
        took, inside = np.maximum(moves["least"], moves["scaled"] / record["speed"]), moves.copy()
        inside["least"], inside["scaled"] = took * on_move + pauses * on_state[moves["source"]], 0.0
        hold = distances.on(graph._replace(moves=inside), agent, moving=1.0, waiting=0.0)[0, record["start"]]
        if on_state[record["start"]] or not 0 < hold < math.inf:
            continue
        # What is left to pay as it last leaves: from a vertex by an edge outside, or from an edge. Or it stays.
        table = distances.of(agent).min(axis=0)
        onwards = record["moving"] * took * ~on_move + table[moves["target"]]
        after = min(
            onwards[on_move | on_state[moves["source"]]].min(initial=math.inf), table[on_state].min(initial=math.inf)
        )
        release = distances.earliest(agent)[entries].min()
        cost = record["spent"] + _price(record) * (release + hold - record["since"]) + after
        yield _Service(agent, release, hold + instance.lag, cost)


def _bound(instance: Instance, services: list[_Service]) -> Iterator[tuple[Group, float]]:
    if len(services) < _FEWEST:
        return
    agents, release, hold, cost = map(np.array, zip(*sorted(services, key=lambda service: service.release)))
    if instance.prices.is_makespan:
        # Of those that come no sooner than some agent, the n with the longest way on are all served before one goes on.
        tail, ends = cost - release - hold, []
        for first, time in enumerate(release):
            order = first + np.argsort(-tail[first:], kind="stable")
            ends.append(time + (np.cumsum(hold[order]) + tail[order]).max())
        bound = max(ends)
    else:
        delay = _sum_of_ends(release.tolist(), hold.tolist()) - (release + hold).sum()
        bound = cost.sum() + _price(instance.agents[agents]).min() * delay
    yield frozenset(agents.tolist()), float(bound) * (1 - 1e-9)


def _sum_of_ends(release: list[float], hold: list[float]) -> float:
    """Serve always the agent with the least service left. The releases are sorted."""
    waiting: list[float] = []
    total = 0.0
    for now, service, until in zip(release, hold, [*release[1:], math.inf]):
        heapq.heappush(waiting, service)
        while waiting and now + waiting[0] <= until:
            now += heapq.heappop(waiting)
            total += now
        if waiting:
            waiting[0] -= until - now
    return total
