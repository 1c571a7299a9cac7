import math
from dataclasses import replace

import pytest
from sites import CROSSING_DELAY, compiled, crossing, crowded_grid, roadmap

from mapf_lra_ros import Agent, Edge, InputError, Obstacle, Plan, Problem, Route, validate
from mapf_lra_ros.search.model.encounters import Encounters


def route(problem, name, *stops):
    """Each stop is (vertex, arrive, depart)."""
    vertices, arrive, depart = zip(*stops)
    places = problem.roadmap.positions[[problem.roadmap.index(vertex) for vertex in vertices]]
    return Route(name, 0.25, vertices, places, arrive, depart)


def b_waits(problem, delay):
    a = route(problem, "a", ("w", 0, 0), ("c", 2, 2), ("e", 4, 0))
    return Plan([a, route(problem, "b", ("s", 0, delay), ("c", 2 + delay, 2 + delay), ("n", 4 + delay, 0))])


def messages(problem, plan):
    return [fault.message for fault in validate(problem, plan)]


@pytest.mark.parametrize(
    ("margins", "least"),
    [({}, CROSSING_DELAY), ({"margin_m": 0.5}, 2 * CROSSING_DELAY), ({"margin_s": 0.3}, CROSSING_DELAY + 0.3)],
)
def test_touching_passes_and_a_hair_closer_fails(margins, least):
    problem = crossing(**margins)
    assert messages(problem, b_waits(problem, least)) == []
    assert len(messages(problem, b_waits(problem, least - 1e-5))) == 1


def test_a_collision_has_its_agents_time_and_place():
    (fault,) = validate(crossing(), b_waits(crossing(), 0))
    assert fault.agents == ("a", "b")
    assert (fault.time, *fault.position) == pytest.approx((2, 0, 0))


def test_an_agent_stays_on_its_goal_for_ever():
    problem = Problem(crossing().roadmap, [Agent("a", "w", "c"), Agent("b", "s", "n")])
    late = route(problem, "b", ("s", 0, 1000), ("c", 1002, 1002), ("n", 1004, 0))
    assert "a and b collide" in messages(problem, Plan([route(problem, "a", ("w", 0, 0), ("c", 2, 0)), late]))[0]


def test_only_the_pair_that_starts_inside_the_margin_is_let_off_and_only_as_far_as_its_gap():
    places = {"a": (0, 0), "b": (0.6, 0), "c": (0.55, 0), "d": (3, 0), "e": (1.3, 0)}
    agents = [Agent("x", "a"), Agent("y", "b", makes_way=True), Agent("z", "d", makes_way=True)]
    problem = Problem(roadmap(places, ["bc", "de"]), agents, margin_m=0.3)
    x, y, z = (route(problem, agent.name, (agent.start, 0, 0)) for agent in agents)
    assert messages(problem, Plan([x, y, z])) == []
    closer, joins = route(problem, "y", ("b", 0, 0), ("c", 0.05, 0)), route(problem, "z", ("d", 0, 0), ("e", 1.7, 0))
    assert [fault.agents for fault in validate(problem, Plan([x, closer, z]))] == [("x", "y")]
    assert [fault.agents for fault in validate(problem, Plan([x, y, joins]))] == [("y", "z")]


def test_an_edge_is_closed_to_a_larger_agent_only():
    problem = Problem(roadmap({"a": (0, 0), "b": (2, 0)}, [Edge("a", "b", max_radius=0.25)]), [Agent("x", "a", "b")])
    driven = Plan([route(problem, "x", ("a", 0, 0), ("b", 2, 0))])
    assert messages(problem, driven) == []
    assert "too narrow" in messages(replace(problem, agents=[Agent("x", "a", "b", 0.26)]), driven)[0]


def test_every_colliding_pair_of_a_crowd_is_found_once():
    problem = crowded_grid(8, 30)
    instance, distances = compiled(problem)
    paths = [distances.shortest_path(agent) for agent in range(30)]
    rows = Encounters(instance, range(30), paths, instance.given).colliding()
    expected = {(f"r{min(pair)}", f"r{max(pair)}") for pair in rows[["a", "b"]].tolist()}
    assert len(expected) > 20
    assert sorted(fault.agents for fault in validate(problem, instance.plan(paths))) == sorted(expected)


@pytest.mark.parametrize("positions", [[1.0], [[1.0]], [[1, 2, 3, 4]]])
def test_a_route_needs_two_or_three_coordinates(positions):
    with pytest.raises(InputError, match="positions for each"):
        Route("a", 0.25, ["w"], positions, [0], [0])


