"""Check a plan against its problem. Nothing here is shared with the planners."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import rules
from .contact import TOLERANCE, Tracks, contacts
from .plan import Plan, Route
from .problem import Agent, Obstacle, Problem
from .roadmap import Roadmap, in_space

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
    agents, routes, changed = [], [], []
    for agent in problem.agents:
        if agent.name not in plan:
            faults.append(Fault(f"{agent.name} has no route", (agent.name,)))
            continue
        route = plan[agent.name]
        is_new = valid is None or valid[agent.name] is not route
        if is_new:
            unreadable = _unreadable(problem.roadmap, agent, route)
            messages = [unreadable] if unreadable else _route_faults(problem.roadmap, agent, route)
            faults += [Fault(f"{agent.name} {message}", (agent.name,)) for message in messages]
            if unreadable:
                continue
        agents.append(agent)
        routes.append(route)
        changed.append(is_new)
    end = _after_all(problem, (route.arrival for route in routes))
    tracks = [_route_knots(problem.roadmap, agent, route, end) for agent, route in zip(agents, routes)]
    return faults + _collisions(problem, agents, tracks, changed, end)


def _given(agent: Agent) -> int:
    """Return the number of the waypoint at which the planned part of the agent's route begins."""
    return len(agent._lead_in.vertices) - 1 if agent._lead_in else 0


def _unreadable(roadmap: Roadmap, agent: Agent, route: Route) -> str | None:
    """Say why the route describes no motion on this roadmap, if so."""
    first = _given(agent)
    if not (np.isfinite(route.arrive).all() and np.isfinite(route.depart[:-1]).all()):
        return "has a time that is not a finite number"
    if lead := agent._lead_in:
        kept = route.vertices[: first + 1] == lead.vertices and np.array_equal(route.arrive[: first + 1], lead.arrive)
        if not (kept and np.array_equal(route.depart[:first], lead.depart[:-1])):
            return "does not keep its committed motion"
    unknown = next((vertex for vertex in route.vertices[first:] if vertex not in roadmap._index), None)
    return None if unknown is None else f"visits the unknown vertex {unknown!r}"


def _route_faults(roadmap: Roadmap, agent: Agent, route: Route) -> Iterator[str]:
    first = _given(agent)
    names, arrive, depart = route.vertices[first:], route.arrive[first:], route.depart[first:]
    if names[0] != agent.start or abs(arrive[0] - agent._at_start) > TOLERANCE:
        yield f"is not at its start {agent.start} at time {agent._at_start:g}"
    if agent._is_parked and len(names) > 1:
        yield "is parked but moves"
    elif agent.makes_way and len(names) > 1 and roadmap._no_wait[roadmap._index[names[-1]]]:
        yield f"makes way but ends on the no-wait vertex {names[-1]}"
    elif agent.goal is not None and names[-1] != agent.goal:
        yield f"ends at {names[-1]}, not at its goal {agent.goal}"
    if depart[0] < agent.ready_time - TOLERANCE and agent.ready_time > 0:
        yield f"leaves at {depart[0]:.6f} s, before it is ready at {agent.ready_time:.6f} s"
    stops, stated = np.array([roadmap._index[name] for name in names]), route.positions[first:]
    for rule, i, needed in rules.broken_rules(
        (roadmap.positions, roadmap._no_wait, roadmap._arcs),
        (stops, stated, arrive, depart),
        roadmap._arcs_between(stops[:-1], stops[1:]),
        agent.radius,
        agent.speed,
        agent.turn_rate or 0.0,
        math.nan if agent.heading is None else agent.heading,
        agent._turn_begins,
    ):
        wait, move = depart[i] - arrive[i], " -> ".join(names[i : i + 2])
        if rule == rules.MISPLACED:
            yield f"has vertex {names[i]} at {stated[i].tolist()}, not at {roadmap.positions[stops[i]].tolist()}"
        elif rule == rules.NO_EDGE:
            yield f"drives {move}, where there is no edge"
        elif rule == rules.TOO_WIDE:
            yield f"drives {move}, which is too narrow for its radius of {agent.radius:g} m"
        elif rule == rules.WRONG_DURATION:
            yield f"takes {arrive[i + 1] - depart[i]:.6f} s on {move}, not {needed:.6f} s"
        elif rule == rules.WAITS:
            yield f"waits {wait - needed:.6f} s at the no-wait vertex {names[i]}"
        elif needed:
            yield f"needs {needed:.6f} s to turn at {names[i]} but has {wait:.6f} s"
        else:
            yield f"leaves {names[i]} {-wait:.6f} s before it arrives"


