"""A problem compiled to arrays, and the way between its paths and the public routes."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import SLACK, move_between, passing_interval
from ...core.jit import kernel
from ...core.objective import Prices
from ...core.plan import Plan, Route
from ...core.problem import Agent, Problem
from ...core.roadmap import FITS, in_space
from ...core.stop import Stop
from .graph import ANY_HEADING, ANYWHERE, Graph, Record, centre, heading_graph, place, plain_graph, reversed_graph

# Given motion was planned with the whole slack already, so a little more keeps a robot that follows closely feasible.
GIVEN_SLACK = 3e-7

# An agent that may move. `radius` holds its half of the margin, less its half of the slack. `turn` is seconds a radian.
# It stands at state `start` from `since`, having cost `spent`; `moving` and `waiting` are its prices of a second.
# `disk` is its row of `Graph.relief`.
AGENT = np.dtype(
    [
        (name, np.float64)
        for name in ("radius", "speed", "turn", "since", "ready", "turn_from", "spent", "moving", "waiting")
    ]
    + [("start", np.int32), ("goal", np.int32), ("disk", np.int32)],
    align=True,
)
# A path is an array of steps: each a move of the graph, with the times at which it begins and ends.
STEP = np.dtype([("depart", np.float64), ("arrive", np.float64), ("move", np.int64)])
# A disk in straight motion, or at rest, between two times. An `owner` of -1 is no agent that is being planned.
# `next` is for the reservation table to link segments with.
SEGMENT = np.dtype(
    [(name, np.float64) for name in ("begin", "end", "x", "y", "z", "vx", "vy", "vz", "radius")]
    + [("owner", np.int32), ("next", np.int32), ("disk", np.int32)],
    align=True,
)

Path = NDArray[Any]
_Result = TypeVar("_Result")
_LARGE = 20_000  # arcs


@kernel
def earliest_departure(agent: Record, move: Record) -> float:
    """Return when the agent can make its first move."""
    turn = move.angle * agent.turn
    return max(agent.ready, agent.turn_from + turn) if turn > 0 else agent.ready


@kernel
def path_cost(agent: Record, path: NDArray, count: int) -> float:
    cost, now = agent.spent, agent.since
    for step in path[:count]:
        cost += agent.waiting * (step.depart - now) + agent.moving * (step.arrive - step.depart)
        now = step.arrive
    return cost


@kernel
def _path_costs(agents: NDArray, steps: NDArray, first: NDArray, costs: NDArray) -> None:
    for a in range(len(costs)):
        costs[a] = path_cost(agents[a], steps[first[a] :], first[a + 1] - first[a])


def joined(paths: Sequence[Path]) -> Path:
    """Return the paths end to end. For many small arrays of records this is much quicker than `np.concatenate`."""
    return np.frombuffer(bytearray().join([path.tobytes() for path in paths]), STEP)


@kernel
def _narrow(plain: Graph, clearance: NDArray, parked: NDArray, radii: NDArray, stop: NDArray) -> None:
    """Lower each arc's clearance to the largest of the rising `radii` that passes all parked disks."""
    for move in plain.moves:
        if stop[0]:
            return
        a, b = place(plain.states[move.source]), place(plain.states[move.target])
        left, right = min(a[0], b[0]) - radii[-1], max(a[0], b[0]) + radii[-1]
        for disk in parked:
            if left - disk.radius < disk.x < right + disk.radius:
                for i in range(len(radii) - 1, -1, -1):
                    low, high = passing_interval(place(disk), move_between(a, b, 1.0), disk.radius + radii[i])
                    if low > high:
                        break
                    clearance[move.arc] = min(clearance[move.arc], radii[i - 1] if i else -math.inf)


