"""The live fleet in a building: the real dispatcher and follower, with simulated robots, doors and lifts."""

import math
from dataclasses import replace

import pytest
from command_support import EXAMPLES
from driven_fleet import DrivenFleet
from fleet_support import Fleet, go

from mapf_lra_ros import Edge, Roadmap, Vertex, read_scenario
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch.obstacles import Disk
from mapf_lra_ros.dispatch.requests import Status
from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.execution.follower import Follower

ANNEX = read_scenario(EXAMPLES / "annex.yaml").roadmap


def with_second_lift():
    goods = {"zones": ("goods",), "device": "goods"}
    cabins = [Vertex(f"goods_{i}", (4.0, -4.0), zones=("goods",), level=at) for i, at in enumerate(["ground", "first"])]
    edges = [Edge("lobby", "goods_0", **goods), Edge("goods_0", "goods_1", duration=2, **goods)]
    return Roadmap([*ANNEX.vertices, *cabins], [*ANNEX.edges, *edges, Edge("goods_1", "landing", **goods)])


def fleet_in(roadmap=ANNEX, lateness=0.0, settings=None, **starts):
    fleet = DrivenFleet(starts, roadmap, driving=Driving(period=0.1), **{"idle_robots": "make_way"} | (settings or {}))
    fleet.devices, fleet.levels = fleet.simulator.building.devices, fleet.simulator.building.levels
    fleet.devices.lateness = lateness
    fleet.plan(*(go(name, start) for name, start in starts.items()))
    return fleet


def until(fleet, condition, seconds=200.0):
    for _ in range(round(seconds / 0.1)):
        if condition():
            return
        fleet.keep_up(0.1)
    raise AssertionError("it never happened")


def arrived(fleet):
    return [(arrival.robot, arrival.vertex) for arrival in fleet.arrivals]


def test_robots_take_turns_in_a_late_lift_and_ask_for_each_door_and_level_in_order():
    fleet, asked = fleet_in(lateness=8.0, up="dock", down="store"), {}
    fleet.plan(go("up", goal="store"), go("down", goal="dock"))

    def note():
        asked.update({each.id: replace(each) for each in fleet.follower.devices.requests})
        return len(fleet.arrivals) == 2 and not fleet.follower.devices.requests

    until(fleet, note)
    assert (fleet.simulator.faults, fleet.stood, fleet.levels) == ([], 0, {"up": "first", "down": "ground"})
    assert [(r.device, r.level, r.rides, r.cleared, r.through) for r in asked.values() if r.robot == "up"] == [
        ("lift", "ground", False, True, False),
        ("lift", "first", True, True, True),
        ("store_door", "first", False, True, True),
    ]


def test_robots_on_different_levels_pass_over_each_other_on_time():
    fleet = fleet_in(low="dock", high="landing")
    plan = fleet.plan(go("low", goal="lobby"), go("high", goal="passage"))
    assert [route.vertices for route in plan.routes] == [("dock", "hall", "lobby"), ("landing", "passage")]
    fleet.bodies["high"].stopped = True
    fleet.drive(12.0)
    assert (fleet.distance_to("low", "lobby"), fleet.simulator.faults) == (pytest.approx(0, abs=0.02), [])


def two_aisles_in_one_zone(on_vertices):
    zone = {"zones": ("both",)}
    vertices = [
        Vertex(f"{c}{y}", (2.0 * x, 3.0 * y), **zone if on_vertices and c == "b" else {})
        for y in (0, 1)
        for x, c in enumerate("abc")
    ]
    edges = [Edge(f"{a}{y}", f"{b}{y}", **{} if on_vertices else zone) for y in (0, 1) for a, b in ("ab", "bc")]
    return Roadmap(vertices, edges)


@pytest.mark.parametrize("on_vertices", [False, True])
@pytest.mark.parametrize("replans", [False, True])
def test_a_zone_stays_exclusive_while_its_robot_is_held_up_in_it(on_vertices, replans):
    settings = {} if replans else {"restart_lateness": -1.0, "stall_timeout": -1.0}
    fleet = fleet_in(two_aisles_in_one_zone(on_vertices), settings=settings, r0="a0", r1="a1")
    fleet.plan(go("r0", goal="c0"))
    fleet.keep_up(1.0)
    fleet.plan(go("r1", goal="c1"))
    until(fleet, lambda: fleet.bodies["r0"].pose.x > 1.85)
    fleet.bodies["r0"].stopped = True
    fleet.keep_up(25.0)
    assert fleet.distance_to("r0", "b0") < 0.05
    assert fleet.bodies["r1"].pose.x < (1.95 if on_vertices else 0.01)
    assert fleet.schedule.stalled == (("r0",) if replans else ())
    fleet.all_arrive(r0="c0", r1="c1")


