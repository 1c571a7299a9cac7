"""The follower with robots that have controllers of their own."""

import itertools
import math
import random
from dataclasses import replace

import pytest
from command_support import EXAMPLES
from controlled_robots import GOAL_TOLERANCE, MARGIN, Controller
from driving_support import RADIUS, track
from fleet_support import lattice

from mapf_lra_ros import Agent, Options, Problem, read_scenario
from mapf_lra_ros.core.stops import Stop
from mapf_lra_ros.dispatch.requests import Order, Request
from mapf_lra_ros.dispatch.settings import Settings
from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.execution.follower import Follower
from mapf_lra_ros.execution.steering import STOP, FloorPose, Measurement
from mapf_lra_ros.simulation import building
from mapf_lra_ros.simulation.live_fleet import LiveFleet

PERIOD = 0.05


class ControlledFollower(Follower):
    """A follower together with its robots' controllers, whose commands `step` returns."""

    def __init__(self):
        super().__init__(Driving(), steers=False, devices=["*"])
        self.controllers, self.was_lost = {}, False

    def step(self, now):
        for name, driver in self.drivers.items():
            driver.feedback = self.controllers.setdefault(name, Controller()).feedback
        super().step(now)
        commands = {}
        for name, driver in self.drivers.items():
            controller = self.controllers.setdefault(name, Controller())
            controller.pursue(driver.goal, now)
            driver.feedback = controller.feedback
            commands[name] = controller.command(driver.measurement.pose, now) if driver.measurement else STOP
            self.was_lost |= driver.lost
        return commands


class Run:
    def __init__(self, *tracks, yaw=0.0):
        self.follower, self.time, self.blocked = ControlledFollower(), 0.0, set()
        self.poses = {each.vehicle.name: [FloorPose(*each.points[0], yaw)] for each in tracks}
        self._commands = dict.fromkeys(self.poses, STOP)
        self.follower.take(tracks, MARGIN, 0.0)

    def step(self):
        for name, poses in self.poses.items():
            command = STOP if name in self.blocked else self._commands.get(name, STOP)
            poses.append(poses[-1].after(command, PERIOD))
            self.follower.see(name, Measurement(self.time, poses[-1], command.speed))
        self._commands = self.follower.step(self.time)
        self.time += PERIOD

    def until(self, time):
        while self.time < time:
            self.step()
        return self

    def finish(self):
        while not self.follower.arrived(self.time):
            assert self.time < 200, "the robots are stuck"
            self.step()
        assert not self.follower.was_lost
        return self

    def goals(self, name="a"):
        return self.follower.controllers[name].goals

    def pose(self, name="a"):
        return self.poses[name][-1]


def test_a_robot_is_turned_on_the_spot_before_each_run_and_to_its_final_heading():
    run = Run(track("a", (0, 0, 0), (2, 2, 0), (4, 2, 2), (6, 2, 0), final_heading=1.0), yaw=3.0).finish()
    ends = [(goal.turns, round(goal.corners[-1].yaw, 2)) for goal in run.goals()]
    runs = [(turns, yaw) for yaw in (0, 1.57, -1.57) for turns in (True, False)]
    assert [end for end, _ in itertools.groupby(ends)] == [*runs, (True, 1.0)]
    assert max(pose.y for pose in run.poses["a"]) >= 2 - GOAL_TOLERANCE
    assert math.dist(run.pose()[:2], (2, 0)) <= GOAL_TOLERANCE
    assert run.pose().yaw == pytest.approx(1.0, abs=0.25)


def test_a_loop_of_shallow_bends_is_driven_all_the_way_round_with_no_halt():
    angles = [i * math.tau / 24 for i in range(25)]
    run = Run(track("a", *((0.4 * a, 0.5 * math.sin(a), 0.5 - 0.5 * math.cos(a)) for a in angles), speed=2.0)).finish()
    assert max(pose.y for pose in run.poses["a"]) > 0.85


def test_legs_shorter_than_the_goal_tolerance_cost_no_turn_and_hold_nothing_up():
    run = Run(track("a", (0, 0, 0), (1, 0, 0.04), (2, -0.03, 0.04), (4, 2, 0.04))).finish()
    assert not any(goal.turns for goal in run.goals())


def test_a_robot_stands_for_a_wait_and_however_late_for_a_dwell():
    dwell = (Stop("shelf", dwell=3.0),)
    run = Run(track("a", (0, 0, 0), (2, 2, 0), (8, 2, 0), (9, 3, 0, False, dwell), (12, 3, 0), (13, 4, 0)))
    assert run.until(7.9).pose().x == pytest.approx(2, abs=GOAL_TOLERANCE)
    run.blocked = {"a"}
    run.until(30).blocked = set()
    there = [pose.x for pose in run.finish().poses["a"] if abs(pose.x - 3) <= GOAL_TOLERANCE]
    assert there.count(there[0]) * PERIOD >= 3.0


def test_the_speed_limit_is_that_of_the_lane_and_falls_before_a_slow_one():
    run, limits = Run(track("a", (0, 0, 0), (4, 4, 0), (14, 6, 0), (18, 10, 0))), {}
    while run.pose().x < 9:
        run.step()
        limits[round(run.pose().x, 1)] = run.follower.drivers["a"].goal.speed
    assert [limits[x] for x in (1.0, 3.5, 5.0, 7.0)] == pytest.approx([1.0, 0.2, 0.2, 1.0])


