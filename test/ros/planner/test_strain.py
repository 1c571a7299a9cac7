"""The real planner node under bursts, size, odd clocks, failures and signals."""

import itertools
import signal
from pathlib import Path

import numpy as np
import pytest
from fleet_support import lattice
from ros_support import HAS_ROS, Domain, needs_ros

from mapf_lra_ros.formats import grid_roadmap

pytestmark = needs_ros
if HAS_ROS:
    import ros_planner as client
    from builtin_interfaces.msg import Time
    from mapf_lra_msgs.msg import AgentGoals, FleetPlan
    from mapf_lra_msgs.srv import PlanFleet
    from nav_msgs.msg import Path as PathMessage
    from ros_planner import ends, goal
    from rosgraph_msgs.msg import Clock

    from mapf_lra_ros.ros.common.qos import REQUESTS

# The node as users run it, but with Z3's check failing whenever the named file exists.
FAILING_Z3 = """
import os, sys, z3
from mapf_lra_ros.cli.main import main
def failing(real):
    def check(*args):
        if os.path.exists({flag!r}):
            raise z3.Z3Exception("out of memory")
        return real(*args)
    return check
for name in ("Z3_solver_check", "Z3_solver_check_assumptions"):
    check = failing(getattr(z3, name))
    for module in (z3, z3.z3, z3.z3core):
        setattr(module, name, check)
sys.exit(main())
"""


def resident_mb(process):
    return int(Path(f"/proc/{process.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def test_every_request_of_a_burst_from_several_callers_is_answered_and_memory_stays_bounded():
    with client.running_planner(delta=1) as planner:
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
        plan = planner.plan(*client.CROWD, delta=1e-9, time_limit=1.0)
        assert (plan.status, plan.header.stamp, plan.start_time) == (FleetPlan.TIME_LIMIT, Time(sec=500), Time(sec=501))
        running = planner.busy()
        paused.clock = Time(sec=3)
        assert "clock jumped back by 497.0 s" in planner.heard(lambda each: each.status == FleetPlan.WITHDRAWN).message
        assert not planner.domain.result(running).success
        assert planner.plan(goal("r00", "a0", "b0")).start_time == Time(sec=4)


def test_an_error_inside_z3_fails_the_request_and_the_node_lives(tmp_path):
    flag, crossing = tmp_path / "fail", (goal("r1", "a1", "c1"), goal("r2", "b0", "b2"))
    with Domain() as domain:
        planner = client.Planner(domain, domain.start("node", code=FAILING_Z3.format(flag=str(flag)), engine="smt"))
        planner.use(client.CROWDED)
        flag.touch()
        reply = planner.call(*crossing)
        assert (reply.success, reply.plan.status) == (False, FleetPlan.ERROR)
        assert "out of memory" in reply.message
        flag.unlink()
        assert planner.plan(*crossing).status == FleetPlan.BOUND_MET


@pytest.mark.parametrize(("number", "engine"), [(signal.SIGINT, "hybrid"), (signal.SIGTERM, "smt")])
def test_a_signal_while_planning_ends_the_node_cleanly(number, engine):
    with Domain() as domain:
        planner = client.Planner(domain, domain.start("node", engine=engine, start_delay=60))
        planner.use(client.CROWDED)
        running = planner.start(*client.CROWD, **client.ENDLESS)
        domain.spin(0.7)
        assert not running.done()
        assert domain.stop(planner.process, number) == 0
        assert "Traceback" not in domain.output(planner.process)


def test_a_signal_while_the_kernels_compile_ends_the_node_cleanly(tmp_path):
    with Domain() as domain:
        domain.env["NUMBA_CACHE_DIR"] = str(tmp_path)
        process = domain.start("node")
        domain.wait(lambda: "loading the planner's kernels" in domain.output(process))
        assert domain.stop(process) == 0
        assert not {"Traceback", "ready"} & set(domain.output(process).split())