def test_the_fleet_takes_the_other_lift_while_one_does_not_answer_and_uses_it_again_afterwards():
    fleet = fleet_in(with_second_lift(), r1="hall")
    fleet.devices.out_of_order.add("goods")
    fleet.dispatcher.set_obstacles([Disk("cart", (5.0, 0.0), 0.2, "ground")])
    assert "goods_0" in fleet.plan(go("r1", goal="landing"))["r1"].vertices
    fleet.dispatcher.set_obstacles([])
    until(fleet, lambda: fleet.schedule.silent == {"goods"})
    assert [(each.robot, each.device) for each in fleet.state.snapshot().unanswered()] == [("r1", "goods")]
    until(fleet, lambda: fleet.arrivals)
    assert (fleet.levels["r1"], fleet.simulator.faults) == ("first", [])
    fleet.devices.out_of_order.clear()
    until(fleet, lambda: not fleet.schedule.silent and not fleet.follower.devices.requests, 20.0)


def test_a_robot_cut_off_by_a_silent_door_makes_way_and_goes_on_when_it_answers():
    fleet = fleet_in(r1="landing", r2="nook")
    fleet.devices.out_of_order.add("store_door")
    fleet.plan(go("r1", goal="store"))
    until(fleet, lambda: fleet.schedule.stranded == ("r1",))
    assert "doors or lifts that do not answer keep r1 from the goal" in fleet.reports[-1].message
    fleet.plan(go("r2", goal="passage"))
    until(fleet, lambda: fleet.arrivals)
    fleet.devices.out_of_order.clear()
    until(fleet, lambda: len(fleet.arrivals) == 2)
    assert (arrived(fleet), fleet.simulator.faults) == ([("r2", "passage"), ("r1", "store")], [])


def test_a_lift_that_says_not_yet_is_waited_for_however_long_it_takes():
    fleet = fleet_in(with_second_lift(), r1="lobby")
    fleet.devices._rng.uniform = lambda *_: 40.0
    fleet.plan(go("r1", goal="cabin_0"))
    until(fleet, lambda: fleet.arrivals)
    assert fleet.simulator.time > 40
    assert not any(report.schedule.silent for report in fleet.reports)


def test_a_robot_in_a_lift_that_has_died_keeps_it_and_rides_on_when_it_works():
    fleet = fleet_in(r1="lobby", r2="dock")
    fleet.plan(go("r1", goal="nook"), go("r2", goal="passage"))
    until(fleet, lambda: any(each.rides for each in fleet.follower.devices.requests))
    fleet.devices.out_of_order.add("lift")
    until(fleet, lambda: fleet.schedule.stalled == ("r1",))
    assert (fleet.schedule.stranded, fleet.levels["r1"]) == (("r2",), "ground")
    fleet.devices.out_of_order.clear()
    until(fleet, lambda: len(fleet.arrivals) == 2)
    assert (fleet.levels, fleet.simulator.faults, fleet.stood) == ({"r1": "first", "r2": "first"}, [], 0)


@pytest.mark.parametrize("aslant", [0.0, 0.02, 0.3])
@pytest.mark.parametrize("doors", ["lift", None])
def test_a_lift_is_sent_off_only_once_its_robot_stands_in_it_and_let_go_only_once_it_is_out(aslant, doors):
    vertices = [replace(each, position=(6 + aslant, 0)) if each.id == "cabin_1" else each for each in ANNEX.vertices]
    edges = [replace(each, device=doors) if each.device == "lift" and each.delay else each for each in ANNEX.edges]
    fleet = fleet_in(Roadmap(vertices, edges), r1="lobby")
    fleet.plan(go("r1", goal="nook"))
    until(fleet, lambda: any(each.rides for each in fleet.follower.devices.requests))
    assert fleet.distance_to("r1", "cabin_0") < 0.02
    until(fleet, lambda: any(each.through for each in fleet.follower.devices.requests))
    assert fleet.distance_to("r1", "landing") < 0.1
    fleet.all_arrive(r1="nook")


def test_an_idle_robot_leaves_the_lift():
    fleet = fleet_in(r1="lobby")
    fleet.plan(go("r1", goal="cabin_1"))
    until(fleet, lambda: fleet.arrivals and not fleet.follower.devices.requests)
    assert (arrived(fleet), fleet.ends()) == ([("r1", "cabin_1")], {"r1": "landing"})


