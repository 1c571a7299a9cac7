"""A problem compiled to arrays, and the way between its paths and the public routes."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import move_between, passing_interval
from ...core.jit import kernel
from ...core.objective import Prices
from ...core.plan import Plan, Route
from ...core.problem import Agent, Obstacle, Problem
from ...core.roadmap import FITS
from ...core.stop_signal import StopSignal
from .agents import GIVEN_HANDOVER, agent_records, planned_radius, spent
from .graph import (
    ANY_HEADING,
    STOP,
    Graph,
    Record,
    centre,
    duration,
    heading_graph,
    place,
    plain_graph,
    reversed_graph,
    share_a_zone,
    zone_sets,
)

# Given motion was planned with the whole slack already, so a little more keeps a robot that follows closely feasible.
GIVEN_SLACK = 3e-7

# A path is an array of steps: each a move of the graph, with the times at which it begins and ends, and the number of
# stops that the agent has `made` before it.
STEP = np.dtype([("depart", np.float64), ("arrive", np.float64), ("move", np.int32), ("made", np.int32)])
# A disk in straight motion, or at rest, between two times. An `owner` of -1 is no agent that is being planned.
# `next` is for the reservation table to link segments with.
SEGMENT = np.dtype(
    [(name, np.float64) for name in ("begin", "end", "x", "y", "z", "vx", "vy", "vz", "radius", "handover")]
    + [("owner", np.int32), ("next", np.int32), ("disk", np.int32), ("zones", np.int32)],
    align=True,
)

Path = NDArray[Any]
_Result = TypeVar("_Result")
_LARGE = 20_000  # arcs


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


@kernel
def _find_moves(states: NDArray, moves: NDArray, agent: Record, vertices: NDArray, path: NDArray) -> bool:
    """Write the moves that lead to these vertices at a path's times. Tell whether there are such."""
    state = int(agent.start)
    for vertex, step in zip(vertices, path):
        step.move = -1
        for m in range(states[state].last - 1, states[state].first - 1, -1):
            error = abs(duration(moves[m], agent) - (step.arrive - step.depart))
            if states[moves[m].target].vertex == vertex and error < 1e-7:
                step.move = m
        if step.move < 0:
            return False
        state = int(moves[step.move].target)
    return True


def joined(paths: Sequence[Path]) -> Path:
    """Return the paths end to end. For many small arrays of records this is much quicker than `np.concatenate`."""
    return np.frombuffer(bytearray().join([path.tobytes() for path in paths]), STEP)


@kernel
def _narrow(plain: Graph, clearance: NDArray, parked: NDArray, radii: NDArray, stop: NDArray) -> None:
    """Lower each arc's clearance to the largest of the rising `radii` that passes all parked disks, and their zones."""
    for move in plain.moves:
        if stop[0]:
            return
        a, b = place(plain.states[move.source]), place(plain.states[move.target])
        left, right = min(a[0], b[0]) - radii[-1], max(a[0], b[0]) + radii[-1]
        for disk in parked:
            if disk.zones and (
                share_a_zone(plain.zones, disk.zones, move.zones)
                or share_a_zone(plain.zones, disk.zones, plain.states[move.target].zones)
            ):
                clearance[move.arc] = -math.inf
            elif left - disk.radius < disk.x < right + disk.radius:
                for i in range(len(radii) - 1, -1, -1):
                    low, high = passing_interval(place(disk), move_between(a, b, 1.0), disk.radius + radii[i])
                    if low > high:
                        break
                    clearance[move.arc] = min(clearance[move.arc], radii[i - 1] if i else -math.inf)


