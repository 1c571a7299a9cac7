"""Requests that queue, interrupt each other, fail, or come too late."""

import math
import threading
from dataclasses import replace

import pytest
from fleet_support import QUICK, Fleet, go, lattice, line

from mapf_lra_ros import InputError, SolverError
from mapf_lra_ros.dispatch import dispatcher
from mapf_lra_ros.dispatch.obstacles import Disk
from mapf_lra_ros.dispatch.requests import Request, Status

ENDLESS = replace(QUICK, delta=0.0, time_limit=-1.0)
CROWD = [go(f"r{i}{j}", f"{'ab'[j]}{i}", f"{'fe'[j]}{5 - i}", radius=0.45) for i in range(6) for j in range(2)]


def crowded():
    return Fleet(lattice(6, 6, 1.0))


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        ((), "names no agents"),
        ((go("r2", "a1", "e9"),), "agent r2, goal: unknown vertex 'e9'"),
        ((go("r2", "a1"), go("r2", "a2")), "'r2' is repeated"),
        ((go("r2", "a1", radius=-1.0),), "agent r2: radius must be a positive number"),
        ((go("r2", "a1", speed=math.nan),), "agent r2: speed must be a positive number"),
        ((go(" ", "a1"),), "empty name"),
        ((go("r-1", "a1"),), "would share the topic r_1/path"),
        ((go("r_1", goal="a1", leave=True),), "contradict"),
    ],
)
def test_bad_input_is_refused_and_the_plan_stays(orders, cause):
    fleet = Fleet()
    fleet.plan(go("r_1", "a0", "e0"))
    before, reply = fleet.schedule, fleet.ask(*orders)
    assert (reply.success, reply.status) == (False, Status.INVALID)
    assert cause in reply.message
    assert fleet.reports[-1] == reply
    assert fleet.schedule is before


def test_goals_wait_for_the_roadmap():
    fleet = Fleet(roadmap=False)
    replies = fleet.submit(go("r1", "a0", "e0"))
    fleet.work()
    assert not replies
    fleet.dispatcher.set_roadmap(lattice(), "map")
    fleet.work()
    assert replies[0].success


def test_the_queue_is_bounded(monkeypatch):
    monkeypatch.setattr(dispatcher, "MOST_WAITING", 2)
    fleet = Fleet(roadmap=False)
    assert [len(fleet.submit(go("r1", "a0"))) for _ in range(3)] == [0, 0, 1]


def test_a_burst_is_planned_at_once_and_loses_no_goal():
    fleet = Fleet()
    orders = [go("r1", "a0", "e0"), go("r2", "a1", "e1"), go("r1", goal="d0"), go("r3", "a2", "e2")]
    replies = [fleet.submit(order) for order in orders]
    fleet.work()
    assert [(reply.status, reply.success) for (reply,) in replies] == [
        (Status.CANCELLED, False),
        (Status.CANCELLED, True),
        (Status.CANCELLED, True),
        (Status.BOUND_MET, True),
    ]
    assert fleet.ends() == {"r1": "d0", "r2": "e1", "r3": "e2"}
    assert len({report.schedule.plan_id for report in fleet.reports}) == 1


def test_in_a_burst_only_the_impossible_request_fails():
    fleet = Fleet()
    replies = [fleet.submit(o) for o in (go("r1", "a0", "e0"), go("r2", "a1", "e0"), go("r3", "a2", "e2"))]
    fleet.work()
    assert [reply.success for (reply,) in replies] == [True, False, True]
    assert fleet.ends() == {"r1": "e0", "r3": "e2"}


def test_a_newer_request_interrupts_but_a_malformed_one_or_a_dry_run_does_not():
    fleet, planned = crowded(), threading.Event()
    first = fleet.submit(*CROWD, options=ENDLESS, feedback=lambda report: planned.set())
    worker = threading.Thread(target=fleet.work, daemon=True)
    worker.start()
    assert planned.wait(600)
    assert fleet.submit(go("r00", goal="nowhere"))[0].status == Status.INVALID
    assert fleet.ask(go("r00", goal="c0"), dry_run=True, options=replace(QUICK, delta=9.0)).success
    assert not first
    second = fleet.submit(go("r00", goal="c2"), options=replace(QUICK, delta=9.0))
    worker.join(600)
    assert (first[0].status, first[0].success, first[0].schedule.final) == (Status.CANCELLED, True, True)
    assert second[0].success
    assert fleet.ends() == {order.name: order.goal for order in CROWD} | {"r00": "c2"}


def test_a_dry_run_changes_and_publishes_nothing():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    before, published = fleet.schedule, len(fleet.reports)
    reply = fleet.ask(go("r2", "e0", "a0", radius=0.4), dry_run=True)
    assert {route.name: route.vertices[-1] for route in reply.schedule.plan.routes} == {"r1": "e0", "r2": "a0"}
    assert not fleet.ask(go("r2", "e0", "zz"), dry_run=True).success
    assert (fleet.schedule, len(fleet.reports), list(fleet.state.robots)) == (before, published, ["r1"])


def test_a_request_cancelled_before_its_first_plan_has_no_effect():
    fleet, replies = Fleet(), []
    request = Request((go("r1", "a0", "e0"),), QUICK, reply=replies.append)
    fleet.while_preparing = lambda: fleet.dispatcher.cancel(request)
    fleet.dispatcher.submit(request)
    fleet.work()
    assert ([(reply.status, reply.success) for reply in replies], fleet.reports) == ([(Status.CANCELLED, False)], [])


