"""Restarting the whole fleet for a robot whose way is not known, with the real follower driving the simulator."""

from dataclasses import replace

import pytest
from driven_fleet import DrivenFleet, late_fleet
from fleet_support import QUICK, go, lattice

from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.requests import Status
from mapf_lra_ros.execution.hold import LEASE


def with_a_lost_robot():
    fleet = late_fleet()
    fleet.bodies["r1"].pose = fleet.bodies["r1"].pose._replace(y=0.6)
    fleet.drive(1.0)
    return fleet


def test_a_request_that_cannot_be_met_asks_for_no_hold():
    fleet = with_a_lost_robot()
    assert fleet.ask(go("r1", goal="e2")).status == Status.INFEASIBLE
    assert fleet.holds == 0


def test_a_robot_that_is_pushed_off_its_path_is_replanned_from_its_pose():
    fleet = with_a_lost_robot()
    fleet.dispatcher.tick()
    fleet.work()
    assert fleet.schedule.plan["r1"].positions[0][1] == 0.6
    fleet.all_arrive(r1="e0", r2="e2")


def test_a_new_planner_learns_the_fleet_from_the_follower():
    fleet = DrivenFleet({"r1": "a0", "r2": "e0"})
    fleet.plan(go("r1", goal="e0", radius=0.3), go("r2", goal="a0"))
    fleet.drive(6.0)
    old_id = fleet.schedule.plan_id
    fleet.start_planner(lattice())
    fleet.drive(0.5)
    assert fleet.plan(go("r2", goal="c2"))["r1"].radius == 0.3
    assert fleet.schedule.plan_id > old_id
    fleet.all_arrive(r1="e0", r2="c2")


def test_a_fleet_whose_planner_dies_during_a_hold_drives_its_plan_to_the_end():
    fleet = late_fleet()
    fleet.state.begin_hold("r1 is off its path")
    fleet.drive(1.0)
    assert fleet.follower.standing
    fleet.all_arrive(r1="e0", r2="e2")


@pytest.mark.parametrize("alive", [True, False])
def test_a_slow_restart_takes_effect_only_if_the_planner_has_kept_up_the_hold(alive):
    fleet = late_fleet()
    fleet.start_planner(lattice())
    fleet.drive(0.5)
    seconds = list(range(round(2 * LEASE)))

    def take_long():
        fleet.bodies["r1"].stopped = False
        while seconds:
            seconds.pop()
            fleet.drive(1.0)
            if alive:
                fleet.dispatcher.tick()

    fleet.while_preparing = take_long
    assert fleet.ask(go("r1", goal="a0"), options=replace(QUICK, time_limit=-1.0)).success
    assert fleet.holds == (1 if alive else 2)
    fleet.all_arrive(r1="a0", r2="e2")
    assert not fleet.ever_lost


def test_closing_a_lane_reroutes_robots_that_follow_the_plan_of_an_earlier_planner():
    fleet = DrivenFleet({"r1": "a0"})
    fleet.plan(go("r1", goal="e0"))
    fleet.drive(2.0)
    fleet.start_planner(lattice())
    fleet.drive(0.5)
    assert fleet.lanes(close=[Lane("c0", "d0")]).success
    assert "d1" in fleet.schedule.plan["r1"].vertices


@pytest.mark.parametrize("new_planner", [False, True])
def test_a_restart_for_a_lost_robot_is_tried_until_it_succeeds(new_planner):
    fleet = late_fleet()
    if new_planner:
        fleet.start_planner(lattice())
    body = fleet.bodies["r1"]
    for y, status in ((-3.0, Status.INVALID), (-0.6, Status.BOUND_MET)):
        body.pose = body.pose._replace(y=y)
        fleet.drive(15.0)
        fleet.dispatcher.tick()
        fleet.work()
        assert fleet.reports[-1].status == status
    fleet.all_arrive(r1="e0", r2="e2")


def test_a_restart_does_not_wait_for_a_robot_that_has_just_left():
    fleet = late_fleet()
    fleet.plan(go("r2", leave=True))
    fleet.bodies["r1"].pose = fleet.bodies["r1"].pose._replace(y=0.6)
    fleet.drive(0.5)
    tracks = fleet.tracks()
    fleet.plan(go("r1", goal="a0"))
    assert fleet.tracks() != tracks


def test_a_robot_that_leaves_a_new_planner_is_not_learnt_again_from_the_followers_last_report():
    fleet = late_fleet()
    fleet.start_planner(lattice())
    fleet.drive(0.5)
    fleet.delivery = 0.4
    fleet.plan(go("r2", leave=True))
    fleet.plan(go("r1", goal="d0"))
    assert (fleet.ends(), fleet.holds) == ({"r1": "d0"}, 1)
