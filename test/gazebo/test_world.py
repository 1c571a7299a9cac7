import math
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import yaml
from gazebo_support import in_gazebo, require_gazebo

from mapf_lra_ros import InputError
from mapf_lra_ros.cli.main import main
from mapf_lra_ros.core.problem import Agent, Obstacle, Problem
from mapf_lra_ros.core.roadmap import Edge, Roadmap, Vertex
from mapf_lra_ros.formats import read_scenario
from mapf_lra_ros.gazebo import floor
from mapf_lra_ros.gazebo import world as worlds
from mapf_lra_ros.gazebo.installation import find_gazebo
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE


def check(path):
    require_gazebo(bindings=False)
    gazebo = find_gazebo()
    done = subprocess.run([gazebo.gz, "sdf", "-k", path], env=gazebo.environment, capture_output=True, text=True)
    return (done.stdout + done.stderr).strip()


def awkward():
    """Reserved and clashing names, very small and large robots, a zero-length lane, and UTM coordinates."""
    names = ["world", "ground_plane", "roadmap", "sun", "walls", "obstacle/1", "a/b", "a_b", "7", "<é & co>"]
    vertices = [Vertex(f"v{i}", (500_000.125 + 30 * i, 5_000_000.0)) for i in range(len(names))]
    twin = Vertex("twin", vertices[0].position)
    edges = [Edge("v0", "twin"), Edge("v0", "v0"), *(Edge(f"v{i}", f"v{i + 1}") for i in range(len(names) - 1))]
    radii = [0.005, 8.0, *[0.3] * 8]
    agents = [Agent(name, f"v{i}", None, radius, heading=0.5) for i, (name, radius) in enumerate(zip(names, radii))]
    crate = Obstacle("world", 0.5, [0.0], [(500_015.0, 5_000_020.0)])
    return Problem(Roadmap([*vertices, twin], edges), agents, [crate])


@pytest.mark.parametrize("make", [lambda: read_scenario(EXAMPLE), awkward])
def test_libsdformat_accepts_the_world(tmp_path, make):
    assert check(worlds.write_world(make(), tmp_path)[0]) == "Valid."


def test_libsdformat_would_notice_a_broken_world(tmp_path):
    path = tmp_path / "world.sdf"
    path.write_text(worlds.world_text(awkward()).replace("<child>left_wheel<", "<child>no_wheel<"))
    assert "no_wheel" in check(path)


def test_gazebo_runs_an_awkward_world_with_no_complaint_and_every_robot_stays_on_its_start():
    problem = awkward()
    with in_gazebo(problem) as simulator:
        for _ in range(4):
            simulator.step(0.05)
    assert not simulator.contacts
    for agent in problem.agents:
        start = problem.roadmap.positions[problem.roadmap.index(agent.start)]
        assert simulator.bodies[agent.name].pose == pytest.approx((*start, 0.5), abs=1e-3)


def test_each_robot_stands_on_its_start_and_fills_its_disk():
    problem = awkward()
    world = ElementTree.fromstring(worlds.world_text(problem)).find("world")
    for agent in problem.agents:
        model = world.find(f"model[@name='{worlds.model_name(agent.name)}']")
        x, y, _, _, _, yaw = map(float, model.findtext("pose").split())
        assert (x, y, yaw) == (*problem.roadmap.positions[problem.roadmap.index(agent.start)], 0.5)
        assert float(model.findtext("link/collision/geometry/cylinder/radius")) == agent.radius
        for wheel in model.findall("link")[1:]:
            left, radius = float(wheel.findtext("pose").split()[1]), float(wheel.findtext(".//sphere/radius"))
            assert abs(left) + radius < agent.radius
            assert float(model.findtext("plugin/wheel_radius")) == radius
            assert float(model.findtext("plugin/wheel_separation")) == pytest.approx(2 * abs(left))


