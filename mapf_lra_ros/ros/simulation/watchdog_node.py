"""The watchdog node: a command time-out for robots that have none, such as those with Gazebo's `DiffDrive`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from geometry_msgs.msg import Twist, TwistStamped

from ...core.errors import listed, positive
from ...core.settings import check_settings, setting
from ...core.topic_names import topic_name
from ...simulation.command_ages import COMMAND_TIMEOUT, CommandAges
from ..common.base_node import BaseNode
from ..common.parameters import declare_settings
from ..common.qos import RELIABLE, SENSOR, quiet_subscription
from ..common.stamps import seconds
from .bringup import read_fleet

_LOOKS = 6  # in each time-out
_LOG_EVERY = 5.0  # seconds


@dataclass(frozen=True, kw_only=True)
class WatchdogSettings:
    scenario: str = setting("", "the scenario file whose robots are watched")
    command_timeout: float = setting(COMMAND_TIMEOUT, "seconds with no command after which zero is sent", positive)
    stamped: bool = setting(False, "cmd_vel is TwistStamped, not Twist")

    def __post_init__(self) -> None:
        check_settings(self)


class WatchdogNode(BaseNode):
    """Listens to each `<agent>/cmd_vel`, and sends zero on it when a command to move is not followed by another."""

    def __init__(self) -> None:
        super().__init__("mapf_lra_watchdog")
        (settings,) = declare_settings(self, WatchdogSettings)
        self._timeout, self._kind = settings.command_timeout, TwistStamped if settings.stamped else Twist
        self._moving, self._wheels = CommandAges(), {}
        for agent in read_fleet(settings.scenario).agents:
            topic = f"{topic_name(agent.name)}/cmd_vel"
            self._wheels[agent.name] = self.create_publisher(self._kind, topic, RELIABLE)
            quiet_subscription(self, self._kind, topic, partial(self._take_command, agent.name), SENSOR)
        self.create_timer(self._timeout / _LOOKS, self._look)

    def _now(self) -> float:
        return seconds(self.get_clock().now().to_msg())

    def _take_command(self, name: str, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        if twist.linear.x or twist.linear.y or twist.angular.z:
            self._moving.note(name, self._now())
        else:
            self._moving.forget(name)

    def _look(self) -> None:
        if silent := self._moving.older_than(self._timeout, self._now()):
            for name in silent:
                zero = self._kind()
                if isinstance(zero, TwistStamped):
                    zero.header.stamp = self.get_clock().now().to_msg()
                self._wheels[name].publish(zero)
                self._moving.forget(name)
            text = f"no command for {self._timeout:g} s, so these are stopped: {listed(silent)}"
            self.get_logger().warning(text, throttle_duration_sec=_LOG_EVERY)
