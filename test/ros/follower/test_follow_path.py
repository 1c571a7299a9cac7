"""The real follower node and one real Nav2 controller server. The test plays the planner."""

import json
import math
import signal
from dataclasses import fields

import pytest
from ros.domain import HAS_ROS, MAIN, STARTUP
from ros.follower.nav2_robots import CONTROLLERS, HAS_TF2, PERSON, Nav2Robots, has_controller, needs_nav2
from sites import roadmap
from support import ROOT

from mapf_lra_ros import Agent, Problem
from mapf_lra_ros.execution.controllers import TRACKING_ERRORS, Controllers
from mapf_lra_ros.execution.steering import STOP

if HAS_ROS:
    from mapf_lra_msgs.msg import FleetPlan
    from rclpy.parameter import Parameter
    from rclpy.parameter_client import AsyncParameterClient
    from ros.follower.standing_robot import plan, trajectory

    from mapf_lra_ros.ros.common.qos import LATCHED
if HAS_TF2:
    from lifecycle_msgs.msg import Transition

GOAL_TOLERANCE = 0.1
MARGIN_M = (GOAL_TOLERANCE + Controllers().tracking_error_of(CONTROLLERS["rpp"]["plugin"])) / 0.4  # the least for RPP


class Robot(Nav2Robots):
    """r1 stands on the origin and faces along the x axis."""

    def __init__(self, domain, folder, goal_tolerance=GOAL_TOLERANCE, kind="rpp", **parameters):
        problem = Problem(roadmap({"a": (0, 0), "b": (1, 0)}, ["ab"]), [Agent("r1", "a", "b")])
        super().__init__(domain, folder, problem, kind, goal_tolerance)
        self.body, self._plans = self.bodies["r1"], domain.node.create_publisher(FleetPlan, "fleet_plan", LATCHED)
        self.start_follower(**parameters)

    def start_follower(self, **parameters):
        self.follower = self.domain.start("follower", use_sim_time=True, output="follow_path", **parameters)
        self.domain.wait_for_log(self.follower, "ready")
        self.paces_follower = True

    def end_follower(self, number):
        self.paces_follower = False
        self.follower.send_signal(number)
        self.run_until(lambda: self.follower.poll() is not None)

    def send(self, *waypoints, margin_m=MARGIN_M, **fields):
        self._plans.publish(
            plan(trajectory("r1", *((self.time + t, x, y) for t, x, y in waypoints)), margin_m=margin_m, **fields)
        )

    def until_it_says(self, words):
        self.run_until(lambda: words in self.domain.output(self.follower))

    def until_it_drives(self):
        self.run_until(lambda: self.body.velocity.speed > 0.29)

    def until_it_stands(self):
        self.run_until(lambda: self.body.velocity == STOP)


def test_without_nav2_msgs_the_follower_says_what_to_install(domain):
    process = domain.start(
        "follower", code="import sys; sys.modules['nav2_msgs'] = None; " + MAIN, output="follow_path"
    )
    assert process.wait(STARTUP) == 2
    assert "ros-jazzy-nav2-msgs" in domain.output(process)
    assert "Traceback" not in domain.output(process)


@needs_nav2
def test_it_waits_for_the_server_and_for_a_margin_that_covers_it(domain, tmp_path):
    robot = Robot(domain, tmp_path, goal_tolerance=0.2, tracking_error=0.1)
    parameters = AsyncParameterClient(domain.node, "r1/controller_server")
    robot.send((0, 0, 0), (20, 10, 0), margin_m=0.4)
    robot.until_it_says("r1 is not driven: nothing serves the action /r1/follow_path")
    robot.start_servers()
    robot.until_it_says("Set the planner's margin_m to 0.75 or more (the plan has 0.4)")
    robot.run(1)
    assert robot.body.pose == (0, 0, 0)
    robot.send((0, 0, 0), (20, 10, 0), margin_m=0.5, plan_id=2)
    robot.until_it_says("(the plan has 0.5)")
    tighter = Parameter("general_goal_checker.xy_goal_tolerance", value=0.1)
    robot.run_until(parameters.set_parameters([tighter]).done)
    robot.until_it_drives()


@needs_nav2
def test_a_controller_that_the_server_lacks_is_named(domain, tmp_path):
    robot = Robot(domain, tmp_path, controller_id="Fast")
    robot.start_servers()
    robot.send((0, 0, 0), (20, 10, 0))
    robot.until_it_says("'Fast' is not among its controller_plugins, which are FollowPath")


