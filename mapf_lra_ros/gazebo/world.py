"""A scenario as an SDF 1.9 world for Gazebo Harmonic, and the ros_gz_bridge file that connects it to ROS."""

from __future__ import annotations

import colorsys
import logging
import math
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
import yaml

from ..core.errors import InputError
from ..core.problem import Problem
from ..core.topic_names import check_topic_names, topic_name
from ..execution.driving import check_flat
from ..formats.parsing.files import write_atomically
from ..simulation.simulator import start_poses
from .robot import add_robot
from .sdf import Colour, Value, add, add_plugin, friction, paint, pose

MOST_LANES = 20_000  # each is one visual, and Gazebo slows down with their number
_STEP = 0.004  # seconds
_PAINT = 0.001  # metres thick
_GOLDEN = 0.618  # a step round the colour wheel that keeps any number of hues apart


def write_world(problem: Problem, folder: str | Path, *, stamped: bool = False) -> tuple[Path, Path]:
    """Write `world.sdf` and `bridge.yaml` into a folder, made if need be, and return their paths."""
    texts = {"world.sdf": world_text(problem), "bridge.yaml": bridge_text(problem, stamped=stamped)}
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    world, bridge = (Path(folder, name) for name in texts)
    for path in (world, bridge):
        write_atomically(path, texts[path.name])
    return world, bridge


def world_text(problem: Problem) -> str:
    """Return a world that needs no other file: the floor, the roadmap painted on it, and a robot on each start."""
    check_flat(problem.roadmap.positions[:, 2:], "the roadmap")
    check_topic_names(agent.name for agent in problem.agents)
    root = Element("sdf", version="1.9")
    world = add(root, "world", "fleet")
    add(world, "physics", "default", max_step_size=_STEP, real_time_factor=1).set("type", "ignored")
    add_plugin(world, "physics", "Physics")
    add_plugin(world, "user-commands", "UserCommands")
    add_plugin(world, "scene-broadcaster", "SceneBroadcaster")
    sun = add(world, "light", "sun", pose=pose(z=10), diffuse=(0.9, 0.9, 0.9, 1), direction=(-0.3, 0.2, -0.9))
    sun.set("type", "directional")
    colours = [colorsys.hsv_to_rgb(number * _GOLDEN % 1, 0.7, 0.9) for number in range(len(problem.agents))]
    _add_floor(world, problem)
    _add_roadmap(world, problem, colours)
    for agent, start, colour in zip(problem.agents, start_poses(problem).values(), colours):
        add_robot(world, model_name(agent.name), agent, start, colour)
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def model_name(agent: str) -> str:
    """Return the name of an agent's model. No topic name holds a hyphen or ends in an underscore, so it is unique."""
    name = topic_name(agent).replace("/", "-")
    return f"{name}_" if name in ("world", "default", "sun", "ground_plane", "roadmap") else name


def bridge_text(problem: Problem, *, stamped: bool = False) -> str:
    """Return the bridge's configuration. With `stamped`, robots take `TwistStamped` commands."""
    twist = "geometry_msgs/msg/TwistStamped" if stamped else "geometry_msgs/msg/Twist"
    rows = [("/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    for agent in problem.agents:
        rows.append((f"/{topic_name(agent.name)}/cmd_vel", twist, "gz.msgs.Twist", "ROS_TO_GZ"))
        rows.append((f"/{topic_name(agent.name)}/odom", "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"))
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    return yaml.safe_dump([dict(zip(keys, (row[0], *row))) for row in rows], sort_keys=False)


def _add_floor(world: Element, problem: Problem) -> None:
    places = problem.roadmap.positions[:, :2]
    border = 1.0 + 4 * max(agent.radius for agent in problem.agents)
    middle, size = (places.min(axis=0) + places.max(axis=0)) / 2, np.ptp(places, axis=0) + 2 * border
    link = add(add(world, "model", "ground_plane", static="true", pose=pose(*middle.tolist())), "link", "floor")
    plane: Value = {"plane": {"normal": (0, 0, 1), "size": size.tolist()}}
    add(link, "collision", "floor_collision", geometry=plane, surface=friction(1.0))
    add(link, "visual", "floor", geometry=plane, material=paint((0.85, 0.85, 0.85)))


def _add_roadmap(world: Element, problem: Problem, colours: list[Colour]) -> None:
    roadmap, width = problem.roadmap, min(agent.radius for agent in problem.agents) / 4
    places, rows = roadmap.positions[:, :2], roadmap._edge_rows
    link = add(add(world, "model", "roadmap", static="true"), "link", "paint")
    lanes = np.unique(np.sort(np.column_stack([rows["start"], rows["end"]]), axis=1), axis=0)
    if len(lanes) > MOST_LANES:
        logging.getLogger(__name__).warning(f"only {MOST_LANES} of the {len(lanes)} lanes are painted on the floor")
        centre = np.mean([start[:2] for start in start_poses(problem).values()], axis=0)
        lanes = lanes[np.argsort(np.linalg.norm(places[lanes[:, 0]] - centre, axis=1))[:MOST_LANES]]
    for number, ((x0, y0), (x1, y1)) in enumerate(places[lanes].tolist()):
        if length := math.hypot(x1 - x0, y1 - y0):
            place = pose((x0 + x1) / 2, (y0 + y1) / 2, _PAINT / 2, yaw=math.atan2(y1 - y0, x1 - x0))
            stripe: Value = {"box": {"size": (length, width, _PAINT)}}
            add(link, "visual", f"lane_{number}", pose=place, geometry=stripe, material=paint((0.45, 0.5, 0.55)))

    def add_spot(name: str, vertex: int, radius: float, thickness: float, colour: Colour) -> None:
        x, y = places[vertex].tolist()
        spot: Value = {"cylinder": {"radius": radius, "length": thickness}}
        add(link, "visual", name, pose=pose(x, y, thickness / 2), geometry=spot, material=paint(colour))

    for vertex in np.unique(lanes).tolist():
        add_spot(f"vertex_{vertex}", vertex, width, 2 * _PAINT, (0.25, 0.3, 0.35))
    for number, (agent, colour) in enumerate(zip(problem.agents, colours)):
        if agent.goal is not None:
            add_spot(f"goal_{number}", roadmap.index(agent.goal), agent.radius / 2, 3 * _PAINT, colour)
