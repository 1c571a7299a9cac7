"""Simulated bases under real Nav2 controller servers, each robot with a transform tree of its own.

The clock runs no faster than real time, on which the servers keep their rate, and waits for a controller or a follower
that is behind. So a busy machine makes a run longer, and no worse.
"""

import importlib.util
import itertools
import math
import os
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import yaml
from ros.domain import HAS_ROS, STARTUP

from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.execution.steering import STOP, Command, FloorPose
from mapf_lra_ros.simulation.simulator import Simulator

PREFIXES = [Path(prefix) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]
SERVER = next((p for prefix in PREFIXES if (p := prefix / "lib/nav2_controller/controller_server").exists()), None)
HAS_TF2 = HAS_ROS and bool(importlib.util.find_spec("tf2_msgs"))
needs_tf2 = pytest.mark.skipif(not HAS_TF2, reason="tf2_msgs comes only with a system ROS")
needs_nav2 = pytest.mark.skipif(
    not (HAS_TF2 and SERVER), reason="Nav2's controller server comes only with a system ROS"
)
if HAS_TF2:
    from geometry_msgs.msg import TransformStamped, Twist
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState, GetState
    from mapf_lra_msgs.msg import FleetProgress
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import LaserScan
    from tf2_msgs.msg import TFMessage

    from mapf_lra_ros.ros.common.polling import Inbox
    from mapf_lra_ros.ros.common.poses import pose_message, quaternion
    from mapf_lra_ros.ros.common.qos import LATCHED, RELIABLE, SENSOR
    from mapf_lra_ros.ros.common.stamps import seconds, stamp

PERIOD = 0.05
POSTDATED = 1.0  # seconds by which `map` to `odom` is stamped ahead, as AMCL does
PERSON = 0.25  # metres of radius
BASE = Driving(acceleration=2.5, turn_acceleration=3.2)  # the limits of the velocity smoother in Nav2's bringup
TOP = Command(0.5, 2.0)
_BEAMS = np.linspace(-math.pi, math.pi, 180, endpoint=False)
_MPPI_CRITICS = ("Constraint", "Cost", "Goal", "GoalAngle", "PathAlign", "PathFollow", "PathAngle", "PreferForward")
# Each controller with its own defaults, but for what it has no default for.
CONTROLLERS = {
    "rpp": {"plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"},
    "graceful": {"plugin": "nav2_graceful_controller::GracefulController"},
    "mppi": {"plugin": "nav2_mppi_controller::MPPIController", "critics": [f"{c}Critic" for c in _MPPI_CRITICS]},
    "dwb": {
        "plugin": "dwb_core::DWBLocalPlanner",
        "max_vel_x": 0.5,
        "max_speed_xy": 0.5,
        "max_vel_theta": 1.0,
        "acc_lim_x": 2.5,
        "decel_lim_x": -2.5,
        "acc_lim_theta": 3.2,
        "decel_lim_theta": -3.2,
        "critics": ["RotateToGoal", "Oscillation", "BaseObstacle", "GoalAlign", "PathAlign", "PathDist", "GoalDist"],
        **{f"{critic}.scale": 32.0 for critic in ("RotateToGoal", "PathAlign", "PathDist")},
        **{f"{critic}.scale": 24.0 for critic in ("GoalAlign", "GoalDist")},
        **{f"{critic}.forward_point_distance": 0.1 for critic in ("GoalAlign", "PathAlign")},
        "BaseObstacle.scale": 0.02,
    },
}


def has_controller(kind):
    package = CONTROLLERS[kind]["plugin"].split("::")[0]
    return any((prefix / "share" / package).exists() for prefix in PREFIXES)


