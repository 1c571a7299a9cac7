"""Which nodes drive a scenario, and with which parameters. The demo and the launch files share it."""

from __future__ import annotations

import shlex
from pathlib import Path

from ...core.errors import InputError, listed
from ...core.problem import Problem
from ...core.topic_names import check_topic_names
from ...execution.driving import FRAME, Driving, drivable
from ...formats import read_scenario
from ...gazebo.world import write_world

EXAMPLE = Path(__file__).parents[2] / "examples" / "crossdock.yaml"

Parameters = dict[str, object]


def read_fleet(scenario: str | Path) -> Problem:
    """Read a scenario whose robots are to be driven, with the default turn rate and margins where it sets none."""
    if not scenario:
        raise InputError("no scenario is given: set the parameter scenario to the path of a scenario file")
    problem = drivable(read_scenario(Path(scenario).expanduser()))
    check_topic_names(agent.name for agent in problem.agents)
    return problem


def read_sendable_fleet(scenario: str | Path) -> Problem:
    """Read a scenario that is to be sent to the planner, and refuse it if the messages cannot say what it means."""
    problem = read_fleet(scenario)
    if names := [agent.name for agent in problem.agents if agent.makes_way]:
        raise InputError(
            f"{scenario}: makes_way cannot be sent to the planner node, which would park {listed(names)} for good; "
            "give each a goal, which may be its start, or use `mapf-lra simulate`"
        )
    if problem.obstacles:
        raise InputError(
            f"{scenario}: obstacles cannot be sent to the planner node, which would plan through them; "
            "use `mapf-lra simulate`"
        )
    return problem


def fleet_nodes(scenario: str | Path) -> dict[str, Parameters]:
    """Return the parameters of each executable that drives a scenario's robots on simulated time."""
    problem = read_sendable_fleet(scenario)
    planner = {
        "frame_id": FRAME,
        "margin_m": problem.margin_m,
        "margin_s": problem.margin_s,
        "turn_rate": min(agent.turn_rate or 0.0 for agent in problem.agents),
        "robots": [agent.name for agent in problem.agents],
    }
    return {
        "planner": {**planner, "use_sim_time": True},
        "follower": {"use_sim_time": True},
        "scenario": {"scenario": str(Path(scenario).expanduser().absolute())},
    }


def simulated_nodes(scenario: str | Path, delay_probability: float, real_time_factor: float) -> dict[str, Parameters]:
    """Return those of `fleet_nodes`, and the built-in simulator."""
    simulator = {
        "scenario": str(Path(scenario).expanduser().absolute()),
        "delay_probability": delay_probability,
        "real_time_factor": real_time_factor,
        "command_age": Driving.latency,
    }
    return {**fleet_nodes(scenario), "simulator": simulator}


def gazebo_arguments(scenario: str | Path, folder: str | Path, *, headless: bool) -> tuple[str, Parameters]:
    """Write a scenario's world into a folder. Return the `gz_args` that run it, and the bridge's parameters."""
    world, bridge = write_world(read_fleet(scenario), folder)
    words = ["-r", *(["-s"] if headless else []), str(world)]
    return shlex.join(words), {"config_file": str(bridge)}  # ros_gz_sim hands them to a shell
