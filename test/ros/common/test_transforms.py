"""tf2 is not among the ROS wheels. Where it is missing, only the tests with a stand-in for its topics run."""

import importlib.util
import math
import random
import sys
from types import SimpleNamespace

import pytest
from fleet_support import lattice
from ros.common.serialised_transforms import serialised
from ros.domain import HAS_ROS, needs_ros

from mapf_lra_ros import InputError
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.execution.steering import FloorPose

pytestmark = needs_ros
needs_tf2 = pytest.mark.skipif(not importlib.util.find_spec("tf2_ros"), reason="tf2_ros comes only with a system ROS")
if HAS_ROS:
    from geometry_msgs.msg import Quaternion, TransformStamped, Vector3
    from nav_msgs.msg import Odometry
    from rclpy.clock import ROSClock
    from rclpy.serialization import serialize_message
    from rclpy.time import Time
    from ros.follower.nav2_robots import Base
    from ros.follower.standing_robot import StandingRobot, plan, trajectory
    from ros.planner.client import Planner, goal

    from mapf_lra_ros.ros.common import transforms
    from mapf_lra_ros.ros.common.stamps import stamp
    from mapf_lra_ros.ros.common.transform_tree import TransformTree
    from mapf_lra_ros.ros.common.transforms import Transforms

IN_ODOM = Pose((2.0, 1.0, 0.0), 0.25, "/odom")


def to_map(child, time, x=0.0):
    found = TransformStamped(child_frame_id=child)
    found.header.frame_id, found.header.stamp, found.transform.translation.x = "map", time, x
    return found


def with_stand_in(monkeypatch, stamped=100.0, timeout=1.0, **own):
    """Return `Transforms` at the time 100 s. The shared tree holds a quarter turn from odom to map."""
    topics = {"/tf": [("map", "odom", stamped, 10, 0, math.pi / 2)], **{f"{name}/tf": own[name] for name in own}}

    def inbox(node, kind, topic, qos, raw):
        return SimpleNamespace(take=lambda: [serialised(*topics.pop(topic, []))])

    monkeypatch.setattr(transforms, "_message_type", lambda: object)
    monkeypatch.setattr(transforms, "Inbox", inbox)
    clock = ROSClock()
    clock._set_ros_time_is_active(True)
    clock.set_ros_time_override(Time(seconds=100))
    node = SimpleNamespace(get_clock=lambda: clock, resolve_topic_name=str, create_timer=lambda *_, clock: None)
    made = Transforms(node, timeout)
    for name in own:
        made.listen_to(name)
    made.read()
    return made


@pytest.mark.parametrize(
    ("stamped", "timeout"),
    [(99.1, 1.0), (101.0, 1.0), (0.0, 1.0), (5.0, -1.0)],
    ids=["fresh", "ahead as AMCL's", "static", "no timeout"],
)
def test_a_pose_is_turned_and_shifted_by_the_newest_transform(monkeypatch, stamped, timeout):
    position, yaw, frame, _ = with_stand_in(monkeypatch, stamped, timeout)(IN_ODOM, "map")
    assert (position, yaw, frame) == (pytest.approx((9.0, 2.0, 0.0)), pytest.approx(0.25 + math.pi / 2), "map")


@pytest.mark.parametrize(
    ("stamped", "frame", "cause"),
    [
        (98.9, "odom", "'odom' to the roadmap's frame 'map' is stale"),
        (1.8e9, "odom", "as if on another clock"),
        (100.0, "dock", "frame 'dock' to the roadmap's frame 'map' on /tf: no transform names 'dock'"),
    ],
)
def test_a_transform_that_is_stale_or_missing_is_refused(monkeypatch, stamped, frame, cause):
    with pytest.raises(InputError, match=cause):
        with_stand_in(monkeypatch, stamped)(IN_ODOM._replace(frame=frame), "map")


