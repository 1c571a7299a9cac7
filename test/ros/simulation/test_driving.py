"""The real planner, follower and simulator together, judged from the robots' odometry alone."""

import importlib.util
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from ros_driving import Robots, start, start_all
from ros_support import STARTUP, Domain, needs_ros

from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, read_fleet, simulated_nodes

pytestmark = needs_ros
FLEET = read_fleet(EXAMPLE)
AT = {vertex.id: vertex.position for vertex in FLEET.roadmap.vertices}
GOALS = {agent.name: agent.goal for agent in FLEET.agents}
DRIVE = 240.0  # wall-clock seconds; generous, since the machine may be busy


@pytest.fixture
def domain():
    with Domain() as domain:
        yield domain


def all_arrive(domain, nodes, robots, goals):
    domain.wait(lambda: robots.rest_at(**{name: AT[goal] for name, goal in goals.items()}), DRIVE)
    assert robots.least_distance() > 0.44 + 0.02
    assert [domain.stop(process) for process in nodes.values()] == [0] * len(nodes)
    assert ": 0 contacts" in domain.output(nodes["simulator"])
    assert not [process for process in domain.processes if "Traceback" in domain.output(process)]


def under_way(domain, robots):
    domain.wait(lambda: sum(robots.speed(name) > 0.3 for name in GOALS) >= 2, STARTUP)


def send(domain, goals):
    from mapf_lra_msgs.msg import AgentGoal
    from mapf_lra_msgs.srv import PlanFleet

    client = domain.node.create_client(PlanFleet, "plan_fleet")
    domain.wait(client.service_is_ready, STARTUP)
    agents = [AgentGoal(name=name, goal=goal) for name, goal in goals.items()]
    reply = domain.result(client.call_async(PlanFleet.Request(agents=agents, time_limit=2.0)))
    domain.node.destroy_client(client)
    assert reply.success, reply.message


@pytest.mark.skipif(not importlib.util.find_spec("pybullet"), reason="pybullet has wheels only up to Python 3.11")
def test_six_robots_of_the_gazebo_world_reach_their_goals_in_pybullet(domain):
    code = "import sys; sys.path.insert(0, 'test'); import bullet_support; bullet_support.main()"
    nodes, robots = start_all(domain, EXAMPLE, simulator_code=code), Robots(domain, *GOALS)
    under_way(domain, robots)
    all_arrive(domain, nodes, robots, GOALS)
    assert "pybullet" in domain.output(nodes["simulator"])


def test_new_goals_for_robots_that_are_moving_and_late_cause_no_contact_jump_or_deadlock(domain):
    from mapf_lra_msgs.msg import FleetProgress

    nodes, robots = start_all(domain, EXAMPLE, delay_probability=0.25), Robots(domain, *GOALS)
    reports, goals = domain.listen(FleetProgress, "fleet_progress", latched=False), dict(GOALS)

    def lateness():
        return max(reports[-1].header.stamp.sec - agent.progress.sec for agent in reports[-1].agents)

    under_way(domain, robots)
    for late, changes in ((1, {"r1": "north"}), (5, {"r2": "out_3", "r5": "south"}), (2, {"r1": "in_3", "r4": "hub"})):
        domain.wait(lambda: lateness() >= late and any(robots.speed(name) for name in goals), DRIVE)  # noqa: B023
        send(domain, changes)
        goals.update(changes)
    all_arrive(domain, nodes, robots, goals)
    assert not [agent.name for report in reports for agent in report.agents if agent.lost]


def test_robots_stay_safe_while_the_planner_is_killed_and_take_goals_from_the_next(domain):
    from diagnostic_msgs.msg import DiagnosticArray

    nodes, robots = start_all(domain, EXAMPLE, 0.2), Robots(domain, *GOALS)
    under_way(domain, robots)
    domain.stop(nodes["planner"], signal.SIGKILL)
    killed_at = robots.time()
    domain.wait(lambda: robots.time() > killed_at + 2 and any(robots.speed(name) for name in GOALS))
    nodes["simulator"].send_signal(signal.SIGSTOP)  # a paused clock, so that they are still under way afterwards
    nodes["planner"] = start(domain, "planner", **simulated_nodes(EXAMPLE, 0.0, 1.0)["planner"])
    # The dead planner's service stays in the graph for a while, so wait until the new one is heard.
    domain.wait(lambda: "roadmap of" in domain.output(nodes["planner"]), STARTUP)
    heard = domain.listen(DiagnosticArray, "/diagnostics", latched=False)
    domain.wait(lambda: heard)
    nodes["simulator"].send_signal(signal.SIGCONT)
    changes = {"r1": "north", "r6": "south"}
    send(domain, changes)
    all_arrive(domain, nodes, robots, GOALS | changes)


def demo(tmp_path):
    env = {**os.environ, "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-m", "mapf_lra_ros", "demo"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, env=env, cwd=tmp_path, text=True, **pipes)


def children_of(process):
    for line in process.stdout:
        if line.startswith("sent a roadmap"):
            return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        print(line)
    pytest.fail("the demo sent nothing")


def alive(pids):
    states = (Path(f"/proc/{pid}/stat") for pid in pids)
    return [state for state in states if state.exists() and ") Z " not in state.read_text()]


def test_the_demo_shows_revisions_drives_every_robot_home_and_leaves_nothing_behind(tmp_path):
    with demo(tmp_path) as process:
        children = children_of(process)
        said = process.stdout.read()
    assert process.returncode == 0, said
    costs = [float(cost) for cost in re.findall(r"^revision \d+: cost ([\d.]+)", said, re.MULTILINE)]
    assert costs
    assert costs == sorted(costs, reverse=True)
    assert dict(re.findall(r"^(\w+) is at (\w+)", said, re.MULTILINE)) == GOALS
    assert "every robot reached its goal: 0 contacts" in said
    assert (len(children), alive(children)) == (3, [])
    assert not list(tmp_path.glob("mapf_lra_demo_*"))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_node_outlives_a_demo_that_is_stopped(domain, tmp_path, number):
    with demo(tmp_path) as process:
        children = children_of(process)
        process.send_signal(number)
        assert "Traceback" not in process.stdout.read()
    assert len(children) == 3
    domain.wait(lambda: not alive(children))
