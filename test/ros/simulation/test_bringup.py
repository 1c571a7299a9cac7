import re
from dataclasses import fields, replace

import pytest
import yaml
from ros.domain import STARTUP, needs_ros
from ros.simulation.fleet import CROSS, write_cross
from support import ROOT

from mapf_lra_ros import InputError, Obstacle, read_scenario, write_scenario
from mapf_lra_ros.execution.driving import MARGIN_M, MARGIN_S, TURN_RATE, Driving
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, fleet_nodes, simulated_nodes

DOCS = (ROOT / "docs" / "driving.md").read_text("utf-8")


def test_the_planner_gets_a_turn_rate_and_margins_that_cover_the_follower():
    nodes, driving = fleet_nodes(EXAMPLE), Driving()
    assert nodes["planner"]["turn_rate"] > 0
    assert nodes["planner"]["margin_m"] >= 2 * driving.tolerance_for(nodes["planner"]["margin_m"])
    assert nodes["planner"]["margin_s"] >= driving.period + driving.latency
    assert nodes["planner"]["use_sim_time"] is nodes["follower"]["use_sim_time"] is True


def test_the_demo_adds_the_simulator():
    assert set(simulated_nodes(EXAMPLE, 0.1, 2.0)) == {"planner", "follower", "scenario", "simulator"}


def test_an_agent_that_makes_way_is_refused_and_not_parked_in_silence(domain, tmp_path):
    scenario = tmp_path / "idle.yaml"
    idle = {"name": "cart", "start": "c", "makes_way": True}
    scenario.write_text(yaml.safe_dump(CROSS | {"agents": [CROSS["agents"][0], idle]}))
    with pytest.raises(InputError, match=r"makes_way cannot be sent .* park cart"):
        fleet_nodes(scenario)
    node = domain.start("scenario", scenario=scenario)
    assert node.wait(STARTUP) == 2
    assert "makes_way cannot be sent" in domain.output(node)


def test_a_scenario_with_obstacles_is_refused_and_not_planned_through(tmp_path):
    crate = Obstacle("crate", 0.2, [0.0], [(1.5, 0.0)])
    write_scenario(replace(read_scenario(write_cross(tmp_path)), obstacles=(crate,)), tmp_path / "crate.yaml")
    with pytest.raises(InputError, match="obstacles cannot be sent"):
        fleet_nodes(tmp_path / "crate.yaml")


def table(heading, page="driving"):
    section = (ROOT / "docs" / f"{page}.md").read_text("utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
    return dict(re.findall(r"^\| `(\w+)` \| `(.*?)` \|", section, re.MULTILINE))


def defaults(*kinds):
    return {each.name: str(each.default).lower() or '""' for kind in kinds for each in fields(kind)}


@needs_ros
def test_the_manual_lists_every_parameter_with_its_default():
    from mapf_lra_ros.ros.follower.node import TopicSettings
    from mapf_lra_ros.ros.simulation.simulator_node import SimulatorSettings
    from mapf_lra_ros.ros.simulation.watchdog_node import WatchdogSettings

    assert table("Follower parameters") == defaults(Driving, TopicSettings)
    assert table("Simulator node") == defaults(SimulatorSettings)
    assert table("Command time-out", "gazebo") == defaults(WatchdogSettings)


def test_the_manual_gives_the_real_defaults_and_launch_arguments():
    assert table("Plans that can be driven") == {
        "turn_rate": str(TURN_RATE),
        "margin_m": str(MARGIN_M),
        "margin_s": str(MARGIN_S),
    }
    for name in ("demo", "gazebo"):
        arguments = re.findall(r'Argument\(\s*"(\w+)"', (ROOT / "launch" / f"{name}.launch.py").read_text())
        assert arguments
        assert [argument for argument in arguments if f"{argument}:=" not in DOCS] == []
