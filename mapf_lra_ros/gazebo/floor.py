"""The floor, and what is painted on it: the roadmap, and each robot's stops and goal in its colour."""

from __future__ import annotations

import logging
import math
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ..core.problem import Problem
from .sdf import PAINT, Colour, Value, add, friction, paint, pose

MOST_LANES = 20_000  # each is one visual, and Gazebo slows down with their number

_FLOOR: Colour = (0.93, 0.93, 0.91)
_LANE: Colour = (0.2, 0.26, 0.34)
_VERTEX: Colour = (0.08, 0.1, 0.14)
_THINNEST = 1 / 500  # of the site's length: a lane is two pixels wide when all of it is in the window
_RING = (1.3, 0.9)  # a goal's radii, as shares of those of the robots that start and end on it, so that it shows


def add_floor(world: Element, bounds: NDArray[np.float64]) -> None:
    link = add(add(world, "model", "ground_plane", static="true", pose=pose(*bounds.mean(axis=0))), "link", "floor")
    plane: Value = {"plane": {"normal": (0, 0, 1), "size": (bounds[1] - bounds[0]).tolist()}}
    add(link, "collision", "floor_collision", geometry=plane, surface=friction(1.0))
    add(link, "visual", "floor", geometry=plane, material=paint(_FLOOR))


def lanes_of(problem: Problem) -> NDArray[np.intp]:
    """Return each pair of joined vertices once."""
    rows = problem.roadmap._edge_rows
    return np.unique(np.sort(np.column_stack([rows["start"], rows["end"]]), axis=1), axis=0)


def add_paint(world: Element, problem: Problem, colours: list[Colour]) -> None:
    roadmap, lanes = problem.roadmap, lanes_of(problem)
    places = roadmap.positions[:, :2]
    width = max(min(agent.radius for agent in problem.agents) / 4, _THINNEST * float(np.ptp(places, axis=0).max()))
    link = add(add(world, "model", "roadmap", static="true"), "link", "paint")
    if len(lanes) > MOST_LANES:
        logging.getLogger(__name__).warning(f"only {MOST_LANES} of the {len(lanes)} lanes are painted on the floor")
        centre = places[[roadmap.index(agent.start) for agent in problem.agents]].mean(axis=0)
        lanes = lanes[np.argsort(np.linalg.norm(places[lanes[:, 0]] - centre, axis=1))[:MOST_LANES]]

    def add_mark(name: str, x: float, y: float, yaw: float, coat: int, shape: Value, colour: Colour) -> None:
        place = pose(x, y, coat * PAINT, yaw=yaw)
        add(link, "visual", name, pose=place, geometry=shape, material=paint(colour), cast_shadows="false")

    def add_spot(name: str, vertex: int, radius: float, coat: int, colour: Colour) -> None:
        x, y = places[vertex].tolist()
        add_mark(name, x, y, 0.0, coat, {"cylinder": {"radius": radius, "length": PAINT}}, colour)

    for number, ((x0, y0), (x1, y1)) in enumerate(places[lanes].tolist()):
        if length := math.hypot(x1 - x0, y1 - y0):
            stripe: Value = {"box": {"size": (length, width, PAINT)}}
            add_mark(f"lane_{number}", (x0 + x1) / 2, (y0 + y1) / 2, math.atan2(y1 - y0, x1 - x0), 3, stripe, _LANE)
    for vertex in np.unique(lanes).tolist():
        add_spot(f"vertex_{vertex}", vertex, width, 4, _VERTEX)
    standing = {agent.start: agent.radius for agent in problem.agents}
    for number, (agent, colour) in enumerate(zip(problem.agents, colours)):
        for vertex in sorted({roadmap.index(stop.at) for stop in agent.stops}):
            add_spot(f"stop_{number}_{vertex}", vertex, max(agent.radius / 2, 2 * width), 5 + number % 3, colour)
        if agent.goal is not None:
            outer, inner = (share * max(agent.radius, standing.get(agent.goal, 0.0)) for share in _RING)
            add_spot(f"goal_{number}", roadmap.index(agent.goal), max(outer, inner + 1.5 * width), 1, colour)
            add_spot(f"goal_{number}_middle", roadmap.index(agent.goal), inner, 2, _FLOOR)