def server_parameters(name, kind, goal_tolerance, radius):
    own = {"xy_goal_tolerance": goal_tolerance} if kind == "dwb" else {}
    server = {
        "use_sim_time": True,
        "failure_tolerance": 0.3,
        "goal_checker_plugins": ["general_goal_checker"],
        "general_goal_checker": {"plugin": "nav2_controller::SimpleGoalChecker", "xy_goal_tolerance": goal_tolerance},
        "FollowPath": CONTROLLERS[kind] | own,
    }
    scan = {"topic": f"/{name}/scan", "data_type": "LaserScan", "clearing": True, "max_obstacle_height": 2.0}
    costmap = {
        "use_sim_time": True,
        "global_frame": "odom",
        "rolling_window": True,
        "width": 3,
        "height": 3,
        "resolution": 0.05,
        "robot_radius": radius,
        "plugins": ["obstacles", "inflation"],
        "obstacles": {"plugin": "nav2_costmap_2d::ObstacleLayer", "observation_sources": "scan", "scan": scan},
        "inflation": {"plugin": "nav2_costmap_2d::InflationLayer", "inflation_radius": 0.7, "cost_scaling_factor": 3.0},
    }
    return {"/**/controller_server": {"ros__parameters": server}, "/**/local_costmap": {"ros__parameters": costmap}}


def link(parent, child, time, pose=FloorPose(0.0, 0.0, 0.0)):  # noqa: B008
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp(time)
    message.transform.translation.x, message.transform.translation.y = float(pose.x), float(pose.y)
    message.transform.rotation = quaternion(pose.yaw)
    return message


def seen_from(origin, pose):
    x, y, cos, sin = pose.x - origin.x, pose.y - origin.y, math.cos(origin.yaw), math.sin(origin.yaw)
    return FloorPose(cos * x + sin * y, cos * y - sin * x, pose.yaw - origin.yaw)


class Base:
    """What one robot publishes. Its frame `odom` lies where it was switched on."""

    def __init__(self, node, name, origin):
        self.origin, self._count = origin, itertools.count()
        self._moving = node.create_publisher(TFMessage, f"{name}/tf", 100)
        self._odometry = node.create_publisher(Odometry, f"{name}/odom", 10)
        self._scan = node.create_publisher(LaserScan, f"{name}/scan", SENSOR)
        self._static = node.create_publisher(TFMessage, f"{name}/tf_static", LATCHED)
        self._static.publish(TFMessage(transforms=[link("base_footprint", "base_link", 0.0)]))

    def publish(self, now, pose, velocity=STOP, person=None):
        count, odometry, in_odom = next(self._count), Odometry(), seen_from(self.origin, pose)
        self._moving.publish(TFMessage(transforms=[link("odom", "base_footprint", now, in_odom)]))
        if count % 2 == 0:
            self._moving.publish(TFMessage(transforms=[link("map", "odom", now + POSTDATED, self.origin)]))
        odometry.header.frame_id, odometry.header.stamp, odometry.pose.pose = "odom", stamp(now), pose_message(in_odom)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = velocity
        self._odometry.publish(odometry)
        if count % 4 == 0:
            self._scan.publish(_scan(now, person and seen_from(pose, FloorPose(*person, 0.0))))


def _scan(now, person):
    ranges = np.full(len(_BEAMS), 5.0)
    if person:
        along = person.x * np.cos(_BEAMS) + person.y * np.sin(_BEAMS)
        inside = PERSON**2 - (person.x**2 + person.y**2 - along**2)
        ranges = np.where((along > 0) & (inside > 0), along - np.sqrt(np.abs(inside)), ranges)
    scan = LaserScan(angle_min=-math.pi, angle_max=_BEAMS[-1], angle_increment=math.tau / len(_BEAMS), range_max=10.0)
    scan.header.frame_id, scan.header.stamp, scan.ranges = "base_link", stamp(now), ranges.tolist()
    return scan


