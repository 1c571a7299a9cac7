"""The real follower node."""

import math
import signal

import pytest
from ros.domain import HAS_ROS, MAIN, PATIENCE, STARTUP, state_of
from ros.simulation.fleet import write_cross

if HAS_ROS:
    from geometry_msgs.msg import Twist, TwistStamped
    from mapf_lra_msgs.msg import FleetPlan
    from nav_msgs.msg import Path
    from ros.follower.standing_robot import StandingRobot, plan, trajectory

# Code that runs before the node starts.
READER_GONE = "import os; r, w = os.pipe(); os.close(r); os.dup2(w, 1); os.dup2(w, 2); "
STREAMS_CLOSED = "import os, sys; os.closerange(0, 3); sys.stdin = sys.stdout = sys.stderr = None; "
NOHUP = "import signal; signal.signal(signal.SIGHUP, signal.SIG_IGN); "
TRIGGERS_LOST = "from rclpy.guard_condition import GuardCondition; GuardCondition.trigger = lambda _: None; "
SAYS_IF_IT_SPINS_ON = """
import os
from mapf_lra_ros.ros.common.executor import NodeExecutor
from mapf_lra_ros.ros.follower.node import FollowerNode
stop = FollowerNode.stop_robots
def stop_and_watch(node):
    stop(node)
    NodeExecutor.run_next = lambda *_: os.write(1, b"it spins on")
FollowerNode.stop_robots = stop_and_watch
"""
FAILS_ON_A_HOLD = """
from mapf_lra_ros.ros.follower.node import FollowerNode
take = FollowerNode._take_plan
FollowerNode._take_plan = lambda node, plan, *read: 1 / 0 if plan.hold_id else take(node, plan, *read)
"""


@pytest.mark.parametrize(
    ("number", "output", "before"),
    [
        (signal.SIGINT, "twist", ""),
        (signal.SIGTERM, "twist_stamped", STREAMS_CLOSED),
        (signal.SIGHUP, "twist", READER_GONE),
        (signal.SIGQUIT, "twist", ""),
    ],
    ids=["INT", "TERM with closed streams", "HUP with a broken pipe", "QUIT"],
)
def test_a_signal_sends_zero_and_ends_the_node_cleanly(domain, number, output, before):
    robot = StandingRobot(domain, Twist if output == "twist" else TwistStamped, code=before + MAIN, output=output)
    robot.drive()
    assert domain.stop(robot.follower, number) == 0
    domain.wait(lambda: robot.speed() == 0)
    assert "Traceback" not in domain.output(robot.follower)


def test_it_drives_on_under_nohup_and_sends_zero_when_it_is_suspended_and_when_it_fails(domain):
    robot = StandingRobot(domain, code=FAILS_ON_A_HOLD + NOHUP + MAIN)
    robot.follower.send_signal(signal.SIGHUP)
    robot.drive()
    robot.follower.send_signal(signal.SIGTSTP)
    robot.tick_until(lambda: state_of(robot.follower.pid) == "T" and robot.speed() == 0)
    robot.follower.send_signal(signal.SIGCONT)
    robot.tick_until(lambda: robot.speed() == 0.5)
    robot.plans.publish(plan(hold_id=1))
    assert robot.follower.wait(PATIENCE) == 5
    domain.wait(lambda: robot.speed() == 0)
    assert "ZeroDivisionError" in domain.output(robot.follower)


def test_no_callback_runs_between_the_zero_and_the_suspension(domain):
    robot = StandingRobot(domain, code=SAYS_IF_IT_SPINS_ON + MAIN)
    robot.follower.send_signal(signal.SIGTSTP)
    domain.wait(lambda: state_of(robot.follower.pid) == "T")
    robot.follower.kill()
    assert "it spins on" not in domain.output(robot.follower)


def test_the_robot_stops_whenever_it_cannot_be_driven_safely_and_goes_on_afterwards(domain):
    robot = StandingRobot(domain)

    def says(words):
        return lambda: robot.speed() == 0 and words in domain.output(robot.follower)

    robot.drive()
    robot.tick_until(says("for want of a fresh pose: r1"), odometry=False)
    assert not robot.reports[-1].agents[0].has_pose
    robot.tick_until(lambda: robot.speed() == 0.5)

    robot.frame = "elsewhere"
    robot.tick_until(says("'elsewhere'"))
    assert "'map'" in domain.output(robot.follower)
    robot.frame = "map"
    robot.tick_until(lambda: robot.speed() == 0.5)

    domain.wait(lambda: robot.speed() == 0)  # the clock is paused
    robot.tick_until(lambda: robot.speed() == 0.5)

    robot.plans.publish(plan(plan_id=0, hold_id=5))  # a restarted planner asks for a halt
    robot.tick_until(lambda: robot.reports[-1].hold_id == 5 and not robot.reports[-1].agents[0].moving)
    assert (robot.speed(), robot.reports[-1].agents[0].track_id) == (0, 7)
    robot.plans.publish(plan(plan_id=0))
    robot.tick_until(lambda: robot.speed() == 0.5)

    robot.plans.publish(plan(trajectory("r1", (5, 0, 0), (6, math.nan, 0)), plan_id=2))
    robot.tick_until(says("plan 2 cannot be driven"))
    robot.drive(plan_id=3)

    robot.time = 10.0
    robot.tick_until(lambda: robot.speed() == 0 and robot.reports[-1].agents[0].track_id == 0)
    robot.drive(plan_id=4)

    robot.plans.publish(plan(plan_id=4, status=FleetPlan.WITHDRAWN))
    robot.tick_until(lambda: robot.speed() == 0 and robot.reports[-1].agents[0].track_id == 0)
    assert "Traceback" not in domain.output(robot.follower)


def test_a_plan_is_taken_though_the_trigger_that_tells_of_it_is_lost(domain):
    robot = StandingRobot(domain, code=TRIGGERS_LOST + MAIN)
    robot.drive()
    assert robot.speed() == 0.5


def test_a_nav2_robot_is_given_the_released_part_of_its_path(domain):
    robot = StandingRobot(domain, Path, "r1/released_path", output="path")
    late = trajectory("r2", (100, 3, -1), (101, 3, 1))
    robot.plans.publish(plan(trajectory("r1", (100, 0, 0), (110, 10, 0)), late, margin_m=0.5))
    robot.tick_until(lambda: robot.heard and len(robot.heard[-1].poses) > 1)
    xs = [pose.pose.position.x for pose in robot.heard[-1].poses]
    assert (xs[0], xs[-1]) == (0, pytest.approx(3 - 0.5 - 0.4, abs=1e-4))
    assert max(b - a for a, b in zip(xs, xs[1:])) <= 0.1 + 1e-9  # noqa: RUF007
    assert robot.heard[-1].header.frame_id == "map"
    assert not domain.node.count_publishers("r1/cmd_vel")
    assert domain.stop(robot.follower) == 0
    domain.wait(lambda: not robot.heard[-1].poses)


def test_a_wrong_parameter_is_named(domain, tmp_path):
    wrong = {
        "output 'wheels'": domain.start("follower", output="wheels"),
        "scenario": domain.start("simulator"),
        "real_time_factor": domain.start("simulator", scenario=write_cross(tmp_path), real_time_factor="fast"),
    }
    for words, process in wrong.items():
        assert process.wait(STARTUP) == 2
        assert words in domain.output(process)
        assert "Traceback" not in domain.output(process)
