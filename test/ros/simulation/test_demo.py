"""`mapf-lra demo`, in which every `destroy_node` hangs with the GIL held."""

import re
import signal
from pathlib import Path

import pytest
from command_support import mapf_lra
from ros.domain import PATIENCE, STARTUP, alive
from ros.simulation.fleet import YARD, page_data, write_yard

from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, read_fleet

NEVER_DESTROYED = "import ctypes, rclpy.node; rclpy.node.Node.destroy_node = lambda _: ctypes.PyDLL(None).sleep(600)"


@pytest.fixture
def demo(domain, tmp_path):
    """Return the process once it has sent the goals, with the ids of its `children`."""
    domain.env["TMPDIR"] = str(tmp_path)
    domain.plant(NEVER_DESTROYED)
    process = domain.start("demo", "--output", tmp_path / "run.html")
    domain.wait_for_log(process, "sent a roadmap")
    process.children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    assert len(process.children) == 3
    return process


def test_the_demo_shows_revisions_drives_every_robot_home_and_leaves_nothing_behind(domain, demo, tmp_path):
    assert demo.wait(STARTUP) == 0
    said = domain.output(demo)
    costs = [float(cost) for cost in re.findall(r"^revision \d+: cost ([\d.]+)", said, re.MULTILINE)]
    assert costs
    assert costs == sorted(costs, reverse=True)
    goals = {agent.name: agent.goal for agent in read_fleet(EXAMPLE).agents}
    assert dict(re.findall(r"^(\w+) is at (\w+)", said, re.MULTILINE)) == goals
    assert "every robot reached its goal: 0 contacts" in said
    assert not alive(demo.children)
    assert not list(tmp_path.glob("mapf_lra_demo_*"))
    assert said.endswith(f"open {tmp_path / 'run.html'}\n")
    shown = page_data(tmp_path / "run.html")
    routes = {robot["name"]: [shown["names"][stop] for stop in robot["waypoints"]] for robot in shown["robots"]}
    assert all(goals[name] in route and "" in route for name, route in routes.items())  # as driven, not as planned
    assert (shown["cost"], shown["faults"]) == (pytest.approx(costs[-1], abs=1e-3), [])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--headless"], "--headless goes with --gazebo"),
        (["--shift", "-5"], "--shift must be"),
        (["--output", "run.json"], "must end in .html"),
        (["--output", "/no/such/folder/run.html"], "/no/such/folder"),
    ],
)
def test_wrong_flags_are_refused_before_anything_starts(words, cause):
    code, said = mapf_lra("demo", *words)
    assert code == 2 and cause in said


def test_in_a_shift_robots_share_their_stations_and_the_fleet_never_stops(domain, tmp_path):
    agents = [{"name": "r1", "start": "a", "goal": "b"}, {"name": "r2", "start": "f", "goal": "e"}]
    demo = domain.start("demo", write_yard(tmp_path, agents=agents), "--shift", "20")
    assert demo.wait(STARTUP) == 0
    assert re.search(
        r"goals reached in 20 s, at least [1-9]\d* by each robot, and 0 refused; 0 stops", domain.output(demo)
    )


def test_a_goal_that_an_obstacle_cuts_off_ends_the_demo_with_the_reason(domain, tmp_path):
    walled_in = [*YARD["obstacles"], {"name": "crate", "radius": 0.2, "position": [3, 0.75]}]
    demo = domain.start("demo", write_yard(tmp_path, obstacles=walled_in))
    assert demo.wait(STARTUP) in (3, 4)
    assert re.search("error: .*tug", domain.output(demo))


@pytest.mark.parametrize(("number", "code"), [(signal.SIGHUP, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_no_node_outlives_a_demo_that_is_stopped(domain, demo, number, code):
    assert domain.stop(demo, number) == code
    domain.wait(lambda: not alive(demo.children), PATIENCE)
    assert "Traceback" not in domain.output(demo)
