"""What a request does to a fleet that may be moving."""

import math

import pytest
from fleet_support import Fleet, go, lattice, place

from mapf_lra_ros import Agent, Edge, Options, Problem, Roadmap, Vertex, plan
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch.replan_problem import replan_problem
from mapf_lra_ros.dispatch.requests import Status


def corridor_with_bay():
    vertices = [Vertex(name, (2.0 * i, 0.0)) for i, name in enumerate("abc")] + [Vertex("bay", (2.0, 2.0))]
    return Roadmap(vertices, [Edge("a", "b"), Edge("b", "c"), Edge("b", "bay")])


def test_with_default_settings_the_plan_is_the_plain_planners():
    options, fleet = Options(delta=0.001, threads=1), Fleet(corridor_with_bay(), start_delay=2.5)
    reply = fleet.ask(go("r1", "a", "c"), go("r2", "c", "a"), options=options)
    plain = plan(Problem(corridor_with_bay(), (Agent("r1", "a", "c"), Agent("r2", "c", "a"))), options)
    assert (reply.status, reply.schedule.plan, reply.schedule.cost) == (Status.BOUND_MET, plain.plan, plain.cost)
    assert reply.schedule.epoch == fleet.reports[0].stamp + 2.5 * SECOND


def test_a_moving_robot_finishes_its_edge_and_the_others_keep_their_goals():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"), go("r2", "a2", "e2"))
    track = fleet.schedule.robots["r1"].track_id
    fleet.wait(1.0 + 2.5)  # half a metre past b0
    assert fleet.plan(go("r1", goal="a0"))["r1"].vertices == ("b0", "c0", "b0", "a0")
    assert fleet.ends() == {"r1": "a0", "r2": "e2"}
    assert fleet.schedule.robots["r1"].track_id == track


def test_a_robot_keeps_its_last_values_and_a_new_one_takes_its_own_or_the_fleets():
    fleet = Fleet(radius=0.3, speed=0.5, own={"r2": {"radius": 0.4}})
    fleet.plan(go("r1", "a0", "b0", radius=0.2, speed=2.0, weight=3.0))
    fleet.plan(go("r1", goal="c0"), go("r2", "a1", "b1"), go("r3", "a2", "b2"))
    robots = {name: (r.radius, r.speed, r.weight) for name, r in fleet.schedule.robots.items()}
    assert robots == {"r1": (0.2, 2.0, 3.0), "r2": (0.4, 0.5, 1.0), "r3": (0.3, 0.5, 1.0)}


def test_an_idle_robot_is_driven_around():
    fleet = Fleet()
    fleet.plan(go("idle", "c1", "c0"))
    fleet.wait(60)
    routes = fleet.plan(go("r1", "a0", "e0"))
    assert routes["idle"].vertices == ("c0",)
    assert "c0" not in routes["r1"].vertices


def test_an_idle_robot_in_the_only_way_is_named_and_makes_way_only_when_given_a_goal():
    fleet = Fleet(corridor_with_bay())
    fleet.plan(go("r2", "bay", "b"))
    fleet.wait(60)
    before, refusal = fleet.schedule, fleet.ask(go("r1", "a", "c"))
    assert (refusal.status, fleet.schedule) == (Status.INFEASIBLE, before)
    assert refusal.message.endswith("gives them a goal, even their own place: r2")
    assert fleet.plan(go("r1", "a", "c"), go("r2", goal="b"))["r2"].vertices == ("b", "bay", "b")


@pytest.mark.parametrize("restart", [False, True])
def test_a_robot_on_its_goal_that_has_yet_to_make_way_is_not_idle(restart):
    fleet = Fleet(corridor_with_bay())
    fleet.plan(go("r1", "a", "c"), go("r2", "b", "b"))
    assert replan_problem(fleet.state.snapshot(), {}, 0.0, restart).idle == ()
    fleet.wait(60)
    assert replan_problem(fleet.state.snapshot(), {}, 0.0, restart).idle == ("r1", "r2")