@pytest.mark.parametrize(("start", "x"), [("cabin_1", 5.7), ("passage", 1.0)])
def test_an_idle_robot_between_two_vertices_does_not_keep_a_lift_or_a_door_for_ever(start, x):
    fleet = DrivenFleet({"r1": start}, ANNEX, driving=Driving(period=0.1), idle_robots="make_way")
    fleet.bodies["r1"].pose = fleet.bodies["r1"].pose._replace(x=x)
    fleet.drive(0.1)
    fleet.plan(go("r1", level="first"))
    until(fleet, lambda: fleet.follower.devices.requests)
    until(fleet, lambda: not fleet.follower.devices.requests, 60.0)
    assert (fleet.ends()["r1"] in ANNEX, fleet.simulator.faults) == (True, [])


def test_a_late_robot_stands_for_the_delay_of_a_door_that_is_not_asked_however_often_it_is_replanned():
    fleet = fleet_in(r1="landing", r2="dock")
    fleet.follower = Follower(fleet.driving)
    fleet.plan(go("r1", goal="store"))
    fleet.bodies["r1"].stopped = True
    fleet.drive(10.0)
    fleet.bodies["r1"].stopped = False
    until(fleet, lambda: fleet.distance_to("r1", "passage") < 0.01)
    came = fleet.simulator.time
    while fleet.distance_to("r1", "passage") < 0.02 and fleet.simulator.time < came + 20:
        fleet.plan(go("r2", goal="dock"))
        fleet.keep_up(0.3)
    assert 2.0 <= fleet.simulator.time - came < 4.5


def test_a_robot_cannot_join_in_a_zone_that_another_has_been_let_into():
    fleet = fleet_in(two_aisles_in_one_zone(False), r0="a0")
    fleet.plan(go("r0", goal="c0"))
    until(fleet, lambda: fleet.bodies["r0"].pose.x > 0.5)
    reply = fleet.ask(go("r1", Pose((1.0, 3.0)), "c1"))
    assert reply.message == "r1 stands in the zone both, where r0 is or is committed to drive"


@pytest.mark.parametrize(
    ("goal", "answer"),
    [
        (Pose((2.1, 0.0), level="first"), "passage"),
        (Pose((2.1, 0.0), level="ground"), "hall"),
        (Pose((1.9, 1.8)), "bay"),
        (Pose((2.1, 0.0)), "(2.10, 0.00) could be on the levels ground and first; name a vertex, or give"),
        (Pose((2.1, 0.0), level="roof"), "the roadmap has no level 'roof'; its levels are ground and first"),
        (Pose((2.0, 1.8), level="first"), "(2.00, 1.80) on level 'first' is 1.80 m from the nearest vertex"),
    ],
)
def test_a_goal_position_needs_a_level_unless_only_one_is_near(goal, answer):
    reply = Fleet(ANNEX).ask(go("r1", "dock", goal))
    assert reply.schedule.plan["r1"].vertices[-1] == answer if answer in ANNEX else answer in reply.message


def test_a_pose_is_on_the_level_that_is_stated_and_then_on_that_of_the_route():
    fleet = Fleet(ANNEX, pose_timeout=-1.0)
    fleet.state.record_pose("r1", Pose((2.0, 0.0)))
    assert "could be on the levels" in fleet.ask(go("r1", goal="lobby")).message
    assert "is not on the level 'first'" in fleet.ask(go("r1", "hall", "lobby", level="first")).message
    assert fleet.plan(go("r1", goal="hall", level="first"))["r1"].vertices[0] == "passage"
    fleet.wait(100.0)
    assert fleet.state.snapshot().level_of("r1") == "ground"
    assert fleet.plan(go("r1", goal="dock"))["r1"].vertices == ("hall", "dock")
    assert fleet.plan(go("r1", goal="landing", level="first"))["r1"].vertices == ("passage", "landing")


def test_a_planner_that_restarts_learns_the_levels_from_the_follower():
    fleet = fleet_in(r1="lobby")
    fleet.plan(go("r1", goal="passage"))
    until(fleet, lambda: fleet.arrivals)
    fleet.start_planner(ANNEX)
    fleet.drive(0.2)
    assert fleet.plan(go("r1", goal="nook"))["r1"].vertices == ("passage", "landing", "nook")


@pytest.mark.parametrize("goal", ["passage", "store"])  # the store lies right above the dock
def test_a_robot_keeps_its_level_when_the_follower_restarts_on_the_old_plan(goal):
    fleet = fleet_in(r1="dock")
    fleet.plan(go("r1", goal=goal))
    until(fleet, lambda: fleet.arrivals)
    fleet.follower = Follower(fleet.driving, devices=["*"])
    fleet.publish(fleet.reports[-1])  # it is latched
    fleet.keep_up(5.0)
    assert (fleet.state.snapshot().level_of("r1"), fleet.follower.standing) == ("first", False)
    assert fleet.distance_to("r1", goal) < 0.1


