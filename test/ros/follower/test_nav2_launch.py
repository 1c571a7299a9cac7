"""The command of docs/nav2.md, under the real `ros2 launch`, with two real controller servers."""

import math
import re
import signal
from pathlib import Path

import pytest
from ros.domain import PATIENCE, Domain, needs_workspace
from ros.follower.nav2_robots import HAS_TF2, Nav2Robots, has_controller, needs_nav2
from support import ROOT, SHARED, needs_shared

from mapf_lra_ros import Agent, Problem
from mapf_lra_ros.execution.controllers import GOAL_TOLERANCE
from mapf_lra_ros.formats import read_roadmap

if HAS_TF2:
    from mapf_lra_msgs.msg import Arrival
    from ros.planner.client import Planner, goal

DEPOT = SHARED / "data/nav2/depot_graph.geojson"


@needs_workspace
@needs_nav2
@needs_shared
def test_the_launch_command_of_the_manual_has_two_stock_robots_swap_places(domain: Domain, tmp_path: Path) -> None:
    if not has_controller("mppi"):
        pytest.skip("MPPI is not installed")
    (command,) = re.findall(r"^ros2 launch .*", (ROOT / "docs" / "nav2.md").read_text("utf-8"), re.MULTILINE)
    roadmap = read_roadmap(DEPOT)
    here, there = roadmap.edges[0].start, roadmap.edges[0].end
    agents = [Agent("r1", here, there), Agent("r2", there, here)]
    robots = Nav2Robots(domain, tmp_path, Problem(roadmap, agents), "mppi", GOAL_TOLERANCE)
    targets = {"r1": robots.bodies["r2"].pose[:2], "r2": robots.bodies["r1"].pose[:2]}
    launch = domain.run(*(word.replace(DEPOT.name, str(DEPOT)) for word in command.split()), "use_sim_time:=true")
    planner, arrivals = Planner(domain, launch), domain.listen(Arrival, "arrivals", latched=False)
    domain.wait_for_log(launch, "[mapf_lra_follower]: ready")
    robots.start_servers()
    reply = planner.start(goal("r1", to=there), goal("r2", to=here))
    robots.run_until(reply.done)
    assert reply.result().success
    while targets:  # one that has arrived may then make way for the other
        robots.run_until(lambda: arrivals, 300)
        name = arrivals.pop(0).robot
        assert math.dist(robots.bodies[name].pose[:2], targets.pop(name)) <= GOAL_TOLERANCE + 0.1
    assert not robots.simulator.contacts
    launch.send_signal(signal.SIGINT)
    assert launch.wait(PATIENCE) == 0
    assert "process has died" not in domain.output(launch)
