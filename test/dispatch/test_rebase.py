"""Replanning from where late robots really are, with the real follower driving the simulator."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from driven_fleet import DrivenFleet, late_fleet
from fleet_support import QUICK, START, Fleet, go, lattice, line

from mapf_lra_ros import Edge, Plan, Roadmap, Route, Vertex, validate
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch.dispatcher import Dispatcher
from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.obstacles import Disk
from mapf_lra_ros.dispatch.replan_problem import replan_problem

AT = {vertex.id: vertex.position for vertex in lattice().vertices}
LOOSE = replace(QUICK, delta=5.0)


def due(fleet, name):
    """Return the simulator's time at which the plan in force has the robot arrive."""
    return fleet.schedule.plan[name].arrival - fleet.schedule.seconds(START)


def test_a_late_robot_with_a_new_goal_finishes_its_edge_from_where_it_is_and_keeps_its_track():
    fleet = late_fleet()
    tracks = fleet.tracks()
    route = fleet.plan(go("r1", goal="a0"))["r1"]
    assert route.vertices[1:] == ("b0", "a0")
    assert route.positions[0] == pytest.approx(fleet.bodies["r1"].pose[:2], abs=0.01)
    fleet.all_arrive(r1="a0", r2="e2")
    assert (fleet.tracks(), fleet.stood, fleet.refusals) == (tracks, 0, set())


@pytest.mark.parametrize("event", ["new goal", "closed lane", "joining robot", "lateness"])
def test_nothing_that_befalls_a_late_robot_slows_another(event):
    fleet = DrivenFleet(
        {"r1": "a0", "r2": "a2", "r3": "i1"}, lattice(9), restart_lateness=3.0 if event == "lateness" else -1
    )
    fleet.bodies["r3"].pose = fleet.bodies["r3"].pose._replace(y=-9.0)  # until it joins
    fleet.plan(go("r1", goal="i0"), go("r2", goal="i2"))
    fleet.drive(3.0)
    fleet.bodies["r1"].stopped = True
    fleet.drive(6.0)
    plan_id, fleet.watched = fleet.schedule.plan_id, "r2"
    if event == "new goal":
        fleet.plan(go("r1", goal="a1"))
    elif event == "closed lane":
        assert fleet.lanes(close=[Lane("b0", "c0")]).success
    elif event == "joining robot":
        fleet.bodies["r3"].pose = fleet.bodies["r3"].pose._replace(x=4.0, y=0.0)
        fleet.drive(0.1)
        fleet.plan(go("r3", "c0"))
    fleet.keep_up(5.0)
    assert fleet.schedule.plan_id > plan_id
    assert min(fleet.watched_speeds) == pytest.approx(0.5)
    fleet.all_arrive(r2="i2", r1="a1" if event == "new goal" else "i0")


def test_stamps_follow_the_delays_so_that_a_path_says_when_its_robot_arrives():
    fleet = DrivenFleet({"r1": "a0"}, restart_lateness=1.0)
    fleet.plan(go("r1", goal="e0"))
    first = due(fleet, "r1")
    fleet.keep_up(3.0)
    fleet.bodies["r1"].stopped = True
    fleet.keep_up(10.0)
    fleet.bodies["r1"].stopped = False
    fleet.keep_up(2.0)
    stated = due(fleet, "r1")
    fleet.all_arrive(r1="e0")
    assert stated > first + 9
    assert (fleet.arrivals[0].time - START) / SECOND == pytest.approx(stated, abs=2.0)


def test_a_robot_that_is_on_time_no_longer_waits_for_one_that_is_late():
    fleet = DrivenFleet({"late": "e0", "prompt": "a3"}, lattice(7, 7), stall_timeout=-1.0)
    fleet.dispatcher.options = replace(QUICK, delta=0.01)
    fleet.plan(go("late", goal="e6"), go("prompt", goal="g3"))
    fleet.bodies["late"].stopped = True
    fleet.keep_up(30.0)
    assert fleet.distance_to("prompt", "g3") < 0.05
    fleet.all_arrive(late="e6")


