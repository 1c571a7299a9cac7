"""One agent among obstacles, on problems whose answer is worked out by hand."""

import math

import pytest
from sites import CROSSING_DELAY, compiled, roadmap

from mapf_lra_ros import Agent, Edge, Obstacle, Problem, validate
from mapf_lra_ros.search.heuristic.path_search import PathSearch
from mapf_lra_ros.search.heuristic.path_table import search

PLACES = {"a": (0, 0), "b": (2, 0), "c": (4, 0), "d": (6, 0), "s": (2, 1.5)}


def crossing_at(x, time):
    """A cart that is on the line at `time`, at 1 m/s."""
    return Obstacle("cart", 0.25, [time - 1, time + 1], [(x, -1), (x, 1)], stays=False)


def cheapest(obstacles=(), lanes=("abcd", "bs"), no_wait="", limit=math.inf, goal="d", **agent):
    """Return the route that the search finds, or None."""
    problem = Problem(roadmap(PLACES, lanes, no_wait), [Agent("r", agent.pop("start", "a"), goal, **agent)], obstacles)
    instance, distances = compiled(problem)
    fleet = PathSearch(instance, distances, 0)._fleet
    fleet.frontier.query["weight"], fleet.frontier.query["pause_at"] = 1.0, -1
    if not search(fleet, 0, limit):
        return None
    found = instance.plan([fleet.steps[0, : fleet.length[0]]])
    assert not validate(problem, found)
    return found["r"]


def test_it_waits_just_long_enough_at_the_last_vertex_before_a_crossing():
    route = cheapest([crossing_at(5, 5)])
    assert route.depart[:3] == pytest.approx([0, 2, 4 + CROSSING_DELAY])


def test_it_slips_through_ahead_of_a_crossing():
    assert cheapest([crossing_at(5, 5 + CROSSING_DELAY)]).arrival == pytest.approx(6)


def test_it_waits_before_a_run_of_no_wait_vertices():
    route = cheapest([crossing_at(5, 5)], no_wait="bc")
    assert route.depart[:3] == pytest.approx([CROSSING_DELAY + x for x in (0, 2, 4)], abs=1e-5)


def test_it_ends_only_where_it_can_stay_for_ever():
    assert cheapest([crossing_at(6, 20)]).arrival == pytest.approx(20 + CROSSING_DELAY)


def test_it_backs_into_a_siding_for_oncoming_traffic():
    route = cheapest([Obstacle("cart", 0.25, [0, 7], [(6, 0), (-1, 0)], stays=False)])
    assert route.vertices == tuple("absbcd")
    assert route.arrival == pytest.approx(9)


def test_it_goes_round_an_edge_that_is_too_narrow():
    lanes = [Edge("a", "b", max_radius=0.2), "asbcd"]
    assert cheapest(lanes=lanes).vertices == tuple("asbcd")
    assert cheapest(lanes=lanes, radius=0.2).vertices == tuple("abcd")


def test_with_no_goal_it_moves_only_if_it_must_and_ends_where_it_may_wait():
    idle = {"start": "b", "goal": None, "makes_way": True}
    assert cheapest(**idle).vertices == ("b",)
    cart = Obstacle("cart", 0.25, [8, 9], [(2, -1), (2, 0)])
    assert cheapest([cart], **idle).vertices == ("b", "s")
    assert cheapest([cart], no_wait="sa", **idle).vertices == ("b", "c")


def test_nothing_is_found_at_the_limit_or_behind_an_obstacle_that_stays():
    assert cheapest(limit=6.0) is None
    assert cheapest(limit=6.001).arrival == pytest.approx(6)
    assert cheapest([Obstacle("cart", 0.25, [0, 1], [(5, 1), (5, 0)])]) is None