def test_a_goal_under_an_idle_robot_names_it_and_leaves_the_fleet_running():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"), go("r2", "c2", "c2"))
    before = fleet.schedule
    fleet.wait(2)
    reply = fleet.ask(go("r1", goal="c2"))
    assert (reply.success, reply.status) == (False, Status.INFEASIBLE)
    assert reply.message == "the goal 'c2' of r1 overlaps the idle robot r2"
    assert fleet.reports[-1] == reply
    assert fleet.schedule is before is reply.schedule
    fleet.plan(go("r2", goal="d2"))
    assert fleet.ends() == {"r1": "e0", "r2": "d2"}


def test_a_robot_parked_under_way_stops_at_the_next_vertex_and_stays():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    fleet.wait(1.0 + 2.5)
    fleet.plan(go("r1", park=True))
    fleet.wait(30)
    assert fleet.plan(go("r2", "a0", "e0"))["r1"].vertices == ("c0",)


def test_robots_join_and_leave():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "c0"))
    assert fleet.ask(go("r2", "e0", "c0")).status == Status.INFEASIBLE
    fleet.plan(go("r1", leave=True), go("r2", "e0", "c0"))
    assert fleet.ends() == {"r2": "c0"}
    assert "not in the fleet" in fleet.ask(go("r1", leave=True)).message
    assert fleet.plan(go("r2", leave=True)).routes == ()


def test_a_robot_cannot_join_where_another_is_committed_to_drive_but_can_behind_it():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    fleet.wait(1.0 + 1.2)
    assert fleet.ask(go("r2", "b0", "b2")).message == "r2 stands where r1 is or is committed to drive"
    fleet.plan(go("r2", "a0", "a2"))


def test_a_start_is_refused_only_while_a_fresh_pose_says_otherwise():
    fleet = Fleet()
    fleet.state.record_pose("r1", Pose((4.0, 0.0, 0.0), 0.0, "map"))
    reply = fleet.ask(go("r1", "a0", "e0"))
    assert reply.message == "agent r1 is not at its start 'a0': its pose is (4.00, 0.00), 4.00 m away"
    fleet.wait(1.5)
    fleet.plan(go("r1", "a0", "e0"))


def test_a_start_that_repeats_the_plan_keeps_its_commitment_and_another_begins_a_new_track():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    track = fleet.schedule.robots["r1"].track_id
    fleet.wait(0.5)
    assert fleet.plan(go("r1", "a0", "a2"))["r1"].vertices[:2] == ("a0", "b0")
    assert fleet.schedule.robots["r1"].track_id == track
    assert fleet.plan(go("r1", "e2", "e1"))["r1"].vertices == ("e2", "e1")
    assert fleet.schedule.robots["r1"].track_id != track


def test_a_robot_with_neither_start_nor_pose_is_refused():
    assert Fleet().ask(go("r1", goal="a0")).message == "agent r1 has no start, no plan to continue and no fresh pose"


def test_a_goal_position_snaps_within_the_stated_distance():
    fleet = Fleet(snap_distance=0.5)
    assert fleet.plan(go("r1", "a0", Pose((4.3, 2.1, 0.0))))["r1"].vertices[-1] == "c1"
    assert "1.00 m from the nearest vertex" in fleet.ask(go("r1", goal=Pose((5.0, 2.0, 0.0)))).message
    assert "finite" in fleet.ask(go("r1", goal=Pose((math.nan, 2.0, 0.0)))).message


def test_a_robot_off_the_roadmap_is_an_obstacle_there_and_drives_straight_to_the_lane():
    fleet = Fleet(robots=("off",))
    fleet.state.record_pose("off", Pose((3.0, 0.4, 0.0), 0.0))
    assert "b1" in fleet.plan(go("r1", "b0", "c0"))["r1"].vertices  # the lane b0 - c0 passes too near it
    fleet.wait(30)
    assert fleet.plan(go("off", goal="a0"))["off"].positions.tolist() == [[3, 0.4], [3, 0], [2, 0], [0, 0]]


