"""A client of the real planner node, and checks on the plans that it sends."""

import itertools
import math
from contextlib import contextmanager

import numpy as np
from fleet_support import lattice
from geometry_msgs.msg import Point
from mapf_lra_msgs.msg import AgentGoal, AgentGoals, Edge, FleetPlan, Roadmap, Vertex
from mapf_lra_msgs.srv import PlanFleet
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from ros.domain import STARTUP, Domain

from mapf_lra_ros.ros.common.qos import LATCHED, REQUESTS

# Twelve wide robots cross a small grid. With a tiny delta they keep the planner busy for as long as it may plan.
CROWDED = lattice(6, 6, 1.0)
CROWD = [
    AgentGoal(name=f"r{i}{j}", start=f"{'ab'[j]}{i}", goal=f"{'fe'[j]}{5 - i}", radius=0.45)
    for i in range(6)
    for j in range(2)
]
ENDLESS = {"delta": 1e-9, "time_limit": -1.0}


def goal(name, start="", to="", **more):
    return AgentGoal(name=name, start=start, goal=to, **more)


def roadmap_message(roadmap, frame="site"):
    message = Roadmap(
        vertices=[Vertex(id=v.id, position=Point(x=v.position[0], y=v.position[1])) for v in roadmap.vertices],
        edges=[Edge(start=e.start, end=e.end, one_way=e.one_way) for e in roadmap.edges],
    )
    message.header.frame_id = frame
    return message


def since(origin, stamp):
    return stamp.sec - origin.sec + (stamp.nanosec - origin.nanosec) / 1e9


def places(trajectory, origin, times):
    """Return where the robot is at these seconds after the stamp `origin`."""
    poses = trajectory.path.poses
    stamps = [since(origin, pose.header.stamp) for pose in poses]
    return np.array([np.interp(times, stamps, [getattr(p.pose.position, axis) for p in poses]) for axis in "xy"]).T


def ends(plan):
    return {trajectory.name: trajectory.vertices[-1] for trajectory in plan.trajectories}


def assert_no_contact(plan):
    origin = plan.header.stamp
    times = np.arange(0.0, max(since(origin, t.path.poses[-1].header.stamp) for t in plan.trajectories) + 1, 0.02)
    tracks = [(places(trajectory, origin, times), trajectory.radius) for trajectory in plan.trajectories]
    for (a, r), (b, s) in itertools.combinations(tracks, 2):
        assert np.linalg.norm(a - b, axis=1).min() > r + s - 1e-6


def assert_commitments_kept(plans, horizon):
    times = np.linspace(0.0, horizon, 21)
    for old, new in itertools.pairwise(plans):
        before = {trajectory.name: trajectory for trajectory in old.trajectories}
        for trajectory in (t for t in new.trajectories if t.name in before):
            motions = (places(t, new.header.stamp, times) for t in (before[trajectory.name], trajectory))
            assert np.abs(np.subtract(*motions)).max() < 1e-6


def yaw(pose):
    return 2 * math.atan2(pose.pose.orientation.z, pose.pose.orientation.w)


class Planner:
    """`plans` grows with the messages on `fleet_plan`."""

    def __init__(self, domain, process):
        self.domain, self.process, node = domain, process, domain.node
        self.plans = domain.listen(FleetPlan, "fleet_plan")
        self.roadmaps = node.create_publisher(Roadmap, "roadmap", LATCHED)
        self.goals = node.create_publisher(AgentGoals, "agent_goals", REQUESTS)
        self.service = node.create_client(PlanFleet, "plan_fleet", qos_profile=REQUESTS)
        self._parameters = node.create_client(SetParametersAtomically, "mapf_lra_planner/set_parameters_atomically")
        domain.wait(lambda: self.service.service_is_ready() or process.poll() is not None, STARTUP)
        assert process.poll() is None, domain.output(process)
        domain.wait(lambda: self.goals.get_subscription_count() and self._parameters.service_is_ready())

    def use(self, roadmap, frame="site"):
        """Publish a roadmap that differs from the last, and wait until the node has taken it."""
        taken = self.domain.output(self.process).count("roadmap of")
        self.roadmaps.publish(roadmap if isinstance(roadmap, Roadmap) else roadmap_message(roadmap, frame))
        self.domain.wait(lambda: self.domain.output(self.process).count("roadmap of") > taken)

    def start(self, *agents, **options):
        return self.service.call_async(PlanFleet.Request(agents=list(agents), **options))

    def call(self, *agents, **options):
        return self.domain.result(self.start(*agents, **options))

    def plan(self, *agents, **options):
        """Return the final plan, once it has also come on the topic."""
        reply = self.call(*agents, **options)
        assert reply.success, reply.message
        self.heard(lambda plan: plan.final and plan.plan_id == reply.plan.plan_id)
        return reply.plan

    def heard(self, condition):
        return self.domain.wait(lambda: next(filter(condition, self.plans), None))

    def busy(self):
        """Begin a request that never ends by itself, and return its future once it has a plan."""
        self.plans.clear()
        future = self.start(*CROWD, **ENDLESS)
        self.heard(lambda plan: len(plan.trajectories) == len(CROWD) and not plan.final)
        return future

    def until_unanswered(self, count):
        """Wait until the node says on `/diagnostics` that this many requests are waiting or being planned."""
        status = self.domain.diagnostics()
        self.domain.wait(lambda: ("waiting_requests", str(count)) in [(v.key, v.value) for v in status().values])

    def plan_until_the_time_limit(self, *agents):
        """Return a plan that is not proved in time. On a slow machine the limit rises until a first plan fits in it."""
        for doublings in range(8):
            reply = self.call(*agents, delta=1e-9, time_limit=0.3 * 2**doublings)
            if reply.plan.status != FleetPlan.NO_PLAN:
                break
        assert reply.success, reply.message
        return reply.plan

    def set(self, **values):
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.domain.result(
            self._parameters.call_async(SetParametersAtomically.Request(parameters=parameters))
        ).result

    def empty_fleet(self):
        """Make every robot leave, and forget the messages so far."""
        if names := [trajectory.name for trajectory in self.call().plan.trajectories]:
            self.plan(*(goal(name, leave=True) for name in names))
        else:
            self.heard(lambda plan: "names no agents" in plan.message)
        self.plans.clear()


@contextmanager
def running_planner(**parameters):
    """Start the node. It must live to the end, print no traceback, and exit cleanly."""
    with Domain() as domain:
        planner = Planner(domain, domain.start("planner", **parameters))
        yield planner
        assert domain.stop(planner.process) == 0
        assert "Traceback" not in domain.output(planner.process)
