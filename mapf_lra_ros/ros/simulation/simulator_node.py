"""The simulator node: it offers `/clock` and `<agent>/odom`, and obeys `<agent>/cmd_vel`, as Gazebo's bridge would."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock as ClockMessage

from ...core.clock import SECOND
from ...core.errors import not_negative, positive
from ...core.problem import Problem
from ...core.settings import check_settings, setting
from ...core.topic_names import topic_name
from ...execution.driving import FRAME, Driving
from ...execution.steering import STOP, Command
from ...simulation.simulator import Simulator
from ..common.base_node import WALL_CLOCK, BaseNode
from ..common.parameters import declare_settings
from ..common.poses import pose_message
from ..common.qos import RELIABLE
from ..common.stamps import exact_stamp
from .bringup import read_fleet

_LONGEST_WAIT = 3.0  # wall-clock seconds for which the clock waits for an overdue command


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings:
    scenario: str = setting("", "the scenario file whose robots are simulated")
    delay_probability: float = setting(0.0, "the share of the time for which each robot is held up")
    seed: int = setting(0, "decides when robots are held up")
    real_time_factor: float = setting(1.0, "simulated seconds in a second, at most", positive)
    stamped: bool = setting(False, "take TwistStamped on cmd_vel, not Twist")
    command_age: float = setting(
        0.0, "the clock waits while a moving robot's command is this many seconds old; 0: never", not_negative
    )

    def __post_init__(self) -> None:
        check_settings(self)


class SimulatorNode(BaseNode):
    """Steps once a control period. With `command_age`, a busy computer slows the clock and makes no command late."""

    def __init__(self, make_simulator: Callable[[Problem, Driving, float, int], Simulator] = Simulator) -> None:
        super().__init__("mapf_lra_simulator")
        (settings,) = declare_settings(self, SimulatorSettings)
        driving = Driving()
        self.simulator = make_simulator(
            read_fleet(settings.scenario), driving, settings.delay_probability, settings.seed
        )
        self._period, self._command_age = driving.period, settings.command_age
        self._steps = self._contacts_logged = 0
        self._stepped_at = time.monotonic()
        self._commanded_at: dict[str, float] = {}  # when each robot that is told to move was last told so
        self._clock_publisher = self.create_publisher(ClockMessage, "/clock", RELIABLE)
        self._odometry = {}
        for name in self.simulator.bodies:
            self._odometry[name] = self.create_publisher(Odometry, f"{topic_name(name)}/odom", RELIABLE)
            kind = TwistStamped if settings.stamped else Twist
            self.create_subscription(kind, f"{topic_name(name)}/cmd_vel", partial(self._take_command, name), 1)
        self.create_timer(self._period / settings.real_time_factor, self._step, clock=WALL_CLOCK)

    def _take_command(self, name: str, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        self.simulator.tell({name: Command(twist.linear.x, twist.angular.z)})
        if self.simulator.bodies[name].command == STOP:
            self._commanded_at.pop(name, None)
        else:
            self._commanded_at[name] = self.simulator.time

    def _step(self) -> None:
        simulator = self.simulator
        oldest = simulator.time - self._command_age + self._period / 2
        overdue = [name for name, told in self._commanded_at.items() if told < oldest] if self._command_age else []
        if overdue and time.monotonic() < self._stepped_at + _LONGEST_WAIT:
            return
        for name in overdue:  # whoever drove it is gone; as in Gazebo, it keeps its last command
            del self._commanded_at[name]
        simulator.step(self._period)
        self._steps, self._stepped_at = self._steps + 1, time.monotonic()
        now = exact_stamp(self._steps * round(self._period * SECOND))
        for name, body in simulator.bodies.items():
            odometry = Odometry(child_frame_id=f"{topic_name(name)}/base_link")
            odometry.header.stamp, odometry.header.frame_id = now, FRAME
            odometry.pose.pose = pose_message(body.pose)
            odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = body.velocity
            self._odometry[name].publish(odometry)
        self._clock_publisher.publish(ClockMessage(clock=now))
        for contact in list(simulator.contacts.values())[self._contacts_logged :]:
            self.get_logger().error(str(contact))
        self._contacts_logged = len(simulator.contacts)

    def close(self) -> None:
        contacts, gap = len(self.simulator.contacts), self.simulator.least_gap
        self.get_logger().info(f"{contacts} contacts in {self.simulator.time:.1f} s; least gap {gap:.3f} m")
