"""The real planner, follower and simulator together, judged from the robots' odometry alone."""

import signal

import pytest
from ros.domain import MAIN, PATIENCE, STARTUP, needs_ros
from ros.simulation.fleet import ANY_GOOD_PLAN, Robots, start_all, write_cross

from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, bridged_nodes, read_fleet, simulated_nodes

pytestmark = needs_ros
FLEET = read_fleet(EXAMPLE)
AT = {vertex.id: vertex.position for vertex in FLEET.roadmap.vertices}
GOALS = {agent.name: agent.goal for agent in FLEET.agents}
DRIVE = 240.0  # wall-clock seconds; generous, since the machine may be busy
# A second request makes this planner restart the fleet, and it dies as soon as it has asked for the hold.
DIES_IN_A_HOLD = """
import os, signal
from mapf_lra_ros.dispatch import planning_job
from mapf_lra_ros.ros.planner.node import PlannerNode
publish = PlannerNode.publish
def publish_and_die(node, report):
    publish(node, report)
    if report.hold_id:
        node._plans.wait_for_all_acked()
        os.kill(os.getpid(), signal.SIGKILL)
PlannerNode.publish = publish_and_die
planning_job.reason_to_restart = lambda snapshot, orders: "asked" if orders and snapshot.schedule.plan_id else None
"""


def all_arrive(domain, nodes, robots, goals):
    """A robot that has reached its goal may then make way, so it need not end there."""
    domain.wait(lambda: all(robots.has_stood_on(name, AT[goal]) for name, goal in goals.items()), DRIVE)
    domain.wait(robots.at_rest, DRIVE)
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
    reply = domain.result(client.call_async(PlanFleet.Request(agents=agents, **ANY_GOOD_PLAN)))
    domain.node.destroy_client(client)
    assert reply.success, reply.message


@pytest.mark.parametrize("watchdog", [False, True])
def test_robots_stop_by_themselves_when_the_follower_is_killed(domain, tmp_path, watchdog):
    """The watchdog is tried on robots that, like Gazebo's, have no time-out of their own."""
    scenario = write_cross(tmp_path)
    nodes = simulated_nodes(scenario, 0.0, 2.0)
    nodes["planner"] |= ANY_GOOD_PLAN
    if watchdog:
        nodes["simulator"]["command_timeout"] = 0.0
        domain.wait_for_log(dog := domain.start("watchdog", **bridged_nodes(scenario)["watchdog"]), "ready")
    started = {name: domain.start(name, **parameters) for name, parameters in nodes.items()}
    robots = Robots(domain, "r1", "robot_2")
    domain.wait(lambda: robots.speed("r1") > 0.4 or robots.speed("robot_2") > 0.4, STARTUP)
    domain.stop(started["follower"], signal.SIGKILL)
    killed_at = robots.time()
    domain.wait(lambda: robots.time() > killed_at + 1 and robots.speed("r1") == robots.speed("robot_2") == 0)
    assert robots.least_distance() > 0.5
    if watchdog:
        domain.wait_for_log(dog, "so these are stopped: r")


def test_new_goals_for_robots_that_are_moving_and_late_cause_no_contact_jump_or_deadlock(domain):
    from mapf_lra_msgs.msg import Arrival, FleetProgress

    arrivals = domain.listen(Arrival, "arrivals", latched=False)
    nodes, robots = start_all(domain, EXAMPLE, delay_probability=0.25), Robots(domain, *GOALS)
    reports, goals = domain.listen(FleetProgress, "fleet_progress", latched=False), dict(GOALS)

    def lateness():
        return max(reports[-1].header.stamp.sec - agent.progress.sec for agent in reports[-1].agents)

    under_way(domain, robots)
    for late, changes in ((1, {"r1": "north"}), (2, {"r2": "out_3", "r5": "south"}), (1, {"r1": "in_3", "r4": "hub"})):
        domain.wait(lambda: lateness() >= late and any(robots.speed(name) for name in goals), DRIVE)  # noqa: B023
        send(domain, changes)
        goals.update(changes)
    domain.wait(lambda: {each.robot: each.vertex for each in arrivals} == goals, DRIVE)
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
    nodes["planner"] = domain.start("planner", **simulated_nodes(EXAMPLE, 0.0, 1.0)["planner"])
    # The dead planner's service stays in the graph for a while, so wait until the new one is heard.
    domain.wait(lambda: "roadmap of" in domain.output(nodes["planner"]), STARTUP)
    heard = domain.listen(DiagnosticArray, "/diagnostics", latched=False)
    domain.wait(lambda: heard)
    nodes["simulator"].send_signal(signal.SIGCONT)
    changes = {"r1": "north", "r6": "south"}
    send(domain, changes)
    all_arrive(domain, nodes, robots, GOALS | changes)


def test_robots_that_a_planner_told_to_hold_just_before_it_died_drive_on_to_their_goals(domain, tmp_path):
    from mapf_lra_msgs.msg import AgentGoal, AgentGoals, FleetProgress

    nodes = start_all(domain, write_cross(tmp_path), 0.4, 4.0, planner=DIES_IN_A_HOLD + MAIN)
    robots, reports = Robots(domain, "r1", "robot_2"), domain.listen(FleetProgress, "fleet_progress", latched=False)
    goals = domain.node.create_publisher(AgentGoals, "agent_goals", 1)

    domain.wait(lambda: goals.get_subscription_count() and robots.speed("r1"), STARTUP)
    nodes["simulator"].send_signal(signal.SIGSTOP)  # a paused clock, so that r1 is still under way
    heard = len(reports)
    domain.wait(lambda: len(reports) > heard + 10)  # the planner holds only a fleet of which it has fresh reports
    goals.publish(AgentGoals(agents=[AgentGoal(name="r1", goal="s")]))
    assert nodes["planner"].wait(PATIENCE) == -signal.SIGKILL
    domain.wait(lambda: any(report.hold_id for report in reports))
    nodes["simulator"].send_signal(signal.SIGCONT)
    domain.wait(lambda: robots.rest_at(r1=(3, 0), robot_2=(0, 3)), DRIVE)
    assert robots.least_distance() > 0.5
