import numpy as np
import pytest
from random_problems import random_problem
from sites import CROSSING_DELAY, compiled, crossing, crowded_grid, siding

from mapf_lra_ros import InfeasibleError, validate
from mapf_lra_ros.planning.refusals.feasibility import check_places, check_reachable
from mapf_lra_ros.search.exact.exact_search import ExactSearch
from mapf_lra_ros.search.heuristic.path_search import PathSearch
from mapf_lra_ros.search.model.distances import Distances
from mapf_lra_ros.search.model.encounters import Encounters
from mapf_lra_ros.smt.formula import Formula, Verdict


def first_paths(instance, distances):
    search = PathSearch(instance, distances, 0)
    assert search.place(1e10)
    return search, list(search.placed().values())


def test_neighbourhood_search_lowers_the_cost_of_a_crowd():
    instance, distances = compiled(crowded_grid(8, 24))
    search, paths = first_paths(instance, distances)
    before, after = instance.plan(paths), instance.plan(search.improve(2e8, 0.0, 0.0, []))
    assert not validate(instance.problem, after)
    delays = [instance.prices.cost(plan) - distances.alone().sum() for plan in (before, after)]
    assert delays[1] < 0.8 * delays[0]


def test_a_budget_of_one_table_gives_the_same_paths():
    instance, distances = compiled(crowded_grid(8, 16))
    tight = Distances(instance, 1e-9)
    assert len(tight.tables.costs) == 1
    assert instance.plan(first_paths(instance, tight)[1]) == instance.plan(first_paths(instance, distances)[1])


def test_paths_longer_than_their_rows_make_room():
    instance, distances = compiled(crowded_grid(8, 16))
    search = PathSearch(instance, distances, 0)
    search._longest = 1
    search._fill({})
    assert search.place(1e10)
    assert not validate(instance.problem, instance.plan(list(search.placed().values())))


def test_retiming_cuts_waits_and_keeps_the_order():
    instance, distances = compiled(crossing())
    paths = [distances.shortest_path(agent) for agent in (0, 1)]
    for path, delay in zip(paths, (9, 3)):
        path["depart"] += delay
        path["arrive"] += delay
    encounters = Encounters(instance, [0, 1], paths, instance.given)
    assert not len(encounters.colliding())
    arrivals = [path["arrive"][-1] for path in encounters.earliest(encounters.order())]
    assert arrivals == pytest.approx([4 + CROSSING_DELAY, 4])


@pytest.mark.parametrize("aim", ["cheapest", "any", "in_turn"])
def test_the_exact_search_makes_one_agent_give_way(aim):
    instance, distances = compiled(siding())
    search = ExactSearch(instance, distances, [0, 1], aim)
    assert search.run(1e9)
    assert not validate(instance.problem, instance.plan(search.paths()))


@pytest.mark.parametrize("objective", ["sum_of_costs", "makespan", "energy"])
def test_the_exact_search_and_z3_agree_on_optima(objective):
    """They share only the geometry: Z3 finds the search's optimum, and refutes anything cheaper."""
    compared = 0
    for seed in range(60):
        problem = random_problem(seed, extras=False) if seed % 3 == 0 else crowded_grid(3, 3, seed)
        instance, distances = compiled(problem, objective)
        try:
            check_places(instance)
            check_reachable(instance, distances)
        except InfeasibleError:
            continue
        group = range(min(len(instance.agents), 3))
        search = ExactSearch(instance, distances, group, "cheapest")
        if not (search.run(2e7) and search.solved):
            continue
        costs = [instance.cost(agent, path) for agent, path in enumerate(search.paths())]
        assert instance.prices.total(np.array(costs)) == pytest.approx(search.bound)
        formula = Formula(instance, distances, group, 0)
        below = formula.findplan(search.bound - 1e-3, 100_000, hopeful=False)
        assert isinstance(below, Verdict), seed
        assert formula.findplan(search.bound + 1e-3, 100_000, hopeful=True) is not Verdict.REFUTED, seed
        compared += below is Verdict.REFUTED and search.bound > instance.prices.total(distances.alone()[group]) + 0.01
    assert compared >= 5
