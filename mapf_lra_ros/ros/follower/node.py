"""The follower node: it drives the robots along `fleet_plan`, and reports their progress to the planner."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from mapf_lra_msgs.msg import FleetPlan, FleetProgress
from std_msgs.msg import Header

from ...core.errors import InputError, finite, listed
from ...core.settings import check_settings, setting
from ...execution import gate
from ...execution.controllers import Controllers
from ...execution.driving import Driving
from ...execution.follower import Follower, TrackProgress
from ...execution.hold import HoldLease
from ...execution.track import Track
from ..common.base_node import WALL_CLOCK, BaseNode
from ..common.executor import BackgroundGroup
from ..common.parameters import declare_settings
from ..common.qos import LATCHED, RELIABLE
from ..common.stamps import seconds
from ..common.transforms import TRANSFORM_TIMEOUT, TRANSFORM_TIMEOUT_HELP
from .device_topics import DeviceTopics
from .messages import fleet_progress, tracks_of
from .outputs import OUTPUT_HELP, OUTPUTS, Output
from .robot_poses import RobotPoses

_REPORT_PERIOD = 0.1  # wall-clock seconds
_PAUSED_AFTER = 1.0  # wall-clock seconds with no control step; robots are then sent zero, as only the clock may be dead
_DELIVERY = 1.0  # most wall-clock seconds for the last zeros or cancels to arrive
_UNSEEN_AFTER = 2.0  # seconds for which a robot may have no pose before the log says so


@dataclass(frozen=True, kw_only=True)
class TopicSettings:
    """The follower's parameters that concern ROS. The others are those of `Driving` and `Controllers`."""

    output: str = setting("twist", OUTPUT_HELP)
    transform_timeout: float = setting(TRANSFORM_TIMEOUT, TRANSFORM_TIMEOUT_HELP, finite)
    devices: Sequence[str] = setting(
        (), "the doors and lifts that robots ask and wait for; * in a name matches anything"
    )

    def __post_init__(self) -> None:
        check_settings(self)
        if self.output not in OUTPUTS:
            raise InputError(f"unknown output {self.output!r}; choose from {', '.join(OUTPUTS)}")


@dataclass
class _RobotTopics:
    output: Output
    seen_at: float
    said: str = ""