@pytest.mark.parametrize("seed", range(3))
def test_the_old_routes_with_their_new_times_are_a_valid_plan(seed):
    rng = random.Random(seed)
    starts, goals = (dict(zip("pqrstuv", rng.sample(sorted(AT), 7))) for _ in range(2))
    fleet = DrivenFleet(starts, None, 0.4, seed)
    fleet.plan(*(go(name, goal=goal) for name, goal in goals.items()), options=LOOSE)
    for _ in range(12):
        fleet.drive(1.3)
        replan = replan_problem(fleet.state.observe(), {}, 0.2)
        assert validate(replan.problem, replan.hint) == []
        assert replan.problem._close_pairs == {}


def test_a_plan_that_comes_too_late_is_refused_and_another_is_made_with_no_restart():
    fleet = DrivenFleet({"r1": "a0"})
    fleet.plan(go("r1", goal="e0"))
    fleet.drive(2.5)
    fleet.delivery = 3.0
    assert fleet.plan(go("r1", goal="b2"))["r1"].vertices[1:] == ("b0", "b1", "b2")
    fleet.delivery = 0.0
    fleet.all_arrive(r1="b2")
    assert (len(fleet.refusals), fleet.holds, fleet.stood, fleet.ever_lost) == (1, 0, 0, False)


def test_a_robot_is_stopped_before_a_lane_that_closes_a_second_ahead_of_it():
    fleet = DrivenFleet({"r1": "a0"})
    fleet.plan(go("r1", goal="e0"))
    fleet.drive(4.0)
    assert fleet.lanes(close=[Lane("b0", "c0")]).success
    assert fleet.schedule.plan["r1"].vertices[1:3] == ("b0", "b1")
    fleet.all_arrive(r1="e0")


def test_a_robot_that_is_released_into_a_lane_that_closes_is_named_and_turns_back():
    fleet = DrivenFleet({"r1": "b0"})
    fleet.bodies["r1"].stopped = True
    fleet.plan(go("r1", goal="e0"))
    fleet.drive(4.0)
    reply = fleet.lanes(close=[Lane("b0", "c0")])
    assert (reply.success, reply.message.endswith("still to enter a closed lane: r1")) == (False, True)
    assert fleet.schedule.plan["r1"].vertices[2:4] == ("b0", "b1")
    fleet.all_arrive(r1="e0")


def test_a_late_robot_does_not_enter_a_lane_that_closed_after_it_was_due():
    fleet = late_fleet()
    assert fleet.lanes(close=[Lane("c0", "d0")]).success
    assert ("c0", "d0") not in itertools.pairwise(fleet.schedule.plan["r1"].vertices)
    fleet.all_arrive(r1="e0", r2="e2")


def test_robots_that_have_closed_up_keep_the_whole_margin_in_the_next_plan():
    fleet = DrivenFleet({"r1": "q", "r2": "p"}, line("pqrst"), stall_timeout=-1.0)
    fleet.plan(go("r1", goal="t"), go("r2", goal="s"))
    fleet.drive(3.0)
    fleet.bodies["r1"].stopped = True
    fleet.drive(30.0)
    assert fleet.simulator.least_gap < 0.09
    fleet.plan(go("r2", goal="r"))
    assert fleet.schedule.gaps == {}
    fleet.all_arrive(r1="t", r2="r")


def test_a_follower_that_reports_no_distances_gets_the_old_stamps_and_all_that_is_yet_to_be_driven():
    fleet = late_fleet()
    fleet.reports_distances = False
    fleet.drive(0.1)
    before = due(fleet, "r1")
    route = fleet.plan(go("r1", goal="e1"))["r1"]
    assert route.vertices == ("a0", "b0", "c0", "d0", "e0", "e1")
    assert route.arrive[4] - fleet.schedule.seconds(START) == pytest.approx(before)
    fleet.all_arrive(r1="e1", r2="e2")


