"""What must hold on any problem.

Outside CI, `PYTHONPATH=test python test/planning/test_properties.py FIRST LAST` checks a range of seeds.
"""

import itertools
import math
import random
import sys
from collections import Counter
from dataclasses import replace

import pytest
from random_problems import bay_problem, dense_problem, random_problem, with_tasks
from sites import crossing, revisions_within

from mapf_lra_ros import (
    InfeasibleError,
    NoPlanError,
    Options,
    Problem,
    Roadmap,
    SolverError,
    Vertex,
    validate,
)
from mapf_lra_ros.planning.bounds.group_bounds import GroupBounds
from mapf_lra_ros.search.model.distances import Distances

OBJECTIVES = ("sum_of_costs", "makespan", "energy")
KINDS = (random_problem, bay_problem, random_problem, dense_problem)
SCALES = (1, 1, 1e-3, 1e3, 1)


def outcome(problem, options, slices):
    """Return the last result or the kind of error, having checked every revision."""
    try:
        results = revisions_within(slices, problem, options)
    except (InfeasibleError, NoPlanError) as error:
        return type(error)
    assert [result.status == "running" for result in results] == [True] * (len(results) - 1) + [False]
    for result in results:
        assert not validate(problem, result.plan)
    for earlier, later in itertools.pairwise(results):
        assert later.cost <= earlier.cost
        assert later.lower_bound >= earlier.lower_bound * (1 - 1e-6), "a false bound, which a later plan beat"
    assert (results[-1].status == "bound_met") == (results[-1].gap <= options.delta)
    return results[-1]


def check_against_each_other(seed):
    """Plan with both engines and two seeds. No bound, and no refusal, may contradict any of the plans."""
    kind, number = KINDS[seed % len(KINDS)], seed // len(KINDS)
    scale = SCALES[number % len(SCALES)] if kind is random_problem else 1
    problem = random_problem(seed, scale=scale) if kind is random_problem else kind(number)
    problem = with_tasks(problem, seed // 8) if seed % 11 >= 5 else problem
    options = Options(objective=OBJECTIVES[number % 3], delta=1e-3, threads=1)
    options = replace(options, move_factor=1, wait_factor=2.5) if seed % 7 == 0 else options
    runs = (
        (options, 7),
        (replace(options, engine="smt"), 3 if kind is dense_problem else 12),
        (replace(options, seed=7), 4),
    )
    outcomes = [outcome(problem, *run) for run in runs]
    results = [result for result in outcomes if not isinstance(result, type)]
    assert not (results and InfeasibleError in outcomes), f"seed {seed}: a false refusal"
    for proof, witness in itertools.product(results, results):
        most = witness.cost * (1 + 1e-5 / min(scale, 1))  # the witness may use the validator's slack
        assert proof.lower_bound <= most, f"seed {seed}: a false bound"
        steps = max(len(route.vertices) - 1 for route in witness.plan.routes)
        if proof.minstep and steps <= proof.minstep.steps:
            assert steps == proof.minstep.steps, f"seed {seed}: not the fewest steps"
            assert proof.minstep.lower_bound <= most, f"seed {seed}: a false bound for that many steps"
    return [getattr(result, "status", None) or result.__name__ for result in outcomes]


def test_engines_and_seeds_never_contradict_each_other():
    statuses = Counter(status for seed in range(96) for status in check_against_each_other(seed))
    assert statuses["bound_met"] >= 40
    assert statuses["InfeasibleError"] >= 20


def test_a_bound_that_is_one_percent_too_high_is_caught(monkeypatch):
    honest = GroupBounds.fleet_bound
    monkeypatch.setattr(GroupBounds, "fleet_bound", lambda bounds: 1.01 * honest(bounds))
    with pytest.raises((AssertionError, SolverError), match="a false bound"):
        for seed in range(40):
            check_against_each_other(seed)


@pytest.mark.parametrize("engine", ["hybrid", "smt"])
def test_a_bound_above_the_cost_is_an_error_and_is_not_cut_down_to_it(engine, monkeypatch):
    honest = Distances.alone
    monkeypatch.setattr(Distances, "alone", lambda distances: honest(distances) + 1)
    with pytest.raises(SolverError, match="a false bound"):
        revisions_within(9, crossing(), Options(engine=engine))


def reordered(problem):
    return replace(problem, agents=problem.agents[::-1])


def renamed(problem):
    ids = problem.roadmap.ids
    name = dict(zip(ids, random.Random(0).sample([f"n{i}" for i in range(len(ids))], len(ids)))) | {None: None}
    vertices = sorted((replace(vertex, id=name[vertex.id]) for vertex in problem.roadmap.vertices), key=lambda v: v.id)
    edges = [replace(edge, start=name[edge.start], end=name[edge.end]) for edge in problem.roadmap.edges]
    agents = [replace(agent, start=name[agent.start], goal=name[agent.goal]) for agent in problem.agents]
    return Problem(Roadmap(vertices, edges[::-1]), agents)


def moved(problem):
    def there(x, y, *z):
        return 5e5 + x * math.cos(1) - y * math.sin(1), 6e6 + x * math.sin(1) + y * math.cos(1), *z

    vertices = [Vertex(vertex.id, there(*vertex.position), vertex.no_wait) for vertex in problem.roadmap.vertices]
    return Problem(Roadmap(vertices, problem.roadmap.edges), problem.agents)


def test_order_names_and_place_leave_the_proved_optimum_unchanged():
    compared = 0
    for seed in range(40):
        problem = random_problem(seed, extras=False)
        options = Options(objective=OBJECTIVES[seed % 3], delta=1e-4, threads=1)
        first = outcome(problem, options, 10)
        if getattr(first, "status", None) == "bound_met":
            for change in (reordered, renamed, moved):
                other = outcome(change(problem), options, 200)
                assert other.cost == pytest.approx(first.cost, rel=2e-4), (seed, change.__name__)
            compared += 1
    assert compared >= 10


if __name__ == "__main__":
    tally = Counter()
    for number in range(*map(int, sys.argv[1:])):
        try:
            tally.update(zip(("hybrid", "smt"), check_against_each_other(number)))
        except (AssertionError, SolverError) as error:
            print(f"seed {number}: {error!r}", flush=True)
            tally["both", "fault"] += 1
    print(sorted(tally.items()))
    sys.exit(bool(tally["both", "fault"]))
