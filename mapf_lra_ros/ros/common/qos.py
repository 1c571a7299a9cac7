"""The qualities of service that the nodes use."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

# The last message is kept for subscribers that join late.
LATCHED = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE = QoSProfile(depth=10, reliability=ReliabilityPolicy.RELIABLE)
# Only the newest reading matters. As a subscription it matches reliable and best-effort publishers alike.
SENSOR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# DDS silently drops what overflows a queue, and every request of a burst must get its answer.
REQUESTS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.RELIABLE)


def quiet_publisher(node: Node, kind: type, topic: str, qos: QoSProfile) -> Publisher:
    """Make one robot's publisher without rclpy's handler of QoS events, which would slow every turn of the executor."""
    return node.create_publisher(kind, topic, qos, event_callbacks=PublisherEventCallbacks(use_default_callbacks=False))


def quiet_subscription(
    node: Node, kind: type, topic: str, callback: Callable[..., None], qos: QoSProfile, raw: bool = False
) -> Subscription:
    """Subscribe without rclpy's handlers of QoS events, which warn of mismatches and slow the executor."""
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(kind, topic, callback, qos, event_callbacks=events, raw=raw)