class Instance:
    """Agents are numbered as in `movers`, which leaves the parked ones out: those are part of `given`."""

    def __init__(self, problem: Problem, prices: Prices, stop: StopSignal) -> None:
        self.problem, self.prices, self.stop = problem, prices, stop
        self.lag = problem._lag
        self._numbers = [i for i, agent in enumerate(problem.agents) if not agent._is_parked]
        self.movers = [problem.agents[i] for i in self._numbers]
        self._centre = centre(problem.roadmap)
        self._disks = {name: i for i, name in enumerate(dict.fromkeys(chain(*problem._close_pairs)), 1)}
        graph, starts = self.in_bulk(self._graph)
        self.agents = agent_records(problem, prices, self._numbers, starts, self._disks)
        stops = [(stop.dwell, problem.roadmap._index[stop.at]) for agent in self.movers for stop in agent.stops]
        self.given, self.given_names = self._given()
        self.parked = np.flatnonzero((self.given["begin"] <= 0) & (self.given["end"] == math.inf))
        self.graph = self.with_clearance(
            graph._replace(relief=self._relief(), stops=np.array(stops, STOP)), self.parked
        )
        # Whether the clearance says all that there is to say about given motion.
        self.is_static = len(self.parked) == len(self.given) and not self.given["disk"].any()
        self._parked_cost = prices.total(
            np.array([spent(problem, prices, i) for i, agent in enumerate(problem.agents) if agent._is_parked])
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
        if not any(agent._turns for agent in self.movers):
            return plain_graph(roadmap), starts
        headings = [ANY_HEADING if a.heading is None else math.remainder(a.heading, math.tau) for a in self.movers]
        return heading_graph(roadmap, list(zip(starts, headings)))

    def _top_fixed_speed(self) -> float:
        roadmap = self.problem.roadmap
        arcs = roadmap._arcs[roadmap._arcs["duration"] > 0]
        lengths = np.linalg.norm(roadmap._space[arcs["end"]] - roadmap._space[arcs["start"]], axis=1)
        return float((lengths / arcs["duration"]).max(initial=0.0))

    def _relief(self) -> NDArray[np.float64]:
        relief = np.zeros((len(self._disks) + 1,) * 2)
        for (a, b), gap in self.problem._close_pairs.items():
            relief[self._disks[a], self._disks[b]] = relief[self._disks[b], self._disks[a]] = (
                self.problem.margin_m - gap
            )
        return relief

    def _given(self) -> tuple[NDArray[Any], list[str]]:
        """Return all motion that is not up to the planner, and the name behind each segment."""
        problem, roadmap, rows, names = self.problem, self.problem.roadmap, [], []
        zone_row = {}
        if roadmap._zones:
            zone_row = dict(zip((label.zones for label in roadmap._labels), zone_sets(roadmap)[1].tolist()))

        def add(
            disk: Agent | Obstacle, owner: int, times: Sequence[float], places: NDArray, zones: Iterable[int]
        ) -> None:
            points, radius = (places - self._centre).tolist(), planned_radius(problem, disk.radius) - GIVEN_SLACK
            number = self._disks.get(disk.name, 0) if isinstance(disk, Agent) else 0
            for begin, end, a, b, zone in zip(times, times[1:], points, points[1:], zones):
                if (end > begin or zone) and end >= -self.lag:
                    velocity = [(y - x) / (end - begin) if end > begin else 0.0 for x, y in zip(a, b)]
                    rows.append((begin, max(end, begin), *a, *velocity, radius, GIVEN_HANDOVER, owner, 0, number, zone))
                    names.append(disk.name)

        owners = {agent.name: i for i, agent in enumerate(self.movers)}
        for agent in problem.agents:
            if agent._lead_in or agent.ready_time or agent._is_parked:
                route = self.standing(agent)
                times = np.column_stack([route.arrive, route.depart]).ravel()
                times[-1] = math.inf if agent._is_parked else max(agent.ready_time, times[-2])
                zones = [0] * (len(times) - 1)
                if zone_row:
                    zones = [zone_row[names] for names in agent._zones_along(roadmap, route.vertices)]
                places = roadmap._space_along(route.vertices, route.positions).repeat(2, 0)
                add(agent, owners.get(agent.name, -1), times.tolist(), places, zones)
        for obstacle, places in problem._courses:
            last = float(obstacle.times[-1])
            course = [*obstacle.times.tolist(), math.inf if obstacle.stays else math.nextafter(last, math.inf)]
            add(obstacle, -1, course, np.vstack([places, places[-1]]), repeat(0))
        return np.array(rows, dtype=SEGMENT), names

    def with_clearance(self, graph: Graph, parked: NDArray[np.intp]) -> Graph:
        """Return the graph with the clearance that the edges' own widths and these rows of `given` leave.

        A parked agent that is in a close pair counts as small as it is to anyone, so the clearance may be too wide.
        """
        widest = self.problem.roadmap._arcs["max_radius"]
        clearance = np.where(widest > 0, planned_radius(self.problem, widest) + FITS, math.inf)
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
        return agent_records(
            self.problem, self.prices, close, [roadmap.index(agents[i].start) for i in close], self._disks
        )

    def backwards(self) -> Instance:
        """Return a relaxation with time reversed, and no stops, pauses or ready times.

        It only suits agents with a goal and no lead-in. An agent can pause on a no-wait vertex, so with
        pauses left out it must be allowed to wait there.
        """
        other, start = copy.copy(self), self.graph.states["vertex"][self.agents["start"]]
        plain = plain_graph(self.problem.roadmap)
        other.graph = reversed_graph(plain._replace(clearance=self.graph.clearance, relief=self.graph.relief))
        other.graph.states["no_wait"] *= not self.agents["longest_pause"].any()
        other.graph.moves["delay"] = 0.0
        other.agents = self.agents.copy()
        other.agents["start"], other.agents["goal"] = self.agents["goal"], start
        for name in (
            "turn",
            "swing",
            "restart",
            "halts",
            "pauses",
            "longest_pause",
            "stops",
            "since",
            "ready",
            "turn_from",
        ):
            other.agents[name] = 0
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
        mover, index = self.movers[agent], self.problem.roadmap._index
        first = mover._first_planned + 1
        vertices = np.array([index.get(name, -1) for name in route.vertices[first:]], np.int64)
        path = np.zeros(len(vertices), STEP)
        path["depart"], path["arrive"] = route.depart[first - 1 : -1], route.arrive[first:]
        for stop in mover._stops_made(route):
            path["made"][stop.waypoint + 1 - first :] += 1
        return path if _find_moves(self.graph.states, self.graph.moves, self.agents[agent], vertices, path) else None