def test_a_first_plan_that_comes_too_late_is_made_again():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    fleet.wait(1.5)
    delays = [0.0] * 9 + [2.0]
    fleet.while_preparing = lambda: fleet.wait(delays.pop())
    assert "c0" in fleet.plan(go("r1", goal="a0"))["r1"].vertices  # in time, it would have turned back at b0


def test_a_first_plan_that_came_too_late_is_not_refused_for_the_time_that_it_took():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    fleet.wait(1.5)
    fleet.plan_slowly(1.2, fleet.wait)
    reply = fleet.ask(go("r1", goal="a0"), options=replace(QUICK, time_limit=2.0))
    assert (reply.success, reply.schedule.plan["r1"].vertices[-1]) == (True, "a0")


def test_a_plan_that_nobody_asked_for_and_that_came_too_late_stops_no_robot_short():
    fleet = Fleet(idle_robots="make_way")
    fleet.plan(go("r1", "a0", "e0"), go("r2", "a2", "e2"))
    fleet.wait(1.5)
    fleet.plan_slowly(0.9, fleet.wait)
    fleet.dispatcher.options = replace(QUICK, time_limit=2.0)
    fleet.dispatcher.set_obstacles([Disk("far away", (40.0, 40.0), 0.3)])
    fleet.keep_up(1.0)
    assert fleet.schedule.obstacles
    assert not any(report.schedule.stranded for report in fleet.reports)


def test_revisions_that_come_too_late_are_dropped_and_the_final_one_is_true_of_the_plan_in_force():
    fleet = crowded()
    fleet.while_preparing = lambda: setattr(fleet, "time", fleet.time + 100 * 10**9)  # and not the wall clock
    reply = fleet.ask(*CROWD, options=ENDLESS)
    assert (reply.success, reply.status, reply.schedule.final) == (True, Status.TIME_LIMIT, True)
    assert reply.schedule.plan == fleet.reports[0].schedule.plan
    assert reply.message.startswith("too late to improve")
    assert reply.schedule.cost == pytest.approx(sum(route.arrival for route in reply.schedule.plan.routes))


def test_a_request_that_uses_all_its_time_says_so():
    fleet = crowded()
    fleet.plan(*CROWD, options=replace(QUICK, delta=9.0))
    reply = fleet.ask(CROWD[0], options=replace(ENDLESS, time_limit=0.05))
    assert (reply.status, reply.message.split(":")[0]) == (Status.TIME_LIMIT, "time is up")


def test_a_plan_for_a_roadmap_that_was_just_replaced_is_never_published():
    fleet = Fleet()
    fleet.while_preparing = lambda: fleet.dispatcher.set_roadmap(lattice(pitch=3.0), "map")
    fleet.plan(go("r1", "a0", "e0"))
    assert {report.schedule.cost for report in fleet.reports} == {12.0}


@pytest.mark.parametrize("error", [SolverError("Z3 ran out of memory"), IndexError("Z3 ran out of memory")])
@pytest.mark.parametrize("plans_first", [False, True])
def test_a_failure_of_the_planner_ends_one_request_with_its_reason(monkeypatch, error, plans_first):
    fleet = Fleet()
    real = fleet.planner

    def failing(*args, **keywords):
        if plans_first:
            yield next(real(*args, **keywords))
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(fleet, "planner", failing)
        reply = fleet.ask(go("r1", "a0", "e0"))
    assert (reply.status, reply.success, reply.schedule.final) == (Status.ERROR, plans_first, True)
    assert "Z3 ran out of memory" in reply.message
    fleet.plan(go("r2", "a1", "e1"))


def test_a_refusal_that_names_no_idle_robot_is_infeasible_and_gives_no_advice():
    reply = Fleet(line("abc")).ask(go("r1", "a", "c"), go("r2", "c", "a"))
    assert (reply.status, reply.message) == (
        Status.INFEASIBLE,
        "r1 and r2 can never pass each other to reach their goals",
    )


def test_a_request_with_no_time_for_a_plan_says_so():
    fleet = Fleet()
    reply = fleet.ask(go("r1", "a0", "e0"), options=replace(QUICK, time_limit=0.001))
    assert (reply.status, reply.success) == (Status.NO_PLAN, False)
    assert reply.message == "no plan was found within the time limit of 0.001 s; one may exist"


def test_callers_that_wait_for_a_roadmap_are_answered_when_a_bad_one_comes():
    fleet = Fleet(roadmap=False)
    replies = [fleet.submit(go("r1", "a0", "e0"), dry_run=dry_run) for dry_run in (False, True)]
    fleet.dispatcher.refuse_roadmap(InputError("it has no vertices"))
    replies.append(fleet.submit(go("r1", "a0", "e0")))
    assert [(r.status, r.message) for (r,) in replies] == [
        (Status.INVALID, "there is no roadmap: it has no vertices")
    ] * 3
    fleet.dispatcher.set_roadmap(lattice(), "map")
    waiting = fleet.submit(go("r1", "a0", "e0"))
    fleet.dispatcher.refuse_roadmap(InputError("it has no vertices"))
    fleet.work()
    assert waiting[0].success


@pytest.mark.parametrize("dry_run", [False, True])
def test_a_request_whose_wake_was_lost_is_woken_again(dry_run):
    fleet, wakes = Fleet(), []
    replies = fleet.submit(go("tug", "a0", "e0"), dry_run=dry_run)
    fleet.dispatcher._wake = wakes.append
    fleet.dispatcher.tick()
    assert wakes == [dry_run]
    fleet.work(dry_run)
    fleet.dispatcher.tick()
    assert (wakes, replies[0].success) == ([dry_run], True)