class Nav2Robots:
    """The problem's agents. `person` is where someone stands whom their scanners see, if anywhere."""

    def __init__(self, domain, folder, problem, kind="rpp", goal_tolerance=0.1):
        self.domain, self.person, self.progress, node = domain, None, None, domain.node
        self.simulator = Simulator(problem, BASE)
        self.simulator.time, self.bodies = 100.0, self.simulator.bodies
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._reports = Inbox(node, FleetProgress, "fleet_progress", RELIABLE)
        self._bases = {name: Base(node, name, body.pose) for name, body in self.bodies.items()}
        self._commands = {name: Inbox(node, Twist, f"{name}/cmd_vel", RELIABLE) for name in self.bodies}
        self._commanded_at, self._files, self.servers = dict.fromkeys(self.bodies, 0.0), {}, {}
        self._next_step, self.paces_follower = time.monotonic(), True
        for name, body in self.bodies.items():
            body.limits, body.top = BASE, TOP
            self._files[name] = folder / f"{name}.yaml"
            self._files[name].write_text(yaml.safe_dump(server_parameters(name, kind, goal_tolerance, body.radius)))

    @property
    def time(self):
        return self.simulator.time

    def start_servers(self, *names):
        for name in names or self.bodies:
            remaps = (word for rule in (f"__ns:=/{name}", "/tf:=tf", "/tf_static:=tf_static") for word in ("-r", rule))
            # The costmap is a node in a namespace of its own, and reads the same tree.
            words = [word.replace(":=tf", f":=/{name}/tf") for word in remaps]
            self.servers[name] = self.domain.run(SERVER, "--ros-args", "--params-file", self._files[name], *words)
        for name in names or self.bodies:
            self.change_state(name, Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE)
        self.run(POSTDATED + 2 * PERIOD)  # until then a server has no transform for the present, and aborts its goals

    def change_state(self, name, *transitions):
        client = self.domain.node.create_client(ChangeState, f"{name}/controller_server/change_state")
        self._wait_for_answer(name)
        self.run(0.5)  # for the server to discover the client, or its answer is lost
        for transition in transitions:
            future = client.call_async(ChangeState.Request(transition=Transition(id=transition)))
            self.run_until(future.done)
            assert future.result().success
        self.domain.node.destroy_client(client)

    def _wait_for_answer(self, name: str) -> None:
        """The ROS graph cannot tell whether a server is up, since it shows one that was killed for 20 s more."""
        client = self.domain.node.create_client(GetState, f"{name}/controller_server/get_state")
        asked, end = [], self.time + STARTUP
        while not any(future.done() for future in asked):
            assert self.servers[name].poll() is None and self.time < end, self.domain.output(self.servers[name])
            asked.append(client.call_async(GetState.Request()))
            self.run(0.25)
        self.domain.node.destroy_client(client)

    def run(self, seconds):
        self.run_until(partial(lambda end: self.time >= end, self.time + seconds), seconds + 1)

    def run_until(self, condition, limit=120.0):
        end = self.time + limit
        while not condition():
            assert self.time < end, f"waited {limit:g} simulated seconds in vain"
            self.step()

    def step(self):
        patience = time.monotonic() + 1.0
        self.domain.spin(max(self._next_step - time.monotonic(), 0.001))
        while not self._all_heard() and time.monotonic() < patience:
            self.domain.spin(0.005)
        self._next_step = max(self._next_step, time.monotonic() - PERIOD / 2) + PERIOD
        for name, body in self.bodies.items():
            if self.time > self._commanded_at[name] + 0.5:  # the base's command time-out
                body.command = STOP
        self.simulator.step(PERIOD)
        self._clock.publish(Clock(clock=stamp(self.time)))
        for name, body in self.bodies.items():
            self._bases[name].publish(self.time, body.pose, body.velocity, self.person)

    def _all_heard(self):
        for name, inbox in self._commands.items():
            for twist in inbox.take()[-1:]:
                self.simulator.tell({name: Command(twist.linear.x, twist.angular.z)})
                self._commanded_at[name] = self.time
        self.progress = [self.progress, *self._reports.take()][-1]
        if self.paces_follower and self.progress and seconds(self.progress.header.stamp) < self.time - 0.3:
            return False
        return all(
            b.command == STOP or self._commanded_at[n] > self.time - 2.5 * PERIOD for n, b in self.bodies.items()
        )
