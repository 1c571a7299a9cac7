"""Stops, dwell and acceleration, on problems whose optima can be worked out on paper."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from sites import compiled, crossing, revisions_within, roadmap

from mapf_lra_ros import Agent, Edge, InfeasibleError, InputError, Options, Plan, Problem, Stop, plan, validate
from mapf_lra_ros.core.commitment import committed
from mapf_lra_ros.formats import grid_roadmap
from mapf_lra_ros.planning.bounds.queueing import queue_bounds
from mapf_lra_ros.search.heuristic.crowd_search import CrowdSearch

LINE = roadmap({name: (2 * i, 0) for i, name in enumerate("abcd")}, ["abcd"])
CORNER = roadmap({"a": (0, 0), "b": (2, 0), "c": (2, 2)}, ["abc"])
engines = pytest.mark.parametrize("engine", ["hybrid", "smt"])


def best(problem, engine, **options):
    result = plan(problem, Options(delta=1e-5, engine=engine, time_limit=-1, **options))
    assert not validate(problem, result.plan)
    return result


@engines
@pytest.mark.parametrize(
    ("fields", "cost", "route"),
    [
        ({"goal": "b", "stops": ["d"]}, 10, "abcdcb"),
        ({"goal": "d", "stops": [("c", 5), "b"]}, 15, "abcbcd"),
        ({"stops": ["c", Stop("b", 7)]}, 6, "abcb"),
        ({"goal": "b", "stops": [("a", 1), {"at": "a", "dwell": 2}]}, 5, "ab"),
        ({"goal": "b", "stops": [("a", 3)], "ready_time": 2}, 5, "ab"),
        ({"goal": "a", "stops": [("b", 5)], "turn_rate": 1}, 9, "aba"),
        ({"goal": "a", "stops": [("b", 1)], "turn_rate": 1}, 4 + math.pi, "aba"),
        ({"stops": [("a", 9)]}, 0, "a"),
    ],
)
def test_a_lone_agent_makes_its_stops_in_order_and_turns_while_it_dwells(fields, cost, route, engine):
    result = best(Problem(LINE, [Agent("x", "a", **fields)]), engine)
    assert (result.cost, "".join(result.plan["x"].vertices)) == (pytest.approx(cost, rel=1e-4), route)
    assert result.lower_bound == pytest.approx(cost, rel=1e-4)


@engines
def test_two_agents_take_turns_on_a_stop(engine):
    # The second comes a right-angle crossing's delay after the first has dwelt for 3 s.
    stop = {"stops": [("c", 3)]}
    assert best(crossing(stop, stop), engine).cost == pytest.approx(14 + 3 + 0.5 * math.sqrt(2), rel=1e-4)


def test_an_agent_that_has_made_its_last_stop_steps_aside():
    # One dwells from 2 s to 5 s and drives 2 m away from the other, which follows 0.5 m behind and stays.
    stop = {"stops": [("c", 3)], "goal": None}
    assert best(crossing(stop, stop), "hybrid").cost == pytest.approx(7 + 5.5, rel=1e-4)


def test_an_agent_passes_its_stop_and_comes_back_when_dwelling_at_once_would_hold_up_another():
    places = {"a": (0, 0), "b": (1, 0), "s": (2, 0), "d": (3, 0), "bay": (2, 1)}
    site = roadmap(places, ["absd", Edge("s", "bay")])
    agents = [Agent("slow", "b", stops=[("s", 50), "bay"]), Agent("rush", "a", "d", weight=100)]
    route = best(Problem(site, agents), "hybrid").plan["slow"]
    assert route.vertices == ("b", "s", "bay", "s", "bay")


@engines
@pytest.mark.parametrize(
    ("site", "fields", "cost"),
    [
        (LINE, {"goal": "d"}, 6 + 0.25),
        (LINE, {"goal": "d", "stops": ["b"]}, 6 + 0.25),
        (LINE, {"goal": "d", "stops": [("b", 3)]}, 6 + 0.25 + 3 + 0.5),
        (LINE, {"goal": "d", "stops": [("a", 3)]}, 6 + 3 + 0.25),
        (CORNER, {"goal": "c"}, 4 + 0.25 + 0.5),
        (CORNER, {"goal": "c", "turn_rate": 1, "turn_acceleration": 4}, 4 + 0.25 + 0.5 + math.pi / 2 + 0.25),
        (CORNER, {"goal": "c", "turn_rate": 9, "turn_acceleration": 2}, 4 + 0.25 + 0.5 + math.sqrt(math.pi)),
        (LINE, {"goal": "b", "turn_rate": 1, "turn_acceleration": 4, "heading": 1}, 2 + 0.25 + 1 + 0.25),
    ],
)
def test_acceleration_is_paid_for_by_standing(site, fields, cost, engine):
    result = best(Problem(site, [Agent("x", "a", acceleration=2, **fields)]), engine)
    assert (result.cost, result.lower_bound) == pytest.approx((cost, cost), rel=1e-4)


def test_a_shallow_bend_needs_only_the_time_of_its_turn():
    site = roadmap({"a": (0, 0), "b": (2, 0), "c": (2 + 2 * math.cos(0.1), 2 * math.sin(0.1))}, ["abc"])
    agent = Agent("x", "a", "c", turn_rate=2, acceleration=2, turn_acceleration=3)
    assert best(Problem(site, [agent]), "hybrid").cost == pytest.approx(4 + 0.25 + 0.05)


def test_the_validator_misses_no_stop_dwell_or_restart():
    made = best(Problem(LINE, [Agent("x", "a", "d", stops=[("b", 2)])]), "hybrid").plan

    def faults(**fields):
        return [str(fault) for fault in validate(Problem(LINE, [Agent("x", "a", "d", **fields)]), made)]

    assert faults(stops=[("b", 2), "c"]) == []
    assert faults(stops=["c", "b"]) == ["x misses its stop number 2, at b"]
    assert faults(stops=[("b", 1), ("b", 1.1)]) == ["x misses its stop number 2, at b, where it must stand for 1.1 s"]
    assert faults(acceleration=1) == ["x needs 0.500000 s to speed up and brake at a but has 0.000000 s"]
    assert "misses its stop" in faults(stops=[("b", 2)], acceleration=1)[0]


@pytest.mark.parametrize(
    ("stops", "cause"),
    [
        ("b", "stops must be a list"),
        ([("b", -1)], "the dwell at b must be zero or more"),
        ([{"dwell": 1}], "a stop has the key at"),
        ([None], "must be at a vertex id"),
        (["nowhere"], "agent x, stop 1: unknown vertex 'nowhere'"),
        ([("c", 1)], "cannot dwell at c, which is a no-wait vertex"),
    ],
)
def test_a_bad_stop_is_named(stops, cause):
    with pytest.raises(InputError, match=cause):
        Problem(roadmap({"b": (0, 0), "c": (1, 0)}, ["bc"], no_wait="c"), [Agent("x", "b", stops=stops)])


def test_a_refusal_names_the_stop_that_is_cut_off():
    with pytest.raises(InfeasibleError, match="x cannot reach its stop d from b: y is parked in the way"):
        plan(Problem(LINE, [Agent("x", "a", stops=["b", "d", "a"]), Agent("y", "c")]))


def test_an_agent_under_way_owes_only_the_stops_that_it_has_not_left():
    problem = Problem(LINE, [Agent("x", "a", stops=[("b", 3), ("d", 1), "c"], acceleration=2)])
    whole = best(problem, "hybrid")
    for until, due in ((3, "bdc"), (6, "dc"), (12, "c")):
        later = replace(problem, agents=[committed(LINE, problem.agents[0], whole.plan["x"], until)])
        assert "".join(stop.at for stop in later.agents[0].stops) == due
        rest = best(later, "hybrid")
        assert rest.cost == pytest.approx(whole.cost)
        assert not validate(problem, Plan(rest.plan.routes))


def star(count, **fields):
    """Each agent comes along its own spoke to the hub, 2 m away."""
    places = {str(i): (2 * math.cos(i * math.tau / count), 2 * math.sin(i * math.tau / count)) for i in range(count)}
    site = roadmap({"h": (0, 0), **places}, [Edge("h", name) for name in places])
    return Problem(site, [Agent(f"r{name}", name, name, **fields) for name in places])


@pytest.mark.parametrize(("objective", "bound"), [("sum_of_costs", 6 * 14 + 15 * 10.5), ("makespan", 14 + 5 * 10.5)])
def test_a_shared_stop_gives_a_queueing_bound(objective, bound):
    problem = star(6, stops=[("h", 10)])
    instance, distances = compiled(problem, objective)
    bounds = queue_bounds(instance, distances, [distances.shortest_path(agent) for agent in range(6)])
    assert max(value for _, value in bounds) == pytest.approx(bound, rel=1e-5)
    assert revisions_within(6, problem, Options(objective=objective))[-1].status == "bound_met"


def test_the_configuration_search_takes_a_crowd_through_shared_stops():
    grid, rng = grid_roadmap(np.ones((7, 7), bool), 4), random.Random(0)
    stations, starts = rng.sample(grid.ids, 5), rng.sample(grid.ids, 30)
    agents = [
        Agent(f"r{i}", start, start if i % 2 else None, 0.35, stops=[(at, i % 3) for at in rng.choices(stations, k=2)])
        for i, start in enumerate(starts)
    ]
    problem = Problem(grid, agents)
    instance, distances = compiled(problem)
    assert not validate(problem, instance.plan(CrowdSearch.of(instance, distances, 0, 64).first_plan(1e9)))


def test_tables_of_several_rows_are_made_again_when_they_do_not_fit():
    grid = grid_roadmap(np.ones((6, 6), bool), 4)
    agents = [Agent(f"r{i}", grid.ids[i], stops=grid.ids[10 + i :: 7 + i]) for i in range(5)]
    roomy, cramped = (
        revisions_within(4, Problem(grid, agents), Options(table_memory_mb=megabytes))[-1] for megabytes in (64, 0.0015)
    )
    assert (cramped.cost, cramped.lower_bound) == (roomy.cost, roomy.lower_bound)
