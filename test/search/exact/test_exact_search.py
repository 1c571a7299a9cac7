import numpy as np
import pytest
from random_problems import random_problem
from sites import compiled, crowded_grid, siding

from mapf_lra_ros import InfeasibleError, validate
from mapf_lra_ros.planning.refusals.feasibility import check_places, check_reachable
from mapf_lra_ros.search.exact.exact_search import ExactSearch
from mapf_lra_ros.smt.formula import Formula, Verdict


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
