"""What must hold on any problem.

Outside CI, `PYTHONPATH=test python test/planning/test_properties.py FIRST LAST` checks a range of seeds.
"""

import itertools
import math
import random
import sys
import time
from collections import Counter
from dataclasses import replace

import pytest
from random_problems import random_problem

from mapf_lra_ros import (
    InfeasibleError,
    NoPlanError,
    Options,
    Problem,
    Roadmap,
    SolverError,
    Vertex,
    revisions,
    validate,
)
from mapf_lra_ros.planning.anytime import warm_up
from mapf_lra_ros.planning.bounds.group_bounds import GroupBounds

OBJECTIVES = ("sum_of_costs", "makespan", "energy")
SCALES = (1, 1, 1e-3, 1e3, 1)


def outcome(problem, options):
    """Return the last result or the kind of error, having checked every revision."""
    warm_up()
    began = time.monotonic()
    try:
        results = list(revisions(problem, options))
    except (InfeasibleError, NoPlanError) as error:
        return type(error)
    finally:
        assert time.monotonic() - began < options.time_limit + 30, "hang"
    assert [result.status == "running" for result in results] == [True] * (len(results) - 1) + [False]
    for result in results:
        assert not validate(problem, result.plan)
        assert result.lower_bound <= result.cost
    for earlier, later in itertools.pairwise(results):
        assert later.cost <= earlier.cost
        assert later.lower_bound >= earlier.lower_bound * (1 - 1e-6), "a false bound, which a later plan beat"
    assert (results[-1].status == "bound_met") == (results[-1].gap <= options.delta)
    return results[-1]


def check_against_each_other(seed, time_limit):
    """Plan with both engines and two seeds. No bound, and no refusal, may contradict any of the plans."""
    scale = SCALES[seed % len(SCALES)]
    problem = random_problem(seed, scale=scale)
    options = Options(objective=OBJECTIVES[seed % 3], delta=1e-3, time_limit=time_limit, threads=1)
    options = replace(options, move_factor=1, wait_factor=2.5) if seed % 4 == 0 else options
    outcomes = [outcome(problem, replace(options, **change)) for change in ({}, {"engine": "smt"}, {"seed": 7})]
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
    statuses = Counter(status for seed in range(90) for status in check_against_each_other(seed, 0.25))
    assert statuses["bound_met"] >= 40
    assert statuses["InfeasibleError"] >= 20


def test_a_bound_that_is_one_percent_too_high_is_caught(monkeypatch):
    honest = GroupBounds.fleet_bound
    monkeypatch.setattr(GroupBounds, "fleet_bound", lambda bounds: 1.01 * honest(bounds))
    with pytest.raises(AssertionError, match="a false bound"):
        for seed in range(900):
            check_against_each_other(seed, 0.25)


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
        options = Options(objective=OBJECTIVES[seed % 3], delta=1e-4, time_limit=0.5, threads=1)
        first = outcome(problem, options)
        if getattr(first, "status", None) == "bound_met":
            for change in (reordered, renamed, moved):
                other = outcome(change(problem), replace(options, time_limit=60))
                assert other.cost == pytest.approx(first.cost, rel=2e-4), (seed, change.__name__)
            compared += 1
    assert compared >= 10


if __name__ == "__main__":
    tally = Counter()
    for number in range(*map(int, sys.argv[1:])):
        try:
            tally.update(zip(("hybrid", "smt"), check_against_each_other(number, 0.15)))
        except (AssertionError, SolverError) as error:
            print(f"seed {number}: {error!r}", flush=True)
            tally["both", "fault"] += 1
    print(sorted(tally.items()))
    sys.exit(bool(tally["both", "fault"]))
