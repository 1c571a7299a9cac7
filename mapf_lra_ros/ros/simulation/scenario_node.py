"""The scenario node: it sends a scenario to the planner, once the planner, the follower and the robots are up."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

from mapf_lra_msgs.msg import AgentGoals, FleetProgress, Obstacles, Roadmap
from mapf_lra_msgs.srv import PlanFleet
from rclpy.duration import Duration
from rclpy.node import Node

from ...core.problem import Problem
from ...core.settings import setting
from ...core.topic_names import topic_name
from ..common.base_node import WALL_CLOCK, BaseNode
from ..common.parameters import declare_settings
from ..common.qos import LATCHED, RELIABLE
from ..common.stamps import seconds
from .bringup import read_fleet
from .scenario_messages import goal_message, obstacles_message, roadmap_message

_POLL = 0.2  # wall-clock seconds between looks at whether the other nodes are up
_FOR_POSES = 10.0  # wall-clock seconds for which it waits until the planner listens to the robots, as some never do


@dataclass(frozen=True, kw_only=True)
class ScenarioSettings:
    scenario: str = setting("", "the scenario file whose roadmap, obstacles and goals are sent")


class ScenarioSender:
    """Sends the goals only once, and not latched: a planner that starts later must not be given the old starts.

    They go last, so that the first plan knows the obstacles, and the robots' headings from their poses.
    """

    def __init__(self, node: Node, problem: Problem) -> None:
        self._node, self._problem = node, problem
        self.progress: FleetProgress | None = None
        self.sent_at = 0.0  # on the monotonic clock
        self._up_since = math.inf
        self._goals = node.create_publisher(AgentGoals, "agent_goals", RELIABLE)
        self.planner = node.create_client(PlanFleet, "plan_fleet")
        node.create_subscription(FleetProgress, "fleet_progress", self._take_progress, 1)
        self._site = [node.create_publisher(Roadmap, "roadmap", LATCHED)]
        self._site[0].publish(roadmap_message(problem))
        if problem.obstacles:
            self._site.append(node.create_publisher(Obstacles, "obstacles", LATCHED))
            self._site[1].publish(obstacles_message(problem))
        self._timer = node.create_timer(_POLL, self._send, clock=WALL_CLOCK)

    def _take_progress(self, progress: FleetProgress) -> None:
        self.progress = progress

    def _all_are_up(self) -> bool:
        clock_runs = self.progress is not None and seconds(self.progress.header.stamp) > 0
        heard = all(publisher.get_subscription_count() for publisher in (self._goals, *self._site[1:]))
        return clock_runs and heard and bool(self.planner.service_is_ready())

    def _poses_are_heard(self) -> bool:
        topics = (self._node.resolve_topic_name(f"{topic_name(agent.name)}/odom") for agent in self._problem.agents)
        return all(map(self._node.count_subscribers, topics))

    def _send(self) -> None:
        now = time.monotonic()
        self._up_since = min(self._up_since, now) if self._all_are_up() else math.inf
        if now > self._up_since and (self._poses_are_heard() or now > self._up_since + _FOR_POSES):
            for publisher in self._site:
                publisher.wait_for_all_acked(Duration(seconds=1))
            self._goals.publish(AgentGoals(agents=[goal_message(agent) for agent in self._problem.agents]))
            self.sent_at = time.monotonic()
            self._timer.cancel()


class ScenarioNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("mapf_lra_scenario")
        (settings,) = declare_settings(self, ScenarioSettings)
        self._sender = ScenarioSender(self, read_fleet(settings.scenario))
