"""The engine for a large fleet whose robots get new work at their last stops."""

import contextlib
import itertools
import random
from dataclasses import replace

import pytest
from fleet_support import lattice
from random_problems import bay_problem, dense_problem, random_problem, with_tasks

from mapf_lra_ros import Agent, InfeasibleError, InputError, NoPlanError, Options, Problem, Stop, validate
from mapf_lra_ros.core.stop_signal import StoppedError
from mapf_lra_ros.planning import rolling
from mapf_lra_ros.planning.anytime import live_revisions
from mapf_lra_ros.search.heuristic.beat import Beat
from mapf_lra_ros.search.heuristic.path_search import PathSearch

ENDLESS = Options(delta=0.0, time_limit=-1.0, threads=1)


def last_result(problem, slices, **more):
    calls = itertools.count()

    def between_slices():
        if next(calls) > 2 * slices:
            raise StoppedError

    return list(live_revisions(problem, ENDLESS, commitment=between_slices, rolling=True, **more))[-1]


@pytest.fixture
def any_size(monkeypatch):
    monkeypatch.setattr(rolling, "LARGE_FLEET", 1)


def test_nobody_goes_round_a_last_stop_that_can_be_left_and_leaving_costs_nothing(any_size):
    agents = [Agent("first", "d1", stops=["d0"]), Agent("through", "a0", stops=["e0"])]
    result = last_result(Problem(lattice(5, 2), agents), 3)
    assert (result.status, result.cost, result.lower_bound) == ("bound_met", pytest.approx(10), pytest.approx(10))
    assert result.plan["through"].vertices == ("a0", "b0", "c0", "d0", "e0")
    assert result.plan["first"].vertices == ("d1", "d0", "d1")


def test_a_robot_that_would_be_boxed_in_on_its_last_stop_is_given_room(any_size):
    agents = [Agent("first", "d0", stops=["e0"]), Agent("second", "a0", stops=["e0"])]
    roadmap = lattice(5, 2)
    dead_end = [edge for edge in roadmap.edges if not {edge.start, edge.end} & {"d1", "e1"}]
    problem = Problem(type(roadmap)(roadmap.vertices, dead_end), agents)
    result = last_result(problem, 5)
    assert validate(problem, result.plan) == []
    assert result.cost > result.lower_bound == pytest.approx(10)


def on_a_floor(robots, side=10):
    floor, rng = lattice(side, side, 1.0), random.Random(0)
    starts = enumerate(rng.sample(floor.ids, robots))
    return Problem(floor, [Agent(f"r{i}", at, turn_rate=1.5, stops=[rng.choice(floor.ids)]) for i, at in starts])


def test_a_jam_gets_a_plan_in_one_slice_and_then_cheaper_ones(monkeypatch):
    problem, runs, real = on_a_floor(250, 20), [], rolling.plans_in_a_jam
    monkeypatch.setattr(rolling, "plans_in_a_jam", lambda *given: (runs.append(p) or p for p in real(*given)))
    first = last_result(problem, 1)
    assert len(runs) <= 2
    later = last_result(problem, 8)
    assert validate(problem, first.plan) == validate(problem, later.plan) == []
    assert len(runs) > 4
    assert later.lower_bound < later.cost < later.revisions[0].cost
    assert later.cost < sum(route.arrival for route in later.plan.routes)


def test_a_fleet_too_dense_for_open_ends_goes_on_getting_cheaper():
    result = last_result(problem := on_a_floor(70), 30)
    assert validate(problem, result.plan) == []
    assert result.cost < 0.9 * last_result(problem, 10).cost


def test_neighbourhood_search_takes_over_from_a_jam_that_was_none(monkeypatch):
    problem, real, tries = on_a_floor(30), PathSearch.place_within_budget, []
    monkeypatch.setattr(PathSearch, "place_within_budget", lambda *given: tries.append(given))
    after_a_jam = last_result(problem, 20).cost
    assert tries
    monkeypatch.setattr(PathSearch, "place_within_budget", real)
    assert after_a_jam < 1.03 * last_result(problem, 8).cost


def test_a_large_fleet_gets_cheaper_and_its_next_problem_starts_from_there():
    problem = on_a_floor(30)
    result = last_result(problem, 8)
    assert result.lower_bound < result.cost < result.revisions[0].cost
    assert result.cost < sum(route.arrival for route in result.plan.routes)
    assert last_result(problem, 1, hint=result.plan).cost < result.revisions[0].cost


def with_open_ends(problem, seed):
    rng, no_wait = random.Random(seed), {vertex.id for vertex in problem.roadmap.vertices if vertex.no_wait}
    agents = [
        replace(a, goal=None, stops=(*a.stops, Stop(a.goal, rng.choice([0, 1.0]) * (a.goal not in no_wait))))
        if a.goal and rng.random() < 0.8
        else a
        for a in problem.agents
    ]
    return replace(problem, agents=agents)


def check(make, seeds):
    """Return how many got a plan. The anytime loop itself raises on an invalid plan or a false bound."""
    planned = 0
    for seed in seeds:
        with contextlib.suppress(InfeasibleError, NoPlanError, InputError):
            problem = with_open_ends(with_tasks(make(seed), seed), seed)
            first = last_result(problem, 3)
            assert validate(problem, last_result(problem, 2, hint=first.plan).plan) == [], seed
            planned += 1
    return planned


@pytest.mark.parametrize("make", [random_problem, bay_problem, dense_problem])
@pytest.mark.parametrize("phase", ["open ends", "on a beat", "jam", "tails on"])
def test_plans_are_valid_and_bounds_true_under_every_rule(any_size, monkeypatch, make, phase):
    if phase == "tails on":
        monkeypatch.setattr(rolling, "_FAILURES", 0)
    elif phase == "on a beat":
        monkeypatch.setattr(rolling, "beat_of", lambda _: Beat(0.7, 0.1))
    elif phase == "jam":
        monkeypatch.setattr(PathSearch, "place_within_budget", lambda *_: False)
    assert check(make, range(16)) >= 3
