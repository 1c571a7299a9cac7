"""The scenario node: it sends a scenario's roadmap and goals to the planner, once the planner and follower are up."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass

from geometry_msgs.msg import Point
from mapf_lra_msgs.msg import AgentGoal, AgentGoals, Edge, FleetProgress, Roadmap, Vertex
from mapf_lra_msgs.srv import PlanFleet
from rclpy.node import Node
from std_msgs.msg import Header

from ...core.errors import listed
from ...core.problem import Agent, Problem
from ...core.roadmap import RESTRICTIONS
from ...core.settings import setting
from ...execution.driving import FRAME
from ..common.base_node import WALL_CLOCK, BaseNode
from ..common.parameters import declare_settings
from ..common.qos import LATCHED, RELIABLE
from ..common.stamps import seconds
from .bringup import read_sendable_fleet

_POLL = 0.2  # wall-clock seconds between looks at whether the other nodes are up

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ScenarioSettings:
    scenario: str = setting("", "the scenario file whose roadmap and goals are sent")


class ScenarioSender:
    """Sends the goals only once, and not latched: a planner that starts later must not be given the old starts."""

    def __init__(self, node: Node, problem: Problem) -> None:
        self._node, self._problem = node, problem
        self.progress: FleetProgress | None = None
        self.sent_at = 0.0  # on the monotonic clock
        if names := [agent.name for agent in problem.agents if agent.ready_time]:
            _log.warning(f"a ready_time cannot be sent to the planner node, so it is ignored for {listed(names)}")
        self._roadmap = node.create_publisher(Roadmap, "roadmap", LATCHED)
        self._goals = node.create_publisher(AgentGoals, "agent_goals", RELIABLE)
        self._planner = node.create_client(PlanFleet, "plan_fleet")
        node.create_subscription(FleetProgress, "fleet_progress", self._take_progress, 1)
        self._roadmap.publish(_roadmap_message(problem))
        self._timer = node.create_timer(_POLL, self._send, clock=WALL_CLOCK)

    def _take_progress(self, progress: FleetProgress) -> None:
        self.progress = progress

    def _send(self) -> None:
        clock_runs = self.progress is not None and seconds(self.progress.header.stamp) > 0
        if clock_runs and self._planner.service_is_ready() and self._goals.get_subscription_count():
            self._goals.publish(AgentGoals(agents=[_goal_message(agent) for agent in self._problem.agents]))
            self.sent_at = time.monotonic()
            self._timer.cancel()


def _roadmap_message(problem: Problem) -> Roadmap:
    vertices = [
        Vertex(id=vertex.id, position=Point(x=vertex.position[0], y=vertex.position[1]), no_wait=vertex.no_wait)
        for vertex in problem.roadmap.vertices
    ]
    edges = [
        Edge(start=edge.start, end=edge.end, one_way=edge.one_way, **{k: getattr(edge, k) or 0.0 for k in RESTRICTIONS})
        for edge in problem.roadmap.edges
    ]
    return Roadmap(header=Header(frame_id=FRAME), vertices=vertices, edges=edges)


def _goal_message(agent: Agent) -> AgentGoal:
    return AgentGoal(
        name=agent.name,
        start=agent.start,
        goal=agent.goal or "",
        radius=agent.radius,
        speed=agent.speed,
        weight=agent.weight,
        turn_rate=agent.turn_rate or 0.0,
    )


class ScenarioNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("mapf_lra_scenario")
        (settings,) = declare_settings(self, ScenarioSettings)
        self._sender = ScenarioSender(self, read_sendable_fleet(settings.scenario))