def test_a_frame_of_a_robots_own_tree_is_never_looked_up_in_the_shared_one(monkeypatch):
    wheels = ("odom", "base_link", 99.9, 1, 0, 0)
    trees = with_stand_in(monkeypatch, r1=[wheels, ("map", "odom", 101, 0, 5, 0)], unlocalised=[wheels], treeless=[])
    assert trees.base_of("r1", "map") == (Pose((1, 5, 0), 0, "map"), pytest.approx(99.9))
    assert trees.of_robot("r1", IN_ODOM, "map").position == (2, 6, 0)
    assert trees.of_robot("treeless", IN_ODOM, "map").position == pytest.approx((9, 2, 0))
    with pytest.raises(InputError, match="on unlocalised/tf: no transform names 'map'"):
        trees.of_robot("unlocalised", IN_ODOM, "map")


def test_without_tf2_the_refusal_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_msgs.msg", None)
    with pytest.raises(InputError, match="'/odom' to the roadmap's frame 'map': tf2_msgs is not installed"):
        Transforms(SimpleNamespace(get_clock=ROSClock), 1.0)(IN_ODOM, "map")


@needs_tf2
def test_random_trees_give_what_tf2_gives():
    from tf2_msgs.msg import TFMessage
    from tf2_ros import Buffer
    from transforms3d.quaternions import quat2mat

    rng, frames, links, theirs, ours = random.Random(0), ["map"], [], Buffer(), TransformTree()
    for number in range(30):
        link, turn = to_map("f" * rng.randint(1, 9) + str(number), stamp(5.0)), [rng.gauss(0, 1) for _ in "xyzw"]
        link.header.frame_id = rng.choice(frames)
        link.transform.translation = Vector3(**{axis: rng.uniform(-9, 9) for axis in "xyz"})
        link.transform.rotation = Quaternion(**{axis: each / math.hypot(*turn) for axis, each in zip("xyzw", turn)})
        theirs.set_transform(link, "test")
        frames.append(link.child_frame_id)
        links.append(link)
    ours.take(serialize_message(TFMessage(transforms=links)), static=False)
    for source, target in (rng.sample(frames, 2) for _ in range(100)):
        found, chain = theirs.lookup_transform(target, source, Time()).transform, ours.chain(source, target)
        assert chain.shift == pytest.approx([getattr(found.translation, axis) for axis in "xyz"])
        assert chain.rotation == pytest.approx(quat2mat([getattr(found.rotation, axis) for axis in "wxyz"]))


@needs_tf2
def test_the_follower_reads_each_robot_from_its_own_tree(domain):
    robot, places = StandingRobot(domain), {"a": FloorPose(1.0, 2.0, 0.5), "b": FloorPose(5.0, 6.0, -2.0)}
    bases = {name: Base(domain.node, name, FloorPose(place.y, -place.x, 1.0)) for name, place in places.items()}
    robot.plans.publish(plan(*(trajectory(name, (100, *place[:2])) for name, place in places.items())))

    def seen(*publishing):
        for name in publishing:
            bases[name].publish(robot.time, places[name])
        return {a.name: (a.pose.position.x, a.pose.position.y) for a in robot.reports[-1].agents if a.has_pose}

    robot.tick_until(lambda: len(seen("a", "b")) == 2)
    assert seen() == {"a": pytest.approx((1, 2)), "b": pytest.approx((5, 6))}
    robot.tick_until(lambda: list(seen("a")) == ["a"] and "b: on /b/tf, the" in domain.output(robot.follower))


@needs_tf2
def test_the_follower_warns_of_robots_that_have_one_odometry_frame_in_the_shared_tree(domain):
    from tf2_ros import StaticTransformBroadcaster

    robot, second = StandingRobot(domain), domain.node.create_publisher(Odometry, "r2/odom", 1)
    StaticTransformBroadcaster(domain.node).sendTransform(to_map("odom", stamp(1.0)))
    robot.frame, odometry = "odom", Odometry()
    odometry.header.frame_id = "odom"
    robot.plans.publish(plan(trajectory("r1", (100, 0, 0)), trajectory("r2", (100, 3, 0))))
    robot.tick_until(lambda: second.publish(odometry) or "the one frame 'odom'" in domain.output(robot.follower))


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
