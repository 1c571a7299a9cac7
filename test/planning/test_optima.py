"""Both engines on problems whose optimum is worked out by hand."""

import math
from dataclasses import replace

import pytest
from sites import CROSSING_DELAY, compiled, crossing, roadmap, siding

from mapf_lra_ros import Agent, Edge, LinearCost, Obstacle, Options, Problem, Roadmap, plan, validate
from mapf_lra_ros.bench.instances import RADIUS, bottleneck
from mapf_lra_ros.planning.bounds.queueing import queue_bounds

D = CROSSING_DELAY
LINE = {"a": (0, 0), "b": (2, 0), "c": (4, 0)}
CORNER = {"a": (0, 0), "b": (2, 0), "t": (2, 0), "c": (2, 2)}
ROW = {"a": (0, 0), "b": (0.6, 0), "c": (4, 0), "d": (4.6, 0)}
IN_A_ROW = Agent("x", "a", "c"), Agent("y", "b", "d")
CART = Obstacle("cart", 0.25, [0, 4], [(2, -2), (2, 2)])


def alone(places, lanes, goal="c", no_wait="", obstacles=(), **agent):
    return Problem(roadmap(places, lanes, no_wait), [Agent("r", "a", goal, **agent)], obstacles)


CASES = {
    "sum": (crossing(), "sum_of_costs", 8 + D),
    "makespan": (crossing(), "makespan", 4 + D),
    "energy": (crossing(), "energy", 16 + D),
    "the light agent waits": (crossing(a={"weight": 3}), "sum_of_costs", 16 + D),
    "own cost": (crossing(), LinearCost(waiting={"a": 5, "b": 2}, arrival=1), 8 + 3 * D),
    "own cost with free waiting": (crossing(), LinearCost(moving=1), 8),
    "margin in metres": (crossing(margin_m=0.5), "sum_of_costs", 8 + 2 * D),
    "margin in seconds": (crossing(margin_s=0.3), "sum_of_costs", 8.3 + D),
    "no wait on the junction": (crossing(no_wait="c"), "sum_of_costs", 8 + D),
    "ready later": (crossing(b={"ready_time": 0.5}), "sum_of_costs", 8 + D),
    "siding": (siding(), "sum_of_costs", 10 + D),
    "deep siding": (siding(40), "makespan", 84),
    "speed limit": (alone(LINE, [Edge("a", "b", speed_limit=0.5), "bc"], speed=2), "sum_of_costs", 5),
    "speed fraction": (alone(LINE, [Edge("a", "b", speed_fraction=0.25), "bc"], speed=2), "sum_of_costs", 5),
    "fixed duration": (alone(LINE, [Edge("a", "b", duration=0.1), "bc"]), "sum_of_costs", 2.1),
    "three dimensions": (alone({"a": (0, 0, 0), "c": (1, 2, 2)}, ["ac"]), "sum_of_costs", 3),
    "moving obstacle": (alone(LINE, ["abc"], obstacles=[CART]), "sum_of_costs", 4 + D),
    "waits before a no-wait stretch": (alone(LINE, ["abc"], no_wait="ab", obstacles=[CART]), "energy", 8 + D),
    "turn": (alone(CORNER, ["abc"], turn_rate=0.5), "sum_of_costs", 4 + math.pi),
    "turn at a no-wait vertex": (alone(CORNER, ["abc"], no_wait="b", turn_rate=1), "energy", 8 + math.pi / 2),
    "a zero-length edge hides no turn": (alone(CORNER, ["abtc"], turn_rate=1), "sum_of_costs", 4 + math.pi / 2),
    "first turn": (alone(LINE, ["abc"], turn_rate=1, heading=-2, ready_time=1), "sum_of_costs", 7),
    "a narrow edge": (alone(CORNER, [Edge("a", "c", max_radius=0.2), "abc"]), "sum_of_costs", 4),
    "an edge that just fits": (
        replace(alone(LINE, [Edge("a", "c", max_radius=0.35)], radius=7 * 0.05), margin_m=0.4),
        "sum_of_costs",
        4,
    ),
    "makes way": (
        Problem(siding().roadmap, [Agent("x", "a", "b"), Agent("y", "m", makes_way=True)]),
        "sum_of_costs",
        5,
    ),
    "need not make way": (crossing(b={"goal": None, "makes_way": True}), "energy", 8),
    "inside the margin": (Problem(roadmap(ROW, ["abcd"]), IN_A_ROW, margin_m=0.3), "sum_of_costs", 8),
    "inside the margin of a parked agent": (
        Problem(roadmap(ROW, ["abcd"]), [Agent("x", "a"), IN_A_ROW[1]], margin_m=0.3),
        "sum_of_costs",
        4,
    ),
    "only parked": (alone(LINE, ["abc"], goal=None), "sum_of_costs", 0),
}


@pytest.mark.parametrize("engine", ["hybrid", "smt"])
@pytest.mark.parametrize("name", CASES)
def test_the_optimum_is_found_and_proved(name, engine):
    problem, objective, optimum = CASES[name]
    result = plan(problem, Options(engine=engine, objective=objective, delta=1e-4, time_limit=120))
    assert not validate(problem, result.plan)
    assert result.status == "bound_met"
    assert result.cost == pytest.approx(optimum, rel=1e-4)
    assert result.lower_bound <= optimum + 1e-9


@pytest.mark.parametrize(("objective", "driving", "turns"), [("sum_of_costs", 3000, 435), ("makespan", 100, 29)])
def test_a_queue_at_one_vertex_is_proved(objective, driving, turns):
    result = plan(bottleneck(30), Options(objective=objective, delta=0.01, time_limit=120))
    assert result.status == "bound_met"
    assert result.lower_bound == pytest.approx(driving + turns * 2 * RADIUS, rel=1e-3)


def test_a_way_round_the_queue_is_not_overlooked():
    queue = bottleneck(6)
    bypasses = [Edge(agent.start, agent.goal, duration=100.2) for agent in queue.agents[:3]]
    problem = Problem(Roadmap(queue.roadmap.vertices, [*queue.roadmap.edges, *bypasses]), queue.agents)
    instance, distances = compiled(problem)
    found = list(queue_bounds(instance, distances, [distances.shortest_path(agent) for agent in range(6)]))
    assert found == [({3, 4, 5}, pytest.approx(300 + 3 * 2 * RADIUS))]
