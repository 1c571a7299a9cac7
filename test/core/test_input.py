import math

import pytest
from sites import crossing

from mapf_lra_ros import Agent, Edge, InputError, LinearCost, Obstacle, Options, Problem, Roadmap, Vertex, plan

A, B = Vertex("dock", (0, 0)), Vertex("b", (1, 0))


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: Roadmap([], []), "empty"),
        (lambda: Roadmap([A, A], []), "'dock' is repeated"),
        (lambda: Roadmap([Vertex("a", (0, math.nan))], []), "vertex 'a' is at"),
        (lambda: Roadmap([Vertex("a", (0,))], []), "2 or 3 coordinates"),
        (lambda: Roadmap([A, B], [Edge("dok", "b")]), "unknown vertex 'dok'; did you mean 'dock'"),
        (lambda: Roadmap([A, B], [Edge("dock", "b", speed_limit=-1)]), "speed_limit must be a positive number"),
        (lambda: Roadmap([A, B], [Edge("dock", "b", speed_fraction=2)]), "at most 1"),
        (lambda: Agent("r", "a", radius=0), "agent r: radius must be a positive number"),
        (lambda: Agent("r", "a", speed=math.inf), "agent r: speed"),
        (lambda: Agent("r", "a", weight=True), "agent r: weight"),
        (lambda: Problem(Roadmap([A], []), []), "no agents"),
        (lambda: Problem(Roadmap([A], []), [Agent("r", "dock", "x")]), "agent r, goal: unknown vertex 'x'"),
        (lambda: Problem(Roadmap([A, B], []), [Agent("r", "dock"), Agent("r", "b")]), "'r' is repeated"),
        (lambda: Obstacle("o", 1, [1, 0], [(0, 0), (1, 1)]), "times must rise"),
        (lambda: Options(objective="makespn"), "did you mean 'makespan'"),
        (lambda: Options(delta=-1), "delta"),
        (lambda: Options(split=1), "split"),
        (lambda: Options(time_limit=math.nan), "time_limit"),
        (lambda: plan(crossing(), Options(objective=LinearCost(moving={"z": 1}))), "unknown agent 'z'"),
        (lambda: plan(crossing(), Options(objective=LinearCost(waiting=-1))), "pays a for taking longer"),
    ],
)
def test_bad_input_names_its_cause(make, expected):
    with pytest.raises(InputError, match=expected):
        make()


def test_ids_are_text_and_aliases_name_vertices():
    site = Roadmap([Vertex(7, (0, 0), aliases=("dock",)), B], [Edge("7", "b")])
    (agent,) = Problem(site, [Agent(1, "b", "dock")]).agents
    assert (agent.name, agent.goal) == ("1", "7")
