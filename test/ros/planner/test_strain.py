"""The real planner node under bursts, size, odd clocks, failures and signals."""

import itertools
import signal
from pathlib import Path

import numpy as np
import pytest
from fleet_support import lattice
from ros.domain import HAS_ROS, MAIN, PATIENCE, needs_ros

from mapf_lra_ros.formats import grid_roadmap

pytestmark = needs_ros
if HAS_ROS:
    from builtin_interfaces.msg import Time
    from mapf_lra_msgs.action import RouteFleet
    from mapf_lra_msgs.msg import AgentGoals, FleetPlan
    from mapf_lra_msgs.srv import PlanFleet
    from nav_msgs.msg import Path as PathMessage
    from rclpy.action import ActionClient
    from ros.planner import client
    from ros.planner.client import ends, goal
    from rosgraph_msgs.msg import Clock

    from mapf_lra_ros.ros.common.qos import REQUESTS

FAILING_WORKERS = """
from mapf_lra_ros.dispatch.dispatcher import Dispatcher
from mapf_lra_ros.ros.planner.markers import Markers
def work(*_): raise RuntimeError("planted in work")
def draw(*_): raise RuntimeError("planted in draw")
Dispatcher.work, Markers.draw = work, draw
"""


def resident_mb(process):
    return int(Path(f"/proc/{process.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def test_every_request_of_a_burst_from_several_callers_is_answered_and_memory_stays_bounded():
    with client.running_planner(delta=1, time_limit=-1) as planner:
        domain, sizes = planner.domain, []
        planner.use(lattice(8, 4))
        planner.plan(*(goal(f"r{row}", f"a{row}", f"h{row}") for row in range(4)))
        callers = [domain.node.create_client(PlanFleet, "plan_fleet", qos_profile=REQUESTS) for _ in range(4)]
        domain.wait(lambda: all(caller.service_is_ready() for caller in callers))
        for _ in range(3):
            burst = [[goal(f"r{i % 4}", to=f"{'bcdefgh'[i % 7]}{i % 4}")] for i in range(200)]
            futures = [callers[i % 4].call_async(PlanFleet.Request(agents=agents)) for i, agents in enumerate(burst)]
            replies = [domain.result(future) for future in futures]
            assert {reply.plan.status for reply in replies} <= {FleetPlan.CANCELLED, FleetPlan.BOUND_MET}
            assert all(reply.success for reply in replies[-4:])
            sizes.append(resident_mb(planner.process))
        assert sizes[-1] < sizes[0] + 40
        for agents in reversed(burst):
            planner.goals.publish(AgentGoals(agents=agents))
        planner.heard(lambda plan: plan.final and ends(plan) == {"r0": "b0", "r1": "c1", "r2": "d2", "r3": "e3"})
        client.assert_commitments_kept(planner.plans, horizon=1.0)


def test_500_agents_each_get_their_topic_and_a_roadmap_of_100000_vertices_is_planned_on():
    with client.running_planner(delta=1, time_limit=-1) as planner:
        planner.use(grid_roadmap(np.ones((50, 50), dtype=bool), neighbours=4))
        cells = itertools.product(range(0, 50, 5), range(50))
        plan = planner.plan(*(goal(f"r{i}", f"x{x}y{y}", f"x{x + 4}y{y}") for i, (x, y) in enumerate(cells)))
        assert (len(plan.trajectories), plan.cost) == (500, 2000.0)
        paths = planner.domain.listen(PathMessage, "r499/path")
        assert planner.domain.wait(lambda: paths) == [plan.trajectories[499].path]
        planner.plans.clear()
        planner.use(grid_roadmap(np.ones((250, 400), dtype=bool), neighbours=4), frame="large")
        assert planner.plan(goal("far", "x0y0", "x399y249")).cost == 648.0


def test_planning_goes_on_while_the_clock_is_paused_and_a_jump_back_withdraws_the_plan():
    with client.running_planner(use_sim_time=True) as planner:
        clock, paused = planner.domain.node.create_publisher(Clock, "/clock", 1), Clock(clock=Time(sec=500))
        planner.domain.node.create_timer(0.05, lambda: clock.publish(paused))
        planner.domain.wait(lambda: planner.call().plan.header.stamp == paused.clock)
        planner.use(client.CROWDED)
        plan = planner.plan_until_the_time_limit(*client.CROWD)
        assert (plan.status, plan.header.stamp, plan.start_time) == (FleetPlan.TIME_LIMIT, Time(sec=500), Time(sec=501))
        running = planner.busy()
        paused.clock = Time(sec=3)
        assert "clock jumped back by 497.0 s" in planner.heard(lambda each: each.status == FleetPlan.WITHDRAWN).message
        assert not planner.domain.result(running).success
        assert planner.plan(goal("r00", "a0", "b0")).start_time == Time(sec=4)


@pytest.mark.parametrize(("number", "engine"), [(signal.SIGINT, "hybrid"), (signal.SIGTERM, "smt")])
def test_every_open_call_and_goal_gets_its_result_when_a_signal_ends_the_node(domain, number, engine):
    planner = client.Planner(domain, domain.start("planner", engine=engine, start_delay=60))
    planner.use(client.CROWDED)
    action = ActionClient(domain.node, RouteFleet, "route_fleet")
    domain.wait(action.server_is_ready)
    handle = domain.result(action.send_goal_async(RouteFleet.Goal(agents=client.CROWD, **client.ENDLESS)))
    result = handle.get_result_async()
    dry_runs = [planner.start(*client.CROWD, dry_run=True, **client.ENDLESS) for _ in range(2)]
    planner.until_unanswered(3)
    assert domain.stop(planner.process, number) == 0
    replies = [domain.result(result).result, *map(domain.result, dry_runs)]
    assert [reply.plan.status for reply in replies] == [FleetPlan.CANCELLED] * 3
    assert "Traceback" not in domain.output(planner.process)
    action.destroy()


def test_a_failure_in_a_worker_thread_is_logged_and_ends_the_node_unless_only_the_markers_failed(domain):
    planner = client.Planner(domain, domain.start("planner", code=FAILING_WORKERS + MAIN))
    domain.wait_for_log(planner.process, "RuntimeError: planted in draw")
    reply = planner.call(goal("r1", "a0", "b0"))
    assert (reply.success, reply.plan.status) == (False, FleetPlan.CANCELLED)
    assert planner.process.wait(PATIENCE) == 5
    assert "RuntimeError: planted in work" in domain.output(planner.process)
