"""Replanning for late robots, with the real follower driving the simulator."""

import math
import random
from dataclasses import replace

import pytest
from driven_fleet import DrivenFleet
from fleet_support import QUICK, go, lattice

from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.requests import Status
from mapf_lra_ros.execution.hold import LEASE

AT = {vertex.id: vertex.position for vertex in lattice().vertices}
LOOSE = replace(QUICK, delta=5.0)


def late_fleet(**settings):
    """Return a fleet in which r1 has been stuck between a0 and b0 until its plan ran out."""
    fleet = DrivenFleet({"r1": "a0", "r2": "a2"}, **settings)
    fleet.plan(go("r1", goal="e0"), go("r2", goal="e2"))
    fleet.drive(3.0)
    fleet.bodies["r1"].stopped = True
    fleet.drive(30.0)
    return fleet


def test_a_request_for_another_robot_keeps_all_that_a_late_one_has_yet_to_drive():
    fleet = late_fleet()
    tracks = fleet.tracks()
    assert fleet.plan(go("r2", goal="c0"))["r1"].vertices == ("a0", "b0", "c0", "d0", "e0")
    assert (fleet.tracks(), fleet.holds) == (tracks, 0)
    fleet.drive(30.0)
    fleet.all_arrive(r1="e0", r2="c0")


def test_a_new_goal_for_a_late_robot_restarts_the_whole_fleet_and_it_finishes_its_edge():
    fleet = late_fleet()
    tracks = fleet.tracks()
    route = fleet.plan(go("r1", goal="a0"))["r1"]
    assert route.vertices[1:] == ("b0", "a0")
    assert math.dist(route.positions[0], fleet.bodies["r1"].pose[:2]) < 0.01
    assert not set(fleet.tracks().values()) & set(tracks.values())
    fleet.all_arrive(r1="a0", r2="e2")


@pytest.mark.parametrize("why", ["switched off", "no answer"])
def test_with_no_restart_the_late_robot_drives_its_old_route_first(why):
    fleet = late_fleet(restart_lateness=-1.0 if why == "switched off" else 3.0)
    fleet.obeys = False
    assert fleet.plan(go("r1", goal="e1"))["r1"].vertices == ("a0", "b0", "c0", "d0", "e0", "e1")
    assert fleet.reports[-1].hold_id == 0
    fleet.all_arrive(r1="e1", r2="e2")


def test_a_request_that_cannot_be_met_does_not_stop_a_late_fleet():
    fleet = late_fleet()
    assert fleet.ask(go("r1", goal="e2")).status == Status.INFEASIBLE
    assert fleet.holds == 0


def test_a_late_robot_does_not_enter_a_lane_that_closed_after_it_was_due():
    fleet = late_fleet()
    assert fleet.lanes(close=[Lane("c0", "d0")]).success
    route = fleet.schedule.plan["r1"]
    assert ("c0", "d0") not in zip(route.vertices, route.vertices[1:])
    fleet.all_arrive(r1="e0", r2="e2")


def test_a_robot_that_is_pushed_off_its_path_is_replanned_from_its_pose():
    fleet = late_fleet()
    body = fleet.bodies["r1"]
    body.pose = body.pose._replace(y=0.6)
    fleet.drive(1.0)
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


@pytest.mark.parametrize(("seed", "restart_lateness"), [(0, 0.2), (1, 1.0), (2, -1.0)])
def test_random_goals_for_robots_that_are_held_up_cause_no_contact_or_deadlock(seed, restart_lateness):
    rng = random.Random(seed)
    goals = {f"r{i}": vertex for i, vertex in enumerate(rng.sample(sorted(AT), 5))}
    fleet = DrivenFleet(goals, None, 0.3, seed, restart_lateness=restart_lateness, robots=tuple(goals))
    for _ in range(14):
        name, goal = rng.choice(sorted(goals)), rng.choice(sorted(set(AT) - set(goals.values())))
        goals = {**goals, name: goal}
        fleet.plan(*(go(n, goal=g) for n, g in goals.items() if n == name or not fleet.reports), options=LOOSE)
        fleet.drive(rng.uniform(0.1, 6.0))
    fleet.all_arrive(**goals)
    assert not fleet.ever_lost
    assert bool(fleet.holds) == (restart_lateness > 0)


def test_a_fleet_whose_planner_dies_during_a_hold_drives_its_plan_to_the_end():
    fleet = late_fleet()
    fleet.state.begin_hold("r1 is late")
    fleet.drive(1.0)
    assert fleet.follower.standing
    fleet.all_arrive(r1="e0", r2="e2")


@pytest.mark.parametrize("alive", [True, False])
def test_a_slow_restart_takes_effect_only_if_the_planner_has_kept_up_the_hold(alive):
    fleet = late_fleet()
    tracks, seconds = fleet.tracks(), list(range(round(2 * LEASE)))

    def take_long():
        fleet.bodies["r1"].stopped = False
        while seconds:
            seconds.pop()
            fleet.drive(1.0)
            if alive:
                fleet.dispatcher.tick()

    fleet.while_preparing = take_long
    fleet.plan(go("r1", goal="a0"), options=replace(QUICK, time_limit=-1.0))
    assert (fleet.tracks() != tracks) == alive
    fleet.all_arrive(r1="a0", r2="e2")
    assert not fleet.ever_lost


def test_a_robot_that_is_committed_to_a_lane_is_stopped_before_it_when_it_closes():
    fleet = DrivenFleet({"r1": "a0"})
    fleet.plan(go("r1", goal="e0"))
    fleet.drive(4.0)  # a second before b0
    assert fleet.lanes(close=[Lane("b0", "c0")]).success
    assert fleet.schedule.plan["r1"].vertices[1:3] == ("b0", "b1")
    fleet.all_arrive(r1="e0")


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
