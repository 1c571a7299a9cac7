"""Obstacles and robots that break down."""

import math
from dataclasses import replace

import pytest
from driven_fleet import REAL, DrivenFleet
from fleet_support import QUICK, Fleet, go, lattice, line, made

from mapf_lra_ros import Edge, Roadmap, Vertex
from mapf_lra_ros.dispatch.obstacles import MOST_OBSTACLES, Disk
from mapf_lra_ros.dispatch.requests import Status
from mapf_lra_ros.execution.steering import Driver


def pallet(x, y, radius=0.3):
    return Disk("pallet", (x, y, 0.0), radius)


def put(fleet, *obstacles):
    fleet.dispatcher.set_obstacles(obstacles)
    fleet.work()


def test_a_robot_is_replanned_round_an_obstacle_and_takes_the_short_way_again_once_it_is_gone():
    fleet = Fleet(lattice(9))
    fleet.dispatcher.options = replace(QUICK, delta=0.01)
    fleet.plan(go("r1", "a0", "i0"))
    put(fleet, pallet(13.0, 0.2))
    assert "h1" in fleet.schedule.plan["r1"].vertices
    put(fleet)
    fleet.keep_up(1.5)
    assert {vertex[1] for vertex in fleet.schedule.plan["r1"].vertices} == {"0"}


@pytest.mark.parametrize("kind", [Fleet, lambda roadmap: DrivenFleet({"r1": "a0"}, roadmap)], ids=["on time", "driven"])
def test_a_robot_turns_back_in_the_lane_in_which_an_obstacle_appears(kind):
    fleet = kind(lattice(2, 2, 9.0))
    fleet.plan(go("r1", "a0", "b0"))
    fleet.wait(3.0)
    put(fleet, pallet(7.0, 0.0))
    route = fleet.schedule.plan["r1"]
    assert route.vertices[-4:] == ("a0", "a1", "b1", "b0")
    assert route.positions[-5, 0] < 4
    fleet.keep_up(80.0)
    assert [arrival.vertex for arrival in fleet.arrivals] == ["b0"]


def test_on_a_one_way_lane_it_waits_and_goes_on_when_the_way_opens():
    fleet = DrivenFleet({"r1": "a"}, Roadmap(line("abcd").vertices, [Edge("a", "d", one_way=True)]))
    fleet.plan(go("r1", goal="d"))
    fleet.drive(3.0)
    put(fleet, pallet(4.0, 0.0))
    fleet.keep_up(20.0)
    assert fleet.bodies["r1"].pose.x < 3.4
    assert fleet.reports[-1].message.endswith("obstacles keep r1 from the goal")
    put(fleet)
    fleet.keep_up(2.0)
    fleet.all_arrive(r1="d")


def test_a_goal_under_an_obstacle_is_accepted_and_reached_when_that_is_gone():
    fleet = Fleet()
    put(fleet, pallet(8.0, 0.0))
    fleet.plan(go("r1", "a0", "e0"))
    fleet.keep_up(20.0)
    assert (fleet.schedule.stranded, fleet.arrivals) == (("r1",), [])
    put(fleet)
    fleet.keep_up(20.0)
    assert [arrival.vertex for arrival in fleet.arrivals] == ["e0"]


def test_a_robot_drives_away_from_an_obstacle_that_is_reported_against_its_rim():
    fleet = Fleet(margin_m=0.1)
    put(fleet, pallet(2.5, 0.0))
    assert fleet.plan(go("r1", "b0", "c0"))["r1"].vertices == ("b0", "b1", "c1", "c0")


def test_an_obstacle_closes_a_lane_only_to_robots_too_wide_to_pass_it():
    fleet = Fleet(margin_m=0.1)
    put(fleet, pallet(3.0, -0.6))
    lengths = [len(fleet.plan(go("r1", "b0", "c0", radius=r), dry_run=True)["r1"].vertices) for r in (0.2, 0.21)]
    assert lengths == [2, 4]


@pytest.mark.parametrize(
    ("obstacles", "cause"),
    [
        ([pallet(1.0, 0.0, 0.0)], "the radius of obstacle pallet must be a positive number"),
        ([pallet(math.nan, 0.0)], "the position of obstacle pallet must be made of finite numbers"),
        ([pallet(1e300, 0.0)], "obstacle pallet reaches beyond"),
        ([pallet(1.0, 0.0)] * (MOST_OBSTACLES + 1), "more than the limit"),
    ],
)
def test_bad_obstacles_are_refused_and_the_old_ones_stay(obstacles, cause):
    fleet = Fleet(roadmap=False)
    put(fleet, pallet(3.0, 0.0))
    fleet.dispatcher.set_roadmap(lattice(), "map")
    put(fleet, *obstacles)
    assert (fleet.reports[-1].status, cause in fleet.reports[-1].message) == (Status.INVALID, True)
    assert "b1" in fleet.plan(go("r1", "b0", "c0"))["r1"].vertices


def broken_down(roadmap=None, **settings):
    """Return a fleet in which `broken` has stopped dead in the long lane from b0 to c0, with `behind` following it."""
    fleet = DrivenFleet({"broken": "b0", "behind": "a0"}, roadmap or lattice(4, 2, 4.0), **settings)
    fleet.plan(go("broken", goal="d0"), go("behind", goal="c0"))
    fleet.keep_up(5.0)
    fleet.bodies["broken"].stopped = True
    return fleet


