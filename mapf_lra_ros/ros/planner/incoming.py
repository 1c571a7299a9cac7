"""From the messages that the planner takes to the values of `dispatch`. A zero or empty field becomes None."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from mapf_lra_msgs.msg import AgentGoal, AgentProgress, FleetProgress, Obstacles
from mapf_lra_msgs.msg import Roadmap as RoadmapMessage
from nav_msgs.msg import OccupancyGrid

from ...core.errors import InputError, finite
from ...core.labels import Labels
from ...core.options import Options
from ...core.pose import Pose
from ...core.roadmap import EDGE_ROW, RESTRICTIONS, Roadmap
from ...dispatch.obstacles import Disk
from ...dispatch.reports import FollowerReport, ProgressReport, Waiting
from ...dispatch.requests import Order
from ...dispatch.schedule import Robot
from ...formats import OccupancyMap
from ..common.poses import yaw_of
from ..common.stamps import nanoseconds
from ..common.stops import stops_from


def _point(point: Point) -> tuple[float, float, float]:
    return point.x, point.y, point.z


def orders_from(agents: Iterable[AgentGoal], frame: str = "") -> tuple[Order, ...]:
    return tuple(
        Order(
            name=agent.name,
            start=_place(agent, "start", frame),
            goal=_place(agent, "goal", frame),
            radius=agent.radius or None,
            speed=agent.speed or None,
            weight=agent.weight or None,
            turn_rate=agent.turn_rate or None,
            final_heading=Pose((0.0, 0.0, 0.0), agent.final_heading, frame) if agent.use_final_heading else None,
            park=agent.park,
            leave=agent.leave,
            stops=stops_from(agent.stops, agent.name),
            makes_way=agent.makes_way,
            acceleration=agent.acceleration or None,
            turn_acceleration=agent.turn_acceleration or None,
            level=agent.start_level or None,
        )
        for agent in agents
    )


def _place(agent: AgentGoal, field: str, frame: str) -> str | Pose | None:
    vertex, position = getattr(agent, field), _point(getattr(agent, f"{field}_position"))
    if not getattr(agent, f"use_{field}_position"):
        if any(position) and not vertex:
            raise InputError(f"agent {agent.name}: {field}_position is given, but use_{field}_position is false")
        if field == "goal" and agent.goal_level:
            raise InputError(f"agent {agent.name}: goal_level is for a goal_position; a vertex has its own level")
        return vertex or None
    if vertex:
        raise InputError(f"agent {agent.name}: give its {field} as a vertex or as a position, not both")
    return Pose(position, None, frame, getattr(agent, f"{field}_level"))


def options_from(call: Any, defaults: Options) -> Options:
    """Return the options of a service request or an action goal."""
    given = {key: getattr(call, key) for key in ("delta", "objective", "time_limit")}
    return replace(defaults, **{key: value for key, value in given.items() if value})


def roadmap_from(message: RoadmapMessage) -> Roadmap:
    ids = [vertex.id for vertex in message.vertices]
    if "" in ids:
        raise InputError(f"vertex number {ids.index('')} of the roadmap has no id")
    positions = np.array([_point(vertex.position) for vertex in message.vertices]).reshape(-1, 3)
    positions = positions if positions[:, 2].any() else positions[:, :2]
    no_wait, labels = [vertex.no_wait for vertex in message.vertices], Labels()
    vertex_labels = [labels.number(vertex.zones, vertex.level or None) for vertex in message.vertices]
    places = Roadmap._from_arrays(ids, positions, np.zeros(0, EDGE_ROW))
    rows = []
    for edge in message.edges:
        try:
            ends = places.index(edge.start), places.index(edge.end)
            label = labels.number(edge.zones, device=edge.device or None)
        except InputError as error:
            raise InputError(f"edge {edge.start} -> {edge.end}: {error}") from None
        rows.append((*ends, edge.one_way, *(getattr(edge, limit) for limit in RESTRICTIONS), label))
    return Roadmap._from_arrays(ids, positions, np.array(rows, dtype=EDGE_ROW), no_wait, {}, labels.all, vertex_labels)


def map_from(message: OccupancyGrid) -> OccupancyMap:
    info = message.info
    origin = info.origin.position.x, info.origin.position.y, yaw_of(info.origin.orientation)
    return OccupancyMap.from_grid(message.data, info.width, info.height, info.resolution, origin)


def obstacles_from(message: Obstacles) -> list[Disk]:
    return [
        Disk(obstacle.name, _point(obstacle.position), obstacle.radius, obstacle.level)
        for obstacle in message.obstacles
    ]


def follower_from(message: FleetProgress, heard: int) -> FollowerReport:
    driven, refused = (message.plan_id, message.revision), (message.refused_plan_id, message.refused_revision)
    look_ahead = message.look_ahead if 0 < message.look_ahead < math.inf else 0.0
    waiting = tuple(Waiting(each.robot, each.device, nanoseconds(each.heard)) for each in message.waiting)
    return FollowerReport(heard, driven, refused, look_ahead, waiting)


def progress_from(agent: AgentProgress, hold_id: int, heard: int) -> ProgressReport:
    robot = Robot(
        agent.name,
        agent.radius,
        agent.speed,
        turn_rate=agent.turn_rate,
        goal=agent.goal or None,
        track_id=agent.track_id,
        acceleration=agent.acceleration,
        turn_acceleration=agent.turn_acceleration,
        stops=stops_from(agent.stops, agent.name),
        parked=agent.parked,
    )
    state = nanoseconds(agent.progress), heard, agent.moving, agent.lost, hold_id
    distance, released = (finite(getattr(agent, key), f"the {key} of {agent.name}") for key in ("distance", "released"))
    return ProgressReport(
        robot,
        *state,
        distance,
        released,
        yaw=yaw_of(agent.pose.orientation) if agent.has_pose else None,
        level=agent.level,
    )
