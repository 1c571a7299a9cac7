"""Z3 on the order of passage. Robots have a radius of 0.25 m and drive at 1 m/s."""

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from random_problems import bay_problem, dense_problem, random_problem, with_tasks
from sites import CROSSING_DELAY, compiled, crossing, roadmap, siding

from mapf_lra_ros import Agent, InfeasibleError, Obstacle, Options, Problem, plan, validate
from mapf_lra_ros.planning.bounds.passage import Passage, retimed
from mapf_lra_ros.planning.bounds.prover import Prover
from mapf_lra_ros.planning.bounds.sequencing import Sequencing
from mapf_lra_ros.planning.bounds.subproblems import Subproblems
from mapf_lra_ros.planning.contributions import Contributions
from mapf_lra_ros.planning.hybrid import hybrid
from mapf_lra_ros.planning.refusals.feasibility import check_places, check_reachable

WORK = 10**7


def shortest(instance, distances):
    return [distances.shortest_path(agent) for agent in range(len(instance.agents))]


def arrivals(instance, paths):
    return np.array([max(path["arrive"], default=since) for path, since in zip(paths, instance.agents["since"])])


def ordered(problem, deadlines):
    instance, distances = compiled(problem)
    found = Passage(instance, list(enumerate(shortest(instance, distances))), 0).solve(np.array(deadlines), WORK)
    return arrivals(instance, retimed(instance, found)).tolist() if isinstance(found, list) else found


def test_the_deadlines_settle_who_goes_first():
    assert ordered(crossing(), [4.1, 5]) == pytest.approx([4, 4 + CROSSING_DELAY], abs=1e-5)
    assert ordered(crossing(), [5, 4.1]) == pytest.approx([4 + CROSSING_DELAY, 4], abs=1e-5)


def test_deadlines_that_cannot_be_kept_are_named():
    assert ordered(crossing(), [4.7, 4.7]) == {0, 1}
    assert ordered(crossing(), [9, 3.9]) == {1}
    assert ordered(siding(), [99, 99]) == {0, 1}


def test_a_robot_waits_for_an_obstacle():
    cart = Obstacle("cart", 0.25, [0, 3], [(-1, 0), (-1, 0)], stays=False)
    problem = replace(crossing(), obstacles=[cart])
    assert ordered(problem, [6.4, 9]) == {0}
    assert ordered(problem, [6.6, 4.1]) == pytest.approx([6.5, 4], abs=1e-5)


def best_but_late(instance):
    """Return the best plan, put off by 3 s, and its cost before that."""
    best = plan(instance.problem, Options(delta=1e-4, time_limit=-1))
    late = [instance.path(agent, route) for agent, route in enumerate(best.plan.routes)]
    for path, name in itertools.product(late, ("depart", "arrive")):
        path[name] += 3
    return late, best.cost


def followed(problem):
    """Return the cost that Z3 gets with the shortest paths as its guide, and the best."""
    instance, distances = compiled(problem)
    late, best = best_but_late(instance)
    subproblems = Subproblems(instance, distances)
    subproblems.adopt(late)
    sequencing = Sequencing(subproblems, 0)
    sequencing.offer(shortest(instance, distances))
    _, found = sequencing.work(math.inf)
    sequencing.offer(shortest(instance, distances))
    assert not sequencing.is_open, "the same routes are tried once"
    assert not validate(problem, instance.plan(found))
    return instance.cost_of(found), best


def test_it_changes_an_order_that_retiming_cannot_keep():
    """By the clock `near` is first in the aisle, but it ends there, so `far` must pass before."""
    places = {"f": (-6, 0), "j": (0, 0), "n": (0, 1), "m": (2, 0), "e": (4, 0), "x": (9, 9), "y": (9, 12)}
    agents = [Agent("far", "f", "e"), Agent("near", "n", "m"), Agent("apart", "x", "y")]
    problem = Problem(roadmap(places, ["fjme", "nj", "xy"]), agents)
    instance, distances = compiled(problem)
    assert retimed(instance, shortest(instance, distances)) is None
    cost, best = followed(problem)
    assert cost == pytest.approx(best, rel=2e-4)


def test_robots_that_cannot_pass_get_their_other_routes():
    cost, best = followed(siding())
    assert cost == pytest.approx(best, rel=2e-4)


def test_the_prover_hands_z3_a_relaxed_plan_that_cannot_be_retimed(monkeypatch):
    instance, distances = compiled(siding())
    late, best = best_but_late(instance)
    monkeypatch.setattr("mapf_lra_ros.planning.bounds.prover.retimed", lambda *_: None)
    prover = Prover(instance, distances, 0.0, 0, contributions := Contributions())
    prover.adopt(late)
    paths, source = prover.work(1e8) or prover.work(1e8)
    assert (instance.cost_of(paths), source) == (pytest.approx(best, rel=2e-4), "smt")
    assert contributions["Z3 on the order of passage"].cost == pytest.approx(2 * 3, abs=0.01)


def test_no_plan_on_the_routes_is_lost_and_each_that_is_found_is_valid():
    tally = Counter()
    for seed, make in itertools.product(range(16), (bay_problem, dense_problem, random_problem)):
        instance, distances = compiled(problem := with_tasks(make(seed), seed) if seed % 2 else make(seed))
        try:
            check_places(instance)
            check_reachable(instance, distances)
            updates = hybrid(instance, distances, Options(threads=1), {}, Contributions())
            plans = [update.paths for update in itertools.islice(updates, 3) if update.paths]
        except InfeasibleError:
            continue
        if plans:
            routes = [*enumerate(plans[0]), *enumerate(shortest(instance, distances))]
            found = Passage(instance, routes, 0).solve(arrivals(instance, plans[0]) + 1e-6, 10 * WORK)
            assert isinstance(found, list)
            if paths := retimed(instance, found):
                assert not validate(problem, instance.plan(paths))
            tally[bool(paths)] += 1
    assert tally[True] >= 15 and tally[False] <= 2
