"""The simulator's adapter for its doors and lifts."""

from __future__ import annotations

from mapf_lra_msgs.msg import DeviceAnswer, DeviceRequests, FleetProgress
from rclpy.node import Node

from ...simulation.simulator import Simulator
from ..common.path_rules import requests_from
from ..common.qos import LATCHED, RELIABLE, REQUESTS


class BuildingTopics:
    """Answers `device_requests` on `device_answers`, and learns from `fleet_progress` of ramps and unasked lifts."""

    def __init__(self, node: Node, simulator: Simulator) -> None:
        self._simulator = simulator
        self._answers = node.create_publisher(DeviceAnswer, "device_answers", REQUESTS)
        node.create_subscription(DeviceRequests, "device_requests", self._answer, LATCHED)
        if any(simulator.building.levels.values()):
            node.create_subscription(FleetProgress, "fleet_progress", self._take_levels, RELIABLE)

    def _answer(self, message: DeviceRequests) -> None:
        for id, clear in self._simulator.building.serve(requests_from(message.requests), self._simulator.time):
            self._answers.publish(DeviceAnswer(id=id, clear=clear))

    def _take_levels(self, message: FleetProgress) -> None:
        self._simulator.building.hear_of({agent.name: agent.level for agent in message.agents})
