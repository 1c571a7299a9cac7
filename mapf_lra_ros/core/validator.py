"""Check a plan against its problem. Nothing here is shared with the planners."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import rules
from .contact import TOLERANCE, Tracks, contacts, knots_of
from .plan import Plan, Route
from .problem import Agent, Obstacle, Problem
from .roadmap import Roadmap, in_space
from .zone_rules import Passage, shared_zones

_MOST_COLLISIONS = 10_000


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a plan. A collision also has a `time` and the `position` midway between the two disks."""

    message: str
    agents: tuple[str, ...]
    time: float | None = None
    position: tuple[float, ...] | None = None

    def __str__(self) -> str:
        return self.message


def validate(problem: Problem, plan: Plan) -> list[Fault]:
    """Return the plan's faults, with the first collision of each pair. A valid plan has none."""
    return faults_since(problem, plan, None)


def faults_since(problem: Problem, plan: Plan, valid: Plan | None) -> list[Fault]:
    """Return the plan's faults, trusting the routes that it shares with a plan known to be `valid`."""
    names = {agent.name for agent in problem.agents}
    faults = [
        Fault(f"{name} has {count} routes" if name in names else f"{name} is not an agent of the scenario", (name,))
        for name, count in Counter(route.name for route in plan.routes).items()
        if count > 1 or name not in names
    ]
    agents: list[Agent] = []
    routes, stops = [], {}
    for agent in problem.agents:
        if agent.name not in plan:
            faults.append(Fault(f"{agent.name} has no route", (agent.name,)))
            continue
        route = plan[agent.name]
        if valid is None or valid[agent.name] is not route:
            numbers = list(map(problem.roadmap._index.get, route.vertices[agent._first_planned :]))
            if unreadable := _unreadable(agent, route, numbers):
                faults.append(Fault(f"{agent.name} {unreadable}", (agent.name,)))
                continue
            stops[len(agents)] = numbers
        agents.append(agent)
        routes.append(route)
    if agents:
        waypoints = _gathered([(route.arrive, route.depart, route.positions) for route in routes])
        faults += _route_faults(problem.roadmap, agents, routes, waypoints, stops)
        faults += _collisions(problem, agents, waypoints, [k in stops for k in range(len(agents))])
        faults += _zone_faults(problem, agents, ((r.vertices, r.arrive.tolist(), r.depart.tolist()) for r in routes))
    place = {agent.name: i for i, agent in enumerate(problem.agents)} if faults else {}
    return sorted(faults, key=lambda fault: place.get(fault.agents[0], -1) if fault.time is None else len(place))


class _Waypoints(NamedTuple):
    """Several routes end to end: route k has the rows `first[k]` to `first[k + 1]`. Places have three coordinates."""

    first: NDArray[np.int64]
    arrive: NDArray[np.float64]
    depart: NDArray[np.float64]
    places: NDArray[np.float64]


def _gathered(routes: Sequence[tuple[ArrayLike, ArrayLike, NDArray[np.float64]]]) -> _Waypoints:
    arrive, depart, places = zip(*routes)
    mixed = len({each.shape[1] for each in places}) > 1
    joined = np.concatenate([in_space(each) for each in places]) if mixed else in_space(np.concatenate(places))
    return _Waypoints(np.cumsum([0, *map(len, places)]), np.concatenate(arrive), np.concatenate(depart), joined)


def _unreadable(agent: Agent, route: Route, numbers: list[int | None]) -> str | None:
    """Say why the route, whose planned vertices have these numbers, describes no motion on the roadmap, if so."""
    first = agent._first_planned
    if not math.isfinite(sum(route.arrive.tolist()) + sum(route.depart.tolist()[:-1])):
        return "has a time that is not a finite number"
    if lead := agent._lead_in:
        kept = route.vertices[: first + 1] == lead.vertices and np.array_equal(route.arrive[: first + 1], lead.arrive)
        if not (kept and np.array_equal(route.depart[:first], lead.depart[:-1])):
            return "does not keep its committed motion"
    return f"visits the unknown vertex {route.vertices[first + numbers.index(None)]!r}" if None in numbers else None


