"""Four robots with real Nav2 controller servers work a shift on Nav2's depot graph, and one of them is blocked.

NAV2_SHIFT sets its seconds, NAV2_CONTROLLER one of `CONTROLLERS`, and NAV2_GOAL_TOLERANCE the goal checker's metres.
The margin is the least that the follower accepts. `pytest -s` shows what was measured.
"""

import itertools
import math
import os
import random

import numpy as np
import pytest
from ros.follower.nav2_robots import CONTROLLERS, HAS_TF2, Nav2Robots, has_controller, needs_nav2
from support import SHARED, needs_shared

from mapf_lra_ros import Agent, Problem
from mapf_lra_ros.execution.controllers import Controllers
from mapf_lra_ros.formats import read_roadmap

if HAS_TF2:
    from mapf_lra_msgs.msg import Arrival
    from ros.planner.client import Planner, goal

SECONDS = float(os.environ.get("NAV2_SHIFT", "40"))
KIND = os.environ.get("NAV2_CONTROLLER", "rpp")
GOAL_TOLERANCE = float(os.environ.get("NAV2_GOAL_TOLERANCE", "0.1"))
BLOCKED_FOR = min(60.0, SECONDS / 2)
STALL_TIMEOUT = min(15.0, BLOCKED_FOR / 2)
DEPOT = SHARED / "data/nav2/depot_graph.geojson"
LIMITS = {"radius": 0.25, "speed": 0.5, "turn_rate": 1.0, "acceleration": 1.0, "turn_acceleration": 3.0}


def point_on(trajectory, distance):
    places = np.array([(pose.pose.position.x, pose.pose.position.y) for pose in trajectory.path.poses])
    along = trajectory.start_distance + np.cumsum([0, *np.linalg.norm(np.diff(places, axis=0), axis=1)])
    return [np.interp(distance, along, axis) for axis in places.T]


class Shift:
    """Each robot that arrives is sent on to a random vertex."""

    def __init__(self, robots, planner, vertices):
        self.robots, self.planner, self._vertices = robots, planner, vertices
        self._arrivals = robots.domain.listen(Arrival, "arrivals", latched=False)
        self._random = {name: random.Random(name) for name in robots.bodies}
        self.reached = dict.fromkeys(robots.bodies, 0)
        self.working, self.replies, self.errors = set(), [], []
        self.ends, self.fleet_stood, self._last_report = robots.time + SECONDS, False, None
        for name in robots.bodies:
            self._send_on(name)

    def watch(self):
        while self._arrivals:
            name = self._arrivals.pop(0).robot
            self.reached[name] += 1
            self.working.discard(name)
            if self.robots.time < self.ends:
                self._send_on(name)
        if (report := self.robots.progress) is not self._last_report:
            self._last_report = report
            self.fleet_stood |= bool(report.hold_id) or any(agent.lost for agent in report.agents)
            self._measure(report)

    def _send_on(self, name):
        self.working.add(name)
        self.replies.append(self.planner.start(goal(name, to=self._random[name].choice(self._vertices))))

    def _measure(self, report):
        """Note how far each robot is from the point of its path at which the gate takes it to be."""
        key = report.plan_id, report.revision
        plan = next((plan for plan in reversed(self.planner.plans) if (plan.plan_id, plan.revision) == key), None)
        for agent, trajectory in itertools.product(report.agents, plan.trajectories if plan else ()):
            if agent.name == trajectory.name and agent.has_pose:
                place = agent.pose.position.x, agent.pose.position.y
                assert math.dist(place, self.robots.bodies[agent.name].pose[:2]) < 0.5, "it reads another's tree"
                self.errors.append(math.dist(place, point_on(trajectory, agent.distance)))
        del self.planner.plans[:-20]


@needs_nav2
@needs_shared
def test_a_shift_on_the_depot_has_no_contact_and_leaves_none_stuck(domain, tmp_path):
    if not has_controller(KIND):
        pytest.skip(f"{CONTROLLERS[KIND]['plugin']} is not installed")
    strays = GOAL_TOLERANCE + Controllers().tracking_error_of(CONTROLLERS[KIND]["plugin"])
    roadmap, rng, margin = read_roadmap(DEPOT), random.Random(1), round(strays / 0.4, 6)
    agents = [Agent(f"r{i}", at, at, heading=rng.uniform(-3, 3)) for i, at in enumerate(rng.sample(roadmap.ids, 4))]
    robots = Nav2Robots(domain, tmp_path, Problem(roadmap, agents), KIND, GOAL_TOLERANCE)
    fleet = {"robots": "r0,r1,r2,r3", "idle_robots": "make_way", "time_limit": 0.5, "stall_timeout": STALL_TIMEOUT}
    follower = domain.start("follower", use_sim_time=True, output="follow_path")
    process = domain.start(
        "planner", use_sim_time=True, roadmap_file=DEPOT, margin_m=margin, margin_s=0.2, **fleet, **LIMITS
    )
    planner = Planner(domain, process)
    domain.wait_for_log(follower, "ready")
    robots.start_servers()
    shift, blocked = Shift(robots, planner, list(roadmap.ids)), robots.bodies["r0"]

    def until(condition, limit):
        robots.run_until(lambda: shift.watch() or condition(), limit)

    until(lambda: robots.time > shift.ends - 0.8 * SECONDS and blocked.velocity.speed > 0.2, SECONDS)
    blocked.stopped, freed_at = True, robots.time + BLOCKED_FOR  # as by a safety scanner, or Nav2's collision monitor
    status = domain.diagnostics()
    until(lambda: robots.time >= freed_at, SECONDS)
    assert "stalled: r0" in status().message
    blocked.stopped = False
    until(lambda: robots.time >= shift.ends, SECONDS)
    in_time = dict(shift.reached)
    until(lambda: not shift.working, 300)

    print(
        f"\n{KIND}, goal tolerance {GOAL_TOLERANCE:g} m, margin {margin:g} m, {SECONDS:g} s: goals {in_time}; off the "
        f"path by at most {max(shift.errors):.3f} m, 99 % {np.quantile(shift.errors, 0.99):.3f} m, median "
        f"{np.median(shift.errors):.3f} m; least gap {robots.simulator.least_gap:.3f} m"
    )
    assert not robots.simulator.contacts
    assert not shift.fleet_stood
    assert max(shift.errors) <= strays
    assert all(reply.result().success for reply in shift.replies if reply.done())
    assert "r0 failed to follow its path, with error 105 (FAILED_TO_MAKE_PROGRESS)" in domain.output(follower)
    assert "pre-empted" not in domain.output(follower)