def test_a_path_that_was_given_is_not_taken_back_by_a_plan_with_other_times_or_another_way():
    run = Run(track("a", (0, 0, 0), (10, 10, 0))).until(1.0)
    given = run.goals()[-1].corners[-1].x
    assert given > 3
    run.follower.take([track("a", (0, 0, 0), (2, 2, 0), (4, 2, 2))], MARGIN, run.time, (2, 0))
    assert run.follower.refused_key == (2, 0)
    run.follower.take([track("a", (0, 0, 0), (2, 2, 0), (30, 2, 0), (38, 10, 0))], MARGIN, run.time, (3, 0))
    assert run.follower.plan_key == (3, 0)
    assert run.until(20).pose().x >= given - GOAL_TOLERANCE
    ends = [goal.corners[-1].x for goal in run.finish().goals()]
    assert ends == sorted(ends)


def test_a_blocked_robot_is_at_rest_and_takes_a_new_track_only_once_its_goal_is_known_to_be_cancelled():
    run = Run(track("a", (0, 0, 0), (10, 10, 0)))
    run.blocked, follower = {"a"}, run.until(0.0).follower
    run.until(2.0).follower.controllers["a"].deaf = follower.holding = True
    follower.take([track("a", (3, 0, 0), (6, 0, 3), id=2)], MARGIN, run.time, (2, 0))
    assert run.until(12).follower.switching
    assert follower.progress(run.time)[0].moving
    follower.controllers["a"].deaf = False
    assert run.until(13).follower.plan_key == (2, 0)
    assert not follower.progress(run.time)[0].moving


def test_a_robot_that_is_pushed_off_its_path_has_every_goal_cancelled():
    run = Run(track("a", (0, 0, 0), (10, 10, 0)), track("b", (0, 0, 5), (10, 10, 5))).until(2.0)
    run.poses["a"].append(run.pose()._replace(y=0.5))
    assert [each.goal for each in run.until(2.2).follower.controllers.values()] == [None, None]


def test_a_convoy_waits_for_its_blocked_leader():
    run = Run(track("a", (0, 1, 0), (10, 11, 0)), track("b", (0, 0, 0), (10, 10, 0))).until(3.0)
    run.blocked = {"a"}
    run.until(20).blocked = set()
    assert min(a.x - b.x for a, b in zip(*run.finish().poses.values())) > 2 * RADIUS


def shift(seed, seconds):
    """Return a fleet that has been sent from goal to goal under hold-ups, and has then finished."""
    roadmap, rng = lattice(4, 3, 1.5), random.Random(seed)
    agents = [Agent(f"r{i}", at, at, speed=0.5, turn_rate=1.0) for i, at in enumerate(rng.sample(roadmap.ids, 4))]
    settings = Settings(speed=0.5, turn_rate=1.0, acceleration=1.0, margin_m=MARGIN, margin_s=0.2, stall_timeout=5.0)
    options = Options(delta=1.0, time_limit=1.0)
    fleet = LiveFleet(
        Problem(roadmap, agents), replace(settings, idle_robots="make_way"), options, Driving(), 0.2, seed
    )
    fleet.follower, idle, fleet.reached = ControlledFollower(), {agent.name for agent in agents}, 0
    while fleet.now() < seconds or len(idle) < len(agents):
        assert fleet.now() < seconds + 300, f"only {idle} have finished"
        fleet.simulator.bodies["r0"].stopped = 10 < fleet.now() < 25
        while idle and fleet.now() < seconds:
            fleet.dispatcher.submit(Request((Order(min(idle), goal=rng.choice(roadmap.ids)),), options))
            idle.remove(min(idle))
        fleet.step()
        while fleet.arrivals:
            idle.add(fleet.arrivals.popleft().robot)
            fleet.reached += 1
    return fleet


def test_a_fleet_works_through_hold_ups_and_replanning_with_no_contact_and_no_stop():
    fleet = shift(0, 40)
    assert (fleet.simulator.contacts, fleet.seconds_stood) == ({}, 0)
    assert fleet.reached > 4


def test_two_robots_pass_doors_and_take_turns_in_a_lift(monkeypatch):
    for reach in ("_ON_VERTEX", "_NEAR_VERTEX"):
        monkeypatch.setattr(building, reach, 0.4 * MARGIN)  # a robot stops that far short of a vertex, at most
    roadmap, options = read_scenario(EXAMPLES / "annex.yaml").roadmap, Options(delta=1.0, time_limit=1.0)
    agents = [Agent("up", "dock", "store", turn_rate=1.0), Agent("down", "store", "dock", turn_rate=1.0)]
    settings = Settings(turn_rate=1.0, acceleration=1.0, margin_m=MARGIN, margin_s=0.2)
    fleet = LiveFleet(Problem(roadmap, agents), settings, options, Driving(), 0.0, 0)
    fleet.follower = ControlledFollower()
    fleet.dispatcher.submit(Request(tuple(Order(a.name, start=a.start, goal=a.goal) for a in agents), options))
    while len(fleet.arrivals) < 2:
        assert fleet.now() < 200
        fleet.step()
    assert (fleet.simulator.faults, fleet.seconds_stood) == ([], 0)
    assert fleet.simulator.building.levels == {"up": "first", "down": "ground"}