def _route_faults(
    roadmap: Roadmap, agents: Sequence[Agent], routes: Sequence[Route], waypoints: _Waypoints, stops: Mapping[int, Any]
) -> list[Fault]:
    """Check the routes for which `stops` has vertex numbers, and move their waypoints to where they really are."""
    checked, counts = list(stops), [len(numbers) for numbers in stops.values()]
    first, vertices = np.cumsum([0, *counts]), np.fromiter(chain(*stops.values()), np.int64, sum(counts))
    rows = np.arange(first[-1]) + np.repeat(waypoints.first[1:][checked] - first[1:], counts)
    broken = rules.broken_rules(
        (roadmap.positions, roadmap._no_wait, roadmap._arcs),
        (vertices, waypoints.places[rows], waypoints.arrive[rows], waypoints.depart[rows]),
        roadmap._arcs_between(vertices, np.roll(vertices, -1)),
        first,
        np.array([_limits(agents[k]) for k in checked], dtype=rules.LIMITS),
    )
    if len(roadmap._levels) > 1:
        for k, route in enumerate(routes):
            waypoints.places[waypoints.first[k] : waypoints.first[k + 1]] = roadmap._space_along(
                route.vertices, route.positions
            )
    waypoints.places[rows] = roadmap._space[vertices]
    messages = []
    for k in checked:
        messages += [(k, message) for message in _end_faults(roadmap, agents[k], routes[k])]
        if lead := agents[k]._lead_in:
            waypoints.places[waypoints.first[k] :][: agents[k]._first_planned] = roadmap._space_along(
                lead.vertices, lead.positions
            )[:-1]
    for number, rule, i, needed in broken:
        k = checked[number]
        messages.append((k, _worded(roadmap, agents[k], routes[k], rule, agents[k]._first_planned + i, needed)))
    return [Fault(f"{agents[k].name} {message}", (agents[k].name,)) for k, message in messages]


def _limits(agent: Agent) -> tuple[float, ...]:
    rates = (rate or 0.0 for rate in (agent.turn_rate, agent.acceleration, agent.turn_acceleration))
    heading = math.nan if agent.heading is None else agent.heading
    return agent.radius, agent.speed, *rates, heading, agent._turn_begins, agent._first_planned > 0


def _end_faults(roadmap: Roadmap, agent: Agent, route: Route) -> Iterator[str]:
    first, last = agent._first_planned, route.vertices[-1]
    moves = len(route.vertices) > first + 1
    if route.vertices[first] != agent.start or abs(route.arrive[first] - agent._at_start) > TOLERANCE:
        yield f"is not at its start {agent.start} at time {agent._at_start:g}"
    if agent._is_parked and moves:
        yield "is parked but moves"
    elif agent._ends_anywhere and moves and roadmap._no_wait[roadmap._index[last]]:
        yield f"makes way but ends on the no-wait vertex {last}"
    elif agent.goal is not None and last != agent.goal:
        yield f"ends at {last}, not at its goal {agent.goal}"
    if agent.stops and (made := len(agent._stops_made(route))) < len(agent.stops):
        stop = agent.stops[made]
        dwell = f", where it must stand for {stop.dwell:g} s" if stop.dwell else ""
        yield f"misses its stop number {made + 1}, at {stop.at}{dwell}"
    if (agent.ready_time > 0 or agent._lead_in) and route.depart[first] < agent.ready_time - TOLERANCE:
        yield f"leaves at {route.depart[first]:.6f} s, before it is ready at {agent.ready_time:.6f} s"


def _worded(roadmap: Roadmap, agent: Agent, route: Route, rule: int, i: int, needed: float) -> str:
    """Say which rule is broken at waypoint `i`."""
    name, wait, move = route.vertices[i], route.depart[i] - route.arrive[i], " -> ".join(route.vertices[i : i + 2])
    if rule == rules.MISPLACED:
        true = roadmap.positions[roadmap._index[name]]
        return f"has vertex {name} at {route.positions[i].tolist()}, not at {true.tolist()}"
    if rule == rules.NO_EDGE:
        return f"drives {move}, where there is no edge"
    if rule == rules.TOO_WIDE:
        return f"drives {move}, which is too narrow for its radius of {agent.radius:g} m"
    if rule == rules.WRONG_DURATION:
        return f"takes {route.arrive[i + 1] - route.depart[i]:.6f} s on {move}, not {needed:.6f} s"
    if rule == rules.WAITS:
        return f"waits {wait - needed:.6f} s at the no-wait vertex {name}"
    if needed:
        first, last = roadmap._arcs_between(*(roadmap._index[vertex] for vertex in route.vertices[i : i + 2]))
        reasons = {
            "to turn": agent.turn_rate or agent.turn_acceleration,
            "to speed up and brake": agent.acceleration,
            "for the edge's delay": roadmap._arcs["delay"][first:last].any(),
        }
        purpose = " and ".join(reason for reason, holds in reasons.items() if holds)
        return f"needs {needed:.6f} s {purpose} at {name} but has {wait:.6f} s"
    return f"leaves {name} {-wait:.6f} s before it arrives"


def _zone_faults(
    problem: Problem, agents: Sequence[Agent], routes: Iterable[tuple[Any, Any, Any]], most: int = _MOST_COLLISIONS
) -> list[Fault]:
    """Return the pairs that share a zone, given each agent's vertices, arrivals and departures."""
    if not problem.roadmap._zones:
        return []
    passages = [
        Passage(agent._zones_along(problem.roadmap, vertices), arrive, depart, 2 * agent._first_planned)
        for agent, (vertices, arrive, depart) in zip(agents, routes)
    ]
    within = f", or within {problem._lag:g} s of each other" if problem._lag else ""
    faults = []
    for a, b, zone, time in islice(shared_zones(passages, problem._lag), most):
        names = agents[a].name, agents[b].name
        faults.append(
            Fault(f"{names[0]} and {names[1]} are both in the zone {zone} at t={time:.4f} s{within}", names, time)
        )
    return faults


