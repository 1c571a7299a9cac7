"""Compile every kernel, or load it from the cache, before any clock starts."""

from __future__ import annotations

import math
import threading
from dataclasses import replace
from functools import cache

import numpy as np

from ..core.objective import Prices
from ..core.problem import Agent, Obstacle, Problem
from ..core.roadmap import Edge, Roadmap, Vertex
from ..core.stop_signal import StopSignal
from ..core.validator import validate
from ..search.exact.exact_search import ExactSearch
from ..search.heuristic.crowd_search import CrowdSearch, Guidance
from ..search.heuristic.path_search import PathSearch
from ..search.lazy_cbs.lazy_cbs import LazyCbs
from ..search.model.distances import Distances, cost_alone
from ..search.model.fixed_paths import FixedPaths
from ..search.model.graph import share_a_zone
from ..search.model.instance import Instance
from ..search.model.stays import least_stay, stops_on_leaving, write_pauses
from ..search.model.table_memory import TableMemory
from ..smt.formula import Formula
from .refusals.corridors import out_of_order

_lock = threading.Lock()


def warm_up() -> None:
    """Take a few minutes the first time on a machine, under a second in a new process, and no time after that."""
    with _lock:
        _call_every_kernel()


def _remember_tables(problem: Problem) -> None:
    instance, memory = Instance(problem, Prices.of(problem, "sum_of_costs"), StopSignal()), TableMemory()
    for _ in range(2):
        memory.fill(instance, Distances(instance, 1.0))


def _ask_z3(problem: Problem) -> None:
    instance = Instance(problem, Prices.of(problem, "sum_of_costs"), StopSignal())
    Formula(instance, Distances(instance, 1.0), range(len(instance.agents)), 0).findplan(math.inf, 10**6, hopeful=True)


@cache
def _call_every_kernel() -> None:
    places = {"w": (-2, 0), "e": (2, 0), "s": (0, -2), "n": (0, 2), "c": (0, 0), "far": (9, 9)}
    roadmap = Roadmap([Vertex(name, at) for name, at in places.items()], [Edge("c", end) for end in "wesn"])
    crossing = Agent("a", "w", "e"), Agent("b", "s", "n"), Agent("parked", "far")
    problem = Problem(roadmap, crossing)
    instance = Instance(problem, Prices.of(problem, "sum_of_costs"), StopSignal())
    distances = Distances(instance, 1.0)
    search = PathSearch(instance, distances, 0)
    search.impose({0: distances.shortest_path(0)}, pin=False)
    search.place(1e7)
    paths = list(search.placed().values())
    validate(problem, instance.plan(paths))
    search.restart(paths)
    search.settled(1e7)
    instance.path(0, instance.plan(paths)["a"])
    _remember_tables(replace(problem, agents=tuple(replace(a, turn_rate=1.0) for a in crossing)))
    search.has_no_path(0)
    cost_alone(instance.graph, instance.agents[0], distances.on(instance.graph, 0))
    out_of_order(instance)
    graph, agent = instance.graph, instance.agents[0]
    least_stay(graph, agent, graph.moves[0], 0, stops_on_leaving(graph, agent, graph.states[0], 0)[0])
    share_a_zone(graph.zones, 0, 0)
    write_pauses(agent, graph.moves, np.empty(len(graph.moves)))
    crowd = CrowdSearch.of(instance, distances, 0, 1.0)
    assert crowd
    crowd.begin(Guidance(1.0, 1.0, np.ones(len(instance.graph.moves))))
    instance.costs(crowd.find(1e7) or paths)
    search.improve(1e4, 0.0, 0.0, [{0: paths[0]}])
    FixedPaths(instance, paths).hit_by({0: paths[0]})
    exact = ExactSearch(instance, distances, [0, 1], "cheapest")
    exact._grow()
    exact.run(1e7)
    exact.paths()
    if lazy_cbs := LazyCbs.of(instance, distances, 2 * instance.cost_of(paths)):
        lazy_cbs.raise_bound(1e7, math.inf)
    _ask_z3(problem)
    cart = Obstacle("cart", 0.5, np.array([0, 4]), np.array([places["w"], places["e"]]), stays=False)
    _ask_z3(Problem(roadmap, crossing[1:], (cart,)))
