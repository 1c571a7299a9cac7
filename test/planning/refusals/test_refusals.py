import math
from dataclasses import replace

import pytest
from sites import compiled, crossing, roadmap, siding

from mapf_lra_ros import Agent, Edge, InfeasibleError, NoPlanError, Obstacle, Options, Problem, plan, validate
from mapf_lra_ros.bench.instances import on_cells
from mapf_lra_ros.planning.refusals.corridors import out_of_order
from mapf_lra_ros.planning.refusals.groups import GroupRefuter

LINE = roadmap({name: (2 * i, 0) for i, name in enumerate("abcde")} | {"x": (0, 9), "y": (2, 9)}, ["abcde", "xy"])
STAR = crossing().roadmap
BYSTANDER = Agent("idle", "x", "y")
FORK = roadmap({"a": (0, 0), "m": (2, 0), "b": (4, 0), "s": (2, 2), "x": (0, 9), "y": (2, 9)}, ["amb", "ms", "xy"])


def long_lane(closed, trips):
    """2,000 vertices on a circle, far too many for a search through every placing of the agents."""
    places = {str(i): (400 * math.cos(i * math.tau / 2000), 400 * math.sin(i * math.tau / 2000)) for i in range(2000)}
    lanes = [Edge(str(i), str((i + 1) % 2000)) for i in range(1999 + closed)]
    return Problem(roadmap(places, lanes), [Agent(name, *trip) for name, trip in trips.items()])


CASES = {
    "long corridor": (long_lane(False, {"p": (900, 1200), "z": (5, 9), "q": (1100, 800)}), "pq", "never pass"),
    "long ring": (long_lane(True, {"p": (0, 700), "q": (700, 0), "k": (1400, 1400)}), "pqk", "never pass"),
    "starts": (Problem(LINE, [Agent("p", "a", "c"), Agent("q", "b", "e", 1.8)]), "pq", "overlap at their starts"),
    "goals": (Problem(STAR, [Agent("p", "w", "c"), Agent("q", "e", "c")]), "pq", "overlap at their goals"),
    "margin": (crossing(margin_m=2.5), "ab", "margins of 2.5 m"),
    "goal under parked": (Problem(STAR, [Agent("q", "e"), Agent("p", "w", "e")]), "pq", "goal e of p lies under q"),
    "one way": (
        Problem(roadmap({"a": (0, 0), "b": (1, 0)}, [Edge("a", "b", True)]), [Agent("p", "b", "a")]),
        "p",
        "cannot reach its goal a",
    ),
    "only the parked agent in the way": (
        Problem(LINE, [Agent("p", "a", "d"), Agent("z", "x"), Agent("q", "c"), Agent("k", "e")]),
        "pq",
        "q is parked in the way",
    ),
    "corridor": (Problem(LINE, [BYSTANDER, Agent("p", "a", "e"), Agent("q", "d", "b")]), "pq", "never pass"),
    "shallow siding": (siding(0.4), "xy", "never pass"),
    "siding taken": (
        Problem(FORK, [Agent("p", "a", "b"), Agent("q", "b", "a"), Agent("k", "s"), Agent("z", "x")]),
        "pqk",
        "with k in the way",
    ),
    "three, though every two could": (
        Problem(FORK, [BYSTANDER, Agent("p", "a", "b"), Agent("q", "b", "a"), Agent("k", "s", "s")]),
        "pqk",
        "never pass",
    ),
    "too full a tree": (
        on_cells([*((x, 0) for x in range(11)), (5, 1)], [((x, 0), (x ^ (x < 2), 0)) for x in (0, 1, 2, 3, 4, 6, 7)]),
        ["r0", "r1", "r2", "r3", "r4", "r5", "r6"],
        "never pass",
    ),
    "too narrow": (
        Problem(roadmap({"a": (0, 0), "b": (1, 0)}, [Edge("a", "b", max_radius=0.2)]), [Agent("p", "b", "a")]),
        "p",
        "too narrow.* close a - b to p",
    ),
    "an obstacle gets there first and stays": (
        Problem(LINE, [Agent("p", "a", "e"), BYSTANDER], [Obstacle("k", 0.2, [0, 3], [(5, 3), (5, 0)])]),
        "pk",
        "p cannot reach its goal, with k in the way",
    ),
    "an obstacle fills the siding before anyone gets there": (
        replace(siding(2), obstacles=[Obstacle("k", 0.2, [0, 1], [(2, 5), (2, 2)])]),
        "xyk",
        "never pass .* with k in the way",
    ),
    "nowhere to make way": (Problem(LINE, [Agent("p", "a", "e"), Agent("q", "c", makes_way=True)]), "pq", "never pass"),
    "run over before it is ready": (
        Problem(LINE, [Agent("p", "a", "b", ready_time=5)], [Obstacle("k", 0.2, [0, 2], [(0, -2), (0, 2)])]),
        "pk",
        "before either can give way",
    ),
}


@pytest.mark.parametrize("engine", ["hybrid", "smt"])
@pytest.mark.parametrize("name", CASES)
def test_the_smallest_group_with_no_plan_is_named(name, engine):
    problem, names, cause = CASES[name]
    with pytest.raises(InfeasibleError, match=cause) as caught:
        plan(problem, Options(engine=engine, time_limit=120))
    assert sorted(caught.value.agents) == sorted(names)
    assert all(name in str(caught.value) for name in names)


@pytest.mark.parametrize(
    "problem",
    [
        long_lane(False, {"p": (900, 1200), "q": (800, 1100)}),
        long_lane(True, {"p": (0, 700), "q": (700, 0)}),
        long_lane(True, {"p": (0, 700), "q": (700, 1400), "k": (1400, 0)}),
    ],
)
def test_agents_that_keep_their_order_are_not_blamed(problem):
    assert out_of_order(compiled(problem)[0]) == []


def test_a_pause_made_by_turning_round_in_a_no_wait_bay_is_not_overlooked():
    places = {name: (i, 0) for i, name in enumerate("abcde")} | {"s": (2, 0.9)}
    agents = [Agent(name, *trip, 0.4, turn_rate=2) for name, trip in {"p": "dc", "q": "bd", "k": "ea"}.items()]
    instance, distances = compiled(Problem(roadmap(places, ["abcde", "cs"], "s"), agents))
    GroupRefuter(instance, distances).examine([0, 1, 2], 1e10)
    assert not validate(instance.problem, plan(instance.problem, Options(delta=100, time_limit=300)).plan)


@pytest.mark.parametrize("branch", [[], ["vk"]], ids=["corridor", "tree"])
def test_a_goal_that_an_obstacle_cuts_off_behind_no_wait_vertices_is_refused(branch):
    """The agent must leave its start and can then only drive to and fro, which safe-interval search cannot exhaust."""
    places = {"t": (-3, 0), "s": (0, 0), "u": (1, 0), "v": (2, 0), "m": (3, 0), "k": (2, 2), "g": (6, 0), "h": (8, 0)}
    obstacles = Obstacle("box", 0.2, [1], [(4.5, 0)]), Obstacle("cart", 0.2, [0.5, 0.6], [(0, 3), (0, 0)])
    problem = Problem(
        roadmap(places, ["tsuvmgh", *branch], "uvmk"), [Agent("a", "s", "g"), Agent("b", "t", "t")], obstacles
    )
    with pytest.raises(InfeasibleError, match="a cannot reach its goal, with box"):
        plan(problem, Options(time_limit=120))


def test_a_time_out_is_not_called_infeasible():
    with pytest.raises(NoPlanError, match="may still exist") as caught:
        plan(siding(), Options(time_limit=0))
    assert not caught.value.cancelled
