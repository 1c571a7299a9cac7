"""Odometry that is read from its bytes, against rclpy's own serialisation."""

import itertools

import pytest
from ros.domain import needs_ros
from transforms3d.euler import euler2quat

from mapf_lra_ros.ros.common.cdr import read_odometry

pytestmark = needs_ros


def serialised(frame, child, scale=1.0):
    from nav_msgs.msg import Odometry
    from rclpy.serialization import serialize_message

    message = Odometry(child_frame_id=child)
    message.header.frame_id, message.header.stamp.sec, message.header.stamp.nanosec = frame, 1_800_000_000, 7
    place, turn = message.pose.pose.position, message.pose.pose.orientation
    place.x, place.y, place.z = 1.5, -2.5, 0.25
    turn.w, turn.x, turn.y, turn.z = (scale * euler2quat(0.1, -0.2, 2.5)).tolist()
    message.pose.covariance[:] = 9.0
    message.twist.twist.linear.x, message.twist.twist.linear.y = -0.75, 3.0
    return serialize_message(message)


def test_frame_names_of_any_length_leave_the_numbers_right():
    for frame, child in itertools.product(("ö" * (n // 2) + "m" * (n % 2) for n in range(9)), ["", "b", "base"]):
        stamp, pose, speed = read_odometry(serialised(frame, child))
        assert (stamp, pose.position, pose.frame, speed) == (1_800_000_000_000_000_007, (1.5, -2.5, 0.25), frame, -0.75)


@pytest.mark.parametrize(("scale", "yaw"), [(1.0, 2.5), (-3.0, 2.5), (0.0, 0.0)])
def test_the_heading_does_not_depend_on_the_tilt_or_the_length_of_the_quaternion(scale, yaw):
    assert read_odometry(serialised("map", "base", scale)).pose.yaw == pytest.approx(yaw)


def test_a_message_that_is_cut_short_or_encoded_otherwise_is_no_reading():
    whole = serialised("map", "base")
    assert [read_odometry(message) for message in (b"", whole[:100], b"\0\7" + whole[2:])] == [None] * 3
