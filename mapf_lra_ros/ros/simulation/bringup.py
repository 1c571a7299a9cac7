"""Which nodes drive a scenario, and with which parameters. The demo and the launch files share it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.problem import Problem
from ...core.topic_names import check_topic_names
from ...execution.driving import FRAME, Driving, drivable
from ...formats import Scenario, load_scenario
from ...gazebo.world import write_world
from ...simulation.command_ages import COMMAND_TIMEOUT
from ...simulation.obstacles import check_standing
from ...simulation.wiring import ALL_DEVICES

EXAMPLE = Path(__file__).parents[2] / "examples" / "crossdock.yaml"
GAZEBO_EXAMPLE = EXAMPLE.with_name("stockroom.yaml")

_LIMITS = ("turn_rate", "acceleration", "turn_acceleration")

Parameters = dict[str, object]


def load_fleet(scenario: str | Path) -> Scenario:
    """Read a scenario whose robots are to be driven, with the default limits and margins where it sets none."""
    if not scenario:
        raise InputError("no scenario is given: set the parameter scenario to the path of a scenario file")
    loaded = load_scenario(Path(scenario).expanduser())
    check_topic_names(agent.name for agent in loaded.problem.agents)
    check_standing(loaded.problem)
    return replace(loaded, problem=drivable(loaded.problem))


def read_fleet(scenario: str | Path) -> Problem:
    return load_fleet(scenario).problem


def fleet_nodes(scenario: str | Path) -> dict[str, Parameters]:
    """Return the parameters of each executable that drives a scenario's robots on simulated time.

    The planner's limits are for robots that join later; the scenario's own are sent with their goals.
    """
    problem = read_fleet(scenario)
    planner = {
        "frame_id": FRAME,
        "idle_robots": "make_way",
        "margin_m": problem.margin_m,
        "margin_s": problem.margin_s,
        **{limit: min(getattr(agent, limit) for agent in problem.agents) for limit in _LIMITS},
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
        "command_age": Driving.period,
        "command_timeout": COMMAND_TIMEOUT,
    }
    nodes = fleet_nodes(scenario)
    return {**nodes, "follower": {**nodes["follower"], "devices": list(ALL_DEVICES)}, "simulator": simulator}


def bridged_nodes(scenario: str | Path) -> dict[str, Parameters]:
    """Return those of `fleet_nodes`, and the watchdog, since Gazebo's robots keep their last command for ever."""
    return {**fleet_nodes(scenario), "watchdog": {"scenario": _absolute(scenario), "use_sim_time": True}}


def write_scenario_world(scenario: str | Path, folder: str | Path, *, stepped: bool = False) -> tuple[Path, Path]:
    """Write the world of a scenario's robots and map, and its bridge file."""
    fleet = load_fleet(scenario)
    return write_world(fleet.problem, folder, occupancy=fleet.map, stepped=stepped)


def _absolute(scenario: str | Path) -> str:
    return str(Path(scenario).expanduser().absolute())
