"""The real dispatcher, follower and simulator, joined as the nodes join them, but in one thread and with no ROS."""

import math
from collections import deque
from dataclasses import replace

from fleet_support import START, Fleet, lattice

from mapf_lra_ros import Agent, Problem
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch.schedule import Robot
from mapf_lra_ros.dispatch.snapshot import ProgressReport
from mapf_lra_ros.execution.driving import MARGIN_M, MARGIN_S, TURN_RATE, Driving
from mapf_lra_ros.execution.follower import Follower
from mapf_lra_ros.execution.hold import HoldLease
from mapf_lra_ros.execution.steering import Measurement
from mapf_lra_ros.execution.track import Track
from mapf_lra_ros.simulation.simulator import Simulator

DRIVABLE = {"speed": 0.5, "turn_rate": TURN_RATE, "margin_m": MARGIN_M, "margin_s": MARGIN_S}


class DrivenFleet(Fleet):
    """Time passes only as the robots are driven, which they also are while the dispatcher plans or waits.

    Commands take a period to reach the wheels, and plans take `delivery` seconds to reach the follower. Only robots
    `on_floor` are seen. A follower that no longer `obeys` ignores holds.
    """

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
        self.follower, self.lease = Follower(self.driving), HoldLease()
        self.delivery, self.obeys, self.ever_lost = 0.0, True, False
        self._plans, self._commands = deque(), {}
        self._report_to_planner()

    @property
    def holds(self):
        return len({report.hold_id for report in self.reports} - {0})

    def publish(self, report):
        super().publish(report)
        self._plans.append((self.simulator.time + self.delivery, report))

    def let_pass(self, seconds):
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
        simulator.tell(self._commands)
        self._commands = follower.step(simulator.time)
        simulator.step(self.driving.period)
        self.time, self.wall_time = START + round(simulator.time * SECOND), simulator.time
        self._report_to_planner()

    def _deliver(self, report):
        schedule = report.schedule
        if self.obeys:
            self.lease.take(report.hold_id, self.simulator.time)
        if schedule.plan_id:
            tracks = [_track(schedule, route) for route in schedule.plan.routes]
            self.follower.take(tracks, schedule.margin_m, self.simulator.time)

    def _report_to_planner(self):
        for name in self.on_floor:
            x, y, yaw = self.bodies[name].pose
            self.state.record_pose(name, Pose((x, y, 0.0), yaw))
        hold_id, reports = self.lease.id_at(self.simulator.time), []
        for each in self.follower.progress(self.simulator.time):
            known, clock = each.vehicle, START + round(each.clock * SECOND)
            robot = Robot(
                known.name, known.radius, known.speed, 1.0, known.turn_rate, known.goal, track_id=each.track_id
            )
            reports.append(ProgressReport(robot, clock, self.time, each.moving, each.lost, hold_id))
            self.ever_lost |= each.lost
        self.state.record_progress(reports)

    def all_have_arrived(self):
        return not self._plans and self.follower.arrived(self.simulator.time)

    def distance_to(self, name, vertex):
        return math.dist(self.bodies[name].pose[:2], self.roadmap.positions[self.roadmap.index(vertex)])

    def all_arrive(self, **goals):
        for body in self.bodies.values():
            body.stopped = False
        for _ in range(400):
            if self.all_have_arrived():
                break
            self.drive(1.0)
        assert not self.simulator.contacts
        assert max(self.distance_to(name, goal) for name, goal in goals.items()) < 0.05

    def tracks(self):
        return {name: robot.track_id for name, robot in self.schedule.robots.items()}


def _track(schedule, route):
    robot, zero = schedule.robots[route.name], -schedule.seconds(START)
    agent = Agent(robot.name, "", radius=robot.radius, speed=robot.speed, turn_rate=robot.turn_rate)
    on_clock = replace(route, arrive=route.arrive + zero, depart=route.depart + zero)
    return Track.of_route(schedule.roadmap, agent, on_clock, robot.track_id)
