import pytest
from sites import crossing, roadmap, siding

from mapf_lra_ros import Agent, Edge, InfeasibleError, NoPlanError, Obstacle, Options, Problem, plan

LINE = roadmap({name: (2 * i, 0) for i, name in enumerate("abcde")} | {"x": (0, 9), "y": (2, 9)}, ["abcde", "xy"])
STAR = crossing().roadmap
BYSTANDER = Agent("idle", "x", "y")
FORK = roadmap({"a": (0, 0), "m": (2, 0), "b": (4, 0), "s": (2, 2), "x": (0, 9), "y": (2, 9)}, ["amb", "ms", "xy"])

CASES = {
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


def test_a_time_out_is_not_called_infeasible():
    with pytest.raises(NoPlanError, match="may still exist") as caught:
        plan(siding(), Options(time_limit=0))
    assert not caught.value.cancelled