@pytest.mark.parametrize(("seed", "restart_lateness"), [(0, 0.2), (1, 3.0), (2, -1.0)])
def test_random_goals_for_robots_that_are_held_up_cause_no_contact_deadlock_or_stop(seed, restart_lateness):
    rng = random.Random(seed)
    goals = {f"r{i}": vertex for i, vertex in enumerate(rng.sample(sorted(AT), 5))}
    fleet = DrivenFleet(goals, None, 0.3, seed, restart_lateness=restart_lateness, robots=tuple(goals))
    fleet.dispatcher.options = LOOSE
    for _ in range(14):
        name, goal = rng.choice(sorted(goals)), rng.choice(sorted(set(AT) - set(goals.values())))
        goals = {**goals, name: goal}
        fleet.plan(*(go(n, goal=g) for n, g in goals.items() if n == name or not fleet.reports), options=LOOSE)
        fleet.keep_up(rng.uniform(0.1, 6.0))
    fleet.all_arrive(**goals)
    assert (fleet.ever_lost, fleet.stood) == (False, 0)


BRIEF = replace(QUICK, delta=0.01, time_limit=0.05)


def turning_out_of_the_way(floor=None, *others):
    """Return a fleet in which one robot turns from b0 towards b1, and another is already on its way to b0."""
    fleet = Fleet(
        floor or lattice(3, 2, 1.0), speed=1.0, turn_rate=0.2, start_delay=0.0, commit_horizon=0.0, pose_timeout=0.0
    )
    fleet.dispatcher = Dispatcher(fleet.state, wall=fleet, least_allowance=0.0)
    for name, x in (("behind", 0.0), ("turning", 1.0)):
        fleet.state.record_pose(name, Pose((x, 0.0), 0.0))
    fleet.state.record_pose("ahead", Pose((1.0, 1.0), math.pi / 2))  # in the fleet only if it has an order
    plan = fleet.plan(go("behind", "a0", "b0"), go("turning", "b0", "b1"), *others, options=BRIEF)
    sets_out, has_turned = plan["behind"].depart[0], plan["turning"].depart[0]
    assert sets_out < has_turned
    fleet.wait((sets_out + has_turned) / 2)
    return fleet


def test_a_robot_that_is_turning_out_of_the_way_of_another_can_be_given_new_work():
    plan = turning_out_of_the_way().plan(go("turning", goal="c1"), options=BRIEF)
    assert plan["turning"].vertices == ("b0", "b1", "c1")


def with_one_way_out():
    floor = lattice(9, 2, 1.0)
    floor = Roadmap(floor.vertices, [edge for edge in floor.edges if (edge.start, edge.end) != ("b0", "c0")])
    return turning_out_of_the_way(floor, go("far", "i0", "e1"))


@pytest.mark.parametrize("order", [go("new", "h1"), go("far", goal="e1", speed=0.9), go("far", goal="e1", radius=0.31)])
def test_a_robot_that_joins_or_changes_far_away_does_not_trap_one_that_is_turning_out_of_the_way(order):
    plan = with_one_way_out().plan(go("turning", goal="c1"), order, options=BRIEF)
    assert plan["turning"].vertices == ("b0", "b1", "c1")


@pytest.mark.parametrize("limits", [{"speed": 0.9}, {"speed": 1.1}, {"radius": 0.2}])
def test_a_robot_that_is_turning_out_of_the_way_can_be_given_new_limits(limits):
    route = with_one_way_out().plan(go("turning", goal="c1", **limits), options=BRIEF)["turning"]
    assert route.vertices == ("b0", "b1", "c1")
    assert route.arrive[2] - route.depart[1] == pytest.approx(1 / limits.get("speed", 1.0))


def turning_into_a_one_way_lane(*more):
    """Return such a fleet, on a floor with the further edges, in which there is no way back from b1."""
    edges = [Edge("a0", "b0"), Edge("b0", "b1", one_way=True), Edge("b1", "b2", one_way=True), *more]
    fleet = turning_out_of_the_way(Roadmap(lattice(3, 3, 1.0).vertices, edges))
    fleet.plan(go("turning", goal="b2"), options=BRIEF)
    return fleet


