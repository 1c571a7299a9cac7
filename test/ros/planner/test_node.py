"""The real planner node, seen from a client in another process."""

import itertools
import math

import pytest
from ros.domain import HAS_ROS, needs_ros

pytestmark = needs_ros
if HAS_ROS:
    from action_msgs.msg import GoalStatus
    from diagnostic_msgs.msg import DiagnosticStatus
    from geometry_msgs.msg import Point, PoseStamped, PoseWithCovarianceStamped
    from mapf_lra_msgs.action import RouteFleet
    from mapf_lra_msgs.msg import AgentGoals, FleetPlan, Lane
    from mapf_lra_msgs.srv import SetLanes
    from nav_msgs.msg import Odometry, Path
    from rclpy.action import ActionClient
    from ros.planner import client
    from ros.planner.client import ends, goal, since, yaw
    from visualization_msgs.msg import MarkerArray

    from mapf_lra_ros.ros.common.qos import LATCHED, SENSOR

DELAY = 60  # seconds before motion begins, so that however busy the machine, the plan is free to improve


@pytest.fixture(scope="module")
def node():
    with client.running_planner(time_limit=30, **{"robot.wide.radius": 0.4}) as planner:
        planner.use(client.CROWDED)
        yield planner


@pytest.fixture
def planner(node):
    node.empty_fleet()
    assert node.set(start_delay=DELAY, engine="hybrid", pose_topic="odom", pose_timeout=-1).successful
    return node


def test_a_reply_holds_stamped_paths_that_face_forward_and_are_latched(planner):
    plan = planner.plan(goal("robot-1", "a1", "c1"), goal("wide", "b0", "b2"), goal("still", "f5"), delta=0.001)
    assert (plan.status, plan.guarantee, plan.final) == (FleetPlan.BOUND_MET, "global", True)
    assert plan.lower_bound <= plan.cost == pytest.approx(4 + 0.65 * math.sqrt(2), abs=0.005)
    assert since(planner.plans[0].header.stamp, plan.start_time) == DELAY
    assert [(t.name, t.radius) for t in plan.trajectories] == [("robot-1", 0.25), ("wide", 0.4), ("still", 0.25)]
    assert sorted(len(t.path.poses) for t in plan.trajectories) == [1, 3, 4]  # a wait is two poses
    for trajectory, heading in zip(plan.trajectories, (0.0, math.pi / 2)):
        poses = trajectory.path.poses
        assert len(trajectory.vertices) == len(trajectory.no_wait) == len(poses)
        assert {part.header.frame_id for part in (plan, trajectory.path, *poses)} == {"site"}
        assert [yaw(pose) for pose in poses] == pytest.approx([heading] * len(poses))
        assert poses[0].header.stamp == plan.start_time
    assert sum(since(plan.start_time, t.path.poses[-1].header.stamp) for t in plan.trajectories) == pytest.approx(
        plan.cost
    )
    client.assert_no_contact(plan)
    late_paths, late_plans = planner.domain.listen(Path, "robot_1/path"), planner.domain.listen(FleetPlan, "fleet_plan")
    planner.domain.wait(lambda: late_paths and late_plans)
    assert (late_paths, late_plans) == ([plan.trajectories[0].path], [plan])


def test_revisions_of_falling_cost_stream_until_a_newer_request_interrupts(planner):
    first = planner.busy()
    planner.domain.wait(lambda: len({plan.cost for plan in planner.plans}) >= 2)
    assert planner.set(seed=1).successful  # the node answers while it plans
    second = planner.plan(goal("r00", to="c2"), delta=9.0)
    reply = planner.domain.result(first)
    assert (reply.success, reply.plan.status, reply.plan.final) == (True, FleetPlan.CANCELLED, True)
    revisions = [plan for plan in planner.plans if plan.plan_id == reply.plan.plan_id]
    assert revisions[-1] == reply.plan
    for old, new in itertools.pairwise(revisions):
        assert old.revision < new.revision and old.cost >= new.cost >= new.lower_bound >= old.lower_bound
        client.assert_no_contact(new)
    assert second.plan_id > reply.plan.plan_id
    assert ends(second) == ends(reply.plan) | {"r00": "c2"}


