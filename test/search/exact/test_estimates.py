import math

import numpy as np
import pytest
from random_problems import random_problem
from sites import compiled, crossing, roadmap

from mapf_lra_ros import Agent, InfeasibleError, Problem
from mapf_lra_ros.planning.refusals.feasibility import check_places, check_reachable
from mapf_lra_ros.search.exact.exact_search import ExactSearch


def first_estimate(problem, objective="sum_of_costs"):
    return ExactSearch(*compiled(problem, objective), range(len(problem.agents)), "cheapest").bound


def goal_in_the_way(bypass=None):
    """The passer drives 8 m along an edge on which m lies. The other comes 1 m from a siding to rest on m."""
    places = {"a": (0, 0), "m": (4, 0), "b": (8, 0), "s": (4, 1), "x": (4, -(bypass or 1))}
    lanes = ["ab", "ms", *(["axb"] if bypass else [])]
    return Problem(roadmap(places, lanes), [Agent("passer", "a", "b"), Agent("rester", "s", "m")])


@pytest.mark.parametrize(("objective", "expected"), [("sum_of_costs", 12), ("makespan", 8), ("energy", 24)])
def test_the_first_estimate_is_the_cost_of_the_shortest_paths(objective, expected):
    assert first_estimate(crossing(b={"speed": 0.5}), objective) == pytest.approx(expected)


def test_the_estimate_counts_ready_times_and_turns():
    late_and_facing_away = {"ready_time": 3, "turn_rate": 1, "heading": math.pi}
    assert first_estimate(crossing(late_and_facing_away)) == pytest.approx(3 + math.pi + 4 + 4)


def test_an_agent_rests_on_its_goal_only_after_another_has_passed_it():
    assert first_estimate(goal_in_the_way()) == pytest.approx(8 + 4.5)


def test_the_passer_goes_round_a_goal_if_that_costs_less():
    assert first_estimate(goal_in_the_way(bypass=3)) == pytest.approx(10 + 1)


@pytest.mark.parametrize("objective", ["sum_of_costs", "makespan", "energy"])
def test_no_estimate_on_the_way_exceeds_the_cost_of_a_real_plan(objective):
    """The witness comes from the greedy search, which uses no estimate, and from the cheapest."""
    compared = 0
    for seed in range(80):
        instance, distances = compiled(random_problem(seed), objective)
        try:
            check_places(instance)
            check_reachable(instance, distances)
        except InfeasibleError:
            continue
        group = range(min(len(instance.agents), 3))
        searches = [ExactSearch(instance, distances, group, aim) for aim in ("cheapest", "any")]
        for search in searches:
            if search.run(1e7) and search.solved and (paths := search.paths()):
                assert searches[0].bound <= instance.prices.total(np.array(instance.costs(paths))) + 1e-6, seed
                compared += 1
    assert compared >= 30