def test_a_robot_that_another_waits_for_is_not_held_to_a_one_way_lane_that_leads_away_from_its_new_goal():
    fleet = turning_into_a_one_way_lane(Edge("b0", "c0"))
    assert fleet.plan(go("turning", goal="c0"), options=BRIEF)["turning"].vertices == ("b0", "c0")


@pytest.mark.parametrize("block", ["obstacle", "closed lane"])
@pytest.mark.parametrize(("aside", "end"), [("c0", "b2"), ("a1", "b1")])
def test_a_robot_that_another_waits_for_enters_a_blocked_one_way_lane_only_if_it_must(block, aside, end):
    fleet = turning_into_a_one_way_lane(Edge("b0", aside), Edge(aside, "c2", one_way=True), Edge("c2", "b2"))
    if block == "obstacle":
        fleet.dispatcher.set_obstacles([Disk("box", (1.0, 1.55), 0.02)])
        fleet.work()
    else:
        assert fleet.lanes(close=[Lane("b1", "b2")]).success
    assert fleet.ends() == {"behind": "b0", "turning": end}


def test_a_lane_that_closes_far_away_does_not_trap_a_robot_that_is_turning_out_of_the_way():
    fleet = with_one_way_out()
    fleet.plan(go("turning", goal="d1"), options=BRIEF)
    fleet.state.set_obstacles([Disk("box", (3.0, 1.0), 0.1)])
    assert fleet.lanes(close=[Lane(*fleet.schedule.plan["far"].vertices[-2:])]).success
    assert "d1" not in fleet.schedule.plan["turning"].vertices


def test_a_robot_that_must_stop_short_far_away_does_not_trap_one_that_is_turning_out_of_the_way():
    floor, places = lattice(5, 2, 1.0), {"p": (10, 0), "r": (14, 0), "s": (16, 0), "t": (18, 0), "u": (16, 3)}
    vertices = [*floor.vertices, *(Vertex(*each) for each in places.items())]
    edges = [edge for edge in floor.edges if (edge.start, edge.end) != ("b0", "c0")]
    edges += [Edge(*ends) for ends in ("pr", "rs", "st", "ru", "ut")]
    fleet = turning_out_of_the_way(Roadmap(vertices, edges), go("far", "p", "t"), go("sits", "s"))
    fleet.plan(go("turning", goal="d1"), options=BRIEF)
    fleet.state.set_obstacles([Disk("box", (3.0, 1.0), 0.1)])
    assert fleet.lanes(close=[Lane("u", "t")]).success
    assert fleet.ends()["far"] != "t"
    assert fleet.ends()["turning"] != "d1"


def test_a_robot_that_another_waits_for_is_not_held_to_a_way_past_a_third_that_grows():
    floor = lattice(3, 2, 1.0)
    vertices = [replace(v, position=(1.65, 1.0)) if v.id == "c1" else v for v in floor.vertices]
    fleet = turning_out_of_the_way(Roadmap(vertices, floor.edges), go("third", "c1"))
    plan = fleet.plan(go("turning", goal="c0"), go("third", park=True, radius=0.5), options=BRIEF)
    assert plan["turning"].vertices == ("b0", "c0")


def test_less_is_kept_if_an_old_way_leads_to_a_robot_that_can_no_longer_leave():
    floor = lattice(3, 2, 1.0)
    edges = [edge for edge in floor.edges if "a1" not in (edge.start, edge.end)]
    fleet = turning_out_of_the_way(Roadmap(floor.vertices, edges), go("ahead", "b1", "c1"))
    plan = fleet.plan(go("turning", goal="c0"), go("ahead", goal="b1"), go("new", "c1"), options=BRIEF)
    assert (plan["turning"].vertices, plan["ahead"].vertices) == (("b0", "c0"), ("b1",))


def test_a_request_with_a_change_has_its_whole_time_limit_for_a_first_plan():
    fleet = with_one_way_out()
    fleet.plan_slowly(1.2, fleet.let_pass)
    assert fleet.ask(go("new", "h1"), options=replace(LOOSE, time_limit=2.0)).success


