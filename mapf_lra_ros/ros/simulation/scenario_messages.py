"""A scenario as the messages that the planner takes."""

from __future__ import annotations

from collections.abc import Sequence

from geometry_msgs.msg import Point
from mapf_lra_msgs.msg import AgentGoal, Edge, Obstacle, Obstacles, Roadmap, Vertex
from std_msgs.msg import Header

from ...core.problem import Agent, Problem
from ...core.roadmap import RESTRICTIONS
from ...core.stops import Stop
from ...dispatch.settings import ROBOT_FIELDS
from ...execution.driving import FRAME
from ..common.stops import stop_messages


def roadmap_message(problem: Problem) -> Roadmap:
    vertices = [
        Vertex(id=v.id, position=_on_floor(v.position), no_wait=v.no_wait, zones=list(v.zones), level=v.level or "")
        for v in problem.roadmap.vertices
    ]
    edges = [
        Edge(
            start=edge.start,
            end=edge.end,
            one_way=edge.one_way,
            zones=list(edge.zones),
            device=edge.device or "",
            **{key: getattr(edge, key) or 0.0 for key in RESTRICTIONS},
        )
        for edge in problem.roadmap.edges
    ]
    return Roadmap(header=Header(frame_id=FRAME), vertices=vertices, edges=edges)


def obstacles_message(problem: Problem) -> Obstacles:
    disks = [
        Obstacle(name=o.name, radius=float(o.radius), position=_on_floor(o.positions[0]), level=o.level or "")
        for o in problem.obstacles
    ]
    return Obstacles(header=Header(frame_id=FRAME), obstacles=disks)


def stops_to_send(agent: Agent) -> tuple[Stop, ...]:
    """A `ready_time` is a first stop, with that dwell, where the robot stands."""
    waits = agent.ready_time > 0 and not agent._is_parked
    return (Stop(agent.start, agent.ready_time), *agent.stops) if waits else agent.stops


def goal_message(agent: Agent) -> AgentGoal:
    return AgentGoal(
        name=agent.name,
        start=agent.start,
        stops=stop_messages(stops_to_send(agent)),
        goal=agent.goal or "",
        park=agent._is_parked,
        makes_way=agent._ends_anywhere,
        **{key: getattr(agent, key) or 0.0 for key in ROBOT_FIELDS},
    )


def _on_floor(position: Sequence[float]) -> Point:
    return Point(x=float(position[0]), y=float(position[1]))
