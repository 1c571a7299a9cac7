"""That no stream of requests starves a robot."""

from dataclasses import replace

import pytest
from fleet_support import QUICK, START, Fleet, go, made, station

from mapf_lra_ros import InfeasibleError, Stop, plan
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.replan_problem import replan_problem


def put_off(fleet, patient, until, repeat=False):
    """Send r1 and r2 to the station again and again, and return the patient robot's weights meanwhile."""
    fleet.plan(patient, go("r1", "e"), go("r2", "n"))
    busy, weights = {"patient"}, set()
    while not until():
        assert fleet.time < START + 250 * SECOND
        for name in sorted({"r1", "r2"} - busy):
            again = [replace(patient, start=None)] * repeat
            fleet.plan(go(name, stops=(Stop("s", 9.0), Stop("e" if name == "r1" else "n"))), *again)
        fleet.keep_up(1.0)
        replan = replan_problem(fleet.state.observe(), {}, 0.2)
        busy = {name for name, robot in replan.robots.items() if robot.has_work}
        weights.add(replan.problem.agents[0].weight)
    return weights


@pytest.mark.parametrize("repeat", [False, True], ids=["ordered once", "ordered in every request"])
@pytest.mark.parametrize("weight", [0.01, 1e-5])
def test_a_robot_that_others_keep_waiting_weighs_more_and_more_and_in_the_end_goes_first(weight, repeat):
    fleet, patient = (
        Fleet(station(), idle_robots="make_way"),
        go("patient", "w", stops=(Stop("s", 9.0),), weight=weight),
    )
    assert max(put_off(fleet, patient, lambda: ("patient", "s") in made(fleet), repeat)) >= 4 * weight


def overdue_fleet():
    fleet, patient = Fleet(station(), idle_robots="make_way"), go("patient", "w", stops=(Stop("s", 9.0),), weight=1e-5)
    put_off(fleet, patient, lambda: replan_problem(fleet.state.observe(), {}, 0.2).finish_by)
    return fleet


def test_an_overdue_robot_keeps_no_route_that_is_closed_and_none_while_a_robot_is_to_park():
    fleet = overdue_fleet()
    assert not replan_problem(fleet.state.observe(), {"r1": go("r1", park=True)}, 0.2).finish_by
    fleet.lanes(close=[Lane("d", "s")])
    fleet.keep_up(60.0)
    assert "patient" in fleet.schedule.stranded
    assert ("patient", "s") not in made(fleet)


def test_the_route_of_an_overdue_robot_is_no_reason_to_refuse_a_request():
    fleet, weights = Fleet(station(), idle_robots="make_way"), []

    def refusing_kept_routes(problem, options, **more):
        patient = problem.agents[0]
        if not patient.stops:
            weights.append(patient.weight)
            raise InfeasibleError("planted", ("patient", "r1"))
        return Fleet.planner(fleet, problem, options, **more)

    fleet.planner = refusing_kept_routes
    put_off(fleet, go("patient", "w", stops=(Stop("s", 9.0),), weight=1e-5), lambda: weights)
    assert weights == [1e-5]  # its cost is fixed then, and must not swamp that of the others
    assert not fleet.schedule.stranded


def test_an_overdue_robot_sets_out_as_soon_as_what_it_waits_for_is_over():
    fleet = Fleet(station(), idle_robots="make_way")
    fleet.plan(go("r1", "s", stops=(Stop("s", 20.0),)), go("patient", "w", stops=(Stop("s", 1.0),), weight=1e-3))
    fleet.plan(go("r1", stops=(Stop("s", 600.0), Stop("n")), weight=1e3), options=replace(QUICK, delta=1e-3))
    fleet.keep_up(10.0)
    assert "patient" in replan_problem(fleet.state.observe(), {}, 0.2).finish_by
    fleet.plan(go("r1", goal="e", weight=1.0))
    fleet.keep_up(30.0)
    assert ("patient", "s") in made(fleet)


def test_an_overdue_robot_takes_new_work_at_once():
    fleet = overdue_fleet()
    fleet.plan(go("patient", stops=(Stop("w"),), weight=1.0))
    fleet.keep_up(30.0)
    assert [vertex for robot, vertex in made(fleet) if robot == "patient"] == ["w"]


def next_visit(fleet, **more):
    """Send to the station whichever of r1 and r2 has no work first, and return the reply."""
    while True:
        robots = replan_problem(fleet.state.observe(), {}, 0.2).robots
        if idle := [name for name in ("r1", "r2") if not robots[name].has_work]:
            break
        fleet.keep_up(1.0)
    return fleet.ask(go(idle[0], stops=(Stop("s", 9.0), Stop("e" if idle[0] == "r1" else "n"))), **more)


@pytest.mark.parametrize("seconds", [0.0, 0.7, 1.2])
def test_an_overdue_robot_keeps_its_route_though_first_plans_take_long_and_the_message_says_so(seconds):
    fleet = overdue_fleet()
    fleet.plan_slowly(seconds, fleet.let_pass)
    reply = next_visit(fleet, options=replace(QUICK, time_limit=2.0))
    assert (reply.success, "best possible that leaves the overdue patient the way" in reply.message) == (True, True)


def test_requests_that_each_begin_the_start_delay_again_do_not_keep_a_fleet_at_rest_for_ever():
    fleet = Fleet(idle_robots="make_way", start_delay=9.0)
    fleet.plan(go("r1", "a0", "b0"), go("r2", "a2"))
    while ("r1", "b0") not in made(fleet):
        assert fleet.time < START + 200 * SECOND
        fleet.keep_up(5.0)
        fleet.plan(go("r2", goal="e2"))


def test_a_revision_that_would_put_off_an_overdue_robot_is_dropped_and_the_message_says_so():
    fleet = overdue_fleet()

    def patient_first_then_free(problem, options, **more):
        agents = (replace(problem.agents[0], weight=1e6), *problem.agents[1:])
        first = plan(replace(problem, agents=agents), replace(options, delta=1e-4)).plan
        free = plan(problem, options)
        yield replace(free, plan=first, status="running", cost=2 * free.cost)
        yield free

    fleet.planner = patient_first_then_free
    assert next_visit(fleet).message.startswith("a cheaper plan would put off the overdue patient")


@pytest.mark.parametrize("change", [{"speed": 0.2}, {"radius": 0.1}, {"start": "w"}], ids=str)
def test_the_same_work_with_other_limits_or_a_start_is_new_work(change):
    fleet = overdue_fleet()
    same, changed = (go("patient", stops=(Stop("s", 9.0),), **more) for more in ({}, change))
    assert "patient" in replan_problem(fleet.state.observe(), {"patient": same}, 0.2).finish_by
    replan = replan_problem(fleet.state.observe(), {"patient": changed}, 0.2)
    assert "patient" not in replan.finish_by
    assert replan.robots["patient"].order_id > fleet.schedule.robots["patient"].order_id
