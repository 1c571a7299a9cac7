"""A scenario as an SDF 1.9 world for Gazebo Harmonic or newer, and the ros_gz_bridge file that connects it to ROS."""

from __future__ import annotations

import colorsys
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
import yaml
from numpy.typing import NDArray

from ..core.errors import InputError, listed
from ..core.problem import Obstacle, Problem
from ..core.topic_names import check_topic_names, topic_name
from ..execution.driving import check_flat
from ..formats import OccupancyMap
from ..formats.parsing.files import write_atomically
from ..simulation.obstacles import check_standing
from ..simulation.simulator import start_poses
from . import walls
from .floor import add_floor, add_paint, lanes_of
from .robot import add_robot
from .sdf import Value, add, add_plugin, friction, paint, pose
from .window import add_window

WORLD = "fleet"

_STEP, _FINE_STEP = 0.0125, 0.0025  # seconds; a whole number of each lies between two poses
_SMALL = 0.1  # metres of radius; a robot falls for a step before the floor holds it, which a smaller one would feel
_STEPPED_SPEED = 2.0  # simulated seconds in a second, so that a world which waits for each command keeps real time
_GOLDEN = 0.618  # a step round the colour wheel that keeps any number of hues apart
_TALL = 1.5  # walls and obstacles, as a share of the largest robot's radius
_BORDER = 2.0  # largest radii of floor around the roadmap, and a metre
_MOST_LANE_POINTS = 1_000_000
_TAKEN_NAMES = ("world", "default", "sun", "ground_plane", "roadmap", walls.MODEL)


def write_world(
    problem: Problem,
    folder: str | Path,
    *,
    stamped: bool = False,
    occupancy: OccupancyMap | None = None,
    stepped: bool = False,
) -> tuple[Path, Path]:
    """Write `world.sdf` and `bridge.yaml` into a folder, made if need be, and return their paths."""
    texts = {
        "world.sdf": world_text(problem, occupancy, stepped=stepped),
        "bridge.yaml": bridge_text(problem, stamped=stamped),
    }
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    world, bridge = (Path(folder, name) for name in texts)
    for path in (world, bridge):
        write_atomically(path, texts[path.name])
    return world, bridge


def check_world(problem: Problem) -> None:
    """Refuse what a world cannot hold."""
    if len(levels := problem.roadmap._levels) > 1:
        raise InputError(
            f"a Gazebo world has one floor, but the roadmap has the levels {listed([str(level) for level in levels])}; "
            "take one of them, or use the built-in simulator"
        )
    check_flat(problem.roadmap.positions[:, 2:], "the roadmap")
    check_topic_names(agent.name for agent in problem.agents)
    check_standing(problem)


def world_text(problem: Problem, occupancy: OccupancyMap | None = None, *, stepped: bool = False) -> str:
    """Return a world that needs no other file: the floor and roadmap, the walls and obstacles, and the robots.

    A `stepped` world is for the simulator node, which alone runs and pauses it.
    """
    check_world(problem)
    root = Element("sdf", {"version": "1.9", "xmlns:gz": "http://gazebosim.org/schema"})
    world = add(root, "world", WORLD)
    step = _FINE_STEP if min(agent.radius for agent in problem.agents) < _SMALL else _STEP
    speed = _STEPPED_SPEED if stepped else 1
    add(world, "physics", "default", max_step_size=step, real_time_factor=speed).set("type", "ignored")
    add_plugin(world, "physics", "Physics")
    add_plugin(world, "user-commands", "UserCommands")
    add_plugin(world, "scene-broadcaster", "SceneBroadcaster")
    add_plugin(world, "contact", "Contact")
    sun = add(world, "light", "sun", pose=pose(z=10), diffuse=(0.7, 0.7, 0.7, 1), direction=(-0.3, 0.2, -0.9))
    sun.set("type", "directional")
    largest = max(agent.radius for agent in problem.agents)
    site = _site(problem, 1.0 + _BORDER * largest)
    add_window(world, site, _TALL * largest, controls=not stepped)
    add_floor(world, _with_map(site, occupancy))
    colours = [colorsys.hsv_to_rgb(number * _GOLDEN % 1, 0.85, 0.9) for number in range(len(problem.agents))]
    add_paint(world, problem, colours)
    if occupancy:
        points, spacing = _along_lanes(problem, largest)
        walls.add_walls(world, occupancy, points, 2 * largest + spacing, _TALL * largest)
    for number, obstacle in enumerate(problem.obstacles):
        _add_obstacle(world, obstacle_model_name(number), obstacle, _TALL * largest)
    for agent, start, colour in zip(problem.agents, start_poses(problem).values(), colours):
        add_robot(world, model_name(agent.name), agent, start, colour)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def model_name(agent: str) -> str:
    """Return the name of an agent's model. No topic name holds a hyphen or ends in an underscore, so it is unique."""
    name = topic_name(agent).replace("/", "-")
    return f"{name}_" if name in _TAKEN_NAMES else name


