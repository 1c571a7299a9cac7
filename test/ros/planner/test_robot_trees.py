"""The real planner node, with robots that each have a transform tree of their own."""

from fleet_support import lattice
from ros.follower.nav2_robots import HAS_TF2, Base, needs_tf2

from mapf_lra_ros.execution.steering import FloorPose

if HAS_TF2:
    from ros.planner.client import Planner, goal


@needs_tf2
def test_robots_with_the_same_frames_and_the_same_odometry_start_where_their_own_trees_say(domain):
    planner = Planner(domain, domain.start("planner", robots="r1,r2"))
    planner.use(lattice(), frame="map")
    places = {"r1": FloorPose(2.0, 0.0, 1.0), "r2": FloorPose(4.0, 0.0, -1.0)}
    bases = {name: Base(domain.node, name, place) for name, place in places.items()}

    def starts(*publishing):
        for name in publishing:
            bases[name].publish(domain.node.get_clock().now().nanoseconds / 1e9, places[name])
        reply = planner.call(goal("r1", to="a0"), goal("r2", to="e0"), dry_run=True)
        return [trajectory.vertices[0] for trajectory in reply.plan.trajectories] if reply.success else None

    assert domain.wait(lambda: starts("r1", "r2")) == ["b0", "c0"]
    domain.wait(lambda: not starts("r1") and "r2 has no pose: on /r2/tf" in domain.output(planner.process))
