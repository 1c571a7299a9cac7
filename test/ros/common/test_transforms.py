"""tf2 is not among the ROS wheels. Where it is missing, only the tests with a stand-in for it run."""

import importlib.util
import math
import sys
from types import SimpleNamespace

import pytest
from fleet_support import lattice
from ros.domain import HAS_ROS, needs_ros

from mapf_lra_ros import InputError
from mapf_lra_ros.core.pose import Pose

pytestmark = needs_ros
needs_tf2 = pytest.mark.skipif(not importlib.util.find_spec("tf2_ros"), reason="tf2_ros comes only with a system ROS")
if HAS_ROS:
    from geometry_msgs.msg import TransformStamped
    from nav_msgs.msg import Odometry
    from rclpy.clock import ROSClock
    from rclpy.time import Time
    from ros.follower.standing_robot import StandingRobot
    from ros.planner.client import Planner, goal

    from mapf_lra_ros.ros.common.stamps import stamp
    from mapf_lra_ros.ros.common.transforms import Transforms

IN_ODOM = Pose((2.0, 1.0, 0.0), 0.25, "/odom")


def to_map(child, time, x=0.0):
    found = TransformStamped(child_frame_id=child)
    found.header.frame_id, found.header.stamp, found.transform.translation.x = "map", time, x
    return found


def with_stand_in(monkeypatch, stamped=100.0, timeout=1.0):
    """Return `Transforms` at the time 100 s, over a tree that holds only a quarter turn from odom to map."""

    def lookup_transform(target_frame, source_frame, time):
        if (target_frame, source_frame, time.nanoseconds) != ("map", "odom", 0):
            raise LookupError("they are not part of the same tree")
        found = to_map("odom", stamp(stamped), x=10.0)
        found.transform.rotation.z = found.transform.rotation.w = math.sqrt(0.5)
        return found

    tf2_ros = SimpleNamespace(
        Buffer=lambda: SimpleNamespace(lookup_transform=lookup_transform),
        TransformListener=lambda buffer, node: None,
        TransformException=LookupError,
    )
    monkeypatch.setitem(sys.modules, "tf2_ros", tf2_ros)
    clock = ROSClock()
    clock._set_ros_time_is_active(True)
    clock.set_ros_time_override(Time(seconds=100))
    return Transforms(SimpleNamespace(get_clock=lambda: clock), timeout)


@pytest.mark.parametrize(
    ("stamped", "timeout"),
    [(99.1, 1.0), (101.0, 1.0), (0.0, 1.0), (5.0, -1.0)],
    ids=["fresh", "ahead as AMCL's", "static", "no timeout"],
)
def test_a_pose_is_turned_and_shifted_by_the_newest_transform(monkeypatch, stamped, timeout):
    position, yaw, frame = with_stand_in(monkeypatch, stamped, timeout)(IN_ODOM, "map")
    assert (position, yaw, frame) == (pytest.approx((9.0, 2.0, 0.0)), pytest.approx(0.25 + math.pi / 2), "map")


@pytest.mark.parametrize(
    ("stamped", "frame", "cause"),
    [
        (98.9, "odom", "'odom' to the roadmap's frame 'map' is stale"),
        (1.8e9, "odom", "as if on another clock"),
        (100.0, "dock", "frame 'dock' to the roadmap's frame 'map': they are not part"),
    ],
)
def test_a_transform_that_is_stale_or_missing_is_refused(monkeypatch, stamped, frame, cause):
    with pytest.raises(InputError, match=cause):
        with_stand_in(monkeypatch, stamped)(IN_ODOM._replace(frame=frame), "map")


def test_without_tf2_the_refusal_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_ros", None)
    with pytest.raises(InputError, match="'/odom' to the roadmap's frame 'map': tf2_ros is not installed"):
        Transforms(SimpleNamespace(get_clock=ROSClock), 1.0)(IN_ODOM, "map")


@needs_tf2
def test_the_follower_stops_a_robot_whose_transform_goes_stale_and_never_one_with_a_static_transform(domain):
    from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

    robot, moving = StandingRobot(domain), TransformBroadcaster(domain.node)
    StaticTransformBroadcaster(domain.node).sendTransform(to_map("fixed", stamp(1.0)))

    def localised_and_driving():
        moving.sendTransform(to_map("odom", stamp(robot.time)))
        return robot.speed() == 0.5

    robot.frame = "fixed"
    robot.drive()
    robot.frame = "odom"
    robot.tick_until(lambda: robot.speed() == 0)
    robot.tick_until(localised_and_driving)
    robot.tick_until(lambda: robot.speed() == 0 and "is stale" in domain.output(robot.follower))
    robot.tick_until(localised_and_driving)


@needs_tf2
def test_the_planner_places_a_robot_only_while_its_transform_is_fresh_or_static(domain):
    from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

    planner, odometry = Planner(domain, domain.start("planner", robots="r1", pose_timeout=-1)), Odometry()
    planner.use(lattice(), frame="map")
    poses, moving = domain.node.create_publisher(Odometry, "r1/odom", 1), TransformBroadcaster(domain.node)
    StaticTransformBroadcaster(domain.node).sendTransform(to_map("fixed", stamp(1.0), x=4.0))

    def start(localised):
        poses.publish(odometry)
        if localised:
            moving.sendTransform(to_map("odom", domain.node.get_clock().now().to_msg(), x=2.0))
        reply = planner.call(goal("r1", to="e0"), dry_run=True)
        return reply.plan.trajectories[0].vertices[0] if reply.success else reply.message

    odometry.header.frame_id = "odom"
    domain.wait(lambda: start(localised=True) == "b0")
    domain.wait(lambda: "is stale" in start(localised=False))
    odometry.header.frame_id = "fixed"
    domain.wait(lambda: start(localised=False) == "c0")
