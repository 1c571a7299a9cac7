"""Stops, robots that make way and take turns, and the news of their arrivals."""

import math
from dataclasses import replace

import pytest
from driven_fleet import REAL, DrivenFleet
from fleet_support import QUICK, START, Fleet, go, lattice, line, made, station

from mapf_lra_ros import Edge, Roadmap, Stop, Vertex
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch.requests import Status


def test_each_stop_and_the_goal_are_announced_once_with_their_times_however_often_the_fleet_is_replanned():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0", stops=(Stop("b0"), Stop("c0", 5.0), Stop("c0", 1.0))), go("r2", "a2"))
    for goal in ["b2", "a2"] * 15:
        fleet.keep_up(0.7)
        fleet.plan(go("r2", goal=goal))
    seen = [(a.vertex, round((a.time - START) / SECOND, 3), a.remaining) for a in fleet.arrivals if a.robot == "r1"]
    assert seen == [("b0", 3.0, 3), ("c0", 5.0, 2), ("c0", 10.0, 1), ("e0", 15.0, 0)]


def test_a_late_robot_still_stands_for_its_whole_dwell():
    fleet = DrivenFleet({"r1": "a0"}, restart_lateness=-1.0)
    fleet.bodies["r1"].stopped, fleet.watched = True, "r1"
    fleet.plan(go("r1", goal="c0", stops=(Stop("b0", 4.0),)))
    fleet.keep_up(12.0)
    fleet.bodies["r1"].stopped = False
    fleet.keep_up(6.0)
    assert (fleet.distance_to("r1", "b0") < 0.01, fleet.arrivals) == (True, [])
    fleet.plan(go("r1", speed=0.5))
    fleet.all_arrive(r1="c0")
    moving = "".join("m" if speed else "." for speed in fleet.watched_speeds).strip(".")
    assert 3.8 <= moving.count(".") * fleet.driving.period < 5.0
    assert made(fleet) == [("r1", "b0"), ("r1", "c0")]


@pytest.mark.parametrize("joins", [True, False])
def test_a_robot_that_rests_on_its_first_stop_dwells_before_it_goes_anywhere(joins):
    fleet = Fleet(station())
    if not joins:
        fleet.plan(go("r1", "j"))
    plan = fleet.plan(go("r1", "j" if joins else None, "n", stops=(Stop("j", 30.0),)), go("r2", "w", "e", weight=9.0))
    assert (plan["r1"].vertices, plan["r1"].depart[0]) == (("j", "n"), pytest.approx(30.0))


def test_a_new_goal_replaces_the_stops_and_ends_a_dwell():
    fleet = DrivenFleet({"r1": "a0"})
    fleet.plan(go("r1", stops=(Stop("b0", 3600.0), Stop("c0"))))
    fleet.keep_up(10.0)
    fleet.plan(go("r1", goal="b1"))
    fleet.all_arrive(r1="b1")
    assert made(fleet) == [("r1", "b1")]


@pytest.mark.parametrize("together", [True, False])
def test_robots_take_turns_at_a_station_in_a_dead_end_and_none_is_brought_back(together):
    fleet = DrivenFleet({"r1": "w", "r2": "e", "r3": "s"}, station(), 0.1, idle_robots="make_way", robots=("r3",))
    for orders in [["r1", "r2"]] if together else [["r1"], ["r2"]]:
        fleet.plan(*(go(name, goal="s") for name in orders))
        fleet.keep_up(2.0)
    fleet.keep_up(100.0)
    assert sorted(made(fleet)) == [("r1", "s"), ("r2", "s")]
    fleet.all_arrive(**{fleet.arrivals[-1].robot: "s"})
    assert fleet.stood == 0


def test_an_idle_robot_moves_only_while_that_helps():
    fleet = Fleet(station(), idle_robots="make_way", start_delay=9.0)
    routes = fleet.plan(go("r1", "w", "e"), go("in the way", "j"), go("aside", "s"))
    assert [len(route.vertices) for route in routes.routes] == [3, 2, 1]
    routes = fleet.plan(go("r1", goal="w"))
    assert [len(route.vertices) for route in routes.routes] == [1, 1, 1]


