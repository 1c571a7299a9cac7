"""Driving a plan in the built-in simulator with the real follower, and judging the run."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from ..core.errors import InputError, listed
from ..core.plan import Plan, Route
from ..core.problem import Agent, Problem
from ..core.roadmap import Roadmap
from ..execution.driving import Driving
from ..execution.follower import Follower
from ..execution.steering import STOP, Command, FloorPose, Measurement
from ..execution.track import Track
from .obstacles import check_standing
from .simulator import Simulator
from .wiring import ALL_DEVICES, serve_devices

ON_GOAL = 0.05  # metres
_STUCK = 10.0  # seconds for which every robot is told to stand, with none waiting for its time, before we give up
_MOST_POSES = 20_000_000  # in one run


@dataclass(frozen=True)
class DrivenRun:
    """Each robot's pose once a `period`, and what went wrong. Distances are in metres."""

    period: float
    poses: dict[str, list[FloorPose]]
    faults: list[str]
    contacts: int
    least_gap: float  # between any two rims
    tracking_error: float  # the most that a robot was off its path
    goal_error: float
    arrivals: dict[str, float]  # from when each robot stayed within `ON_GOAL` of its goal
    lateness: dict[str, float]  # seconds from its stamped arrival until then

    @property
    def seconds(self) -> float:
        return (len(next(iter(self.poses.values()))) - 1) * self.period


class ClosedLoop:
    """The follower in a loop with the simulator. Commands take one period to reach the wheels.

    The robots are those of `problem`. If the plan was made with fewer limits than they have, `made_for` has those.
    """

    def __init__(
        self,
        problem: Problem,
        planned: Plan,
        driving: Driving | None = None,
        *,
        delay_probability: float = 0.0,
        seed: int = 0,
        gated: bool = True,
        made_for: Problem | None = None,
    ) -> None:
        self._driving = driving or Driving()
        check_standing(problem)
        if planned.makespan / self._driving.period * len(problem.agents) > _MOST_POSES:
            raise InputError(f"the plan takes {planned.makespan:.0f} s, which is too long to record for this fleet")
        self.simulator = Simulator(problem, self._driving, delay_probability, seed)
        self.follower = Follower(self._driving, gated=gated, devices=ALL_DEVICES)
        self.blind: set[str] = set()  # robots whose odometry does not get through
        self._planned = planned
        tracks = [
            _track(problem.roadmap, agent, assumed, planned[agent.name])
            for agent, assumed in zip(problem.agents, (made_for or problem).agents)
        ]
        for agent, track in zip(problem.agents, tracks):
            if agent.heading is None and track.headings:  # as the plan assumes, its first turn is free
                self.simulator.bodies[agent.name].pose = FloorPose(*track.points[0], track.headings[0])
        self.follower.take(tracks, problem.margin_m, 0.0)
        self._poses = {name: [body.pose] for name, body in self.simulator.bodies.items()}
        self._in_flight: dict[str, Command] = {}
        self._tracking_error = 0.0

    def step(self) -> None:
        simulator, follower = self.simulator, self.follower
        for name, body in simulator.bodies.items():
            if name not in self.blind:
                follower.see(name, Measurement(simulator.time, body.pose, body.velocity.speed))
        serve_devices(simulator, follower)
        simulator.tell(self._in_flight)
        self._in_flight = follower.step(simulator.time)
        for name, driver in follower.drivers.items():
            if name not in self.blind:
                off = math.dist(simulator.bodies[name].pose[:2], driver.track.point_at(driver.clock))
                self._tracking_error = max(self._tracking_error, off)
        simulator.step(self._driving.period)
        for name, body in simulator.bodies.items():
            self._poses[name].append(body.pose)

    def run_for(self, seconds: float) -> None:
        for _ in range(round(seconds / self._driving.period)):
            self.step()

    def finish(self) -> DrivenRun:
        """Drive until every robot has arrived, or until none will move again."""
        drivers, active_at = self.follower.drivers, self.simulator.time
        due = max(driver.track.arrive[-1] for driver in drivers.values())
        dwells = (sum(stop.dwell for stop in visits) for d in drivers.values() for visits in d.track.visits)
        waits = (rule.delay for driver in drivers.values() for rule in driver.track.rules)
        rides = (each.ends - each.begins for driver in drivers.values() for each in driver.track.level_changes)
        patience = _STUCK + max(*dwells, *waits, *rides)
        while not self.follower.arrived(self.simulator.time) and self.simulator.time < max(active_at, due) + patience:
            self.step()
            moving = any(command != STOP for command in self._in_flight.values())
            if moving or self.follower.devices.waiting:
                active_at = self.simulator.time
        errors = {name: math.dist(self._poses[name][-1][:2], d.track.points[-1]) for name, d in drivers.items()}
        faults = self.simulator.faults
        if lost := [name for name, driver in drivers.items() if driver.lost]:
            faults.append(f"{listed(lost)} strayed more than {self.follower.tolerance:.3g} m, so the fleet stopped")
        if short := [name for name, error in errors.items() if error > ON_GOAL]:
            faults.append(f"{listed(short)} did not arrive within {ON_GOAL} m of the goal")
        period = self._driving.period
        arrivals = {
            name: period * _steps_until_near(self._poses[name], d.track.points[-1]) for name, d in drivers.items()
        }
        return DrivenRun(
            period=period,
            poses=self._poses,
            faults=faults,
            contacts=len(self.simulator.contacts),
            least_gap=self.simulator.least_gap,
            tracking_error=self._tracking_error,
            goal_error=max(errors.values()),
            arrivals=arrivals,
            lateness={name: time - self._planned[name].arrival for name, time in arrivals.items()},
        )


def _track(roadmap: Roadmap, agent: Agent, assumed: Agent, route: Route) -> Track:
    """Return the track of a route that was planned for `assumed`, to be driven within the limits of `agent`."""
    track = Track.of_route(roadmap, assumed, route)
    limits: dict[str, Any] = {
        key: getattr(agent, key) or 0.0 for key in ("turn_rate", "acceleration", "turn_acceleration")
    }
    track.vehicle = replace(track.vehicle, **limits)
    return track


def _steps_until_near(poses: list[FloorPose], goal: tuple[float, float]) -> int:
    far = (step for step in range(len(poses), 0, -1) if math.dist(poses[step - 1][:2], goal) > ON_GOAL)
    return next(far, 0)
