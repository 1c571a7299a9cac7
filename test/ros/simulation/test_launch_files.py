"""The launch files that simulate a fleet, run by `ros2 launch`, with real Gazebo and the real `ros_gz_bridge`."""

import os
import re
import signal
import uuid
from pathlib import Path

import pytest
from gazebo_support import command_of, descendants, require_gazebo
from ros.domain import PATIENCE, STARTUP, alive, needs_workspace
from ros.simulation.fleet import Robots, write_cross

pytestmark = needs_workspace
DRIVE = 900.0  # wall-clock seconds


@pytest.fixture
def launch(domain, tmp_path):
    """Return `gazebo.launch.py` once a robot moves, with its `robots` and the ids of all its `descendants`."""
    from ament_index_python import get_packages_with_prefixes

    if "ros_gz_bridge" not in get_packages_with_prefixes():
        pytest.skip("ros_gz_bridge is not installed")
    require_gazebo(bindings=False)
    domain.env.update(GZ_PARTITION=uuid.uuid4().hex, TMPDIR=str(tmp_path))
    arguments = f"scenario:={write_cross(tmp_path)}", "headless:=true"
    process = domain.run("ros2", "launch", "mapf_lra_ros", "gazebo.launch.py", *arguments)
    robots = process.robots = Robots(domain, "r1", "robot_2")
    domain.wait(lambda: process.poll() is not None or max(map(robots.speed, robots.heard)) > 0.3, STARTUP)
    process.descendants = descendants(process.pid)
    assert len(process.descendants) >= 7  # four nodes, the bridge, Gazebo and its guard
    return process


def find(launch, pattern):
    (pid,) = (pid for pid in launch.descendants if re.match(pattern, command_of(pid)))
    return pid


def test_robots_stop_while_the_follower_hangs_then_arrive_and_sigint_to_the_launch_alone_ends_all(
    domain, launch, tmp_path
):
    robots, follower = launch.robots, find(launch, r".*[/ ]follower ")
    os.kill(follower, signal.SIGSTOP)
    stopped_at = robots.time()
    domain.wait(lambda: robots.time() > stopped_at + 1 and robots.at_rest(), DRIVE)
    assert "so these are stopped" in domain.output(launch)
    os.kill(follower, signal.SIGCONT)
    domain.wait(lambda: robots.rest_at(r1=(3, 0), robot_2=(0, 3)), DRIVE)
    assert robots.least_distance() > 0.5
    assert domain.stop(launch) == 0
    assert not alive(launch.descendants)
    assert not list(tmp_path.glob("mapf_lra_world_*"))


@pytest.mark.parametrize(
    ("pattern", "what"),
    [
        (r"\S*parameter_bridge", "the bridge"),
        (r".*[/ ]follower ", "the follower node"),
        (r"\S*gz\S* (sim )?-s", "Gazebo"),
    ],
)
def test_a_process_that_dies_ends_the_launch_with_its_name(domain, launch, pattern, what):
    os.kill(find(launch, pattern), signal.SIGKILL)
    assert launch.wait(PATIENCE) == 1
    assert f"{what} died" in domain.output(launch)
    domain.wait(lambda: not alive(launch.descendants))


def test_nothing_outlives_a_launch_that_is_killed(domain, launch):
    domain.stop(launch, signal.SIGKILL)
    domain.wait(lambda: not alive(launch.descendants))


@pytest.mark.parametrize("arguments", [[], ["rviz:=false"]])
def test_the_demo_opens_rviz_unless_told_not_to_and_goes_on_when_it_is_closed(domain, tmp_path, arguments):
    """A script that notes its arguments stands in for RViz."""
    marker, program = tmp_path / "share/ament_index/resource_index/packages/rviz2", tmp_path / "lib/rviz2/rviz2"
    for path, text in ((marker, ""), (program, f'#!/bin/sh\necho "$2" > "{tmp_path}/opened"\n')):
        path.parent.mkdir(parents=True)
        path.write_text(text)
        path.chmod(0o755)
    domain.env.update(DISPLAY="unused", AMENT_PREFIX_PATH=f"{tmp_path}:{domain.env['AMENT_PREFIX_PATH']}")
    scenario = f"scenario:={write_cross(tmp_path)}"
    launch, robots = (
        domain.run("ros2", "launch", "mapf_lra_ros", "demo.launch.py", scenario, *arguments),
        Robots(domain, "r1"),
    )
    domain.wait(lambda: launch.poll() is not None or robots.speed("r1"), STARTUP)
    assert domain.stop(launch) == 0
    if arguments:
        assert not (tmp_path / "opened").exists()
    else:
        assert "/markers" in Path((tmp_path / "opened").read_text().strip()).read_text()