def test_whatever_replaces_a_plan_keeps_the_motion_of_robots_that_are_driving(planner):
    planner.set(start_delay=0)
    planner.busy()
    for vertex in ("c2", "d3", "c0"):
        planner.domain.spin(0.4)  # so that the requests find the robots at different places; any will do
        planner.goals.publish(AgentGoals(agents=[goal("r00", to=vertex)]))
        planner.heard(lambda plan, vertex=vertex: ends(plan)["r00"] == vertex)
    client.assert_commitments_kept(planner.plans, horizon=1.0)
    client.assert_no_contact(planner.plans[-1])


def test_the_smt_engine_runs_until_the_bound_is_met(planner):
    planner.set(engine="smt")
    plan = planner.plan(goal("r1", "a1", "c1"), goal("r2", "b0", "b2"), delta=0.01)
    assert (plan.status, plan.guarantee) == (FleetPlan.BOUND_MET, "minstep")
    assert plan.lower_bound <= 4 + math.sqrt(0.5) <= plan.cost + 1e-5 <= 1.01 * (4 + math.sqrt(0.5)) + 1e-5
    client.assert_no_contact(plan)


@pytest.mark.parametrize(
    ("agent", "options", "status", "cause"),
    [
        ({"goal": "zz"}, {}, "INVALID", "agent r2, goal: unknown vertex 'zz'"),
        ({"radius": math.nan}, {}, "INVALID", "radius must be a positive number"),
        ({"goal": "f0", "use_goal_position": True}, {}, "INVALID", "not both"),
        ({}, {"objective": "makespam"}, "INVALID", "did you mean 'makespan'"),
        ({}, {"delta": -1.0}, "INVALID", "delta must be zero or more"),
        ({"goal": "c0"}, {}, "INFEASIBLE", "of r2 overlaps the goal of r1"),
    ],
)
def test_a_refusal_has_one_sentence_and_carries_the_plan_in_force(planner, agent, options, status, cause):
    plan = planner.plan(goal("r1", "a0", "c0"))
    reply = planner.call(client.AgentGoal(name="r2", start="a5", **agent), **options)
    assert (reply.success, reply.plan.status) == (False, getattr(FleetPlan, status))
    assert cause in reply.message
    told = planner.heard(lambda each: each.message == reply.message)
    assert (told.plan_id, told.trajectories) == (plan.plan_id, plan.trajectories)


def test_a_dry_run_answers_without_publishing_or_interrupting(planner):
    running = planner.busy()
    reply = planner.call(goal("r00", to="c2"), dry_run=True, delta=9.0)
    assert (reply.success, reply.plan.plan_id, ends(reply.plan)["r00"]) == (True, 0, "c2")
    assert not running.done()
    assert {ends(plan)["r00"] for plan in planner.plans} == {"f5"}


def test_a_robot_that_leaves_gets_an_empty_path(planner):
    paths = planner.domain.listen(Path, "leaver/path")
    planner.plan(goal("leaver", "a0", "c0"), goal("r2", "a5", "c5"))
    planner.domain.wait(lambda: paths)
    assert list(ends(planner.plan(goal("leaver", leave=True)))) == ["r2"]
    planner.domain.wait(lambda: not paths[-1].poses)


def test_odometry_places_a_robot_and_a_goal_pose_sends_it_off_with_a_final_heading(planner):
    node, odometry, target = planner.domain.node, Odometry(), PoseStamped()
    odometry.header.frame_id, odometry.pose.pose.position = "site", Point(x=2.0, y=3.0)
    publisher = node.create_publisher(Odometry, "amr/odom", SENSOR)
    timer = node.create_timer(0.05, lambda: publisher.publish(odometry))
    planner.set(robots=["amr"])
    planner.domain.wait(publisher.get_subscription_count)
    assert "is not at its start 'a0': its pose is (2.00, 3.00)" in planner.call(goal("amr", "a0", "b0")).message
    target.header.frame_id, target.pose.position = "site", Point(x=4.2, y=3.1)
    target.pose.orientation.z, target.pose.orientation.w = math.sin(0.5), math.cos(0.5)
    goals = node.create_publisher(PoseStamped, "amr/goal_pose", 1)
    planner.domain.wait(goals.get_subscription_count)
    goals.publish(target)
    (trajectory,) = planner.heard(lambda plan: plan.trajectories).trajectories
    assert (trajectory.vertices, trajectory.use_final_heading) == (["c3", "d3", "e3"], True)
    assert yaw(trajectory.path.poses[-1]) == pytest.approx(1.0)
    target.header.frame_id = "elsewhere"
    goals.publish(target)
    planner.heard(lambda plan: "from the frame 'elsewhere' to the roadmap's frame 'site'" in plan.message)
    planner.set(robots="")
    node.destroy_timer(timer)