class FollowerNode(BaseNode):
    """A worker thread reads each plan, which for a large fleet takes longer than a control period, and passes it on.

    Every other callback runs in the thread that spins, so it needs no lock.
    """

    def __init__(self) -> None:
        super().__init__("mapf_lra_follower")
        self._driving, self._controllers, settings = declare_settings(self, Driving, Controllers, TopicSettings)
        self._output_type = OUTPUTS[settings.output]
        self._output_type.require()
        self.load_kernels(gate.warm_up)
        self._follower = Follower(self._driving, steers=self._output_type.steers, devices=settings.devices)
        self._device_topics = DeviceTopics(self, self._follower.devices) if settings.devices else None
        self._robots: dict[str, _RobotTopics] = {}
        self._poses = RobotPoses(self, settings.transform_timeout)
        self._frame, self._hold = "", HoldLease()
        self._stepped_at = time.monotonic()
        self._last_warnings: dict[str, str] = {}
        self._progress = self.create_publisher(FleetProgress, "fleet_progress", RELIABLE)
        self._plans: deque[tuple[FleetPlan, list[Track], str]] = deque()
        self._plan_is_read = self.create_guard_condition(self._take_plans)
        self.create_subscription(FleetPlan, "fleet_plan", self._read_plan, LATCHED, callback_group=BackgroundGroup())
        self.create_timer(self._driving.period, self._step)
        self.create_timer(_REPORT_PERIOD, self._report, clock=WALL_CLOCK)

    def stop_robots(self) -> None:
        self._send_zero()
        deadline = time.monotonic() + _DELIVERY
        for robot in self._robots.values():
            robot.output.deliver(deadline)

    def _header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame)

    def _read_plan(self, plan: FleetPlan) -> None:
        try:
            self._plans.append((plan, tracks_of(plan), ""))
        except InputError as error:
            self._plans.append((plan, [], f"plan {plan.plan_id} cannot be driven, so every robot stops: {error}"))
        self._plan_is_read.trigger()

    def _take_plans(self) -> None:
        while self._plans:
            self._take_plan(*self._plans.popleft())

    def _take_plan(self, plan: FleetPlan, tracks: list[Track], trouble: str) -> None:
        self._hold.take(plan.hold_id, time.monotonic())
        if plan.plan_id == 0 and plan.status != FleetPlan.WITHDRAWN:
            return  # a planner that has just started knows nothing of the plan that is being driven
        if tracks and plan.margin_m < 2 * self._driving.tolerance_for(plan.margin_m):
            trouble = (
                f"the plan's margin_m of {plan.margin_m:g} m does not cover the tracking error, so robots may touch; "
                "set the planner's margin_m, margin_s and turn_rate"
            )
        self._warn_once("plan", trouble)
        now, names = seconds(self._header().stamp), {track.vehicle.name for track in tracks}
        self._frame = plan.header.frame_id if tracks else self._frame
        for name in self._robots.keys() - self._follower.drivers.keys() - names:
            self._poses.drop(name)
            self._robots.pop(name).output.close(self)
        for name in names - self._robots.keys():
            self._poses.listen_to(name)
            self._robots[name] = _RobotTopics(self._output_type(self, name, self._controllers), now)
        for name in names:
            self._robots[name].output.renew(self._driving, plan.margin_m)
        self._follower.take(tracks, plan.margin_m if tracks else 0.0, now, (plan.plan_id, plan.revision))

    def _listen(self, now: float) -> None:
        for name, measurement in self._poses.read(self._frame, now):
            self._follower.see(name, measurement)
        for name, driver in self._follower.drivers.items():
            self._robots[name].output.listen(driver)

    def _step(self) -> None:
        header = self._header()
        now, self._stepped_at = seconds(header.stamp), time.monotonic()
        self._follower.holding = self._hold.id_at(self._stepped_at) != 0
        self._listen(now)
        drivers = dict(self._follower.drivers)  # with those that this step brings to rest, and drops
        self._follower.step(now)
        for name, driver in (drivers | self._follower.drivers).items():
            self._robots[name].output.send(header, driver)

    def _send_zero(self) -> None:
        header = self._header()
        for name in self._follower.drivers:
            self._robots[name].output.stop(header)
        self._follower.halt()

    def _report(self) -> None:
        self._take_plans()  # Fast DDS drops a trigger that comes as a wait ends
        header = self._header()
        now, unstepped = seconds(header.stamp), time.monotonic() - self._stepped_at
        if unstepped > self._driving.period + _PAUSED_AFTER:
            self._send_zero()
        if unstepped > _REPORT_PERIOD:
            self._listen(now)
        hold_id = self._hold.id_at(time.monotonic())
        self._follower.holding = hold_id != 0
        reports = self._follower.progress(now)
        self._progress.publish(fleet_progress(header, hold_id, self._follower, reports))
        if self._device_topics:
            self._device_topics.publish(header)
        self._warn_of_robots([report for report in reports if report.track_id], now)

    def _warn_of_robots(self, reports: list[TrackProgress], now: float) -> None:
        for report in reports:
            if report.pose:
                self._robots[report.vehicle.name].seen_at = now
        unseen = [r.vehicle.name for r in reports if now > self._robots[r.vehicle.name].seen_at + _UNSEEN_AFTER]
        lost = [report.vehicle.name for report in reports if report.lost]
        why = f"{listed(unseen)}; {unseen[0]}: {self._poses.why_unseen(unseen[0])}" if unseen else ""
        self._warn_once("unseen", why and f"stopped for want of a fresh pose: {why}")
        astray = f"not where the plan says, so the fleet waits for a new one: {listed(lost)}" if lost else ""
        self._warn_once("lost", astray)
        frame, sharing = self._poses.sharing_a_frame()
        mixed_up = frame and (
            f"{listed(sharing)} report odometry in the one frame {frame!r} of the shared transform tree; if each has a "
            "frame of that name to itself, their poses are wrong, and each must publish on <agent>/tf"
        )
        self._warn_once("shared frame", mixed_up)
        for name, robot in self._robots.items():
            if robot.output.trouble not in ("", robot.said):
                self.get_logger().warning(f"{name} {robot.output.trouble}")
            robot.said = robot.output.trouble

    def _warn_once(self, subject: str, trouble: str) -> None:
        """Log a trouble once, until it changes."""
        if trouble and self._last_warnings.get(subject) != trouble:
            self.get_logger().warning(trouble)
        self._last_warnings[subject] = trouble
