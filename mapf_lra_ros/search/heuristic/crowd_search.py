"""The configuration search as a Python class. It plans crowds in which agents must move aside for each other."""

from __future__ import annotations

import copy
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import SLACK, TINY
from ...core.jit import kernel
from ..model.agents import AGENT
from ..model.distances import WAY_IN, Distances, Tables, cost_range, empty_queue, fill_quickly
from ..model.graph import ANYWHERE, Graph, duration, plain_graph
from ..model.instance import STEP, Instance, Path
from ..model.rng import seeded
from .hops import hops_of
from .lacam import begin_search, empty_configurations, grown, hops_to_goal, search_on
from .lookahead import LONGEST_WINDOW, empty_lookahead, forget
from .path_search import KERNEL_UNIT, PathSearch
from .pibt import empty_step
from .preferences import NOBODY, UNREACHABLE, Crowd
from .scheduling import schedule

_MEGABYTES, _FIRST_NODES = 600, 512  # for the configurations
SMALL_FLEET = 16  # agents, up to which one search is kept going to find short cuts
_LEAST_RUN, _RUN = 300, 8  # the steps of a first run: at least, and for each move of the longest trip
_SMALL_FLEETS_RUN = 30_000  # at least; it may have to try most of its configurations, and its steps are cheap
_ROUND_GOALS = 5  # moves that it costs to drive onto a goal
_SETTLING_MEGABYTES = 16
_SETTLING = 1e6  # work for each agent to get out of the way of given motion


class Guidance(NamedTuple):
    """Agents look a `window` of steps ahead, with these prices in steps for meeting another and for leaving their goal.

    Each arc of the roadmap counts `weight` times. The agents go in the `order` given, or else furthest to go first.
    """

    meeting: float
    leaving: float
    weight: NDArray[np.float64]
    window: int = LONGEST_WINDOW - 1
    order: NDArray[np.intp] | None = None


@kernel
def _keep_table(crowd: Crowd, leg: int, costs: NDArray, price: float) -> None:
    """Store in 16 bits the costs to the end of a leg, which are `price` for each second."""
    most = TINY
    for cost in costs:
        most = max(most, cost if cost < math.inf else 0.0)
    crowd.unit[leg], scale, row = most / price / (UNREACHABLE - 1), (UNREACHABLE - 1) / most, crowd.to_go[leg]
    for v in range(len(costs)):
        row[v] = np.int32(min(costs[v] * scale + 0.5, UNREACHABLE))


@kernel
def _copy_tables(crowd: Crowd, tables: Tables, stop: NDArray) -> None:
    for a in range(len(crowd.leg)):
        if not stop[0]:
            _keep_table(crowd, a, tables.costs[tables.row_of[a]], crowd.agents[a].moving)


@kernel
def _fill_tables(plain: Graph, crowd: Crowd, weight: NDArray, scratch: tuple[Any, Any, Any], stop: NDArray) -> None:
    """Write the seconds to the end of each leg, with no turns and with each arc counted `weight` times."""
    (ways_in, costs, queue), span = scratch, (0.0, 0.0)
    for leg, agent in enumerate(crowd.legs):
        if stop[0]:
            return
        if leg == 0 or agent.kind != crowd.legs[leg - 1].kind:
            for way, m in zip(ways_in, plain.incoming):
                way.source, way.cost = plain.moves[m].source, duration(plain.moves[m], agent) * weight[m]
                way.cost = way.cost if plain.clearance[m] >= agent.radius else math.inf
            span = cost_range(ways_in)
        fill_quickly(plain.states, ways_in, span, agent, costs, queue, stop)
        _keep_table(crowd, leg, costs, 1.0)


