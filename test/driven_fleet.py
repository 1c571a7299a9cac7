"""The real dispatcher, follower and simulator, joined as the nodes join them, but in one thread and with no ROS."""

import math
from collections import deque

from fleet_support import START, Fleet, go, lattice

from mapf_lra_ros import Agent, Problem
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.execution.driving import MARGIN_M, MARGIN_S, TURN_RATE, Driving
from mapf_lra_ros.execution.follower import NO_PLAN, Follower
from mapf_lra_ros.execution.hold import HoldLease
from mapf_lra_ros.execution.steering import Measurement
from mapf_lra_ros.simulation.simulator import Simulator
from mapf_lra_ros.simulation.wiring import ALL_DEVICES, reports_of, serve_devices, tracks_of

DRIVABLE = {"speed": 0.5, "turn_rate": TURN_RATE, "margin_m": MARGIN_M, "margin_s": MARGIN_S}
REAL = {"idle_robots": "make_way", "acceleration": 1.0, "turn_acceleration": 3.0}  # the rest of config/fleet.yaml


class DrivenFleet(Fleet):
    """Time passes only as the robots are driven, which they also are while the dispatcher plans or waits.

    Commands take a period to reach the wheels, and plans take `delivery` seconds to reach the follower. Only robots
    `on_floor` are seen. A follower that no longer `obeys` ignores holds.
    """

    robots_are_on_time = False

    def __init__(self, starts, roadmap=None, delay_probability=0.0, seed=0, driving=None, **settings):
        self.roadmap, self.driving = roadmap or lattice(), driving or Driving()
        super().__init__(self.roadmap, **DRIVABLE | settings)
        own = self.state.settings.of
        agents = [
            Agent(name, start, None, own(name, "radius"), own(name, "speed"), turn_rate=own(name, "turn_rate"))
            for name, start in starts.items()
        ]
        self.simulator = Simulator(Problem(self.roadmap, agents), self.driving, delay_probability, seed)
        self.bodies, self.on_floor = self.simulator.bodies, set(starts)
        self.follower, self.lease = Follower(self.driving, devices=ALL_DEVICES), HoldLease()
        self.delivery, self.obeys, self.ever_lost, self.gave_up = 0.0, True, False, False
        self.refusals, self.stood, self.reports_distances = set(), 0, True
        self.watched, self.watched_speeds = None, []
        self._plans, self._commands, self._refused_keys = deque(), {}, set()
        self._report_to_planner()

    @property
    def holds(self):
        return len({report.hold_id for report in self.reports} - {0})

    def publish(self, report):
        super().publish(report)
        self._plans.append((self.simulator.time + self.delivery, report))

    def let_pass(self, seconds):
        self.drive(seconds)

    def wait(self, seconds):
        self.drive(seconds)

    def drive(self, seconds):
        for _ in range(max(round(seconds / self.driving.period), 1)):
            self.step()

    def step(self):
        simulator, follower = self.simulator, self.follower
        while self._plans and self._plans[0][0] <= simulator.time:
            self._deliver(self._plans.popleft()[1])
        follower.holding = bool(self.lease.id_at(simulator.time))
        for name in self.on_floor:
            body = self.bodies[name]
            follower.see(name, Measurement(simulator.time, body.pose, body.velocity.speed))
        serve_devices(simulator, follower)
        simulator.tell(self._commands)
        self._commands = follower.step(simulator.time)
        self.watched_speeds += [self.bodies[self.watched].velocity.speed] if self.watched else []
        self.stood += follower.standing
        simulator.step(self.driving.period)
        self.time, self.wall_time = START + round(simulator.time * SECOND), simulator.time
        self._report_to_planner()

    def _deliver(self, report):
        schedule = report.schedule
        if self.obeys:
            self.lease.take(report.hold_id, self.simulator.time)
        if schedule.plan_id:
            key = schedule.plan_id, schedule.revision
            self.follower.take(tracks_of(schedule, START), schedule.margin_m, self.simulator.time, key)

    def _report_to_planner(self):
        for name in self.on_floor:
            x, y, yaw = self.bodies[name].pose
            self.state.record_pose(name, Pose((x, y, 0.0), yaw))
        reports, follower = reports_of(self.follower, self.simulator.time, START, self.lease.id_at(self.simulator.time))
        self.ever_lost |= any(report.lost for report in reports)
        self.gave_up |= follower.driven in self._refused_keys
        self._refused_keys |= {follower.refused} - {NO_PLAN}
        self.refusals |= {follower.refused[0]} - {0}
        self.state.record_progress(reports, follower if self.reports_distances else None)

    def all_have_arrived(self):
        resumes = any(not self.bodies[name].stopped for name in self.schedule.stalled)
        return not (self._plans or resumes or self.dispatcher.unanswered) and self.follower.arrived(self.simulator.time)

    def distance_to(self, name, vertex):
        return math.dist(self.bodies[name].pose[:2], self.roadmap.positions[self.roadmap.index(vertex)])

    def all_arrive(self, **goals):
        for body in self.bodies.values():
            body.stopped = False
        for _ in range(400):
            if self.all_have_arrived():
                break
            self.keep_up(1.0)
        self.keep_up(0.5)
        assert not self.simulator.faults
        assert max(self.distance_to(name, goal) for name, goal in goals.items()) < 0.05

    def tracks(self):
        return {name: robot.track_id for name, robot in self.schedule.robots.items()}


def late_fleet(**settings):
    """Return a fleet in which r1 has been stuck between a0 and b0 until its plan ran out."""
    fleet = DrivenFleet({"r1": "a0", "r2": "a2"}, **{"stall_timeout": -1.0} | settings)
    fleet.plan(go("r1", goal="e0"), go("r2", goal="e2"))
    fleet.drive(3.0)
    fleet.bodies["r1"].stopped = True
    fleet.drive(30.0)
    return fleet
