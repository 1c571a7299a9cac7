"""The nodes that can be started. Each is a subcommand of `mapf-lra`, and under colcon an executable of `ros2 run`.

`setup.py` runs this file by its path, before any dependency is installed, so it imports only the standard library.
"""

from __future__ import annotations

from typing import NamedTuple


class Executable(NamedTuple):
    """The node's class, in a module of this folder; what the node does; and a parameter to show in `--help`."""

    module: str
    class_name: str
    purpose: str
    example: str


EXECUTABLES = {
    "planner": Executable("planner.node", "PlannerNode", "plans for a fleet", "roadmap_file:=site.geojson"),
    "follower": Executable("follower.node", "FollowerNode", "drives robots along the plan", "output:=twist_stamped"),
    "simulator": Executable(
        "simulation.simulator_node", "SimulatorNode", "simulates a scenario's robots", "scenario:=fleet.yaml"
    ),
    "scenario": Executable(
        "simulation.scenario_node", "ScenarioNode", "sends a scenario's roadmap and goals", "scenario:=fleet.yaml"
    ),
    "watchdog": Executable(
        "simulation.watchdog_node", "WatchdogNode", "stops robots whose commands cease", "scenario:=fleet.yaml"
    ),
}