class CrowdSearch:
    """Make one with `CrowdSearch.of`. Work is counted as in `PathSearch`."""

    @classmethod
    def of(
        cls, instance: Instance, distances: Distances, seed: int, megabytes: float, guidance: Guidance | None = None
    ) -> CrowdSearch | None:
        """Return None if the tables would not fit, or if the agents cannot get out of the way of given motion.

        Nor does it suit agents so small that two could share a vertex, or stops on no-wait vertices.
        """
        agents, roadmap = instance.agents, instance.problem.roadmap
        table_bytes = (len(agents) + len(instance.graph.stops)) * len(roadmap.ids) * np.dtype(np.uint16).itemsize
        if table_bytes > megabytes * 1e6 or min(agent.radius for agent in instance.problem.agents) <= SLACK:
            return None
        if roadmap._no_wait[instance.graph.stops["vertex"]].any() or (openings := _openings(instance, seed)) is None:
            return None
        ends = [
            instance.graph.moves["target"][p["move"][-1]] if len(p) else a["start"] for a, p in zip(agents, openings)
        ]
        at, parked = instance.graph.states["vertex"][ends], instance.closely_parked()
        disks, at = np.concatenate([agents, parked], dtype=AGENT), np.append(at, parked["start"]).astype(np.int32)
        stands = ~roadmap._no_wait
        stands[at] = stands[agents["goal"][agents["goal"] != ANYWHERE]] = True
        graph, lasting = instance.graph, np.flatnonzero(instance.given["end"] == math.inf)
        graph = instance.with_clearance(graph, lasting) if len(lasting) > len(instance.parked) else graph
        plain = plain_graph(roadmap)._replace(clearance=graph.clearance, relief=graph.relief)
        ways = hops_of(plain, stands, float(agents["radius"].max() + disks["radius"].max()), instance.stop.flag)
        instance.stop.check()
        if ways is None:
            return None
        occupant, unset = np.full(len(stands), NOBODY, np.int32), np.full((2, len(at)), -1, np.int32)
        occupant[at] = np.arange(len(at))
        legs, leg = _legs(instance)
        tables = legs, leg, np.empty((len(legs), len(stands)), np.uint16), np.zeros(len(legs)), np.ones(len(ways.hops))
        poses = at, occupant, unset[0], unset[1], _facing(instance, openings)
        crowd = Crowd(ways, disks, *tables, *poses, roadmap._no_wait, plain.relief, seeded(seed))
        search = cls(instance, plain, crowd, openings)
        is_plain = graph is instance.graph and len(legs) == len(agents) and not agents["pauses"].any()
        if guidance is None:
            if is_plain and agents["moving"].all() and distances.holds_all:
                _copy_tables(crowd, distances.tables, instance.stop.flag)
            else:
                search._weigh(np.ones(len(plain.moves)))
        search.begin(guidance)
        return search

    def __init__(self, instance: Instance, plain: Graph, crowd: Crowd, openings: list[Path]) -> None:
        self._instance, self._plain, self._crowd, self._openings = instance, plain, crowd, openings
        self._step, self._ahead = empty_step(crowd, instance.lag), empty_lookahead(crowd)
        first_legs = crowd.leg[: len(crowd.leg) * (len(crowd.legs) > len(crowd.leg))].copy()
        self._tree = empty_configurations(crowd.at[: len(openings)].copy(), first_legs, _FIRST_NODES)
        self._other_work, self._reported, self._first_run = 0, math.inf, 0
        self._mean_move = float(plain.moves["scaled"].sum() / max(len(plain.moves), 1)) or 1.0
        self._order: NDArray[np.intp] | None = None
        self.runs = 1  # that `first_plan` has begun

    @property
    def work(self) -> int:
        return KERNEL_UNIT * (int(self._step.tally[0]["work"]) + self._other_work)

    @property
    def steps(self) -> int:
        """The steps that the search has made since it began."""
        return int(self._tree.counts[0]["links"]) - 1

    @property
    def is_solved(self) -> bool:
        return bool(self._tree.counts[0]["found"])

    @property
    def _is_full(self) -> bool:
        return bool(self._tree.counts[0]["full"])

    @property
    def _is_exhausted(self) -> bool:
        return not self._tree.counts[0]["open"]

    @property
    def is_over(self) -> bool:
        """Whether the search has run out of configurations or of memory."""
        return self._is_full or self._is_exhausted

    def _weigh(self, weight: NDArray[np.float64]) -> None:
        plain, crowd = self._plain, self._crowd
        scratch = np.empty(len(plain.moves), WAY_IN), np.empty(len(plain.states)), empty_queue(plain)
        _fill_tables(plain, crowd, weight, scratch, self._instance.stop.flag)
        crowd.weight[:] = weight[crowd.ways.arcs[crowd.ways.hops["first_arc"]]]
        self._other_work += len(crowd.legs) * (len(plain.moves) + 2 * len(plain.states))

    def begin(self, guidance: Guidance | None = None) -> None:
        """Start again. With no `guidance` the last one stays."""
        crowd, settings = self._crowd, self._ahead.settings
        if guidance:
            self._weigh(guidance.weight)
            settings["window"], settings["meeting"], settings["leaving"] = guidance.window, *guidance[:2]
            self._order = guidance.order
        self._instance.stop.check()
        forget(crowd, self._ahead)
        order = np.argsort(-self._trips(), kind="stable") if self._order is None else self._order
        begin_search(crowd, self._tree, order.astype(np.int32))
        self._reported = math.inf

    def _trips(self) -> NDArray[np.float64]:
        """Return each agent's seconds from its start to its end."""
        crowd = self._crowd
        first = np.flatnonzero(np.append(0, crowd.legs["stops"][:-1]) == 0)
        origins = np.roll(crowd.legs["goal"], 1)
        origins[first] = self._tree.starts
        return np.add.reduceat(crowd.unit * crowd.to_go[np.arange(len(origins)), origins], first)

    def first_plan(self, work: float) -> list[Path] | None:
        """Do as `find`, but start again whenever a run drags on, since a few runs take far longer than most.

        The runs' lengths follow the sequence of Luby, Sinclair and Zuckerman. In a large fleet every other run avoids
        the agents' goals, which suits one-way lanes, where an agent that is pushed off its goal has far to go.
        """
        crowd, moves, until = self._crowd, self._plain.moves, self.work + work
        if not self._first_run:
            agents = crowd.agents[: len(crowd.leg)]
            longest = (self._trips() * agents["speed"]).max() / self._mean_move
            self._first_run = int(_RUN * min(longest, len(crowd.occupant) * (1 + agents["stops"].max())))
            self._first_run += _LEAST_RUN if len(agents) > SMALL_FLEET else _SMALL_FLEETS_RUN
        while self.work < until and not self._is_exhausted:
            most = self._first_run * _luby(self.runs)
            if paths := self.find(until - self.work + KERNEL_UNIT, most):
                return paths
            if self.steps >= most or self._is_full:
                self.runs += 1
                if len(crowd.leg) > SMALL_FLEET:
                    onto_goal = np.isin(moves["target"], self._instance.agents["goal"]) * (self.runs % 2 == 0)
                    self._weigh(1 + _ROUND_GOALS * onto_goal / np.maximum(moves["scaled"] / self._mean_move, 0.1))
                self.begin()
        return None

    def find(self, work: float, steps: int = 2**62) -> list[Path] | None:
        """Search on for some work, but stop at the first plan. Return it, and later any with a shorter way."""
        instance, until = self._instance, int(self._step.tally[0]["work"] + work / KERNEL_UNIT)
        while True:
            search_on(self._plain, self._crowd, self._step, self._ahead, self._tree, (until, steps), instance.stop.flag)
            instance.stop.check()
            if not (self._is_full and (larger := grown(self._tree, _MEGABYTES))):
                break
            self._tree = larger
        tree = self._tree
        if not self.is_solved or (cost := tree.nodes[tree.counts[0]["found"]]["cost"]) >= self._reported:
            return None
        paths, spent = schedule(instance, self._crowd.ways, self._openings, hops_to_goal(tree))
        self._other_work, self._reported = self._other_work + spent, cost
        return paths