def test_the_pose_may_come_from_a_latched_topic_of_another_type(planner):
    pose = PoseWithCovarianceStamped()
    pose.header.frame_id, pose.pose.pose.position = "site", Point(x=0.5, y=0.0)
    planner.domain.node.create_publisher(PoseWithCovarianceStamped, "tb/amcl_pose", LATCHED).publish(pose)
    planner.set(pose_topic="amcl_pose")
    plan = planner.plan(goal("tb", use_goal_position=True, goal_position=Point(x=2.1)))
    assert plan.trajectories[0].vertices == ["", "b0", "c0"]


def test_lanes_close_and_reopen_and_the_markers_show_it(planner):
    markers, lanes = (
        planner.domain.listen(MarkerArray, "markers"),
        planner.domain.node.create_client(SetLanes, "set_lanes"),
    )
    planner.domain.wait(lanes.service_is_ready)
    planner.plan(goal("r1", "a0", "b0"))
    reply = planner.domain.result(lanes.call_async(SetLanes.Request(close=[Lane(start="b0", end="a0")])))
    assert (reply.success, [(lane.start, lane.end) for lane in reply.closed]) == (True, [("a0", "b0"), ("b0", "a0")])
    planner.heard(lambda plan: plan.trajectories[0].vertices == ["a0", "a1", "b1", "b0"])

    def drawn():
        return {marker.ns: marker for marker in markers[-1].markers if marker.ns} if markers else {}

    planner.domain.wait(lambda: "closed_lanes" in drawn() and len(drawn()["routes"].points) == 4)
    assert set(drawn()) == {"lanes", "vertices", "closed_lanes", "routes", "robots", "names"}
    assert (drawn()["names"].text, drawn()["robots"].scale.x, len(drawn()["lanes"].points)) == ("r1", 0.5, 120)
    assert not planner.domain.result(lanes.call_async(SetLanes.Request(reopen=reply.closed))).closed


def test_the_action_feeds_back_revisions_and_can_be_cancelled(planner):
    action, feedback = ActionClient(planner.domain.node, RouteFleet, "route_fleet"), []
    planner.domain.wait(action.server_is_ready)

    def send(agents, **options):
        return planner.domain.result(action.send_goal_async(RouteFleet.Goal(agents=agents, **options), feedback.append))

    def outcome(handle):
        answer = planner.domain.result(handle.get_result_async())
        return answer.status, answer.result.success, answer.result.plan.status

    handle = send(client.CROWD, **client.ENDLESS)
    planner.domain.wait(lambda: feedback)
    assert len(feedback[0].feedback.plan.trajectories) == 12
    handle.cancel_goal_async()
    assert outcome(handle) == (GoalStatus.STATUS_CANCELED, True, FleetPlan.CANCELLED)
    assert outcome(send([goal("r00", to="c2")], delta=9.0)) == (GoalStatus.STATUS_SUCCEEDED, True, FleetPlan.BOUND_MET)
    assert outcome(send([goal("r00", to="zz")])) == (GoalStatus.STATUS_ABORTED, False, FleetPlan.INVALID)
    action.destroy()


def test_diagnostics_tell_of_the_last_failure_until_a_plan_follows(planner):
    status = planner.domain.diagnostics()
    planner.call(goal("r1", "zz"))
    planner.domain.wait(lambda: "unknown vertex 'zz'" in status().message)
    assert status().level == DiagnosticStatus.WARN
    planner.plan(goal("r1", "a0", "b0"))
    planner.domain.wait(lambda: status().level == DiagnosticStatus.OK)
    assert {value.key: value.value for value in status().values}["robots"] == "1"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"delta": -1}, "delta must be zero or more"),
        ({"engine": "smtt"}, "did you mean 'smt'"),
        ({"time_limit": "soon"}, "time_limit must be a number"),
        ({"time_limt": 1.0}, "did you mean 'time_limit'"),
        ({"robot.r1.speed": -1.0}, "speed of r1"),
        ({"robots": "[tug, cart"}, "robots must be a list of names"),
        ({"roadmap_keepout": "/no/such/mask.yaml"}, "/no/such/mask.yaml"),
        ({"pose_topic": "a b"}, "no legal topic"),
        ({"roadmap_file": "/no/such/file.yaml"}, "/no/such/file.yaml"),
    ],
)
def test_a_bad_parameter_value_is_refused_with_its_cause(node, change, cause):
    result = node.set(**change)
    assert not result.successful
    assert cause in result.reason
