"""The margin between robots that join, start close together, or are restarted close together."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driven_fleet import REAL, DrivenFleet
from fleet_support import QUICK, Fleet, go, lattice, line, station

from mapf_lra_ros import Edge, Roadmap, Stop, Vertex
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.obstacles import Disk
from mapf_lra_ros.dispatch.replan_problem import replan_problem
from mapf_lra_ros.dispatch.requests import Status

WITHIN_MARGIN = "r2 stands within the margin of 0.1 m of where r1 is or is committed to drive"


def close_together():
    """Return a line on which robots on a and b are 0.05 m apart."""
    places = {"l": (-3, 0), "a": (0, 0), "b": (0.55, 0), "r": (3, 0), "rr": (6, 0), "far": (9, 9)}
    edges = [Edge("l", "a"), Edge("a", "b"), Edge("b", "r"), Edge("r", "rr")]
    return Roadmap([Vertex(name, at) for name, at in places.items()], edges)


def least_gap(fleet, a, b):
    plan = fleet.schedule.plan
    return min(math.dist(plan[a].position_at(t), plan[b].position_at(t)) for t in np.arange(0, 30, 0.01)) - 0.5


@pytest.mark.parametrize("x", [1.5, 3.5], ids=["before the new plan takes over", "on the edge that it then finishes"])
def test_a_robot_cannot_join_within_the_margin_of_committed_motion(x):
    fleet = Fleet(margin_m=0.1)
    fleet.plan(go("r1", "a0", "e0"))
    fleet.wait(2.0)
    assert fleet.ask(go("r2", Pose((x, 0.55)))).message == WITHIN_MARGIN
    fleet.plan(go("r2", Pose((x, 0.61))))


def test_a_robot_can_join_close_behind_one_that_drives_away():
    fleet = Fleet(close_together(), margin_m=0.1)
    fleet.plan(go("r1", "b", "rr"))
    fleet.wait(0.9)
    fleet.plan(go("r2", "a", "r"))
    assert fleet.schedule.gaps == {}


def test_a_robot_that_joins_beside_the_way_of_a_late_one_is_driven_around():
    fleet = DrivenFleet({"r1": "a0", "r2": "e2"})
    fleet.plan(go("r1", goal="e0"))
    fleet.bodies["r1"].stopped = True
    fleet.drive(30.0)
    fleet.bodies["r2"].pose = fleet.bodies["r2"].pose._replace(x=3.0, y=0.51)
    fleet.drive(0.1)
    fleet.plan(go("r2", park=True))
    fleet.all_arrive(r1="e0")
    assert fleet.simulator.least_gap > 0.08


def test_a_close_pair_keeps_its_gap_through_later_requests_and_the_whole_margin_once_it_has_separated():
    fleet = Fleet(close_together(), margin_m=0.1, margin_s=0.2)
    fleet.plan(go("r1", "a", "l"), go("r2", "b", "r"))
    fleet.wait(0.5)
    fleet.plan(go("r3", "far"))
    assert (fleet.schedule.margin_m, fleet.schedule.gaps) == (0.1, {("r1", "r2"): pytest.approx(0.05)})
    fleet.wait(60)
    fleet.plan(go("r1", goal="a"))
    assert fleet.schedule.gaps == {}
    assert fleet.ask(go("r2", goal="b")).message == "the goal 'b' of r2 is within the margin of 0.1 m of the goal of r1"


def test_a_pair_that_has_separated_keeps_its_gap_while_its_routes_rely_on_it():
    vertices = [*close_together().vertices, Vertex("up", (0.55, 4.0)), Vertex("down", (0.55, -4.0))]
    fleet = Fleet(Roadmap(vertices, [Edge("l", "a"), *(Edge("b", end) for end in ("r", "up", "down"))]), margin_m=0.1)
    fleet.plan(go("r1", "a", "a"), go("r2", "b", "b"), go("r3", "down", "up"))  # r2 steps aside, and comes back
    fleet.wait(1.0 + fleet.schedule.plan["r2"].arrive[1] - 1.2)
    fleet.plan(go("r4", "far"))
    assert fleet.schedule.gaps == {("r1", "r2"): pytest.approx(0.05)}


def test_a_close_pair_may_be_told_to_stay():
    fleet = Fleet(close_together(), margin_m=0.1)
    fleet.plan(go("r1", "a"), go("r2", "b"))
    assert fleet.ask(go("r2", goal="b")).status == Status.BOUND_MET


def test_one_close_pair_leaves_the_others_their_margin_and_the_follower_its_tolerance():
    fleet = DrivenFleet({"r1": "a0", "r2": "b0", "r3": "a2", "r4": "e2"})
    fleet.bodies["r2"].pose = fleet.bodies["r2"].pose._replace(x=0.505)
    fleet.drive(0.1)
    fleet.plan(go("r1", goal="a1"), go("r2", goal="c0"), go("r3", goal="e2"), go("r4", goal="a2"))
    assert least_gap(fleet, "r3", "r4") > 0.1 - 1e-5
    fleet.all_arrive(r1="a1", r2="c0", r3="e2", r4="a2")
    assert (fleet.follower.tolerance, fleet.holds, fleet.ever_lost) == (pytest.approx(0.04), 0, False)


def test_robots_that_follow_each_other_along_one_edge_keep_the_whole_margin():
    fleet = Fleet(lattice(3, 1, pitch=9.0), margin_m=0.1)
    fleet.plan(go("r1", "a0", "c0"))
    fleet.wait(5.0)
    problem = replan_problem(fleet.state.snapshot(), {"r2": go("r2", "a0", "b0", speed=5.0)}, 0.2).problem
    assert problem._close_pairs == {}
    fleet.plan(go("r2", "a0", "b0", speed=5.0))
    assert least_gap(fleet, "r1", "r2") > 0.1 - 1e-5


def test_a_robot_within_the_margin_of_another_is_not_taken_to_be_on_a_vertex_beside_it():
    fleet = Fleet(close_together(), margin_m=0.1)
    fleet.state.record_pose("r1", Pose((0.02, 0.0)))
    assert fleet.plan(go("r1", goal="l"), dry_run=True)["r1"].vertices == ("a", "l")
    assert fleet.plan(go("r1", goal="l"), go("r2", "b"))["r1"].positions[0].tolist() == [0.02, 0.0]
    assert fleet.schedule.gaps == {("r1", "r2"): pytest.approx(0.03)}


def test_a_robot_of_a_close_pair_that_has_hardly_entered_a_closed_lane_does_not_drive_to_its_end():
    fleet = DrivenFleet({"r1": "b", "r2": "a"}, close_together())
    fleet.plan(go("r1", goal="r"), go("r2", park=True))
    while fleet.bodies["r1"].pose.x < 0.555:
        fleet.step()
    fleet.bodies["r1"].stopped = True
    fleet.drive(5.0)
    assert 0.555 < fleet.bodies["r1"].pose.x < 0.575
    reply = fleet.lanes(close=[Lane("b", "r")])  # what is released cannot be taken back, and the reply says so
    assert (reply.success, reply.message.endswith("still to enter a closed lane: r1")) == (False, True)
    assert "r" not in fleet.schedule.plan["r1"].vertices


def with_a_far_lane(vertices, edges):
    return Roadmap([*vertices, Vertex("x", (100, 0)), Vertex("y", (104, 0))], [*edges, Edge("x", "y")])


@pytest.mark.parametrize("change", ["joins faster", "speeds up", "margin_s"])
def test_the_margin_in_seconds_rises_only_once_the_kept_motion_allows(change):
    floor = with_a_far_lane(station().vertices, station().edges)
    fleet = DrivenFleet({"first": "w", "second": "n", "far": "x"}, floor, **REAL)
    fleet.plan(go("first", stops=(Stop("j", 2.0),)), go("second"), *[go("far")] * (change != "joins faster"))
    fleet.keep_up(1.0)
    fleet.plan(go("second", goal="j"), options=replace(QUICK, delta=1e-3))
    fleet.keep_up(6.0)
    if change == "margin_s":
        fleet.state.configure(replace(fleet.state.settings, margin_s=1.0))
    fleet.plan(go("far", goal="y", speed=0.5 if change == "margin_s" else 1.0))
    assert fleet.schedule.lag == 0.5
    fleet.all_arrive(second="j", far="y")
    fleet.plan(go("far", goal="x"))
    assert fleet.schedule.lag == 1.0


def test_the_margin_in_seconds_rises_though_a_robot_has_to_stop_short():
    floor = with_a_far_lane(line("abcd").vertices, line("abcd").edges)
    fleet = Fleet(floor, speed=0.1)
    fleet.plan(go("r1", "a"), go("idle", "c"), go("far", "x", "y"))
    fleet.dispatcher.set_obstacles([Disk("box", (50.0, 50.0), 0.2)])
    fleet.keep_up(3.0)
    fleet.state.configure(replace(fleet.state.settings, margin_s=2.0))
    fleet.plan(go("r1", goal="d"))
    assert (fleet.schedule.stranded, fleet.schedule.margin_s) == (("r1",), 2.0)


def test_a_robot_that_was_let_onto_its_goal_before_a_late_one_passed_does_not_get_a_request_refused():
    places = {"w": (-3, 0), "e": (3, 0), "g": (0, 0.59), "h": (0, 3.59)}  # the follower keeps 0.58 m, and plans 0.6
    floor = with_a_far_lane([Vertex(*each) for each in places.items()], [Edge("w", "e"), Edge("g", "h")])
    fleet = DrivenFleet({"late": "w", "prompt": "h", "far": "x"}, floor, **REAL)
    fleet.bodies["prompt"].pose = fleet.bodies["prompt"].pose._replace(yaw=-math.pi / 2)
    fleet.drive(0.2)
    orders = go("late", goal="e", weight=9.0), go("prompt", goal="g"), go("far")
    fleet.plan(*orders, options=replace(QUICK, delta=1e-3))
    fleet.keep_up(4.0)
    fleet.bodies["late"].stopped = True
    fleet.keep_up(2.5)
    fleet.bodies["late"].stopped = False
    while fleet.bodies["late"].pose.x < -0.7:
        fleet.step()
    fleet.bodies["late"].stopped = True
    for _ in range(3):
        fleet.keep_up(3.0)
        fleet.plan(go("far", goal="y"))
        assert fleet.schedule.gaps == {("late", "prompt"): pytest.approx(0.09)}
    fleet.all_arrive(late="e")


@pytest.mark.parametrize("delivery", [2.0, 2.3])
def test_a_robot_stops_for_one_that_has_joined_on_its_way_though_the_plan_for_that_is_refused(delivery):
    places = {"a": (0, 0), "b": (4, 0), "c": (8, 0), "bay": (4, 2), "p": (0, 9), "q": (3, 9), "r": (8, 9), "s": (3, 12)}
    edges = [Edge(*ends) for ends in ("ab", "bc", ("b", "bay"), "pq", "qr", "qs")]
    fleet = DrivenFleet({"r1": "a", "far": "p", "new": "b"}, Roadmap([Vertex(*p) for p in places.items()], edges))
    fleet.plan(go("r1", goal="c"), go("far", goal="r"))
    while fleet.bodies["r1"].pose.x < 2.0:
        fleet.step()
    fleet.bodies["new"].stopped, fleet.delivery = True, delivery
    fleet.plan(go("new", goal="bay"), go("far", goal="s"))
    fleet.drive(delivery + 3.0)
    assert (len(fleet.refusals), fleet.simulator.contacts) == (1, {})
