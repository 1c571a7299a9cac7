"""Which nodes drive a scenario, and with which parameters. The demo and the launch files share it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError, listed
from ...core.problem import Problem
from ...core.topic_names import check_topic_names
from ...execution.driving import FRAME, Driving, drivable
from ...formats import Scenario, load_scenario
from ...gazebo.world import write_world
from ...simulation.command_ages import COMMAND_TIMEOUT

EXAMPLE = Path(__file__).parents[2] / "examples" / "crossdock.yaml"
GAZEBO_EXAMPLE = EXAMPLE.with_name("stockroom.yaml")

Parameters = dict[str, object]


def load_fleet(scenario: str | Path) -> Scenario:
    """Read a scenario whose robots are to be driven, with the default turn rate and margins where it sets none."""
    if not scenario:
        raise InputError("no scenario is given: set the parameter scenario to the path of a scenario file")
    loaded = load_scenario(Path(scenario).expanduser())
    check_topic_names(agent.name for agent in loaded.problem.agents)
    return replace(loaded, problem=drivable(loaded.problem))


def read_fleet(scenario: str | Path) -> Problem:
    return load_fleet(scenario).problem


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
        "scenario": {"scenario": _absolute(scenario)},
    }


def simulated_nodes(scenario: str | Path, delay_probability: float, real_time_factor: float) -> dict[str, Parameters]:
    """Return those of `fleet_nodes`, and the built-in simulator."""
    simulator = {
        "scenario": _absolute(scenario),
        "delay_probability": delay_probability,
        "real_time_factor": real_time_factor,
        "command_age": Driving.latency,
        "command_timeout": COMMAND_TIMEOUT,
    }
    return {**fleet_nodes(scenario), "simulator": simulator}


def bridged_nodes(scenario: str | Path) -> dict[str, Parameters]:
    """Return those of `fleet_nodes`, and the watchdog, since Gazebo's robots keep their last command for ever."""
    return {**fleet_nodes(scenario), "watchdog": {"scenario": _absolute(scenario), "use_sim_time": True}}


def write_scenario_world(scenario: str | Path, folder: str | Path, *, stepped: bool = False) -> tuple[Path, Path]:
    """Write the world of a scenario's robots and map, and its bridge file."""
    fleet = load_fleet(scenario)
    return write_world(fleet.problem, folder, occupancy=fleet.map, stepped=stepped)


def _absolute(scenario: str | Path) -> str:
    return str(Path(scenario).expanduser().absolute())
