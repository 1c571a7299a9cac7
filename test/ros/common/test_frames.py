"""tf2 is not among the ROS wheels, so here a stand-in with its interface supplies the transform."""

import math
import sys
from types import SimpleNamespace

import pytest
from ros_support import needs_ros

from mapf_lra_ros import InputError
from mapf_lra_ros.core.pose import Pose

pytestmark = needs_ros


class Buffer:
    def lookup_transform(self, target_frame, source_frame, time):
        from geometry_msgs.msg import TransformStamped

        if (target_frame, source_frame, time.nanoseconds) != ("map", "odom", 0):
            raise LookupError("they are not part of the same tree")
        found = TransformStamped()
        found.transform.translation.x = 10.0
        found.transform.rotation.z = found.transform.rotation.w = math.sqrt(0.5)
        return found


def frames(monkeypatch, tf2_ros):
    from mapf_lra_ros.ros.common.frames import Frames

    monkeypatch.setitem(sys.modules, "tf2_ros", tf2_ros)
    return Frames(None)


def test_a_pose_is_turned_and_shifted_by_the_newest_transform(monkeypatch):
    tf2_ros = SimpleNamespace(
        Buffer=Buffer, TransformListener=lambda buffer, node: None, TransformException=LookupError
    )
    transform = frames(monkeypatch, tf2_ros)
    position, yaw, frame = transform(Pose((2.0, 1.0, 0.0), 0.25, "/odom"), "map")
    assert (position, yaw, frame) == (pytest.approx((9.0, 2.0, 0.0)), pytest.approx(0.25 + math.pi / 2), "map")
    with pytest.raises(InputError, match="frame 'dock' to the roadmap's frame 'map': they are not part"):
        transform(Pose((0.0, 0.0, 0.0), None, "dock"), "map")


def test_without_tf2_the_refusal_says_so(monkeypatch):
    with pytest.raises(InputError, match="frame 'odom' to the roadmap's frame 'map': tf2_ros is not installed"):
        frames(monkeypatch, None)(Pose((0.0, 0.0, 0.0), None, "odom"), "map")
