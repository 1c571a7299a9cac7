"""Lanes that close and roadmaps that change under a running fleet."""

from dataclasses import replace

import pytest
from fleet_support import Fleet, go, lattice

from mapf_lra_ros import Edge, Roadmap, Vertex
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.requests import Status


@pytest.fixture
def fleet():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    fleet.wait(1.0 + 2.5)  # half a metre past b0
    return fleet


def moves(route):
    return set(zip(route.vertices, route.vertices[1:]))


def test_closing_a_lane_reroutes_those_that_would_use_it(fleet):
    assert fleet.lanes(close=[Lane("e0", "d0")]).success
    assert ("d0", "e0") not in moves(fleet.schedule.plan["r1"])
    assert fleet.ends() == {"r1": "e0"}


@pytest.mark.parametrize("lane", [Lane("a2", "b2"), Lane("a0", "b0"), Lane("b0", "c0"), Lane("e0", "d0", True)])
def test_closing_a_lane_that_nobody_has_yet_to_enter_changes_no_plan(fleet, lane):
    before = fleet.schedule
    assert fleet.lanes(close=[lane]).success
    assert fleet.schedule is before


def test_a_goal_behind_a_closed_lane_names_it_and_leaves_the_fleet_running(fleet):
    fleet.lanes(close=[Lane("a2", "b2"), Lane("a1", "a2")])
    before, reply = fleet.schedule, fleet.ask(go("r1", goal="a2"))
    assert reply.status == Status.INFEASIBLE
    assert reply.message == "r1 cannot reach its goal 'a2', which is behind a closed lane (closed: a1 - a2 and a2 - b2)"
    assert fleet.schedule is before


def test_a_robot_that_is_cut_off_stops_and_goes_on_when_the_lane_reopens(fleet):
    reply = fleet.lanes(close=[Lane("d0", "e0"), Lane("e1", "e0")])
    assert "closed lanes keep r1 from the goal" in reply.message
    assert fleet.ends() == {"r1": "c0"}
    fleet.wait(60)
    fleet.lanes(reopen=[Lane("e1", "e0")])
    assert fleet.schedule.plan["r1"].vertices[-2:] == ("e1", "e0")


def test_a_robot_cut_off_by_a_closed_lane_and_a_parked_robot_together_stops_and_blocks_no_later_request(fleet):
    fleet.plan(go("parked", "e1"))
    assert "closed lanes keep r1 from the goal" in fleet.lanes(close=[Lane("d0", "e0")]).message
    fleet.plan(go("r2", "a2", "c2"))
    assert fleet.ends() == {"r1": "c0", "r2": "c2", "parked": "e1"}
    fleet.plan(go("parked", goal="e2"))
    assert fleet.ends()["r1"] == "e0"


def test_a_closure_does_not_succeed_until_a_robot_that_is_committed_to_the_lane_has_entered_it(fleet):
    fleet.wait(1.0)
    reply = fleet.lanes(close=[Lane("c0", "d0")])
    assert (reply.success, reply.message.endswith("still to enter a closed lane: r1")) == (False, True)
    fleet.wait(1.0)
    assert fleet.lanes(close=[Lane("c0", "d0")]).success


def test_a_robot_that_has_hardly_left_a_vertex_has_yet_to_enter_the_lane():
    fleet = Fleet(margin_m=0.1)
    fleet.plan(go("r1", "a0", "e0"))
    fleet.wait(1.01)
    assert not fleet.lanes(close=[Lane("a0", "b0")]).success


@pytest.mark.parametrize(("lane", "cause"), [(Lane("a0", "zz"), "unknown vertex"), (Lane("a0", "c0"), "no lane")])
def test_a_lane_that_does_not_exist_is_refused_and_nothing_closes(fleet, lane, cause):
    reply = fleet.lanes(close=[Lane("d0", "e0"), lane])
    assert (reply.status, cause in reply.message, fleet.state.lane_map.closed) == (Status.INVALID, True, frozenset())


def changed(vertex=lambda v: v, edge=lambda e: e):
    return Roadmap(map(vertex, lattice().vertices), filter(None, map(edge, lattice().edges)))


@pytest.mark.parametrize(
    "roadmap",
    [
        lattice(rows=4),
        changed(edge=lambda e: None if e.start == "a0" else e),
        changed(edge=lambda e: replace(e, speed_limit=3.0)),
    ],
)
def test_a_roadmap_that_holds_what_is_left_of_the_plan_keeps_it(fleet, roadmap):
    before = fleet.schedule
    assert fleet.dispatcher.set_roadmap(roadmap, "map")
    assert fleet.schedule is before
    fleet.plan(go("r1", goal="e1"))