def test_an_idle_robot_is_not_sent_where_it_could_not_leave_but_a_robot_may_be_sent_there():
    ground = line("abcde")
    vertices = [*ground.vertices, Vertex("pit", (2.0, 1.0)), Vertex("bay", (6.0, 3.0))]
    fleet = Fleet(Roadmap(vertices, [*ground.edges, Edge("b", "pit", True), Edge("d", "bay")]), idle_robots="make_way")
    assert fleet.plan(go("r1", "a", "e"), go("idle", "b"))["idle"].vertices[-1] == "bay"
    assert fleet.plan(go("r1", goal="pit"))["r1"].vertices[-1] == "pit"


def test_a_parked_robot_stays_and_one_that_is_sent_to_its_place_waits_until_it_goes():
    fleet = Fleet(station(), idle_robots="make_way")
    fleet.plan(go("charging", "s", park=True), go("r1", "w", "s"))
    fleet.keep_up(20.0)
    assert (fleet.ends(), fleet.schedule.stranded) == ({"charging": "s", "r1": "w"}, ("r1",))
    fleet.plan(go("charging", makes_way=True))
    fleet.keep_up(20.0)
    assert made(fleet) == [("r1", "s")]


def test_where_robots_stay_one_may_be_told_to_make_way():
    fleet = Fleet(station())
    fleet.plan(go("r2", "j"), go("r1", "w"))
    assert fleet.ask(go("r1", goal="e")).status == Status.INFEASIBLE
    fleet.plan(go("r2", makes_way=True))
    assert fleet.plan(go("r1", goal="e"))["r2"].vertices[-1] != "j"


def test_a_robot_turns_to_its_final_heading_on_its_goal_but_not_where_it_makes_way():
    fleet = DrivenFleet({"r1": "n", "r2": "w"}, station(), idle_robots="make_way", robots=("r2",))
    fleet.plan(go("r1", goal="j", final_heading=Pose((0.0, 0.0), math.pi)))
    while not fleet.arrivals:
        fleet.keep_up(0.1)
    assert abs(fleet.bodies["r1"].pose.yaw) == pytest.approx(math.pi, abs=0.02)
    fleet.plan(go("r2", goal="e"))
    assert fleet.schedule.final_heading("r1") is None


def test_a_plan_that_was_still_improving_when_time_ran_out_is_improved_unasked_only_where_robots_make_way():
    for idle_robots, plans in (("stay", 1), ("make_way", 2)):
        fleet = Fleet(lattice(6, 6, 1.0), idle_robots=idle_robots, start_delay=5.0)
        fleet.dispatcher.options = options = replace(QUICK, delta=0.0, time_limit=0.12)
        crowd = [go(f"r{i}{j}", f"{'ab'[j]}{i}", f"{'fe'[j]}{5 - i}", radius=0.45) for i in range(6) for j in range(2)]
        fleet.plan(*crowd, options=options)
        fleet.keep_up(0.1)
        assert len({report.schedule.plan_id for report in fleet.reports}) == plans


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        (go("r1", "a", stops=(Stop("z"),)), "agent r1, stop 1: unknown vertex 'z'"),
        (go("r1", "a", stops=(Stop("b", 1.0),)), "cannot dwell at b"),
        (go("r1", "a", "c", makes_way=True), "a goal and makes_way contradict"),
        (go("r1", "a", stops=(Stop("c"),), park=True), "stops and park contradict"),
        (go("r1", "a", acceleration=-1.0), "acceleration must be a positive number"),
    ],
)
def test_bad_stops_and_limits_are_refused(order, cause):
    reply = Fleet(line("abc", no_wait="b")).ask(order)
    assert (reply.status, cause in reply.message) == (Status.INVALID, True)


def test_accelerations_come_from_the_order_the_robot_or_the_fleet_and_are_planned():
    fleet = Fleet(acceleration=0.5, turn_acceleration=2.0, own={"r2": {"acceleration": 0.25}})
    routes = fleet.plan(go("r1", "a0", "e0"), go("r2", "a1", "e1"), go("r3", "a2", "e2", acceleration=1.0))
    assert [route.depart[0] for route in routes.routes] == pytest.approx([1.0, 2.0, 0.5])
    assert fleet.schedule.robots["r1"].turn_acceleration == 2.0