@needs_nav2
def test_it_keeps_to_a_slow_lane_turns_back_and_lifts_the_limit_as_it_cancels_on_exit(domain, tmp_path):
    from nav2_msgs.msg import SpeedLimit

    robot, speeds = Robot(domain, tmp_path), []
    limits = domain.listen(SpeedLimit, "r1/speed_limit", latched=False)
    robot.start_servers()
    robot.send((0, 0, 0), (5, 1, 0), (8, 1, 0), (30, -10, 0))
    robot.run_until(lambda: speeds.append(robot.body.velocity.speed) or robot.body.pose.x >= 0.9)
    assert max(speeds) == pytest.approx(0.2)
    robot.run_until(lambda: robot.body.velocity.speed == pytest.approx(0.5))
    assert not robot.progress.agents[0].lost
    robot.end_follower(signal.SIGINT)
    robot.until_it_stands()
    assert robot.follower.returncode == 0
    assert "Cancellation was successful" in domain.output(robot.servers["r1"])
    assert [limit.speed_limit == 0 for limit in limits] == [False] * (len(limits) - 1) + [True]
    assert "WARN" not in domain.output(robot.follower)


@needs_nav2
def test_it_stops_for_a_person_and_for_a_hold_and_goes_on_after_each(domain, tmp_path):
    robot = Robot(domain, tmp_path)
    robot.person = (2.0, 0.0)
    robot.start_servers()
    robot.send((0, 0, 0), (20, 10, 0))
    robot.until_it_says("(PATIENCE_EXCEEDED); its path is sent again")
    robot.run(4)
    assert 0.5 < robot.body.pose.x < 2.0 - PERSON - robot.body.radius
    robot.person = None
    robot.until_it_drives()
    robot._plans.publish(plan(plan_id=0, hold_id=3))
    robot.run_until(lambda: robot.progress.hold_id == 3 and not robot.progress.agents[0].moving)
    assert robot.body.velocity.speed <= 0.02
    robot._plans.publish(plan(plan_id=0))
    robot.until_it_drives()


@needs_nav2
def test_it_takes_the_robot_back_from_another_client_and_after_the_server_has_restarted(domain, tmp_path):
    from nav2_msgs.action import FollowPath
    from rclpy.action import ActionClient

    robot, other = Robot(domain, tmp_path), ActionClient(domain.node, FollowPath, "r1/follow_path")
    robot.start_servers()
    robot.send((0, 0, 0), (200, 100, 0))
    robot.until_it_drives()
    path = trajectory("r1", *((0, x / 10, 0) for x in range(30))).path
    path.header.frame_id = "map"
    other.send_goal_async(FollowPath.Goal(path=path))
    robot.until_it_says("r1 had its goal pre-empted by another client")
    robot.run_until(lambda: robot.body.pose.x > 3.2)

    robot.change_state("r1", Transition.TRANSITION_DEACTIVATE)
    robot.until_it_says("r1 has its goals rejected")
    robot.change_state("r1", Transition.TRANSITION_ACTIVATE)
    robot.until_it_drives()

    domain.stop(robot.servers["r1"], signal.SIGKILL)
    robot.body.command = STOP
    robot.start_servers()
    robot.until_it_drives()
    assert not robot.progress.agents[0].lost
    assert "margin_m" not in domain.output(robot.follower)


@needs_nav2
def test_when_the_follower_is_killed_the_robot_stops_within_its_release(domain, tmp_path):
    robot = Robot(domain, tmp_path)
    robot.start_servers()
    robot.send((0, 0, 0), (200, 100, 0))
    robot.until_it_drives()
    robot.end_follower(signal.SIGKILL)
    robot.until_it_stands()
    robot.run(1)
    assert robot.body.velocity == STOP
    assert robot.body.pose.x <= robot.progress.agents[0].released + 0.05  # it reports after every second step


@needs_nav2
@pytest.mark.parametrize("kind", ["rpp", "graceful", "dwb", "mppi"])
def test_each_controller_takes_bends_and_a_dead_end_within_the_margin_that_is_asked_for_it(domain, tmp_path, kind):
    if not has_controller(kind):
        pytest.skip(f"{CONTROLLERS[kind]['plugin']} is not installed")
    robot, strays = (
        Robot(domain, tmp_path, kind=kind),
        GOAL_TOLERANCE + Controllers().tracking_error_of(CONTROLLERS[kind]["plugin"]),
    )
    robot.start_servers()
    places = (0, 0), (0, -1), (0.34, -1.94), (1.3, -1.9), (0.8, -1.92)
    robot.send(*((2 * i, *place) for i, place in enumerate(places)), margin_m=strays / 0.4)
    robot.until_it_drives()
    robot.run_until(
        lambda: (
            robot.progress.agents[0].lost
            or (robot.progress.agents[0].distance > 3.45 and not robot.progress.agents[0].moving)
        )
    )
    assert not robot.progress.agents[0].lost
    assert math.dist(robot.body.pose[:2], places[-1]) <= strays


def test_the_manual_gives_the_real_defaults_and_the_tracking_errors_that_are_assumed():
    page = (ROOT / "docs" / "nav2.md").read_text("utf-8")
    for each in fields(Controllers):
        assert f"| `{each.name}` | `{json.dumps(each.default)}` |" in page
    for word, error in TRACKING_ERRORS.items():
        assert f"| `{word}` | {error:.2f} m |" in page