def _knots(times: ArrayLike, positions: ArrayLike) -> NDArray[np.float64]:
    """Return the track of a disk that stands at each position between a pair of times."""
    return np.column_stack([np.maximum.accumulate(np.ravel(times)), in_space(positions).repeat(2, axis=0)])


def _route_knots(roadmap: Roadmap, agent: Agent, route: Route, end: float) -> NDArray[np.float64]:
    first = _given(agent)
    positions = in_space(roadmap.positions[[roadmap._index[name] for name in route.vertices[first:]]])
    if agent._lead_in:
        positions = np.vstack([in_space(agent._lead_in.positions[:first]), positions])
    return _knots(np.column_stack([route.arrive, np.minimum(route.depart, end)]), positions)


def _obstacle_knots(obstacle: Obstacle, end: float) -> NDArray[np.float64]:
    knots = np.column_stack([obstacle.times, in_space(obstacle.positions)])
    return np.vstack([knots, [end if obstacle.stays else knots[-1, 0], *knots[-1, 1:]]])


def _after_all(problem: Problem, times: Iterable[float]) -> float:
    return 1.0 + max([0.0, *times, *(float(obstacle.times[-1]) for obstacle in problem.obstacles)])


def given_collisions(problem: Problem) -> list[Fault]:
    """Return the first collision that happens whatever is planned: between starts, committed motion and obstacles."""
    free = [max(agent.ready_time, agent._at_start) for agent in problem.agents]
    end, tracks = _after_all(problem, free), []
    for agent, until in zip(problem.agents, free):
        if agent._lead_in:
            tracks.append(_route_knots(problem.roadmap, agent, agent._lead_in, end))
        else:
            tracks.append(np.array([[0.0, *_position(problem, agent.start)]] * 2))
        tracks[-1][-1, 0] = end if agent._is_parked else until
    return _collisions(problem, problem.agents, tracks, [True] * len(tracks), end, most=1)


def resting_collisions(problem: Problem) -> list[Fault]:
    """Return the first overlap among the places where agents and obstacles stay for ever."""
    end = _after_all(problem, []) + problem.margin_s
    agents = [replace(agent, _lead_in=None) if agent._lead_in else agent for agent in problem.agents]
    agents = [agent for agent in agents if not agent.makes_way]
    tracks = [np.array([[end, *_position(problem, agent.goal or agent.start)]] * 2) for agent in agents]
    return _collisions(problem, agents, tracks, [True] * len(tracks), end, most=1)


def _position(problem: Problem, vertex: str) -> list[float]:
    return [*problem.roadmap.positions[problem.roadmap.index(vertex)].tolist(), 0.0][:3]


def _collisions(
    problem: Problem,
    agents: Sequence[Agent],
    knots: list[NDArray[np.float64]],
    changed: Sequence[bool],
    end: float,
    most: int = _MOST_COLLISIONS,
) -> list[Fault]:
    """Return the first collision of each pair of tracks and obstacles of which at least one has `changed`."""
    if not agents:
        return []
    obstacles = problem.obstacles
    knots = knots + [_obstacle_knots(obstacle, end) for obstacle in obstacles]
    disks: list[Agent | Obstacle] = [*agents, *obstacles]
    number = {agent.name: i for i, agent in enumerate(agents)}
    close = {pair: gap for pair, gap in problem._close_pairs.items() if pair[0] in number and pair[1] in number}
    tracks = Tracks(
        np.concatenate(knots),
        np.cumsum([0, *map(len, knots)]),
        np.array([2 * _given(agent) for agent in agents] + [len(obstacle.times) for obstacle in obstacles]),
        np.array([disk.radius for disk in disks], dtype=np.float64),
        len(agents),
        np.array([number[a] * len(disks) + number[b] for a, b in close], dtype=np.int64),
        np.array(list(close.values()), dtype=np.float64),
    )
    mask = np.array([*changed, *[False] * len(obstacles)])
    verb = "break the safety margin" if problem.margin_m or problem.margin_s else "collide"
    faults = []
    for a, b, time, depth in contacts(tracks, mask, problem.margin_m, problem.margin_s, most):
        axes = range(1, 1 + problem.roadmap.dimensions)
        place = tuple(sum(float(np.interp(time, knots[k][:, 0], knots[k][:, x])) for k in (a, b)) / 2 for x in axes)
        names, where = (disks[a].name, disks[b].name), ", ".join(f"{x:.3f}" for x in place)
        message = f"{names[0]} and {names[1]} {verb} at t={time:.4f} s near ({where}), {depth:.3g} m too close"
        faults.append(Fault(message, names, time, place))
    return faults
