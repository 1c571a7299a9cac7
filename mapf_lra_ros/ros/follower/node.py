"""The follower node: it drives the robots along `fleet_plan`, and reports their progress to the planner."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from mapf_lra_msgs.msg import FleetPlan, FleetProgress
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.subscription import Subscription
from std_msgs.msg import Header

from ...core.clock import CLOCK_JUMP
from ...core.errors import InputError, listed
from ...core.settings import setting
from ...core.topic_names import topic_name
from ...execution import gate
from ...execution.driving import Driving
from ...execution.follower import Follower, TrackProgress
from ...execution.hold import HoldLease
from ...execution.steering import FloorPose, Measurement
from ..common.declaring import declared, run_executable
from ..common.frames import Frames
from ..common.poses import pose_from
from ..common.qos import LATCHED, RELIABLE, SENSOR, quiet_subscription
from ..common.stamps import seconds
from .outputs import OUTPUTS, PathOutput, VelocityOutput
from .tracks import progress_message, tracks_of

_REPORT_EVERY = 0.1  # wall-clock seconds
_PAUSED = 1.0  # wall-clock seconds with no control step; robots are then sent zero, in case only the clock has died
_DELIVERY = 0.3  # wall-clock seconds for the last zeros to arrive
_STALE = "its last odometry is old, or is stamped on another clock (see use_sim_time)"
_GRACE = 2.0  # seconds for which a robot may have no pose before the log says so


@dataclass(frozen=True, kw_only=True)
class Wiring:
    output: str = setting("twist", "twist or twist_stamped on <agent>/cmd_vel, or path on <agent>/released_path")

    def __post_init__(self) -> None:
        if self.output not in OUTPUTS:
            raise InputError(f"unknown output {self.output!r}; choose from {', '.join(OUTPUTS)}")


@dataclass
class _Link:
    """One robot's topics."""

    poses: Subscription
    output: VelocityOutput | PathOutput
    seen_at: float
    trouble: str = "nothing has come on its odom topic"  # why, if it has no fresh pose


class FollowerNode(Node):
    def __init__(self) -> None:
        super().__init__("mapf_lra_follower")
        self._driving, self._wiring = declared(self, Driving), declared(self, Wiring)
        gate.warm_up()
        self._follower = Follower(self._driving, steers=self._wiring.output != "path")
        self._links: dict[str, _Link] = {}
        self._frames = Frames(self)
        self._frame, self._hold = "", HoldLease()
        self._stepped_at = time.monotonic()
        self._said: dict[str, str] = {}
        self._progress = self.create_publisher(FleetProgress, "fleet_progress", RELIABLE)
        self.create_subscription(FleetPlan, "fleet_plan", self._take, LATCHED)
        back = JumpThreshold(min_forward=None, min_backward=Duration(seconds=-CLOCK_JUMP))
        self._jumps = self.get_clock().create_jump_callback(back, post_callback=lambda _: self._frames.clear())
        self.create_timer(self._driving.period, self._step)
        self.create_timer(_REPORT_EVERY, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info("ready")

    def close(self) -> None:
        self._stop()
        deadline = time.monotonic() + _DELIVERY
        for link in self._links.values():
            link.output.publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.0)))

    def _header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame)

    def _take(self, plan: FleetPlan) -> None:
        self._hold.take(plan.hold_id, time.monotonic())
        if plan.plan_id == 0 and plan.status != FleetPlan.WITHDRAWN:
            return  # a planner that has just started knows nothing of the plan that is being driven
        try:
            tracks, trouble = tracks_of(plan), ""
        except InputError as error:
            tracks, trouble = [], f"plan {plan.plan_id} cannot be driven, so every robot stops: {error}"
        if tracks and plan.margin_m < 2 * self._driving.tolerance_for(plan.margin_m):
            trouble = (
                f"the plan's margin_m of {plan.margin_m:g} m does not cover the tracking error, so robots may touch; "
                "set the planner's margin_m, margin_s and turn_rate"
            )
        self._say("plan", trouble)
        now, names = seconds(self._header().stamp), {track.vehicle.name for track in tracks}
        self._frame = plan.header.frame_id if tracks else self._frame
        for name in self._links.keys() - self._follower.drivers.keys() - names:
            link = self._links.pop(name)
            self.destroy_subscription(link.poses)
            self.destroy_publisher(link.output.publisher)
        for name in names - self._links.keys():
            self._links[name] = self._connect(name, now)
        for link in self._links.values():
            link.output.renew()
        self._follower.take(tracks, plan.margin_m if tracks else 0.0, now)

    def _connect(self, name: str, now: float) -> _Link:
        poses = quiet_subscription(self, Odometry, f"{topic_name(name)}/odom", partial(self._see, name), SENSOR)
        if self._wiring.output == "path":
            return _Link(poses, PathOutput(self, name), now)
        return _Link(poses, VelocityOutput(self, name, stamped=self._wiring.output == "twist_stamped"), now)

    def _see(self, name: str, message: Odometry) -> None:
        seen = pose_from(message.pose.pose, message.header.frame_id)
        try:
            if seen.frame.lstrip("/") not in ("", self._frame.lstrip("/")):
                seen = self._frames(seen, self._frame)
        except InputError as error:
            self._links[name].trouble = str(error)
        else:
            pose, speed = FloorPose(seen.position[0], seen.position[1], seen.yaw or 0.0), message.twist.twist.linear.x
            taken = seconds(message.header.stamp) or seconds(self._header().stamp)  # some drivers leave it empty
            self._follower.see(name, Measurement(taken, pose, speed))
            self._links[name].trouble = _STALE

    def _step(self) -> None:
        header = self._header()
        now, self._stepped_at = seconds(header.stamp), time.monotonic()
        self._follower.holding = self._hold.id_at(self._stepped_at) != 0
        commands = self._follower.step(now)
        paths = self._follower.released_paths(now) if self._wiring.output == "path" else {}
        for name, command in commands.items():
            self._links[name].output.send(header, command, paths.get(name, []))

    def _stop(self) -> None:
        header = self._header()
        self._follower.halt()
        for name in self._follower.drivers:
            self._links[name].output.stop(header)

    def _report(self) -> None:
        if time.monotonic() > self._stepped_at + self._driving.period + _PAUSED:
            self._stop()
        header = self._header()
        now = seconds(header.stamp)
        hold_id = self._hold.id_at(time.monotonic())
        self._follower.holding = hold_id != 0
        reports = self._follower.progress(now)
        agents = [progress_message(report) for report in reports]
        self._progress.publish(FleetProgress(header=header, hold_id=hold_id, agents=agents))
        self._tell_of_trouble([report for report in reports if report.track_id], now)

    def _tell_of_trouble(self, reports: list[TrackProgress], now: float) -> None:
        for report in reports:
            if report.pose:
                self._links[report.vehicle.name].seen_at = now
        unseen = [r.vehicle.name for r in reports if now > self._links[r.vehicle.name].seen_at + _GRACE]
        lost = [report.vehicle.name for report in reports if report.lost]
        why = f"{listed(unseen)}; {unseen[0]}: {self._links[unseen[0]].trouble}" if unseen else ""
        self._say("unseen", why and f"stopped for want of a fresh pose: {why}")
        self._say("lost", f"not where the plan says, so the fleet waits for a new one: {listed(lost)}" if lost else "")

    def _say(self, subject: str, trouble: str) -> None:
        """Log a trouble once, until it changes."""
        if trouble and self._said.get(subject) != trouble:
            self.get_logger().warning(trouble)
        self._said[subject] = trouble


def main(args: Sequence[str] | None = None) -> int:
    return run_executable(FollowerNode, args)