class Instance:
    """Agents are numbered as in `movers`, which leaves the parked ones out: those are part of `given`."""

    def __init__(self, problem: Problem, prices: Prices, stop: Stop) -> None:
        self.problem, self.prices, self.stop = problem, prices, stop
        self.lag = problem.margin_s
        self._numbers = [i for i, agent in enumerate(problem.agents) if not agent._is_parked]
        self.movers = [problem.agents[i] for i in self._numbers]
        self._centre = centre(problem.roadmap)
        self._disks = {name: i for i, name in enumerate(dict.fromkeys(chain(*problem._close_pairs)), 1)}
        graph, starts = self.in_bulk(self._graph)
        self.agents = np.array([self._record(i, start) for i, start in zip(self._numbers, starts)], dtype=AGENT)
        self.given, self.given_names = self._given()
        self.parked = np.flatnonzero((self.given["begin"] <= 0) & (self.given["end"] == math.inf))
        self.graph = self.past(graph._replace(relief=self._relief()), self.parked)
        # Whether the clearance says all that there is to say about given motion.
        self.is_static = len(self.parked) == len(self.given) and not self.given["disk"].any()
        self._parked_cost = prices.total(
            np.array([self._spent(i) for i, agent in enumerate(problem.agents) if agent._is_parked])
        )
        self.fixed_sum = 0.0 if prices.is_makespan else self._parked_cost  # what the objective adds to movers' costs
        # The last plan's routes, by the number of each of the problem's agents, and the movers' paths behind them.
        self._routes = {
            i: replace(self.standing(a), radius=a.radius) for i, a in enumerate(problem.agents) if a._is_parked
        }
        self._drawn: list[bytes | None] = [None] * len(self.movers)
        rates = np.sqrt(sum(self.given[axis] ** 2 for axis in ("vx", "vy", "vz")))
        self.top_given_speed = float(max(rates.max(initial=0.0), self._top_fixed_speed()))
        self.top_speed = float(max(self.agents["speed"].max(initial=1e-9), self.top_given_speed))
        self.tick = min(1e-9, 2e-9 / self.top_speed)  # seconds; too short for anyone to move a distance that matters

    def in_bulk(self, task: Callable[[], _Result]) -> _Result:
        """Run NumPy work on the whole graph. On a large roadmap that takes too long to go unwatched."""
        return self.stop.wait_for(task) if len(self.problem.roadmap._arcs) > _LARGE else task()

    def _graph(self) -> tuple[Graph, list[int]]:
        roadmap = self.problem.roadmap
        starts = [roadmap.index(agent.start) for agent in self.movers]
        if not any(agent.turn_rate for agent in self.movers):
            return plain_graph(roadmap), starts
        headings = [ANY_HEADING if a.heading is None else math.remainder(a.heading, math.tau) for a in self.movers]
        return heading_graph(roadmap, list(zip(starts, headings)))

    def _top_fixed_speed(self) -> float:
        roadmap = self.problem.roadmap
        arcs = roadmap._arcs[roadmap._arcs["duration"] > 0]
        lengths = np.linalg.norm(roadmap.positions[arcs["end"]] - roadmap.positions[arcs["start"]], axis=1)
        return float((lengths / arcs["duration"]).max(initial=0.0))

    def _radius(self, radius: Any) -> Any:
        return radius + (self.problem.margin_m - SLACK) / 2

    def _relief(self) -> NDArray[np.float64]:
        relief = np.zeros((len(self._disks) + 1,) * 2)
        for (a, b), gap in self.problem._close_pairs.items():
            relief[self._disks[a], self._disks[b]] = relief[self._disks[b], self._disks[a]] = (
                self.problem.margin_m - gap
            )
        return relief

    def _spent(self, number: int) -> float:
        lead, moving, waiting = self.problem.agents[number]._lead_in, self.prices.moving, self.prices.waiting
        return waiting[number] * lead.arrival + (moving[number] - waiting[number]) * lead.moving if lead else 0.0

    def _record(self, number: int, start: int) -> tuple[Any, ...]:
        agent = self.problem.agents[number]
        since = max(agent._at_start, 0.0)
        turn = 1 / agent.turn_rate if agent.turn_rate else 0.0
        times = since, max(agent.ready_time, since), agent._turn_begins
        prices = self._spent(number), self.prices.moving[number], self.prices.waiting[number]
        goal = ANYWHERE if agent.goal is None else self.problem.roadmap.index(agent.goal)
        return (
            self._radius(agent.radius),
            agent.speed,
            turn,
            *times,
            *prices,
            start,
            goal,
            self._disks.get(agent.name, 0),
        )

    def _given(self) -> tuple[NDArray[Any], list[str]]:
        """Return all motion that is not up to the planner, and the name behind each segment."""
        rows: list[tuple[Any, ...]] = []
        names: list[str] = []

        def add(name: str, radius: float, owner: int, disk: int, times: Sequence[float], positions: NDArray) -> None:
            points = (in_space(positions) - self._centre).tolist()
            for begin, end, a, b in zip(times, times[1:], points, points[1:]):
                if end > begin and end >= -self.lag:
                    velocity = [(y - x) / (end - begin) for x, y in zip(a, b)]
                    rows.append((begin, end, *a, *velocity, self._radius(radius) - GIVEN_SLACK, owner, 0, disk))
                    names.append(name)

        owners = {agent.name: i for i, agent in enumerate(self.movers)}
        for agent in self.problem.agents:
            if agent._lead_in or agent.ready_time or agent._is_parked:
                route = self.standing(agent)
                times = np.column_stack([route.arrive, route.depart]).ravel()
                times[-1] = math.inf if agent._is_parked else max(agent.ready_time, times[-2])
                owner, disk = owners.get(agent.name, -1), self._disks.get(agent.name, 0)
                add(agent.name, agent.radius, owner, disk, times.tolist(), route.positions.repeat(2, 0))
        for obstacle in self.problem.obstacles:
            last = float(obstacle.times[-1])
            course = [*obstacle.times.tolist(), math.inf if obstacle.stays else math.nextafter(last, math.inf)]
            add(obstacle.name, obstacle.radius, -1, 0, course, np.vstack([obstacle.positions, obstacle.positions[-1]]))
        return np.array(rows, dtype=SEGMENT), names

    def past(self, graph: Graph, parked: NDArray[np.intp]) -> Graph:
        """Return the graph with the clearance that the edges' own widths and these rows of `given` leave.

        A parked agent that is in a close pair counts as small as it is to anyone, so the clearance may be too wide.
        """
        widest = self.problem.roadmap._arcs["max_radius"]
        clearance = np.where(widest > 0, self._radius(widest) + FITS, math.inf)
        if len(parked) and len(self.agents):
            plain, radii, disks = (
                plain_graph(self.problem.roadmap),
                np.unique(self.agents["radius"]),
                self.given[parked],
            )
            disks["radius"] -= graph.relief[disks["disk"]][:, self.agents["disk"]].max(axis=1)
            _narrow(plain, clearance, disks, radii, self.stop.flag)
            self.stop.check()
        return graph._replace(clearance=clearance)

    def closely_parked(self) -> NDArray[Any]:
        """Return as agents, each with its vertex as `start`, the parked ones that the clearance takes as too small."""
        agents, roadmap = self.problem.agents, self.problem.roadmap
        close = [i for i, agent in enumerate(agents) if agent._is_parked and agent.name in self._disks]
        return np.array([self._record(i, roadmap.index(agents[i].start)) for i in close], dtype=AGENT)

    def backwards(self) -> Instance:
        """Return a relaxation with time reversed, and no turns or ready times.

        It only suits agents with a goal and no lead-in. An agent that turns can pause on a no-wait vertex, so with
        turns left out it must be allowed to wait there.
        """
        other, start = copy.copy(self), self.graph.states["vertex"][self.agents["start"]]
        plain = plain_graph(self.problem.roadmap)
        other.graph = reversed_graph(plain._replace(clearance=self.graph.clearance, relief=self.graph.relief))
        other.graph.states["no_wait"] *= not self.agents["turn"].any()
        other.agents = self.agents.copy()
        other.agents["start"], other.agents["goal"] = self.agents["goal"], start
        for name in ("turn", "since", "ready", "turn_from"):
            other.agents[name] = 0.0
        return other

    def standing(self, agent: Agent) -> Route:
        """Return the agent's route if it makes no move of its own."""
        if agent._lead_in:
            return agent._lead_in
        roadmap = self.problem.roadmap
        position = roadmap.positions[[roadmap.index(agent.start)]]
        return Route(agent.name, agent.radius, (agent.start,), position, np.zeros(1), np.zeros(1))

    def total(self, costs: NDArray[np.float64]) -> float:
        """Return the objective, given each mover's own cost."""
        return self.prices.total(np.append(costs, self._parked_cost))

    def cost(self, agent: int, path: Path) -> float:
        return path_cost(self.agents[agent], path, len(path))

    def costs(self, paths: Sequence[Path]) -> NDArray[np.float64]:
        """Return each mover's own cost, given a path for each."""
        costs, first = np.empty(len(paths)), np.cumsum([0, *map(len, paths)])
        _path_costs(self.agents, joined(paths), first, costs)
        return costs

    def cost_of(self, paths: Sequence[Path]) -> float:
        """Return the objective, given a path for each mover."""
        return self.total(self.costs(paths))

    def plan(self, paths: Sequence[Path]) -> Plan:
        """Return the plan for a path of each mover. A route that is as in the last plan is the same object."""
        keys = [path.tobytes() for path in paths]
        new = [i for i, key in enumerate(keys) if key != self._drawn[i]]
        for i, route in zip(new, self._routes_for(new, [keys[i] for i in new])):
            self._drawn[i], self._routes[self._numbers[i]] = keys[i], route
        return Plan(tuple(self._routes[number] for number in range(len(self.problem.agents))))

    def _routes_for(self, agents: list[int], paths: list[bytes]) -> Iterator[Route]:
        """Work out the waypoints of all the paths at once. Each path gets a blank first step, which is its start."""
        roadmap, blank = self.problem.roadmap, bytes(STEP.itemsize)
        steps = np.frombuffer(blank.join([b"", *paths]), STEP)
        ends = np.cumsum([0, *(len(path) // STEP.itemsize + 1 for path in paths)])
        states = self.graph.moves["target"][steps["move"]] if len(self.graph.moves) else np.zeros(len(steps), np.intp)
        states[ends[:-1]] = self.agents["start"][agents]
        stops, depart = self.graph.states["vertex"][states], np.roll(steps["depart"], -1)
        depart[ends[1:] - 1] = math.inf
        arrays, names = (roadmap.positions[stops], steps["arrive"].copy(), depart), roadmap._names[stops].tolist()
        for array in arrays:
            array.flags.writeable = False
        for i, first, last in zip(agents, ends.tolist(), ends[1:].tolist()):
            agent, vertices = self.movers[i], tuple(names[first:last])
            positions, arrive, depart = arrays[0][first:last], arrays[1][first:last], arrays[2][first:last]
            if lead := agent._lead_in:
                positions, arrive = np.concatenate([lead.positions, positions[1:]]), np.append(lead.arrive, arrive[1:])
                vertices, depart = lead.vertices + vertices[1:], np.append(lead.depart[:-1], depart)
                yield Route(agent.name, agent.radius, vertices, positions, arrive, depart)
            else:
                yield Route._trusted(agent.name, agent.radius, vertices, positions, arrive, depart)

    def path(self, agent: int, route: Route) -> Path | None:
        """Return the path for a mover's route, or None if the route leaves the graph."""
        mover, states, moves = self.movers[agent], self.graph.states, self.graph.moves
        first = len(mover._lead_in.vertices) if mover._lead_in else 1
        state, steps = self.agents[agent]["start"], []
        for name, depart, arrive in zip(route.vertices[first:], route.depart[first - 1 :], route.arrive[first:]):
            out = moves[states[state]["first"] : states[state]["last"]]
            error = np.abs(np.maximum(out["least"], out["scaled"] / mover.speed) - (arrive - depart))
            vertex = self.problem.roadmap._index.get(name, -1)
            fitting = np.flatnonzero((states["vertex"][out["target"]] == vertex) & (error < 1e-7))
            if not len(fitting):
                return None
            steps.append((depart, arrive, states[state]["first"] + fitting[0]))
            state = out[fitting[0]]["target"]
        return np.array(steps, dtype=STEP)
