"""The planner's topics for each robot: its path, its pose and its goal.

In a large fleet these topics take most of the time: each takes milliseconds to make, and each subscription slows every
turn of the executor. So they are made a slice at a time after `fleet_plan` has gone out, and only for inputs that
someone publishes.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Collection, Container, Iterable
from functools import partial

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from mapf_lra_msgs.msg import FleetPlan
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy
from rclpy.subscription import Subscription

from ...core.pose import Pose
from ...core.topic_names import topic_name
from ...dispatch.requests import Order
from ..common.cdr import read_odometry
from ..common.polling import Inbox
from ..common.poses import pose_from
from ..common.qos import LATCHED, RELIABLE, SENSOR, quiet_publisher, quiet_subscription
from .robot_trees import RobotTrees

_READING_PERIOD = 0.1  # seconds on the node's clock, by which a pose is fresh or not
_PUBLISHING_SLICE = 0.05  # wall-clock seconds of publishing paths at a time
_SUBSCRIBING_SLICE = 0.2  # and of subscribing, which a request may be waiting for
_DROPPED_AT_ONCE = 10  # publishers, since destroying one is as slow as making it
_MOST_DEPARTED = 100  # robots whose empty path stays latched after they have left
_SMALL_FLEET = 50  # up to this size, goals are listened for before anyone publishes them
_POSE_TYPES = {
    "nav_msgs/msg/Odometry": Odometry,
    "geometry_msgs/msg/PoseStamped": PoseStamped,
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
}


class PathPublishers:
    """The latched `<agent>/path` topics."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._lock = threading.Lock()
        self._publishers: dict[str, Publisher] = {}
        self._current: dict[str, Path] = {}
        self._unsent: dict[str, Path] = {}
        self._departed: dict[str, None] = {}  # oldest first

    def update(self, plan: FleetPlan) -> None:
        paths = {topic_name(trajectory.name): trajectory.path for trajectory in plan.trajectories}
        with self._lock:
            gone = [name for name in self._current if name not in paths]
            changed = {name: path for name, path in paths.items() if self._current.get(name) is not path}
            self._unsent.update({**dict.fromkeys(gone, Path(header=plan.header)), **changed})
            self._departed = {name: None for name in (*self._departed, *gone) if name not in paths}
            self._current = paths
        self.send_some()

    def send_some(self) -> None:
        deadline = time.monotonic() + _PUBLISHING_SLICE
        with self._lock:
            while self._unsent and time.monotonic() < deadline:
                name = next(iter(self._unsent))
                if name not in self._publishers:
                    self._publishers[name] = quiet_publisher(self._node, Path, f"{name}/path", LATCHED)
                self._publishers[name].publish(self._unsent.pop(name))

    def drop_departed(self) -> None:
        with self._lock:
            for name in list(self._departed)[:-_MOST_DEPARTED][:_DROPPED_AT_ONCE]:
                if name not in self._unsent:
                    del self._departed[name]
                    self._node.destroy_publisher(self._publishers.pop(name))


class RobotSubscriptions:
    """Listens to `<agent>/<pose_topic>`, `<agent>/tf` and `<agent>/goal_pose`. Only the spinning thread calls it."""

    def __init__(
        self,
        node: Node,
        take_pose: Callable[[str, Pose], None],
        take_order: Callable[[Order], None],
        trees: RobotTrees,
    ) -> None:
        self._node, self._pass_pose, self._pass_order, self._trees = node, take_pose, take_order, trees
        self._poses: dict[str, Inbox] = {}
        self._goals: dict[str, Subscription] = {}
        self._pose_topic = ""
        node.create_timer(_READING_PERIOD, self._read_poses)

    def has_pose_topic(self, name: str) -> bool:
        return name in self._poses or name in self._trees

    def keep_only(self, names: Collection[str], pose_topic: str) -> None:
        """Stop listening to other robots, and to an earlier pose topic."""
        keep_poses = names if pose_topic == self._pose_topic else ()
        self._pose_topic = pose_topic
        for name in [name for name in self._poses if name not in keep_poses]:
            self._poses.pop(name).close()
        for name in [name for name in self._goals if name not in names]:
            self._node.destroy_subscription(self._goals.pop(name))
        self._trees.keep_only(names)

    def watch_poses(self, names: Iterable[str]) -> None:
        """Subscribe to the trees and poses that are being published, and pass on the newest poses.

        A pose topic is read with the type and durability that it has.
        """
        names = list(names)
        for name, topic in self._missing_topics(names, self._trees, "tf"):
            if self._node.count_publishers(topic):
                self._trees.listen_to(name)
        for name, topic in self._missing_topics(names, self._poses, self._pose_topic):
            offers = [o for o in self._node.get_publishers_info_by_topic(topic) if o.topic_type in _POSE_TYPES]
            if offers:
                latched = all(offer.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
                reliable = all(offer.qos_profile.reliability == LATCHED.reliability for offer in offers)
                kind, qos = _POSE_TYPES[offers[0].topic_type], LATCHED if latched and reliable else SENSOR
                self._poses[name] = Inbox(self._node, kind, topic, qos, raw=kind is Odometry)
        self._read_poses(names)

    def watch_goals(self, names: Collection[str]) -> None:
        for name, topic in self._missing_topics(names, self._goals, "goal_pose", len(names) <= _SMALL_FLEET):
            self._goals[name] = quiet_subscription(
                self._node, PoseStamped, topic, partial(self._take_goal, name), RELIABLE
            )

    def _missing_topics(
        self, names: Iterable[str], have: Container[str], suffix: str, even_unpublished: bool = False
    ) -> Iterable[tuple[str, str]]:
        """Yield the name and topic of each robot that has no subscription yet, for one slice of time."""
        missing, deadline = [name for name in names if name not in have], time.monotonic() + _SUBSCRIBING_SLICE
        topics = dict(self._node.get_topic_names_and_types()) if missing and not even_unpublished else {}
        for name in missing:
            topic = self._node.resolve_topic_name(f"{topic_name(name)}/{suffix}")
            if (even_unpublished or topic in topics) and time.monotonic() < deadline:
                yield name, topic

    def _read_poses(self, names: Iterable[str] | None = None) -> None:
        for name in {*self._poses, *self._trees} if names is None else names:
            reported = partial(self._newest_pose, name)
            if pose := self._trees.new_pose(name, reported) if name in self._trees else reported():
                self._pass_pose(name, pose)

    def _newest_pose(self, name: str) -> Pose | None:
        for message in self._poses[name].take() if name in self._poses else ():
            if isinstance(message, bytes):
                return odometry.pose if (odometry := read_odometry(message)) else None
            return pose_from(getattr(message.pose, "pose", message.pose), message.header.frame_id)
        return None

    def _take_goal(self, name: str, message: PoseStamped) -> None:
        pose = pose_from(message.pose, message.header.frame_id)
        self._pass_order(Order(name, goal=pose._replace(yaw=None), final_heading=pose))
