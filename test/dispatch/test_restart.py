"""Replanning for late robots, with the real follower driving the simulator."""

import math
import random
from dataclasses import replace

import pytest
from fleet_support import QUICK, START, Fleet, go, lattice

from mapf_lra_ros import Agent, Problem
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch import restart
from mapf_lra_ros.dispatch.dispatcher import Dispatcher
from mapf_lra_ros.dispatch.fleet_state import FleetState
from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.requests import Status
from mapf_lra_ros.dispatch.schedule import Robot
from mapf_lra_ros.dispatch.snapshot import ProgressReport
from mapf_lra_ros.execution.driving import MARGIN_M, MARGIN_S, TURN_RATE, Driving
from mapf_lra_ros.execution.follower import Follower
from mapf_lra_ros.execution.steering import STOP, Measurement
from mapf_lra_ros.execution.track import Track, Vehicle, Waypoint
from mapf_lra_ros.simulation.simulator import Simulator

AT = {vertex.id: vertex.position for vertex in lattice().vertices}
LOOSE = replace(QUICK, delta=5.0)


class DrivenFleet(Fleet):
    """Time passes only as the robots are driven, and they come to rest while a hold is being published."""

    def __init__(self, starts, delay_probability=0.0, seed=0, **settings):
        super().__init__(speed=0.5, turn_rate=TURN_RATE, margin_m=MARGIN_M, margin_s=MARGIN_S, **settings)
        agents = [Agent(name, start, speed=0.5, turn_rate=TURN_RATE, heading=0.0) for name, start in starts.items()]
        self.simulator = Simulator(Problem(lattice(), agents), Driving(), delay_probability, seed)
        self.follower, self.stuck, self.hold_id, self.holds, self.obeys = Follower(Driving()), set(), 0, 0, True
        self.ever_lost = False
        self.drive(0.1)

    def publish(self, report):
        super().publish(report)
        schedule = report.schedule
        if schedule.plan_id:
            tracks = [self._track(schedule, route) for route in schedule.plan.routes]
            self.follower.take(tracks, schedule.margin_m, self.simulator.time)
        if self.obeys:
            self.hold_id, self.follower.holding = report.hold_id, bool(report.hold_id)
        if self.hold_id:
            self.holds += 1
            self.drive(2.0)

    @staticmethod
    def _track(schedule, route):
        robot, zero = schedule.robots[route.name], -schedule.seconds(START)
        stops = zip(route.arrive, route.depart, route.positions.tolist())
        waypoints = [Waypoint(zero + t, *at, False) for *times, at in stops for t in times if math.isfinite(t)]
        vehicle = Vehicle(
            name=robot.name, radius=robot.radius, speed=robot.speed, turn_rate=robot.turn_rate, goal=route.vertices[-1]
        )
        return Track(vehicle, waypoints, robot.track_id)

    def drive(self, seconds):
        simulator, period = self.simulator, Driving().period
        for _ in range(round(seconds / period)):
            for name, body in simulator.bodies.items():
                self.follower.see(name, Measurement(simulator.time, body.pose, body.velocity.speed))
            simulator.tell(self.follower.step(simulator.time) | dict.fromkeys(self.stuck, STOP))
            simulator.step(period)
        self.time = START + round(simulator.time * SECOND)
        for name, body in simulator.bodies.items():
            self.state.record_pose(name, Pose((body.pose.x, body.pose.y, 0.0), body.pose.yaw))
        for each in self.follower.progress(simulator.time):
            known = each.vehicle
            robot = Robot(known.name, known.radius, known.speed, 1.0, known.turn_rate, known.goal)
            robot, clock = replace(robot, track_id=each.track_id), START + round(each.clock * SECOND)
            self.state.record_progress([ProgressReport(robot, clock, self.time, each.moving, each.lost, self.hold_id)])
            self.ever_lost |= each.lost

    def all_arrive(self, **goals):
        self.stuck = set()
        for _ in range(400):
            if self.follower.arrived(self.simulator.time):
                break
            self.drive(1.0)
        assert not self.simulator.contacts
        assert max(math.dist(self.simulator.bodies[name].pose[:2], AT[goal]) for name, goal in goals.items()) < 0.05

    def tracks(self):
        return {name: robot.track_id for name, robot in self.schedule.robots.items()}


def late_fleet(**settings):
    """Return a fleet in which r1 has been stuck between a0 and b0 until its plan ran out."""
    fleet = DrivenFleet({"r1": "a0", "r2": "a2"}, **settings)
    fleet.plan(go("r1", goal="e0"), go("r2", goal="e2"))
    fleet.drive(3.0)
    fleet.stuck = {"r1"}
    fleet.drive(30.0)
    return fleet


