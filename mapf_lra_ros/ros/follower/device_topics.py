"""The follower's two topics for doors and lifts."""

from __future__ import annotations

import math
import time

from mapf_lra_msgs.msg import DeviceAnswer, DeviceRequests
from rclpy.node import Node
from std_msgs.msg import Header

from ...execution.devices import Devices
from ..common.path_rules import request_messages
from ..common.qos import LATCHED, REQUESTS
from ..common.stamps import seconds

_REPEAT = 0.5  # seconds, on the node's clock or on the wall's


class DeviceTopics:
    """Publishes `device_requests`, and takes `device_answers`."""

    def __init__(self, node: Node, devices: Devices) -> None:
        self._node, self._devices = node, devices
        self._publisher = node.create_publisher(DeviceRequests, "device_requests", LATCHED)
        node.create_subscription(DeviceAnswer, "device_answers", self._take_answer, REQUESTS)
        self._sent: list[tuple[int, bool, bool]] = []
        self._sent_at = -math.inf, -math.inf

    def _take_answer(self, answer: DeviceAnswer) -> None:
        self._devices.answer(answer.id, answer.clear, seconds(self._node.get_clock().now().to_msg()))

    def publish(self, header: Header) -> None:
        """Send the requests if they have changed, or are due to be repeated."""
        requests, now = self._devices.requests, (seconds(header.stamp), time.monotonic())
        state = [(request.id, request.cleared, request.through) for request in requests]
        if state != self._sent or any(abs(a - b) >= _REPEAT for a, b in zip(now, self._sent_at)):
            self._sent, self._sent_at = state, now
            self._publisher.publish(DeviceRequests(header=header, requests=request_messages(requests)))