def test_balls_pass_over_each_other():
    places = {"a": (0, 0, 0), "b": (2, 0, 0), "c": (2, 0, 0.5), "d": (0, 0, 0.5)}
    problem = Problem(roadmap(places, ["ab", "cd"]), [Agent("x", "a", "b"), Agent("y", "c", "d")])
    plan = Plan([route(problem, "x", ("a", 0, 0), ("b", 2, 0)), route(problem, "y", ("c", 0, 0), ("d", 2, 0))])
    assert messages(problem, plan) == []
    assert len(messages(replace(problem, margin_m=0.01), plan)) == 1


@pytest.mark.parametrize(("stays", "faults"), [(True, 1), (False, 0)])
def test_an_obstacle_stays_or_vanishes(stays, faults):
    problem = crossing(obstacles=[Obstacle("cart", 0.25, [0, 1], [(2, 5), (2, 0)], stays)])
    assert len(messages(problem, b_waits(problem, 1))) == faults


@pytest.mark.parametrize(
    ("agent", "stops", "expected"),
    [
        ({}, [("c", 0, 0), ("e", 2, 0)], "is not at its start w"),
        ({}, [("w", 0, 0), ("c", 2, 0)], "ends at c, not at its goal e"),
        ({}, [("w", 0, 0), ("e", 4, 0)], "drives w -> e, where there is no edge"),
        ({}, [("w", 0, 0), ("c", 1, 1), ("e", 3, 0)], "takes 1.000000 s on w -> c, not 2.000000 s"),
        ({}, [("w", 0, 0), ("c", 2, 1), ("e", 3, 0)], "leaves c 1.000000 s before it arrives"),
        ({}, [("w", 0, 0), ("c", 2, 3), ("e", 5, 0)], "waits 1.000000 s at the no-wait vertex c"),
        ({}, [("w", 0, math.nan), ("c", 2, 2), ("e", 4, 0)], "not a finite number"),
        ({"goal": None}, [("w", 0, 0), ("c", 2, 0)], "is parked but moves"),
        ({"goal": None, "makes_way": True}, [("w", 0, 0), ("c", 2, 0)], "ends on the no-wait vertex c"),
        ({"ready_time": 1}, [("w", 0, 0), ("c", 2, 2), ("e", 4, 0)], "before it is ready"),
        ({"goal": "n", "turn_rate": 1}, [("w", 0, 0), ("c", 2, 3), ("n", 5, 0)], "needs 1.570796 s to turn at c"),
        ({"turn_rate": 1, "heading": 2}, [("w", 0, 1), ("c", 3, 3), ("e", 5, 0)], "needs 2.000000 s to turn at w"),
    ],
)
def test_each_broken_rule_is_named(agent, stops, expected):
    problem = Problem(crossing(no_wait="c").roadmap, [Agent(**{"name": "a", "start": "w", "goal": "e", **agent})])
    (message,) = messages(problem, Plan([route(problem, "a", *stops)]))
    assert expected in message


def test_any_of_several_parallel_edges_will_do():
    lanes = [Edge("a", "b", duration=7), Edge("a", "b", speed_limit=0.5), Edge("a", "b", speed_fraction=0.1)]
    problem = Problem(roadmap({"a": (0, 0), "b": (2, 0)}, lanes), [Agent("x", "a", "b")])
    faults = {t: len(messages(problem, Plan([route(problem, "x", ("a", 0, 0), ("b", t, 0))]))) for t in (2, 4, 7, 20)}
    assert faults == {2: 1, 4: 0, 7: 0, 20: 0}


def test_missing_foreign_and_misplaced_routes_are_faults():
    problem = crossing()
    a, b = b_waits(problem, 1).routes
    found = messages(problem, Plan([replace(a, positions=a.positions + 1), replace(b, name="z")]))
    assert found[0] == "z is not an agent of the scenario"
    assert "a has vertex w at [-1.0, 1.0]" in found[1]
    assert found[-1] == "b has no route"


def test_an_agent_whose_lead_in_ended_in_the_past_may_not_leave_before_time_zero():
    problem = crossing()
    lead_in = route(problem, "a", ("w", -3, -3), ("c", -1, 0))
    problem = replace(problem, agents=[replace(problem.agents[0], start="c", _lead_in=lead_in)])
    early, on_time = (Plan([route(problem, "a", ("w", -3, -3), ("c", -1, t), ("e", t + 2, 0))]) for t in (-0.5, 0.0))
    assert messages(problem, early) == ["a leaves at -0.500000 s, before it is ready at 0.000000 s"]
    assert messages(problem, on_time) == []