@pytest.mark.parametrize(
    ("roadmap", "frame", "same_floor"),
    [
        (lattice(columns=4), "map", True),
        (lattice(pitch=2.1), "map", False),
        (lattice(), "site", False),
        (Roadmap([Vertex("a0", (9.0, 0.0)), Vertex("b0", (7.0, 0.0))], [Edge("a0", "b0")]), "map", False),
        (changed(edge=lambda e: None if e.start == "d0" else e), "map", True),
        (changed(edge=lambda e: replace(e, speed_limit=0.5)), "map", True),
    ],
)
def test_a_roadmap_that_does_not_withdraws_it(fleet, roadmap, frame, same_floor):
    before = fleet.schedule
    fleet.dispatcher.set_roadmap(roadmap, frame)
    report = fleet.reports[-1]
    assert (report.status, report.schedule.plan.routes) == (Status.WITHDRAWN, ())
    assert report.schedule.plan_id > before.plan_id
    assert "no start" in fleet.ask(go("r1", goal="a0")).message
    fleet.plan(go("r2", "b0", "a0"))
    assert fleet.ends() == {"r2": "a0"} | ({"r1": "the position of r1"} if same_floor else {})


def test_a_robot_that_a_withdrawal_stopped_is_driven_around_until_it_leaves(fleet):
    fleet.dispatcher.set_roadmap(lattice(columns=4), "map")
    fleet.wait(60)
    routes = fleet.plan(go("r2", "a0", "d0"))
    assert routes["r1"].positions.tolist() == [[pytest.approx(2.5), 0.0]]
    assert ("b0", "c0") not in moves(routes["r2"])
    fleet.wait(60)
    assert ("c0", "b0") in moves(fleet.plan(go("r1", leave=True), go("r2", goal="a0"))["r2"])


def test_a_reset_clock_forgets_where_a_withdrawal_left_the_robots(fleet):
    fleet.dispatcher.set_roadmap(lattice(columns=4), "map")
    fleet.wait(-100)
    fleet.plan(go("r2", "a0", "d0"))
    assert fleet.ends() == {"r2": "d0"}


def test_the_same_roadmap_again_is_no_change(fleet):
    assert not fleet.dispatcher.set_roadmap(lattice(), "map")


def test_a_clock_that_jumps_back_withdraws_the_plan_but_a_slight_step_does_not(fleet):
    fleet.wait(-0.01)
    fleet.dispatcher.tick()
    assert fleet.schedule.plan.routes
    fleet.wait(-100)
    fleet.dispatcher.tick()
    assert fleet.reports[-1].message == "the plan is withdrawn: the clock jumped back by 100.0 s"


def test_a_robot_beside_a_closed_lane_does_not_drive_onto_it():
    fleet = Fleet()
    fleet.lanes(close=[Lane("b0", "c0")])
    assert "behind a closed lane" in fleet.ask(go("r1", Pose((3.0, 0.4)), "e0")).message


def test_a_robot_that_has_yet_to_drive_onto_a_lane_from_beside_it_waits_while_that_is_closed():
    fleet = Fleet(start_delay=5.0)
    fleet.plan(go("r1", Pose((3.0, 0.4)), "e0"))
    assert fleet.lanes(close=[Lane("b0", "c0")]).success
    assert fleet.ends() == {"r1": "the position of r1"}
    fleet.lanes(reopen=[Lane("b0", "c0")])
    assert fleet.ends() == {"r1": "e0"}


def narrowed(*lanes):
    return changed(edge=lambda e: replace(e, max_radius=0.2) if (e.start, e.end) in lanes else e)


def test_a_roadmap_that_makes_a_lane_too_narrow_for_the_robot_that_would_use_it_withdraws_the_plan(fleet):
    fleet.dispatcher.set_roadmap(narrowed(("d0", "e0")), "map")
    assert fleet.reports[-1].status == Status.WITHDRAWN


def test_a_robot_whose_only_open_way_is_too_narrow_is_cut_off_by_the_closed_lane():
    fleet = Fleet(narrowed(("e0", "e1")))
    fleet.plan(go("r1", "a0", "e0"), go("r2", "a2"))
    assert fleet.lanes(close=[Lane("d0", "e0")]).success
    assert "behind a closed lane" in fleet.ask(go("r1", goal="e0")).message


def test_a_robot_off_the_roadmap_joins_a_lane_that_it_fits():
    route = Fleet(narrowed(("b0", "c0"))).plan(go("r1", Pose((2.8, 0.5)), "a0"))["r1"]
    assert route.positions[1, 0] == 2.0