def test_a_new_level_is_refused_for_a_robot_that_could_be_anywhere_on_it():
    fleet = Fleet(ANNEX)
    fleet.plan(go("r1", "hall"))
    assert fleet.ask(go("r1", goal="lobby", level="ground")).success
    assert "r1 has a new start_level, but no start and no fresh pose" in fleet.ask(go("r1", level="first")).message


def tower(levels):
    """Return a corridor a, b, c on each level."""
    vertices = [Vertex(f"{c}{level}", (2.0 * x, 0.0), level=level) for level in levels for x, c in enumerate("abc")]
    return Roadmap(vertices, [Edge(f"{a}{level}", f"{b}{level}") for level in levels for a, b in ("ab", "bc")])


@pytest.mark.parametrize(("levels", "on", "then"), [("1234", "5", ""), ("1235", "4", ""), ("1235", "5", "5")])
def test_a_roadmap_with_fewer_levels_puts_no_robot_on_another(levels, on, then):
    fleet = fleet_in(tower("12345"), r1=f"a{on}")
    fleet.dispatcher.set_roadmap(tower(levels), "map")
    fleet.drive(0.3)
    assert fleet.state.snapshot().level_of("r1") == then


@pytest.mark.parametrize(
    ("before", "after", "level", "blocked"),
    [
        ("1", "12", "", "12"),
        ("12", "123", "", "123"),
        ("123", "23", "2", "2"),
        ("12", "2", "2", "2"),
        ("12", "2", "1", ""),
    ],
)
def test_obstacles_keep_their_levels_on_a_new_roadmap(before, after, level, blocked):
    fleet = Fleet(tower(before))
    fleet.dispatcher.set_obstacles([Disk("box", (3.0, 0.0), 0.2, level)])
    fleet.dispatcher.set_roadmap(tower(after), "map")
    fleet.plan(*(go(f"r{each}", f"a{each}", f"c{each}") for each in after))
    assert list(fleet.schedule.stranded) == [f"r{each}" for each in blocked]


@pytest.mark.parametrize(("level", "blocked"), [("ground", ["r1"]), ("first", ["r2"]), ("", ["r1", "r2"])])
def test_an_obstacle_blocks_its_own_level_or_all(level, blocked):
    fleet = Fleet(ANNEX)
    fleet.dispatcher.set_obstacles([Disk("box", (3.0, 0.0), 0.2, level)])
    fleet.plan(go("r1", "hall", "lobby"), go("r2", "passage", "landing"))
    assert list(fleet.schedule.stranded) == blocked


def test_a_roadmap_that_puts_a_zone_on_a_route_withdraws_the_plan_and_one_in_another_order_does_not():
    fleet = Fleet(ANNEX)
    fleet.plan(go("r1", "dock", "nook"))
    fleet.dispatcher.set_roadmap(Roadmap(ANNEX.vertices[::-1], ANNEX.edges), "map")
    assert fleet.reports[-1].status != Status.WITHDRAWN
    zoned = [replace(vertex, zones=("new",)) if vertex.id == "hall" else vertex for vertex in ANNEX.vertices[::-1]]
    fleet.dispatcher.set_roadmap(Roadmap(zoned, ANNEX.edges), "map")
    assert fleet.reports[-1].status == Status.WITHDRAWN


def test_a_ramp_holds_one_robot_and_nobody_touches_one_that_has_stopped_at_its_foot():
    places = {"far": (-2, 0), "foot": (0, 0), "top": (3, 0), "end": (5, 0), "beyond": (7, 0)}
    vertices = [Vertex(name, at, level="up" if at[0] > 1 else "down") for name, at in places.items()]
    edges = [Edge("far", "foot"), Edge("foot", "top", duration=6), Edge("top", "end"), Edge("end", "beyond")]
    fleet = fleet_in(Roadmap(vertices, edges), r1="foot", r2="far")
    fleet.plan(go("r1", goal="beyond"), go("r2", goal="end"))
    until(fleet, lambda: fleet.bodies["r1"].pose.x > 0.1)
    fleet.bodies["r1"].stopped = True
    fleet.keep_up(10.0)
    assert 0.5 < math.dist(*(body.pose[:2] for body in fleet.bodies.values())) < 1.0
    fleet.all_arrive(r1="beyond", r2="end")