@pytest.mark.parametrize("idle_robots", ["stay", "make_way"])
def test_the_robot_behind_one_that_stalls_turns_back_and_the_stalled_one_rejoins_by_itself(idle_robots):
    fleet = broken_down(idle_robots=idle_robots)
    fleet.keep_up(14.0)
    assert (fleet.schedule.stalled, fleet.bodies["behind"].pose.x > 5) == ((), True)
    fleet.keep_up(50.0)
    assert fleet.schedule.stalled == ("broken",)
    assert [arrival.robot for arrival in fleet.arrivals] == ["behind"]
    fleet.bodies["broken"].stopped = False
    fleet.keep_up(60.0)
    assert [arrival.robot for arrival in fleet.arrivals] == ["behind", "broken"]
    assert (fleet.stood, fleet.simulator.contacts, fleet.simulator.least_gap > 0.06) == (0, {}, True)


def test_a_robot_that_a_stalled_one_cuts_off_is_named_and_goes_on_when_that_leaves():
    fleet = broken_down(lattice(4, 1, 4.0))
    fleet.keep_up(40.0)
    assert fleet.reports[-1].message.endswith("stalled: broken; stalled robots keep behind from the goal")
    fleet.plan(go("broken", leave=True))
    fleet.bodies["broken"].pose = fleet.bodies["broken"].pose._replace(y=9.0)
    fleet.all_arrive(behind="c0")


def test_a_stalled_robot_takes_a_new_goal_for_when_it_drives_again():
    fleet = broken_down()
    fleet.keep_up(20.0)
    fleet.plan(go("broken", goal="d1"))
    fleet.all_arrive(broken="d1", behind="c0")


def test_with_no_stall_timeout_the_others_wait():
    fleet = broken_down(stall_timeout=-1.0)
    fleet.keep_up(40.0)
    assert (fleet.schedule.stalled, fleet.arrivals) == ((), [])


def test_a_robot_that_turns_slowly_or_waits_for_another_has_not_stalled():
    fleet = DrivenFleet({"r1": "b0"}, turn_rate=0.2, stall_timeout=4.0, restart_lateness=-1.0)
    fleet.bodies["r1"].stopped = True
    fleet.plan(go("r1", goal="a0"))
    fleet.drive(18.0)  # until it is due to have turned
    fleet.bodies["r1"].stopped = False
    fleet.keep_up(25.0)
    assert not any(report.schedule.stalled for report in fleet.reports)
    assert fleet.distance_to("r1", "a0") < 0.05


@pytest.mark.parametrize("short", [0.045, 0.015])
def test_a_robot_that_breaks_down_just_short_of_its_goal_is_planned_round(short):
    fleet = DrivenFleet({"broken": "b0", "other": "a0"}, lattice(4, 2), **REAL)
    fleet.plan(go("broken", goal="c0"), go("other"))
    while fleet.distance_to("broken", "c0") > short:
        fleet.step()
    body = fleet.bodies["broken"]
    body.stopped, body.velocity = True, body.velocity._replace(speed=0.0)
    fleet.plan(go("other", goal="d0"))
    fleet.keep_up(60.0)
    assert (fleet.schedule.stalled, made(fleet)) == (("broken",), [("other", "d0")])
    fleet.all_arrive(broken="c0", other="d0")
    assert made(fleet)[1:] == [("broken", "c0")]


def test_a_stream_of_requests_does_not_hide_the_breakdown_of_a_robot_that_must_first_turn():
    fleet = DrivenFleet({"broken": "c0", "far": "h2"}, lattice(9), **REAL)
    fleet.bodies["broken"].stopped = True
    fleet.plan(go("broken", goal="a0"), go("far"))
    for turn in range(25):
        fleet.keep_up(1.0)
        fleet.plan(go("far", goal="ih"[turn // 8 % 2] + "2"))
    assert fleet.schedule.stalled == ("broken",)
    fleet.all_arrive(broken="a0")


def test_a_stalled_robot_is_refused_a_goal_that_it_could_never_reach():
    floor = lattice(4, 2, 4.0)
    fleet = DrivenFleet({"r1": "b0"}, Roadmap([*floor.vertices, Vertex("island", (30, 30))], floor.edges), **REAL)
    fleet.plan(go("r1", goal="d0"))
    fleet.keep_up(5.0)
    fleet.bodies["r1"].stopped = True
    fleet.keep_up(20.0)
    reply = fleet.ask(go("r1", goal="island"))
    assert (reply.status, reply.schedule.stalled) == (Status.INFEASIBLE, ("r1",))
    assert "r1 cannot reach its goal 'island'" in reply.message
    fleet.all_arrive(r1="d0")


@pytest.mark.parametrize("look_ahead", [0.4, 3.0])
def test_a_stall_timeout_of_zero_does_not_stop_a_sound_robot(monkeypatch, look_ahead):
    fleet = DrivenFleet({"r1": "a0"}, stall_timeout=0.0, start_delay=5.0, **REAL)
    monkeypatch.setattr(Driver, "look_ahead", lambda *_: look_ahead)
    fleet.plan(go("r1", goal="c1"))
    fleet.keep_up(25.0)
    assert (made(fleet), any(report.schedule.stalled for report in fleet.reports)) == ([("r1", "c1")], False)