def test_the_command_writes_a_self_contained_world_whose_topics_are_all_bridged(tmp_path):
    folder = tmp_path / "new" / "folder"
    assert main(["gazebo", str(EXAMPLE), "--output", str(folder)]) == 0
    root = ElementTree.parse(folder / "world.sdf").getroot()
    assert root.get("version") == "1.9"
    assert root.find(".//uri") is None
    systems = [*root.findall("world/plugin"), *root.findall("world/model/plugin")]
    assert {(plugin.get("filename"), plugin.get("name")) for plugin in systems} == {
        ("gz-sim-physics-system", "gz::sim::systems::Physics"),
        ("gz-sim-user-commands-system", "gz::sim::systems::UserCommands"),
        ("gz-sim-scene-broadcaster-system", "gz::sim::systems::SceneBroadcaster"),
        ("gz-sim-contact-system", "gz::sim::systems::Contact"),
        ("gz-sim-diff-drive-system", "gz::sim::systems::DiffDrive"),
        ("gz-sim-odometry-publisher-system", "gz::sim::systems::OdometryPublisher"),
    }
    bridged = {row.pop("gz_topic_name"): tuple(row.values()) for row in yaml.safe_load((folder / "bridge.yaml").open())}
    assert bridged.pop("/clock") == ("/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")
    for name in ("r1", "r2", "r3", "r4", "r5", "r6"):
        drive, odometry = root.findall(f".//model[@name='{name}']/plugin")
        assert drive.findtext("odom_topic") != odometry.findtext("odom_topic")
        commands, poses = bridged.pop(drive.findtext("topic")), bridged.pop(odometry.findtext("odom_topic"))
        assert commands == (f"/{name}/cmd_vel", "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ")
        assert poses == (f"/{name}/odom", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS")
    assert bridged == {}


def test_stamped_commands_can_be_bridged(tmp_path):
    assert main(["gazebo", str(EXAMPLE), "--output", str(tmp_path), "--stamped"]) == 0
    assert (tmp_path / "bridge.yaml").read_text().count("geometry_msgs/msg/TwistStamped") == 6


def lanes(problem):
    visuals = ElementTree.fromstring(worlds.world_text(problem)).iterfind(".//model[@name='roadmap']//visual")
    return [float(size.split()[0]) for visual in visuals if (size := visual.findtext("geometry/box/size"))]


def test_each_lane_is_painted_once():
    problem = read_scenario(EXAMPLE)
    edges, at = problem.roadmap.edges, {vertex.id: vertex.position for vertex in problem.roadmap.vertices}
    both_ways = Roadmap(problem.roadmap.vertices, [*edges, *(Edge(edge.end, edge.start) for edge in edges)])
    lengths = sorted(math.dist(at[edge.start], at[edge.end]) for edge in edges)
    assert sorted(lanes(replace(problem, roadmap=both_ways))) == pytest.approx(lengths)


def test_of_a_huge_roadmap_only_a_part_is_painted(monkeypatch, caplog):
    monkeypatch.setattr(floor, "MOST_LANES", 5)
    assert len(lanes(read_scenario(EXAMPLE))) == 5
    assert "only 5 of the 20 lanes" in caplog.text


@pytest.mark.parametrize(
    "obstacle",
    [
        Obstacle("cart", 0.2, [0, 5], [(9, 0), (9, 3)]),
        Obstacle("cart", 0.2, [4], [(9, 0)]),
        Obstacle("cart", 0.2, [0, 5], [(9, 0), (9, 0)], stays=False),
    ],
)
def test_an_obstacle_that_moves_comes_or_goes_is_refused_by_name(obstacle):
    with pytest.raises(InputError, match="stand still from start to end, unlike cart"):
        worlds.world_text(replace(read_scenario(EXAMPLE), obstacles=(obstacle,)))


def test_a_building_is_refused_with_its_levels():
    vertices = [Vertex("a", (0, 0), level="L1"), Vertex("b", (0, 0), level="L2")]
    with pytest.raises(InputError, match=r"one floor, but the roadmap has the levels L1\b.* L2"):
        worlds.world_text(Problem(Roadmap(vertices, [Edge("a", "b", duration=5)]), [Agent("r", "a", "b")]))


def test_an_output_that_is_a_file_is_refused(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["gazebo", str(EXAMPLE), "--output", str(tmp_path / "taken")]) == 2
    assert "taken" in capsys.readouterr().err
    assert (tmp_path / "taken").read_text() == "mine"
