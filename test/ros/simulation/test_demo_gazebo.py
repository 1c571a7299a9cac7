"""`mapf-lra demo --gazebo`: the real nodes drive robots in real Gazebo."""

import os
import re
import signal

import pytest
from gazebo_support import command_of, descendants, require_gazebo
from ros.domain import PATIENCE, STARTUP, alive
from ros.simulation.fleet import stays_on, write_yard

DRIVE = 900.0  # wall-clock seconds; Gazebo's clock waits for a busy machine


@pytest.fixture
def demo(domain, tmp_path):
    """Return the process once it has sent the goals, with the ids of all its `descendants`."""
    require_gazebo()
    domain.env["TMPDIR"] = str(tmp_path)
    domain.env.pop("DISPLAY", None)
    process = domain.start("demo", write_yard(tmp_path), "--gazebo", "--output", tmp_path / "run.html")
    domain.wait_for_log(process, "sent a roadmap")
    process.descendants = descendants(process.pid)
    assert len(process.descendants) >= 6  # three nodes, the relay, Gazebo and its guard
    return process


def test_all_that_a_scenario_says_is_driven_in_gazebo_and_nothing_is_left_behind(domain, demo, tmp_path):
    assert demo.wait(DRIVE) == 0
    said = domain.output(demo)
    assert "there is no screen" in said
    assert sorted(re.findall(r"^(\w+) is at (\w+)", said, re.MULTILINE)) == [("late", "a"), ("tug", "b"), ("tug", "c")]
    stays = stays_on(tmp_path / "run.html")
    routes = {name: [vertex for vertex, _, _ in own] for name, own in stays.items()}
    assert routes == {"tug": list("abefc"), "cart": ["e", "bay"], "late": ["d", "a"], "parked": ["shed"], "pallet": []}
    (_, came, left), (_, _, ready) = stays["tug"][1], stays["late"][0]
    assert left - came >= 2 and ready >= 7
    assert "every robot reached its goal: 0 contacts" in said
    assert not alive(demo.descendants)
    assert not list(tmp_path.glob("mapf_lra_demo_*"))


def test_nothing_outlives_a_demo_that_is_killed(domain, demo):
    domain.stop(demo, signal.SIGKILL)
    domain.wait(lambda: not alive(demo.descendants), PATIENCE)


def test_the_demo_fails_and_says_why_when_gazebo_dies(domain, demo):
    (server,) = (pid for pid in demo.descendants if re.match(r"\S*gz\S* (sim )?-s", command_of(pid)))
    os.kill(server, signal.SIGKILL)
    assert demo.wait(STARTUP) == 5
    assert "error: Gazebo ended early" in domain.output(demo)
    assert not alive(demo.descendants)