def obstacle_model_name(number: int) -> str:
    """No part of a topic name begins with a digit, so no robot has this name."""
    return f"obstacle-{number + 1}"


def bridge_text(problem: Problem, *, stamped: bool = False) -> str:
    """Return the bridge's configuration. With `stamped`, robots take `TwistStamped` commands."""
    twist = "geometry_msgs/msg/TwistStamped" if stamped else "geometry_msgs/msg/Twist"
    rows = [("/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    for agent in problem.agents:
        rows.append((f"/{topic_name(agent.name)}/cmd_vel", twist, "gz.msgs.Twist", "ROS_TO_GZ"))
        rows.append((f"/{topic_name(agent.name)}/odom", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"))
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    return yaml.safe_dump([dict(zip(keys, (row[0], *row))) for row in rows], sort_keys=False)


def _site(problem: Problem, border: float) -> NDArray[np.float64]:
    """Return the lower left and upper right corners of the roadmap and the obstacles, with a border."""
    rims = [each.positions[:1, :2] + sign * each.radius for each in problem.obstacles for sign in (-1, 1)]
    places = np.concatenate([problem.roadmap.positions[:, :2], *rims])
    return np.array([places.min(axis=0) - border, places.max(axis=0) + border])


def _with_map(site: NDArray[np.float64], occupancy: OccupancyMap | None) -> NDArray[np.float64]:
    if occupancy is None:
        return site
    rows, columns = occupancy.free.shape
    corners = np.vstack([site, occupancy.to_metres(np.array([[0, 0], [columns, 0], [0, rows], [columns, rows]]) - 0.5)])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _along_lanes(problem: Problem, spacing: float) -> tuple[NDArray[np.float64], float]:
    """Return the vertices and points along the lanes, and the most that those are apart."""
    places = problem.roadmap.positions[:, :2]
    starts, ends = places[lanes_of(problem).T]
    lengths = np.linalg.norm(ends - starts, axis=1)
    spacing = max(spacing, float(lengths.sum()) / _MOST_LANE_POINTS)
    counts = np.ceil(lengths / spacing).astype(np.intp)
    lane = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(lane)) - (counts.cumsum() - counts)[lane]) / counts[lane]
    return np.concatenate([places, starts[lane] + shares[:, None] * (ends - starts)[lane]]), spacing


def _add_obstacle(world: Element, name: str, obstacle: Obstacle, height: float) -> None:
    x, y = obstacle.positions[0, :2].tolist()
    link = add(add(world, "model", name, static="true", pose=pose(x, y, height / 2)), "link", "body")
    drum: Value = {"cylinder": {"radius": obstacle.radius, "length": height}}
    add(link, "collision", "body_collision", geometry=drum, surface=friction(0.0))
    add(link, "visual", "body", geometry=drum, material=paint((0.45, 0.3, 0.15)))
