"""The simulator node: it offers `/clock` and `<agent>/odom`, and obeys `<agent>/cmd_vel`, as Gazebo's bridge would."""

from __future__ import annotations

import time
from dataclasses import dataclass

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock as ClockMessage
from std_msgs.msg import Header

from ...core.clock import SECOND
from ...core.errors import not_negative, positive
from ...core.settings import check_settings, setting
from ...core.topic_names import topic_name
from ...execution.driving import FRAME, Driving
from ...execution.steering import STOP, Command
from ...formats import check_writable
from ...gazebo.simulator import GazeboSimulator
from ...simulation.command_ages import CommandAges
from ...simulation.record import Record
from ...simulation.simulator import Simulator
from ..common.base_node import WALL_CLOCK, BaseNode
from ..common.parameters import declare_settings
from ..common.polling import Inbox
from ..common.poses import pose_message
from ..common.qos import RELIABLE, quiet_publisher
from ..common.stamps import exact_stamp
from .bringup import read_fleet
from .building_topics import BuildingTopics

_LONGEST_WAIT = 3.0  # wall-clock seconds for which the clock waits for an overdue command


@dataclass(frozen=True, kw_only=True)
class SimulatorSettings:
    scenario: str = setting("", "the scenario file whose robots are simulated")
    delay_probability: float = setting(0.0, "the share of the time for which each robot is held up")
    seed: int = setting(0, "decides when robots are held up")
    real_time_factor: float = setting(1.0, "simulated seconds in a second, at most", positive)
    stamped: bool = setting(False, "take TwistStamped on cmd_vel, not Twist")
    command_age: float = setting(
        0.0, "the clock waits while a robot's last command is this many seconds old; 0: never", not_negative
    )
    command_timeout: float = setting(0.0, "seconds with no command after which a robot stops; 0: never", not_negative)
    gazebo: bool = setting(False, "step a paused Gazebo that has the scenario's world, in place of the own kinematics")
    output: str = setting("", "a JSON file for every pose and contact, written when the node ends")

    def __post_init__(self) -> None:
        check_settings(self)


class SimulatorNode(BaseNode):
    """Steps once a control period. With `command_age`, a busy computer slows the clock and makes no command late."""

    def __init__(self) -> None:
        super().__init__("mapf_lra_simulator")
        (settings,) = declare_settings(self, SimulatorSettings)
        if settings.output:
            check_writable(settings.output)
        driving, make = Driving(), GazeboSimulator if settings.gazebo else Simulator
        self.simulator = make(read_fleet(settings.scenario), driving, settings.delay_probability, settings.seed)
        self._period, self._settings = driving.period, settings
        self._steps = 0
        self._logged: set[str] = set()
        self._stepped_at = time.monotonic()
        self._awaited, self._obeyed = CommandAges(), CommandAges()
        self._record = Record.of(self.simulator, self._period) if settings.output else None
        self._clock_publisher = self.create_publisher(ClockMessage, "/clock", RELIABLE)
        self._odometry, self._commands = {}, {}
        for name in self.simulator.bodies:
            odometry = Odometry(header=Header(frame_id=FRAME), child_frame_id=f"{topic_name(name)}/base_link")
            self._odometry[name] = quiet_publisher(self, Odometry, f"{topic_name(name)}/odom", RELIABLE), odometry
            kind = TwistStamped if settings.stamped else Twist
            self._commands[name] = Inbox(self, kind, f"{topic_name(name)}/cmd_vel", QoSProfile(depth=1))
        self._building = BuildingTopics(self, self.simulator)
        self.create_timer(self._period / settings.real_time_factor, self._step, clock=WALL_CLOCK)

    def _take_commands(self) -> None:
        for name, inbox in self._commands.items():
            for message in inbox.take():
                twist = getattr(message, "twist", message)
                self.simulator.tell({name: Command(twist.linear.x, twist.angular.z)})
                for ages in (self._awaited, self._obeyed):
                    ages.note(name, self.simulator.time)

    def _overdue(self, ages: CommandAges, seconds: float) -> list[str]:
        """Return the robots whose command would be older than this by the end of the next step."""
        return ages.older_than(seconds - self._period / 2, self.simulator.time) if seconds else []

    def _step(self) -> None:
        simulator = self.simulator
        self._take_commands()
        overdue = self._overdue(self._awaited, self._settings.command_age)
        if overdue and time.monotonic() < self._stepped_at + _LONGEST_WAIT:
            return
        for name in overdue:  # whoever drove it is gone
            self._awaited.forget(name)
        timeout = self._settings.command_timeout and max(self._settings.command_timeout, self._period)
        simulator.tell(dict.fromkeys(self._overdue(self._obeyed, timeout), STOP))
        simulator.step(self._period)
        if self._record:
            self._record.add(simulator)
        self._steps, self._stepped_at = self._steps + 1, time.monotonic()
        now = exact_stamp(self._steps * round(self._period * SECOND))
        for name, body in simulator.bodies.items():
            publisher, odometry = self._odometry[name]  # filling a message in is much quicker than making it
            odometry.header.stamp, odometry.pose.pose = now, pose_message(body.pose)
            odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = body.velocity
            publisher.publish(odometry)
        self._clock_publisher.publish(ClockMessage(clock=now))
        for fault in simulator.faults:
            if fault not in self._logged:
                self._logged.add(fault)
                self.get_logger().error(fault)

    def close(self) -> None:
        contacts, gap = len(self.simulator.contacts), self.simulator.least_gap
        self.get_logger().info(f"{contacts} contacts in {self.simulator.time:.1f} s; least gap {gap:.3f} m")
        if self._record:
            self._record.write(self._settings.output)
        if isinstance(self.simulator, GazeboSimulator):
            self.simulator.close()