def test_the_way_onto_the_roadmap_is_planned_clear_of_traffic():
    fleet = Fleet(lattice(rows=1))
    fleet.state.record_pose("off", Pose((2.0, 0.9, 0.0), 0.0))
    fleet.plan(go("r1", "a0", "e0", weight=9.0), go("off", goal="a0"))
    moments = [fleet.schedule.epoch + k * SECOND // 100 for k in range(900)]
    gaps = [math.dist(place(fleet.schedule, "r1", t), place(fleet.schedule, "off", t)) for t in moments]
    assert min(gaps) > 0.5 - 1e-6
    assert fleet.schedule.plan["off"].positions[0].tolist() == [2.0, 0.9]


def test_a_robot_too_far_from_the_roadmap_is_refused():
    fleet = Fleet()
    fleet.state.record_pose("r1", Pose((-3.0, 0.0, 0.0)))
    assert "3.00 m from the roadmap, and snap_distance is 1 m" in fleet.ask(go("r1", goal="a0")).message


def test_a_pose_in_another_frame_is_transformed_or_refused_naming_both():
    plain, moved = Fleet(), Fleet(transform=lambda pose, frame: Pose((pose.position[0] + 4.0, 0.0), pose.yaw, frame))
    for fleet in (plain, moved):
        fleet.state.record_pose("r1", Pose((0.0, 0.0, 0.0), 0.0, "odom"))
    assert "from the frame 'odom' to the roadmap's frame 'map'" in plain.ask(go("r1", goal="e0")).message
    assert moved.plan(go("r1", goal="e0"))["r1"].vertices == ("c0", "d0", "e0")


def test_a_robot_turns_from_the_heading_that_it_has():
    fleet = Fleet(turn_rate=1.0)
    fleet.state.record_pose("r1", Pose((0.0, 0.0, 0.0), math.pi / 2))
    there = fleet.plan(go("r1", goal="b0", final_heading=Pose((0.0, 0.0), math.pi / 2)))["r1"]
    fleet.wait(30)
    back = fleet.plan(go("r1", goal="a0"))["r1"]
    assert (there.depart[0], back.depart[0]) == pytest.approx((math.pi / 2, math.pi / 2))


def test_a_request_for_another_robot_does_not_delay_one_that_is_turning():
    fleet = Fleet(turn_rate=0.2)
    fleet.state.record_pose("r1", Pose((0.0, 0.0, 0.0), math.pi))
    fleet.plan(go("r1", goal="c0"), go("r2", "a2", "e2"))
    before = fleet.schedule
    fleet.wait(3)
    fleet.plan(go("r2", goal="e1"))
    assert fleet.schedule.plan["r1"].arrival == pytest.approx(
        before.plan["r1"].arrival - before.seconds(fleet.schedule.epoch)
    )


@pytest.mark.parametrize("together", [True, False])
def test_two_goals_that_snap_to_one_vertex_are_bad_input_and_no_proof(together):
    fleet, first = Fleet(), go("r1", "a0", Pose((3.6, 2.0)))
    if not together:
        fleet.plan(first)
    reply = fleet.ask(*[first] * together, go("r2", "a2", Pose((4.6, 2.0))))
    assert reply.status == Status.INVALID
    apart, moved = ("1.00", "0.40") if together else ("0.60", "0.00")
    assert f"are {apart} m apart, but both snap to vertex 'c1', from {moved} m and 0.60 m away" in reply.message


def test_two_starts_near_one_vertex_stay_where_they_are():
    routes = Fleet().plan(go("r1", Pose((3.6, 2.0)), "a0"), go("r2", Pose((4.4, 2.0)), "e0"))
    assert [route.positions[0, 0] for route in routes.routes] == [3.6, 4.4]
