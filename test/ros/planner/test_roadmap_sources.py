"""The ways in which the real node gets a roadmap."""

import math

import numpy as np
import pytest
from fleet_support import lattice
from ros.domain import HAS_ROS, STARTUP, Domain, needs_ros
from support import SHARED, needs_shared

from mapf_lra_ros.formats import write_roadmap

pytestmark = needs_ros
if HAS_ROS:
    from geometry_msgs.msg import Point
    from mapf_lra_msgs.msg import AgentGoals, Edge, FleetPlan, Roadmap, Vertex
    from nav_msgs.msg import OccupancyGrid, Path
    from ros.planner import client
    from ros.planner.client import ends, goal, roadmap_message

    from mapf_lra_ros.ros.common.qos import LATCHED

EMPTY = np.zeros((60, 100), dtype=bool)  # 10 m by 6 m
WALL = EMPTY.copy()
WALL[:40, 48:52] = True  # at x = 5, with a gap above y = 4


def grid_message(blocked):
    grid = OccupancyGrid(data=(100 * blocked).ravel().tolist())
    grid.header.frame_id, grid.info.width, grid.info.height, grid.info.resolution = "floor", 100, 60, 0.1
    return grid


def write_mask(folder):
    """Write `WALL` as a keep-out mask."""
    (folder / "mask.pgm").write_bytes(b"P5 100 60 255\n" + np.where(WALL[::-1], 0, 255).astype(np.uint8).tobytes())
    (folder / "mask.yaml").write_text(
        "{image: mask.pgm, resolution: 0.1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.1}"
    )
    return folder / "mask.yaml"


def way_across(planner):
    """Return the corners of a robot's way from one side of `WALL` to the other, between its first and last vertex."""
    places = {"start_position": Point(x=1.0, y=1.0), "goal_position": Point(x=9.0, y=1.0)}
    reply = planner.call(goal("r1", use_start_position=True, use_goal_position=True, **places), dry_run=True)
    assert reply.success, reply.message
    (way,) = reply.plan.trajectories
    return np.array(
        [(p.pose.position.x, p.pose.position.y) for p, vertex in zip(way.path.poses, way.vertices) if vertex]
    )


def test_goals_wait_for_a_volatile_roadmap_and_later_ones_are_refused_or_replace_it():
    with client.running_planner(start_delay=60) as planner:
        domain = planner.domain
        paths = domain.listen(Path, "r1/path")
        planner.goals.publish(AgentGoals(agents=[goal("r1", "a0", "c0")]))
        planner.until_unanswered(1)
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


def test_callers_that_wait_for_a_roadmap_are_answered_when_a_bad_one_comes():
    with client.running_planner() as planner:
        waiting = [planner.start(goal("r1", "a0", "c0"), dry_run=dry_run) for dry_run in (False, True)]
        planner.until_unanswered(2)
        planner.roadmaps.publish(Roadmap())
        for reply in map(planner.domain.result, waiting):
            assert (reply.success, reply.plan.status, "is empty" in reply.message) == (False, FleetPlan.INVALID, True)
        planner.use(lattice())
        assert planner.plan(goal("r1", "a0", "c0")).cost == 4.0


def test_a_roadmap_that_was_latched_before_the_node_started_is_taken():
    with Domain() as domain:
        domain.node.create_publisher(Roadmap, "roadmap", LATCHED).publish(roadmap_message(lattice()))
        assert client.Planner(domain, domain.start("planner")).plan(goal("r1", "a0", "c0")).cost == 4.0


def test_a_bad_file_is_named_in_each_refusal_until_a_grid_or_a_good_file_comes(tmp_path):
    (tmp_path / "bad.yaml").write_text("vertices: [\n")
    write_roadmap(lattice(), tmp_path / "good.yaml")
    with client.running_planner(roadmap_file=tmp_path / "bad.yaml", map_topic="/map") as planner:
        assert "bad.yaml" in planner.call(goal("r1", "a0", "c0")).message

        planner.domain.node.create_publisher(OccupancyGrid, "/map", LATCHED).publish(grid_message(WALL))
        planner.domain.wait_for_log(planner.process, "in the frame floor")
        assert way_across(planner)[:, 1].max() >= 4.25

        assert planner.set(roadmap_file=str(tmp_path / "good.yaml")).successful
        assert planner.plan(goal("r1", "a0", "c0")).cost == 4.0
        assert "in the frame 'floor' and the roadmap in 'map'" in planner.domain.output(planner.process)


def test_a_roadmap_from_a_grid_heeds_the_mask_and_the_neighbours_and_follows_their_changes(tmp_path):
    with client.running_planner(
        map_topic="/map", roadmap_keepout=write_mask(tmp_path), roadmap_neighbours=4
    ) as planner:
        planner.domain.node.create_publisher(OccupancyGrid, "/map", LATCHED).publish(grid_message(EMPTY))
        way = way_across(planner)
        assert way[:, 1].max() >= 4.25
        assert not np.diff(way, axis=0).round(6).all(axis=1).any()
        assert planner.set(roadmap_neighbours=8).successful
        assert np.diff(way_across(planner), axis=0).round(6).all(axis=1).any()
        assert planner.set(roadmap_keepout="").successful
        assert way_across(planner)[:, 1].max() < 2


def test_a_grid_a_mask_and_max_radius_each_close_edges_of_a_graph_to_robots_that_do_not_fit(tmp_path):
    def fits(radius, end="east"):
        reply = planner.call(goal("r1", "west", end, radius=radius), dry_run=True)
        assert reply.success or (reply.plan.status == FleetPlan.INFEASIBLE and "max_radius" in reply.message)
        return reply.success

    places = {"west": (2.0, 1.0), "east": (8.0, 1.0), "beside_wall": (4.3, 1.0)}
    graph = Roadmap(
        vertices=[Vertex(id=name, position=Point(x=x, y=y)) for name, (x, y) in places.items()],
        edges=[Edge(start="west", end="east"), Edge(start="west", end="beside_wall")],
    )
    graph.header.frame_id = "floor"
    with client.running_planner(map_topic="/map", roadmap_keepout=write_mask(tmp_path)) as planner:
        planner.use(graph)
        assert (fits(0.25), fits(0.4, "beside_wall"), fits(0.6, "beside_wall")) == (False, True, False)
        assert "a keep-out zone closes 1 edge" in planner.domain.output(planner.process)

        assert planner.set(roadmap_keepout="").successful
        graph.edges[0].max_radius = 0.5
        planner.use(graph)
        assert (fits(0.5), fits(0.6), fits(0.6, "beside_wall")) == (True, False, True)

        planner.domain.node.create_publisher(OccupancyGrid, "/map", LATCHED).publish(grid_message(WALL))
        planner.domain.wait(lambda: not fits(0.25))
        assert (fits(0.4, "beside_wall"), fits(0.6, "beside_wall")) == (True, False)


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
        process = domain.start("planner", "--ros-args", "-p", argument)
        assert process.wait(STARTUP) == 2
        assert cause in domain.output(process)
        assert "Traceback" not in domain.output(process)
