"""The ways in which the real node gets a roadmap."""

import math

import numpy as np
import pytest
from fleet_support import lattice
from ros_support import HAS_ROS, STARTUP, Domain, needs_ros
from support import SHARED, needs_shared

from mapf_lra_ros.formats import write_roadmap

pytestmark = needs_ros
if HAS_ROS:
    import ros_planner as client
    from geometry_msgs.msg import Point
    from mapf_lra_msgs.msg import AgentGoals, Edge, FleetPlan, Roadmap
    from nav_msgs.msg import OccupancyGrid, Path
    from ros_planner import ends, goal, roadmap_message

    from mapf_lra_ros.ros.common.qos import LATCHED


def test_goals_wait_for_a_volatile_roadmap_and_later_ones_are_refused_or_replace_it():
    with client.running_planner(start_delay=60) as planner:
        domain = planner.domain
        paths = domain.listen(Path, "r1/path")
        planner.goals.publish(AgentGoals(agents=[goal("r1", "a0", "c0")]))
        domain.spin(0.3)
        assert not planner.plans
        volatile = domain.node.create_publisher(Roadmap, "roadmap", 1)
        domain.wait(volatile.get_subscription_count)
        volatile.publish(roadmap_message(client.CROWDED, frame=""))
        plan = planner.heard(lambda plan: plan.final)
        assert (ends(plan), plan.header.frame_id) == ({"r1": "c0"}, "map")

        with_nan, dangling = roadmap_message(lattice()), roadmap_message(lattice())
        with_nan.vertices[1].position.x = math.nan
        dangling.edges.append(Edge(start="a0", end="zz"))
        for broken, cause in ((Roadmap(), "is empty"), (with_nan, "'a1' is at [nan"), (dangling, "a0 -> zz: unknown")):
            planner.roadmaps.publish(broken)
            refusal = planner.heard(lambda each, cause=cause: cause in each.message)
            assert (refusal.status, refusal.trajectories) == (FleetPlan.INVALID, plan.trajectories)

        planner.empty_fleet()
        running = planner.busy()
        paths = domain.listen(Path, "r00/path")
        domain.wait(lambda: paths)
        planner.use(lattice())
        reply = domain.result(running)
        assert (reply.success, reply.plan.status) == (False, FleetPlan.CANCELLED)
        domain.wait(lambda: planner.plans[-1].status == FleetPlan.WITHDRAWN and not paths[-1].poses)
        assert not planner.plans[-1].trajectories
        assert planner.plan(goal("r1", "a0", "c0")).cost == 4.0


def test_a_roadmap_that_was_latched_before_the_node_started_is_taken():
    with Domain() as domain:
        domain.node.create_publisher(Roadmap, "roadmap", LATCHED).publish(roadmap_message(lattice()))
        assert client.Planner(domain, domain.start("node")).plan(goal("r1", "a0", "c0")).cost == 4.0


def test_a_bad_file_is_named_in_each_refusal_until_a_grid_or_a_good_file_comes(tmp_path):
    (tmp_path / "bad.yaml").write_text("vertices: [\n")
    write_roadmap(lattice(), tmp_path / "good.yaml")
    with client.running_planner(roadmap_file=tmp_path / "bad.yaml", map_topic="/map") as planner:
        assert "bad.yaml" in planner.call(goal("r1", "a0", "c0")).message

        cells, grid = np.zeros((60, 100), dtype=np.int8), OccupancyGrid()
        cells[:40, 48:52] = 100  # a wall at x = 5, with a gap above y = 4
        grid.header.frame_id, grid.data = "floor", cells.ravel().tolist()
        grid.info.width, grid.info.height, grid.info.resolution = 100, 60, 0.1
        planner.domain.node.create_publisher(OccupancyGrid, "/map", LATCHED).publish(grid)
        planner.domain.wait(lambda: "in the frame floor" in planner.domain.output(planner.process), STARTUP)
        ends = {"start_position": Point(x=1.0, y=1.0), "goal_position": Point(x=9.0, y=1.0)}
        plan = planner.plan(goal("r1", use_start_position=True, use_goal_position=True, **ends))
        assert max(pose.pose.position.y for pose in plan.trajectories[0].path.poses) >= 4.25

        assert planner.set(roadmap_file=str(tmp_path / "good.yaml")).successful
        assert planner.plan(goal("r1", "a0", "c0")).cost == 4.0


@needs_shared
def test_a_file_that_offers_a_choice_is_read_with_the_roadmap_parameters():
    hotel = next((SHARED / "data" / "rmf").rglob("hotel*.building.yaml"))
    with client.running_planner(roadmap_file=hotel, roadmap_level="L1", roadmap_graph=0) as planner:
        assert "roadmap of 21 vertices and 40 arcs" in planner.domain.output(planner.process)
        assert "no level 'L9'" in planner.set(roadmap_level="L9").reason


@pytest.mark.parametrize(
    ("argument", "cause"), [("delta:=-1", "delta must be zero or more"), ("delta", "ROS arguments")]
)
def test_a_bad_parameter_at_start_up_exits_2_with_its_cause(argument, cause):
    with Domain() as domain:
        process = domain.start("node", "--ros-args", "-p", argument)
        assert process.wait(STARTUP) == 2
        assert cause in domain.output(process)
        assert "Traceback" not in domain.output(process)