def _obstacle_knots(obstacle: Obstacle, places: NDArray[np.float64], end: float) -> NDArray[np.float64]:
    knots = np.column_stack([obstacle.times, places])
    return np.vstack([knots, [end if obstacle.stays else knots[-1, 0], *knots[-1, 1:]]])


def _after_all(problem: Problem, latest: float) -> float:
    """Return a time by which everything stands still, and has done for longer than the margin in seconds."""
    return 1.0 + problem._lag + max(0.0, latest, *(float(obstacle.times[-1]) for obstacle in problem.obstacles))


def given_collisions(problem: Problem) -> list[Fault]:
    """Return a collision that happens whatever is planned: between starts, committed motion and obstacles."""
    roadmap, routes, passages = problem.roadmap, [], []
    for agent in problem.agents:
        until = math.inf if agent._is_parked else max(agent.ready_time, agent._at_start)
        start = roadmap._space[roadmap._index[agent.start]][None]
        if lead := agent._lead_in:
            places = np.vstack([roadmap._space_along(lead.vertices, lead.positions)[:-1], start])
            routes.append((lead.arrive.tolist(), [*lead.depart[:-1], until], places))
            passages.append((lead.vertices, *routes[-1][:2]))
        else:
            routes.append(([0.0], [until], start))
            passages.append(((agent.start,), [0.0], [max(until, 2 * TOLERANCE)]))
    touching = _collisions(problem, problem.agents, _gathered(routes), [True] * len(routes), most=1)
    return touching or _zone_faults(problem, problem.agents, passages, most=1)


def resting_collisions(problem: Problem) -> list[Fault]:
    """Return an overlap among the places where agents and obstacles stay for ever."""
    agents = [
        replace(a, _lead_in=None, _lead_zones=()) if a._lead_in else a for a in problem.agents if not a._ends_anywhere
    ]
    if not agents:
        return []
    ends, time = [agent.goal or agent.start for agent in agents], _after_all(problem, 0.0)
    times, places = np.full(len(agents), time), problem.roadmap._space[[problem.roadmap._index[end] for end in ends]]
    waypoints = _Waypoints(np.arange(len(agents) + 1), times, times + math.inf, places)
    touching = _collisions(problem, agents, waypoints, [True] * len(agents), most=1)
    return touching or _zone_faults(problem, agents, (([end], [time], [math.inf]) for end in ends), most=1)


def _collisions(
    problem: Problem, agents: Sequence[Agent], waypoints: _Waypoints, changed: list[bool], most: int = _MOST_COLLISIONS
) -> list[Fault]:
    """Return the first collision of each pair of agents and obstacles of which at least one has `changed`."""
    obstacles, (first, arrive, depart, places) = [obstacle for obstacle, _ in problem._courses], waypoints
    end = _after_all(problem, float(np.where(depart < math.inf, np.maximum(arrive, depart), arrive).max()))
    knots, courses = np.empty((2 * len(arrive), 4)), [_obstacle_knots(*course, end) for course in problem._courses]
    knots_of(first, arrive, np.minimum(depart, end), places, knots)
    disks: list[Agent | Obstacle] = [*agents, *obstacles]
    number = {agent.name: i for i, agent in enumerate(agents)}
    close = {pair: gap for pair, gap in problem._close_pairs.items() if pair[0] in number and pair[1] in number}
    tracks = Tracks(
        np.concatenate([knots, *courses]) if courses else knots,
        np.append(2 * first[:-1], np.cumsum([len(knots), *map(len, courses)])),
        np.array([2 * agent._first_planned for agent in agents] + [len(obstacle.times) for obstacle in obstacles]),
        np.array([disk.radius for disk in disks], dtype=np.float64),
        len(agents),
        np.array([number[a] * len(disks) + number[b] for a, b in close], dtype=np.int64),
        np.array(list(close.values()), dtype=np.float64),
    )
    order, mask = np.argsort(tracks.knots[tracks.first[:-1], 1]), np.array([*changed, *[False] * len(obstacles)])
    verb = "break the safety margin" if problem.margin_m or problem._lag else "collide"
    faults = []
    for a, b, time, depth in sorted(contacts(tracks, order, mask, problem.margin_m, problem._lag, most)):
        both = [tracks.knots[tracks.first[k] : tracks.first[k + 1]] for k in (a, b)]
        axes = range(1, 1 + problem.roadmap.dimensions)
        place = tuple(sum(float(np.interp(time, track[:, 0], track[:, x])) for track in both) / 2 for x in axes)
        names, where = (disks[a].name, disks[b].name), ", ".join(f"{x:.3f}" for x in place)
        message = f"{names[0]} and {names[1]} {verb} at t={time:.4f} s near ({where}), {depth:.3g} m too close"
        faults.append(Fault(message, names, time, place))
    return faults
