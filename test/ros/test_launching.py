"""The launch files. `launch` is not among the ROS wheels, so the tests that run them need a colcon workspace."""

import signal
from pathlib import Path

import pytest
import yaml
from ros.domain import HAS_ROS, PATIENCE, STARTUP, needs_ros, needs_workspace
from ros.simulation.fleet import CROSS, Robots
from support import ROOT

from mapf_lra_ros import InputError

pytestmark = needs_ros
if HAS_ROS:
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    from mapf_lra_ros.ros.launching import argument_value, likely_typos, planner_arguments

DEFAULTS = {"params_file": str(ROOT / "config" / "planner.yaml")}
# Launch arguments that YAML would misread, and the parameters that they must become.
TRICKY = {
    "robots": ("[tug, 'cart', y, 007, 1e3]", ["tug", "cart", "y", "007", "1e3"]),
    "frame_id": ("n", "n"),
    "roadmap_level": ("1.10", "1.10"),
    "roadmap_vehicle_type": ('a: "b" #ü', 'a: "b" #ü'),
    "roadmap_neighbours": ("4", 4),
    "delta": ("1e-9", 1e-9),
    "time_limit": ("5", 5.0),
    "use_sim_time": ("True", True),
}


@pytest.mark.parametrize("through_ros2_launch", [False, pytest.param(True, marks=needs_workspace)])
def test_arguments_reach_the_node_as_written_and_override_the_file(domain, tmp_path, through_ros2_launch):
    file = tmp_path / "my fleet.yaml"
    sections = {"/**": {"seed": 3, "delta": 9.0}, "/site/mapf_lra_planner": {"time_limit": 99.0}}
    file.write_text(yaml.safe_dump({name: {"ros__parameters": values} for name, values in sections.items()}))
    given = {"params_file": str(file), "namespace": "site"} | {name: text for name, (text, _) in TRICKY.items()}
    if through_ros2_launch:
        node = domain.run("ros2", "launch", "mapf_lra_ros", "planner.launch.py", *map(":=".join, given.items()))
    else:
        node = domain.start("planner", "--ros-args", "-r", "__ns:=/site", *planner_arguments(given, tmp_path))
    domain.wait_for_log(node, "ready")
    service = domain.node.create_client(GetParameters, "site/mapf_lra_planner/get_parameters")
    domain.wait(service.service_is_ready)
    values = domain.result(service.call_async(GetParameters.Request(names=[*TRICKY, "seed"]))).values
    assert list(map(parameter_value_to_python, values)) == [*(value for _, value in TRICKY.values()), 3]
    assert domain.stop(node) == 0


@pytest.mark.parametrize("text", ["tug,cart", " tug, cart ", "[tug, cart]", '["tug","cart"]'])
def test_robots_are_listed_with_or_without_brackets(text):
    assert argument_value("robots", text, list) == ["tug", "cart"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"params_file": "planer.yaml"}, "params_file planer.yaml does not exist"),
        ({"params_file": str(ROOT / "config")}, "is not a file"),
        ({"delta": "0,05"}, "delta must be a number, not '0,05'"),
        ({"use_sim_time": "ture"}, "use_sim_time must be true or false"),
        ({"robots": "[tug, cart"}, "robots must be a list of names"),
        ({"robots": "[tug, [cart]]"}, "robots must be a list of names"),
    ],
)
def test_a_wrong_argument_is_refused_by_name(given, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        planner_arguments(DEFAULTS | given, tmp_path)


def test_an_empty_params_file_means_none(tmp_path):
    assert planner_arguments({"params_file": ""}, tmp_path) == []
    flag, file = planner_arguments({"params_file": "", "seed": "3"}, tmp_path)
    assert (flag, Path(file).parent) == ("--params-file", tmp_path)


def test_only_an_unknown_argument_that_is_like_a_known_one_is_warned_of():
    (warning,) = likely_typos(["param_file", "params_file", "world", "ros_namespace"], ["params_file", "namespace"])
    assert "'param_file' is not used here; did you mean 'params_file'?" in warning


@needs_workspace
def test_a_mistyped_params_file_starts_no_node(domain):
    launch = domain.run("ros2", "launch", "mapf_lra_ros", "planner.launch.py", "params_file:=planer.yaml")
    assert launch.wait(STARTUP) == 1
    assert "planer.yaml does not exist" in domain.output(launch) and "process started" not in domain.output(launch)


@needs_workspace
def test_the_demo_launch_file_drives_robots_whose_names_and_file_yaml_would_misread(domain, tmp_path):
    agents = [agent | {"name": name} for agent, name in zip(CROSS["agents"], ("y", "n"))]
    scenario = tmp_path / "site: #1.yaml"
    scenario.write_text(yaml.safe_dump(CROSS | {"agents": agents}))
    arguments = f"scenario:={scenario}", "real_time_factor:=4", "rviz:=false"
    launch = domain.run("ros2", "launch", "mapf_lra_ros", "demo.launch.py", *arguments)
    robots = Robots(domain, "y", "n")
    domain.wait(lambda: robots.rest_at(y=(3, 0), n=(0, 3)), STARTUP)
    launch.send_signal(signal.SIGINT)
    assert launch.wait(PATIENCE) == 0
    assert domain.output(launch).count("finished cleanly") == 4
