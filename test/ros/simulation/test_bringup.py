import re
from dataclasses import fields, replace

import pytest
from ros.domain import needs_ros
from ros.simulation.fleet import write_yard
from support import ROOT

from mapf_lra_ros import Agent, Edge, InputError, Roadmap, Stop
from mapf_lra_ros.dispatch.obstacles import Disk
from mapf_lra_ros.dispatch.requests import Order
from mapf_lra_ros.execution.driving import MARGIN_M, MARGIN_S, TURN_RATE, Driving
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, fleet_nodes, read_fleet, simulated_nodes

DOCS = (ROOT / "docs" / "driving.md").read_text("utf-8")


def test_the_planner_gets_a_turn_rate_and_margins_that_cover_the_follower():
    nodes, driving = fleet_nodes(EXAMPLE), Driving()
    assert [nodes["planner"][key] for key in ("turn_rate", "acceleration", "turn_acceleration")] == [1, 1, 3]
    assert nodes["planner"]["idle_robots"] == "make_way"
    assert nodes["planner"]["margin_m"] >= 2 * driving.tolerance_for(nodes["planner"]["margin_m"])
    assert nodes["planner"]["margin_s"] >= driving.period + driving.latency
    assert nodes["planner"]["use_sim_time"] is nodes["follower"]["use_sim_time"] is True


def test_the_demo_adds_the_simulator():
    assert set(simulated_nodes(EXAMPLE, 0.1, 2.0)) == {"planner", "follower", "scenario", "simulator"}


@needs_ros
def test_the_planner_reads_from_the_messages_all_that_the_scenario_says(tmp_path):
    from mapf_lra_ros.ros.planner.incoming import obstacles_from, orders_from, roadmap_from
    from mapf_lra_ros.ros.simulation import scenario_messages as messages

    problem = read_fleet(write_yard(tmp_path))
    door = Edge("d", "e", True, 0.4, 0.5, 9.0, 0.6, delay=1.0, zones=("hall",), device="door")
    problem = replace(problem, roadmap=Roadmap(problem.roadmap.vertices, [*problem.roadmap.edges, door]))
    heard = roadmap_from(messages.roadmap_message(problem))
    assert (heard.vertices, heard.edges) == (problem.roadmap.vertices, problem.roadmap.edges)
    assert obstacles_from(messages.obstacles_message(problem)) == [Disk("pallet", (2.25, 0, 0), 0.3)]
    usual = {"radius": 0.25, "speed": 1, "weight": 1, "turn_rate": 1, "acceleration": 1, "turn_acceleration": 3}
    assert orders_from(map(messages.goal_message, problem.agents)) == (
        Order("tug", "a", "c", stops=(Stop("b", 2),), **usual | {"acceleration": 0.5}),
        Order("cart", "e", makes_way=True, **usual),
        Order("late", "d", "a", stops=(Stop("d", 7),), **usual),
        Order("parked", "shed", park=True, **usual),
    )


def test_no_key_of_an_agent_is_left_out_of_that_test():
    """A heading comes with the robot's pose."""
    sent = {each.name for each in fields(Order)} | {"ready_time", "heading"}
    assert {each.name for each in fields(Agent) if each.name[0] != "_"} <= sent


@pytest.mark.parametrize(
    ("obstacle", "cause"),
    [
        ({"times": [0, 5], "positions": [[9, 0], [9, 3]]}, "stand still from start to end, unlike crate"),
        ({"position": [9, 0, 2]}, "with the obstacle crate, the site runs from z = 0 to 2 m"),
    ],
)
def test_an_obstacle_that_the_planner_cannot_be_told_of_is_refused(tmp_path, obstacle, cause):
    with pytest.raises(InputError, match=cause):
        fleet_nodes(write_yard(tmp_path, obstacles=[{"name": "crate", "radius": 0.2, **obstacle}]))


def table(heading, page="driving"):
    section = (ROOT / "docs" / f"{page}.md").read_text("utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
    return dict(re.findall(r"^\| `(\w+)` \| `(.*?)` \|", section, re.MULTILINE))


def defaults(*kinds):
    return {each.name: str(each.default).lower().replace("()", "[]") or '""' for kind in kinds for each in fields(kind)}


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
        "acceleration": str(Driving.acceleration),
        "turn_acceleration": str(Driving.turn_acceleration),
        "margin_m": str(MARGIN_M),
        "margin_s": str(MARGIN_S),
    }
    for name in ("demo", "gazebo"):
        arguments = re.findall(r'Argument\(\s*"(\w+)"', (ROOT / "launch" / f"{name}.launch.py").read_text())
        assert arguments
        assert [argument for argument in arguments if f"{argument}:=" not in DOCS] == []
