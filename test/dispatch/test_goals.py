"""Where robots stop when they are parked, or cut off from their goals."""

import itertools
from dataclasses import replace

import pytest
from driven_fleet import DrivenFleet
from fleet_support import QUICK, Fleet, go, line

from mapf_lra_ros import Edge, Roadmap, Vertex
from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.requests import Status


def convoy(cart_goal="u", roadmap=None):
    """Return a fleet that has just set out, in which tug is in the way on any vertex up to the cart's goal."""
    fleet = Fleet(roadmap or line("pqrstuvw"))
    fleet.plan(go("tug", "q", "w"), go("cart", "p", cart_goal))
    fleet.wait(1.5)
    return fleet


def lanes_driven(fleet):
    return {pair for route in fleet.schedule.plan.routes for pair in itertools.pairwise(route.vertices)}


@pytest.mark.parametrize("engine", ["hybrid", "smt"])
def test_a_robot_that_a_closed_lane_cuts_off_stops_where_it_lets_the_others_arrive(engine):
    fleet = convoy()
    fleet.dispatcher.options = replace(QUICK, engine=engine)
    reply = fleet.lanes(close=[Lane("v", "w")])
    assert (reply.success, fleet.ends()) == (True, {"tug": "v", "cart": "u"})
    assert reply.message.endswith("closed lanes keep tug from the goal")


def test_a_parked_robot_stops_where_it_lets_the_others_arrive_and_is_then_never_moved():
    fleet = convoy()
    fleet.plan(go("tug", park=True))
    assert fleet.ends() == {"tug": "v", "cart": "u"}
    fleet.wait(60)
    assert fleet.ask(go("cart", goal="v")).message == "the goal 'v' of cart overlaps the parked robot tug"


def test_a_parked_robot_that_is_still_under_way_gets_another_place_when_a_later_request_needs_it():
    fleet = convoy()
    fleet.plan(go("tug", park=True))
    fleet.plan(go("cart", goal="v"))
    assert fleet.ends() == {"tug": "w", "cart": "v"}
    fleet.plan(go("cart", goal="p"))
    assert fleet.schedule.robots["tug"].goal is None


def test_a_robot_whose_goal_is_the_only_place_for_one_that_is_cut_off_stops_short_too_and_both_go_on_later():
    fleet = convoy(cart_goal="v")
    reply = fleet.lanes(close=[Lane("v", "w")])
    assert reply.success
    assert reply.message.endswith("closed lanes keep tug and cart from the goal")
    assert ("v", "w") not in lanes_driven(fleet)
    fleet.wait(60)
    fleet.lanes(reopen=[Lane("v", "w")])
    assert fleet.ends() == {"tug": "w", "cart": "v"}


def test_a_robot_that_is_cut_off_and_has_stopped_still_makes_way_and_keeps_its_claim_to_its_goal():
    fleet = convoy(cart_goal="p", roadmap=line("pqrstuvwx"))
    fleet.lanes(close=[Lane("v", "w")])
    fleet.wait(60)
    fleet.plan(go("cart", goal="t"))
    assert fleet.ends() == {"tug": "u", "cart": "t"}
    assert fleet.ask(go("r3", "x", "w")).message == "the goal 'w' of r3 overlaps the goal of tug"


def test_a_robot_does_not_stop_on_a_no_wait_vertex():
    fleet = convoy(cart_goal="p", roadmap=line("pqrstuvw", no_wait="rs"))
    fleet.plan(go("tug", park=True))
    assert fleet.ends()["tug"] == "t"


@pytest.mark.parametrize("slice_seconds", [0.01, 2 * QUICK.time_limit])
def test_a_closure_that_leaves_the_planner_undecided_stops_the_robots_that_would_use_the_lane(slice_seconds):
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    real = fleet.planner

    def undecided_with_a_goal(problem, options, commitment, **more):
        while problem.agents[0].goal:
            fleet.let_pass(slice_seconds)
            commitment()
        yield from real(problem, options, commitment=commitment, **more)

    fleet.planner = undecided_with_a_goal
    assert fleet.lanes(close=[Lane("c0", "d0")]).success
    assert ("c0", "d0") not in lanes_driven(fleet)


def test_a_closure_does_not_fail_a_request_that_came_just_before_it():
    fleet = convoy(cart_goal="v", roadmap=line("opqrstuvw"))
    replies = fleet.submit(go("r3", "o", "o"))
    assert fleet.lanes(close=[Lane("v", "w")]).success
    assert replies[0].success


def test_a_robot_that_made_way_down_a_one_way_lane_blocks_no_request_once_the_lanes_reopen():
    places = {"a": (0, 0), "b": (2, 0), "c": (4, 0), "d": (6, 0), "pit": (4, 2), "far": (9, 9)}
    edges = [Edge("a", "b", True), Edge("b", "c", True), Edge("c", "d"), Edge("c", "pit", True)]
    fleet = Fleet(Roadmap([Vertex(name, at) for name, at in places.items()], edges))
    fleet.plan(go("tug", "b", "d"), go("cart", "a", "c"))
    fleet.lanes(close=[Lane("c", "d")])
    assert fleet.ends() == {"tug": "pit", "cart": "c"}
    fleet.wait(60)
    assert fleet.lanes(reopen=[Lane("c", "d")]).message.endswith("the roadmap or other robots keep tug from the goal")
    assert fleet.ask(go("r3", "far")).status == Status.BOUND_MET


def late_between_two_vertices():
    fleet = DrivenFleet({"tug": "p"}, line("pqrs"))
    fleet.plan(go("tug", goal="s"))
    fleet.drive(3.0)
    fleet.bodies["tug"].stopped = True
    fleet.drive(30.0)
    return fleet


def test_a_late_robot_that_is_parked_between_two_vertices_finishes_its_lane():
    fleet = late_between_two_vertices()
    fleet.plan(go("tug", park=True))
    fleet.all_arrive(tug="q")


def test_it_stays_between_them_if_the_end_of_its_lane_is_taken():
    fleet = late_between_two_vertices()
    fleet.plan(go("tug", park=True), go("cart", "q"))
    assert fleet.ends() == {"tug": "the position of tug", "cart": "q"}