def close_behind():
    """Return a fleet in which one robot has just set out for b0, which another will leave just in time."""
    settings = {"start_delay": 0.0, "commit_horizon": 0.0, "pose_timeout": 0.0, "margin_m": 0.1, "radius": 0.25}
    fleet = Fleet(lattice(3, 2, 1.0), speed=1.0, turn_rate=0.5, **settings)
    fleet.dispatcher = Dispatcher(fleet.state, wall=fleet, least_allowance=0.0)
    for name, x in (("behind", 0.0), ("turning", 1.0)):
        fleet.state.record_pose(name, Pose((x, 0.0), 0.0))
    plan = fleet.plan(go("behind", "a0", "b0"), go("turning", "b0", "b1"), options=BRIEF)
    fleet.wait(float(plan["behind"].depart[0]) + 0.1)
    return fleet


@pytest.mark.parametrize("others", [[], [go("turning", goal="c0")]])
def test_no_old_time_is_kept_that_leads_into_the_margin_of_a_robot_that_grows(others):
    plan = close_behind().plan(go("behind", goal="a1", radius=0.3), *others, options=BRIEF)
    times = np.linspace(0.0, plan.makespan, 2000)
    assert min(math.dist(*(route.position_at(time) for route in plan.routes)) for time in times) > 0.65 - 1e-6


def test_a_robot_that_another_waits_for_is_not_held_to_a_lane_that_closes():
    fleet = turning_out_of_the_way()
    assert fleet.lanes(close=[Lane("b0", "b1")]).success
    assert fleet.schedule.plan["turning"].vertices == ("b0", "c0", "c1", "b1")


@pytest.mark.parametrize("place", ["b1", "a1"])
def test_a_robot_that_another_waits_for_is_not_held_to_a_way_on_which_a_third_joins_or_to_its_zone(place):
    floor = lattice(3, 2, 1.0)
    vertices = [replace(v, zones=("aisle",)) if v.id in ("a1", "b1") else v for v in floor.vertices]
    fleet = turning_out_of_the_way(Roadmap(vertices, floor.edges))
    assert fleet.plan(go("turning", goal="c0"), go("new", place), options=BRIEF)["turning"].vertices == ("b0", "c0")


def test_a_robot_that_another_waits_for_is_not_held_to_a_lane_that_it_has_outgrown():
    floor = lattice(3, 2, 1.0)
    edges = [replace(e, max_radius=0.3) if (e.start, e.end) == ("b0", "b1") else e for e in floor.edges]
    fleet = turning_out_of_the_way(Roadmap(floor.vertices, edges))
    assert fleet.plan(go("turning", goal="c0", radius=0.31), options=BRIEF)["turning"].vertices == ("b0", "c0")


@pytest.mark.parametrize("zoned", [False, True])
@pytest.mark.parametrize("driven", [False, True])
def test_every_robot_could_stay_for_ever_where_its_kept_motion_ends(driven, zoned):
    rng, floor = random.Random(0), lattice(4, 3, 1.0)
    if zoned:
        floor = Roadmap(
            [replace(v, zones=("aisle",)) if v.id in ("b1", "c1") else v for v in floor.vertices], floor.edges
        )
    starts = {f"r{i}": vertex for i, vertex in enumerate(rng.sample(sorted(set(floor.ids) - {"b1"}), 6))}
    settings = {"idle_robots": "make_way", "radius": 0.25}
    fleet = DrivenFleet(starts, floor, 0.3, **settings) if driven else Fleet(floor, turn_rate=1.5, **settings)
    fleet.plan(*(go(name, start) for name, start in starts.items()), options=replace(QUICK, delta=99))
    for step in range(60):
        if step % 10 == 0:
            fleet.plan(*(go(name, goal=rng.choice(floor.ids)) for name in starts), options=replace(QUICK, delta=99))
        fleet.wait(0.7)
        problem = replan_problem(fleet.state.observe(), {}, 0.2).problem
        staying = [replace(agent, stops=(), makes_way=True) for agent in problem.agents]
        routes = [
            a._lead_in or Route(a.name, a.radius, [a.start], floor.positions[[floor.index(a.start)]], [0], [0])
            for a in staying
        ]
        assert validate(replace(problem, agents=staying), Plan(routes)) == []