def test_a_request_for_another_robot_keeps_all_that_a_late_one_has_yet_to_drive():
    fleet = late_fleet()
    tracks = fleet.tracks()
    assert fleet.plan(go("r2", goal="c0"))["r1"].vertices == ("a0", "b0", "c0", "d0", "e0")
    assert (fleet.tracks(), fleet.holds) == (tracks, 0)
    fleet.drive(30.0)
    fleet.all_arrive(r1="e0", r2="c0")


def test_a_new_goal_for_a_late_robot_restarts_the_whole_fleet_and_it_finishes_its_edge():
    fleet = late_fleet()
    tracks = fleet.tracks()
    route = fleet.plan(go("r1", goal="a0"))["r1"]
    assert route.vertices[1:] == ("b0", "a0")
    assert math.dist(route.positions[0], fleet.simulator.bodies["r1"].pose[:2]) < 0.01
    assert not set(fleet.tracks().values()) & set(tracks.values())
    fleet.all_arrive(r1="a0", r2="e2")


@pytest.mark.parametrize("why", ["switched off", "no answer"])
def test_with_no_restart_the_late_robot_drives_its_old_route_first(why, monkeypatch):
    monkeypatch.setattr(restart, "_STOPPING_TIME", 0.05)
    fleet = late_fleet(restart_lateness=-1.0 if why == "switched off" else 3.0)
    fleet.obeys = False
    assert fleet.plan(go("r1", goal="e1"))["r1"].vertices == ("a0", "b0", "c0", "d0", "e0", "e1")
    assert fleet.reports[-1].hold_id == 0
    fleet.all_arrive(r1="e1", r2="e2")


def test_a_request_that_cannot_be_met_does_not_stop_a_late_fleet():
    fleet = late_fleet()
    assert fleet.ask(go("r1", goal="e2")).status == Status.INFEASIBLE
    assert fleet.holds == 0


def test_a_late_robot_does_not_enter_a_lane_that_closed_after_it_was_due():
    fleet = late_fleet()
    assert fleet.lanes(close=[Lane("c0", "d0")]).success
    route = fleet.schedule.plan["r1"]
    assert ("c0", "d0") not in zip(route.vertices, route.vertices[1:])
    fleet.all_arrive(r1="e0", r2="e2")


def test_a_robot_that_is_pushed_off_its_path_is_replanned_from_its_pose():
    fleet = late_fleet()
    body = fleet.simulator.bodies["r1"]
    body.pose = body.pose._replace(y=0.6)
    fleet.drive(1.0)
    fleet.dispatcher.tick()
    fleet.work()
    assert fleet.schedule.plan["r1"].positions[0][1] == 0.6
    fleet.all_arrive(r1="e0", r2="e2")


def test_a_new_planner_learns_the_fleet_from_the_follower():
    fleet = DrivenFleet({"r1": "a0", "r2": "e0"})
    fleet.plan(go("r1", goal="e0", radius=0.3), go("r2", goal="a0"))
    fleet.drive(6.0)
    old_id = fleet.schedule.plan_id
    fleet.state = FleetState(fleet.state.settings, fleet, lambda: fleet.time)
    fleet.dispatcher = Dispatcher(fleet.state)
    fleet.dispatcher.set_roadmap(lattice(), "map")
    fleet.drive(0.5)
    assert fleet.plan(go("r2", goal="c2"))["r1"].radius == 0.3
    assert fleet.schedule.plan_id > old_id
    fleet.all_arrive(r1="e0", r2="c2")


@pytest.mark.parametrize(("seed", "restart_lateness"), [(0, 0.2), (1, 1.0), (2, -1.0)])
def test_random_goals_for_robots_that_are_held_up_cause_no_contact_or_deadlock(seed, restart_lateness):
    rng = random.Random(seed)
    goals = {f"r{i}": vertex for i, vertex in enumerate(rng.sample(sorted(AT), 5))}
    fleet = DrivenFleet(goals, 0.3, seed, restart_lateness=restart_lateness, robots=tuple(goals))
    for _ in range(14):
        name, goal = rng.choice(sorted(goals)), rng.choice(sorted(set(AT) - set(goals.values())))
        goals = {**goals, name: goal}
        fleet.plan(*(go(n, goal=g) for n, g in goals.items() if n == name or not fleet.reports), options=LOOSE)
        fleet.drive(rng.uniform(0.1, 6.0))
    fleet.all_arrive(**goals)
    assert not fleet.ever_lost
    assert bool(fleet.holds) == (restart_lateness > 0)
