"""Bounds on cases that can be worked out on paper. Robots have a radius of 0.25 m and drive at 1 m/s."""

import math
from dataclasses import replace

import numpy as np
import pytest
from sites import compiled, crossing, crowded_grid, roadmap, siding

from mapf_lra_ros import Agent, Edge, LinearCost, Obstacle, Problem
from mapf_lra_ros.core.stop_signal import StoppedError
from mapf_lra_ros.search.lazy_cbs import solving
from mapf_lra_ros.search.lazy_cbs.lazy_cbs import LazyCbs
from mapf_lra_ros.search.lazy_cbs.relaxation import _places

HEADWAY = 0.5
COARSE = 0.4  # seconds that may be lost to overlaps that are let pass, and to the levels of a delay


def solved(problem, objective="sum_of_costs", ceiling=80):
    search = LazyCbs.of(*compiled(problem, objective), ceiling)
    while not search.finished:
        assert search.work < 2e8
        search.raise_bound(1e7, math.inf)
    return search


def assert_proves(problem, expected, objective="sum_of_costs"):
    assert expected - COARSE <= solved(problem, objective).bound <= expected


def test_robots_pass_a_crossing_a_headway_apart():
    assert_proves(crossing(), 8 + HEADWAY)


def test_the_headway_holds_both_margins():
    assert_proves(crossing(margin_m=0.8, margin_s=0.7), 8 + HEADWAY + 0.8 + 0.7)


def test_the_lighter_robot_waits():
    assert_proves(crossing({"weight": 3}, margin_s=2), 4 * 4 + HEADWAY + 2)


@pytest.mark.parametrize(("objective", "expected"), [("sum_of_costs", 14 + HEADWAY), ("makespan", 10)])
def test_one_of_two_that_meet_head_on_goes_into_the_siding(objective, expected):
    assert_proves(siding(depth=3), expected, objective)


def test_vertices_that_coincide_are_one_place():
    places = {"a": (0, 0), "m": (2, 0), "n": (2, 0), "b": (4, 0), "s": (2, 3)}
    twice = Problem(roadmap(places, ["amb", "anb", "ms"]), siding().agents)
    assert_proves(twice, 14 + HEADWAY)


def test_a_robot_rests_on_its_goal_only_after_the_other_has_passed():
    places = {"a": (0, 0), "m": (8, 0), "b": (9, 0), "s": (8, 1)}
    problem = Problem(roadmap(places, ["amb", "ms"]), [Agent("passer", "a", "b"), Agent("rester", "s", "m")])
    assert_proves(problem, 9 + 8 + HEADWAY)


def test_no_robot_overtakes_in_a_corridor():
    """The one in front must drive to the far junction and its siding, 18 m there and back, instead of 1 m."""
    places = {name: (x, 0) for x, name in enumerate("abcdefghijk")} | {"s": (9, 1)}
    problem = Problem(roadmap(places, ["abcdefghijk", "js"]), [Agent("behind", "a", "k"), Agent("ahead", "b", "c")])
    assert_proves(problem, 10 + 17)


def test_a_robot_that_makes_way_pays_for_stepping_aside():
    problem = Problem(siding(depth=3).roadmap, [Agent("x", "a", "b"), Agent("idle", "m", makes_way=True)])
    assert_proves(problem, 4 + 3)


def test_the_relaxed_paths_take_the_siding():
    instance, distances = compiled(siding(depth=3))
    paths = LazyCbs.of(instance, distances, 40).raise_bound(1e8, math.inf)
    assert sorted(map(len, paths)) == [2, 4]


def test_it_stops_at_a_bound_that_is_enough():
    search = LazyCbs.of(*compiled(siding(depth=3)), 40)
    search.raise_bound(1e9, 10)
    assert 10 <= search.bound < 14 and not search.finished


def test_there_is_no_search_where_a_delay_costs_nothing():
    assert LazyCbs.of(*compiled(siding(), LinearCost(arrival={"x": 1})), 40) is None


def test_a_search_with_no_room_left_ends_with_a_true_bound(monkeypatch):
    monkeypatch.setattr(solving, "_MOST_VISITS", 4)
    assert 8 - COARSE <= solved(siding(depth=3)).bound <= 14 + HEADWAY


def test_it_heeds_the_stop_flag():
    instance, distances = compiled(crowded_grid(6, 30, neighbours=4))
    search = LazyCbs.of(instance, distances, 1000)
    instance.stop.now()
    with pytest.raises(StoppedError):
        search.raise_bound(1e15, math.inf)
    assert search.work < 1e5


def test_a_robot_that_makes_way_does_not_end_on_a_no_wait_vertex():
    places = {"a": (0, 0), "m": (2, 0), "b": (4, 0), "s": (2, 1), "t": (2, 2)}
    agents = [Agent("x", "a", "b"), Agent("idle", "m", makes_way=True)]
    assert_proves(Problem(roadmap(places, ["amb", "mst"], no_wait="s"), agents), 4 + 2)


def test_a_fast_obstacle_does_not_shorten_the_headway():
    dart = Obstacle("dart", 0.1, [0, 0.1], [(9, 9), (9, 99)])
    assert_proves(replace(crossing(margin_m=1.0), obstacles=[dart]), 8 + HEADWAY + 1)


def test_an_edge_that_is_faster_than_the_robot_shortens_the_headway():
    places = {"w": (-2, 0), "e": (2, 0), "s": (0, -2), "n": (0, 2), "c": (0, 0)}
    belts = [Edge("c", end, duration=0.2) for end in places if end != "c"]
    problem = Problem(roadmap(places, belts), crossing().agents, margin_m=1.0)
    assert 0.9 <= solved(problem, ceiling=2).bound <= 0.8 + 0.15


def test_thousands_of_vertices_on_one_spot_make_one_place():
    chief, error = _places(np.vstack([np.zeros((2000, 3)), [(0.005, 0, 0), (1, 0, 0)]]), 0.01)
    assert (chief[:-1].max(), chief[-1], error) == (0, 2001, 0.005)