def test_a_new_planner_learns_the_stops_that_are_left_from_the_follower():
    fleet = DrivenFleet({"r1": "a0", "r2": "a2"}, idle_robots="make_way")
    fleet.plan(go("r1", goal="e0", stops=(Stop("b0"), Stop("c1", 1.0))), go("r2", park=True))
    fleet.keep_up(7.0)
    fleet.start_planner(lattice())
    fleet.drive(0.5)
    fleet.plan(go("r2", speed=0.5))
    fleet.all_arrive(r1="e0")
    assert (made(fleet), fleet.schedule.robots["r2"].parked) == ([("r1", "b0"), ("r1", "c1"), ("r1", "e0")], True)


@pytest.mark.parametrize("work", [{"stops": (Stop("b0", 3.0),)}, {"goal": "a0"}], ids=["dwell", "own place"])
def test_a_stream_of_requests_withholds_no_arrival_of_a_robot_at_rest(work):
    fleet = Fleet(idle_robots="make_way")
    fleet.plan(go("r1", "a0", **work), go("r2", "a2"))
    for turn in range(20):
        fleet.keep_up(0.5)
        fleet.plan(go("r2", goal="be"[turn // 8 % 2] + "2"))
    assert [robot for robot, _ in made(fleet)].count("r1") == 1


@pytest.mark.parametrize("idle_robots", ["stay", "make_way"])
def test_repeating_the_work_that_is_left_does_not_begin_a_dwell_again(idle_robots):
    fleet = DrivenFleet({"r1": "a0"}, idle_robots=idle_robots)
    while not fleet.arrivals:
        assert fleet.time < START + 15 * SECOND
        fleet.plan(go("r1", stops=(Stop("b0", 5.0),), goal="c0"))
        fleet.keep_up(1.0)
    fleet.keep_up(10.0)
    assert made(fleet) == [("r1", "b0"), ("r1", "c0")]


@pytest.mark.parametrize("replanned", [False, True])
def test_a_late_robot_stands_for_both_of_two_dwells_on_one_vertex_before_the_second_is_announced(replanned):
    fleet = DrivenFleet({"r1": "a0"}, restart_lateness=-1.0, **REAL)
    fleet.bodies["r1"].stopped = True
    fleet.plan(go("r1", stops=(Stop("b0", 3.0), Stop("b0", 3.0))))
    fleet.keep_up(4.0)
    fleet.bodies["r1"].stopped = False
    announced = []
    for count in (1, 2):
        while len(fleet.arrivals) < count:
            fleet.keep_up(0.1)
        announced.append(fleet.time)
        if replanned:
            fleet.plan(go("r1", weight=2.0))
    came = fleet.arrivals[0].time
    assert [(time - came) / SECOND for time in announced] == pytest.approx([3.1, 6.1], abs=0.15)
    assert (fleet.arrivals[1].time - came) / SECOND == pytest.approx(3.0)


def test_a_new_stop_with_no_dwell_is_made_where_kept_motion_passes_it():
    fleet = Fleet(line("abcd", no_wait="b"))
    fleet.plan(go("r1", "a", "d"))
    fleet.wait(1.5)
    assert fleet.plan(go("r1", goal="d", stops=(Stop("b"),)))["r1"].vertices == tuple("abcd")
    fleet.keep_up(9.0)
    assert [(a.vertex, (a.time - START) / SECOND) for a in fleet.arrivals] == [("b", 3.0), ("d", 7.0)]


def test_after_the_clock_has_jumped_back_no_dwell_waits_for_the_time_of_the_last():
    fleet = DrivenFleet({"r1": "a0"}, **REAL)
    fleet.simulator.time = 300.0
    for goal in ("b0", "c0"):
        fleet.keep_up(3.0)
        fleet.plan(go("r1", goal=goal))
        fleet.keep_up(10.0)
        fleet.simulator.time = 0.0
    assert made(fleet) == [("r1", "b0"), ("r1", "c0")]