def _legs(instance: Instance) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """Return `Crowd.legs`, and each agent's first."""
    counts = instance.agents["stops"] + 1
    legs, ends = instance.agents.repeat(counts), np.cumsum(counts)
    legs["stops"] = ends.repeat(counts) - 1 - np.arange(len(legs))
    legs["goal"][legs["stops"] > 0] = instance.graph.stops["vertex"]
    return legs, (ends - counts).astype(np.int32)


def _facing(instance: Instance, openings: list[Path]) -> NDArray[np.float64]:
    """Return `Crowd.facing`. It is left open for an agent that first has to get out of the way."""
    angles = [math.nan if a.heading is None or len(path) else a.heading for a, path in zip(instance.movers, openings)]
    return np.nan_to_num(np.column_stack([np.cos(angles), np.sin(angles)]))


def _luby(run: int) -> int:
    """Return the term, counted from 1, of the sequence 1, 1, 2, 1, 1, 2, 4, 1, ..."""
    half = 1 << (run.bit_length() - 1)
    return half if run == 2 * half - 1 else _luby(run - half + 1)


def _openings(instance: Instance, seed: int) -> list[Path] | None:
    """Return paths, mostly empty, that bring every agent to where it can stand for ever while given motion goes by."""
    if len(instance.parked) == len(instance.given):
        return [np.zeros(0, STEP)] * len(instance.agents)
    with_no_goals = copy.copy(instance)
    with_no_goals.agents = instance.agents.copy()
    with_no_goals.agents["goal"], with_no_goals.agents["stops"] = ANYWHERE, 0
    search = PathSearch(with_no_goals, Distances(with_no_goals, _SETTLING_MEGABYTES), seed)
    return list(search.placed().values()) if search.place(_SETTLING * len(instance.agents)) else None
