"""The real follower node, with the test playing the planner, the robot and the clock."""

import math

from geometry_msgs.msg import PoseStamped, Twist
from mapf_lra_msgs.msg import FleetPlan, FleetProgress, Trajectory
from nav_msgs.msg import Odometry, Path
from ros.domain import MAIN, STARTUP
from rosgraph_msgs.msg import Clock

from mapf_lra_ros.ros.common.qos import LATCHED
from mapf_lra_ros.ros.common.stamps import stamp


def trajectory(name, *waypoints):
    poses = [PoseStamped() for _ in waypoints]
    for pose, (time, x, y) in zip(poses, waypoints):
        pose.header.stamp, pose.pose.position.x, pose.pose.position.y = stamp(time), float(x), float(y)
    return Trajectory(name=name, path=Path(poses=poses), track_id=7, radius=0.25, speed=0.5, turn_rate=1.0)


def plan(*trajectories, plan_id=1, margin_m=0.1, **fields):
    message = FleetPlan(plan_id=plan_id, trajectories=trajectories, margin_m=margin_m, **fields)
    message.header.frame_id = "map"
    return message


class StandingRobot:
    """One robot, r1, that stays at the origin whatever it is told, on a clock that the test moves."""

    def __init__(self, domain, kind=Twist, topic="r1/cmd_vel", code=MAIN, **parameters):
        self.domain, self.time, self.frame = domain, 100.0, "map"
        self.follower = domain.start("follower", code=code, use_sim_time=True, **parameters)
        self.plans = domain.node.create_publisher(FleetPlan, "fleet_plan", LATCHED)
        self._clock = domain.node.create_publisher(Clock, "/clock", 10)
        self._odometry = domain.node.create_publisher(Odometry, "r1/odom", 10)
        self.heard = domain.listen(kind, topic, latched=kind is Path)
        self.reports = domain.listen(FleetProgress, "fleet_progress", latched=False)
        domain.wait(lambda: self.reports, STARTUP)

    def tick_until(self, condition, odometry=True):
        def tick():
            self.time += 0.05
            message = Odometry()
            message.header.stamp, message.header.frame_id = stamp(self.time), self.frame
            if odometry:
                self._odometry.publish(message)
            self._clock.publish(Clock(clock=stamp(self.time)))
            self.domain.spin(0.01)
            return condition()

        self.domain.wait(tick)

    def speed(self):
        return getattr(self.heard[-1], "twist", self.heard[-1]).linear.x if self.heard else math.nan

    def drive(self, plan_id=1):
        self.plans.publish(plan(trajectory("r1", (self.time, 0, 0), (self.time + 20, 10, 0)), plan_id=plan_id))
        self.tick_until(lambda: self.speed() == 0.5)
