"""The real follower node, with the test playing the planner, and the robot or the clock."""

import math
import signal

import pytest
from ros_support import STARTUP, Domain, needs_ros

pytestmark = needs_ros
pytest.importorskip("mapf_lra_msgs", reason="mapf_lra_msgs is not installed; run `make setup`")

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped  # noqa: E402
from mapf_lra_msgs.msg import FleetPlan, FleetProgress, Trajectory  # noqa: E402
from nav_msgs.msg import Odometry, Path  # noqa: E402
from ros_driving import Robots, start, write_cross  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402

from mapf_lra_ros.ros.common.qos import LATCHED  # noqa: E402
from mapf_lra_ros.ros.common.stamps import seconds, stamp  # noqa: E402


def trajectory(name, *waypoints):
    poses = [PoseStamped() for _ in waypoints]
    for pose, (time, x, y) in zip(poses, waypoints):
        pose.header.stamp, pose.pose.position.x, pose.pose.position.y = stamp(time), float(x), float(y)
    return Trajectory(name=name, path=Path(poses=poses), track_id=7, radius=0.25, speed=0.5, turn_rate=1.0)


def plan(*trajectories, plan_id=1, margin_m=0.1, **fields):
    message = FleetPlan(plan_id=plan_id, trajectories=trajectories, margin_m=margin_m, **fields)
    message.header.frame_id = "map"
    return message


class Bench:
    """One robot, r1, that stays at the origin whatever it is told, on a clock that the test moves."""

    def __init__(self, domain, kind=Twist, topic="r1/cmd_vel", **parameters):
        self.domain, self.time, self.frame = domain, 100.0, "map"
        self.follower = start(domain, "follower", use_sim_time=True, **parameters)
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


@pytest.fixture
def domain():
    with Domain() as domain:
        yield domain


@pytest.mark.parametrize(
    ("number", "output", "kind"), [(signal.SIGINT, "twist", Twist), (signal.SIGTERM, "twist_stamped", TwistStamped)]
)
def test_a_signal_sends_zero_and_ends_the_node_cleanly(domain, number, output, kind):
    bench = Bench(domain, kind, output=output)
    bench.drive()
    assert domain.stop(bench.follower, number) == 0
    domain.wait(lambda: bench.speed() == 0)
    assert "Traceback" not in domain.output(bench.follower)


def test_the_robot_stops_whenever_it_cannot_be_driven_safely_and_goes_on_afterwards(domain):
    bench = Bench(domain)

    def says(words):
        return lambda: bench.speed() == 0 and words in domain.output(bench.follower)

    bench.drive()
    bench.tick_until(says("for want of a fresh pose: r1"), odometry=False)
    assert not bench.reports[-1].agents[0].has_pose
    bench.tick_until(lambda: bench.speed() == 0.5)

    bench.frame = "elsewhere"
    bench.tick_until(says("'elsewhere'"))
    assert "'map'" in domain.output(bench.follower)
    bench.frame = "map"
    bench.tick_until(lambda: bench.speed() == 0.5)

    domain.wait(lambda: bench.speed() == 0)  # the clock is paused
    bench.tick_until(lambda: bench.speed() == 0.5)

    bench.plans.publish(plan(plan_id=0, hold_id=5))  # a restarted planner asks for a halt
    bench.tick_until(lambda: bench.reports[-1].hold_id == 5 and not bench.reports[-1].agents[0].moving)
    assert (bench.speed(), bench.reports[-1].agents[0].track_id) == (0, 7)
    bench.plans.publish(plan(plan_id=0))
    bench.tick_until(lambda: bench.speed() == 0.5)

    bench.plans.publish(plan(trajectory("r1", (5, 0, 0), (6, math.nan, 0)), plan_id=2))
    bench.tick_until(says("plan 2 cannot be driven"))
    bench.drive(plan_id=3)

    bench.time = 10.0
    bench.tick_until(lambda: bench.speed() == 0 and bench.reports[-1].agents[0].track_id == 0)
    bench.drive(plan_id=4)

    bench.plans.publish(plan(plan_id=4, status=FleetPlan.WITHDRAWN))
    bench.tick_until(lambda: bench.speed() == 0 and bench.reports[-1].agents[0].track_id == 0)
    assert "Traceback" not in domain.output(bench.follower)


def test_a_nav2_robot_is_given_the_released_part_of_its_path(domain):
    bench = Bench(domain, Path, "r1/released_path", output="path")
    late = trajectory("r2", (100, 3, -1), (104, 3, 1))
    bench.plans.publish(plan(trajectory("r1", (100, 0, 0), (120, 10, 0)), late, margin_m=0.5))
    bench.tick_until(lambda: bench.heard and len(bench.heard[-1].poses) > 1)
    xs = [pose.pose.position.x for pose in bench.heard[-1].poses]
    assert (xs[0], xs[-1]) == (0, pytest.approx(3 - 0.5 - 0.4, abs=1e-4))
    assert max(b - a for a, b in zip(xs, xs[1:])) <= 0.1 + 1e-9  # noqa: RUF007
    assert bench.heard[-1].header.frame_id == "map"
    assert not domain.node.count_publishers("r1/cmd_vel")
    assert domain.stop(bench.follower) == 0
    domain.wait(lambda: not bench.heard[-1].poses)


def test_a_wrong_parameter_is_named(domain, tmp_path):
    wrong = {
        "output 'wheels'": start(domain, "follower", output="wheels"),
        "scenario": start(domain, "simulator"),
        "real_time_factor": start(domain, "simulator", scenario=write_cross(tmp_path), real_time_factor="fast"),
    }
    for words, process in wrong.items():
        assert process.wait(STARTUP) == 2
        assert words in domain.output(process)
        assert "Traceback" not in domain.output(process)


def test_the_simulator_keeps_its_last_command_within_its_limits_and_reports_contact(domain, tmp_path):
    simulator = start(domain, "simulator", scenario=write_cross(tmp_path), real_time_factor=8)
    robots, clock = Robots(domain, "r1", "robot_2"), domain.listen(Clock, "/clock", latched=False)
    first, second = (domain.node.create_publisher(Twist, f"{name}/cmd_vel", 10) for name in robots.heard)
    domain.wait(lambda: robots.rest_at(r1=(-3, 0), robot_2=(0, -3)) and clock, STARTUP)
    # From (-3, 0) along the x axis, an arc of radius 3 leads to (0, -3).
    arc = Twist()
    arc.linear.x, arc.angular.z = 9.0, -0.5 / 3
    domain.wait(lambda: first.publish(arc) or robots.speed("r1"))
    domain.wait(lambda: "r1 and robot-2 touch" in domain.output(simulator))
    assert max(message.twist.twist.linear.x for message in robots.heard["r1"]) == 0.5
    assert seconds(clock[-1].clock) > seconds(clock[0].clock)
    assert second.get_subscription_count() == 1
    assert domain.stop(simulator) == 0
    assert "1 contacts" in domain.output(simulator)
