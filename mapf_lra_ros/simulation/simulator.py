"""Differential-drive robots that are held up at random, among obstacles that stand."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.contact import TOLERANCE
from ..core.errors import InputError, finite
from ..core.problem import Problem
from ..core.segments import distance_to_segment
from ..execution.driving import TURN_RATE, Driving
from ..execution.steering import STOP, Command, FloorPose
from .building import Building
from .obstacles import stands

HOLD_UP = 2.0  # seconds; this often, it is decided at random which robots are held up
DEVICE_LATENESS = 10.0  # seconds


@dataclass
class Body:
    """A disk that obeys `command` within its limits, unless it is `stopped`."""

    radius: float
    top: Command
    pose: FloorPose
    limits: Driving
    velocity: Command = STOP
    command: Command = STOP
    stopped: bool = False


@dataclass(frozen=True)
class Contact:
    """Two robots, or a robot and an obstacle, first overlapped at `time`."""

    agents: tuple[str, str]
    time: float
    position: tuple[float, float]

    def __str__(self) -> str:
        x, y = self.position
        return f"{self.agents[0]} and {self.agents[1]} touch at t={self.time:.2f} s near ({x:.2f}, {y:.2f})"


def check_delay_probability(value: float) -> None:
    if not 0 <= finite(value, "the delay probability") < 1:
        raise InputError(f"the delay probability must be at least 0 and below 1, not {value!r}")


def start_poses(problem: Problem) -> dict[str, FloorPose]:
    """Return each robot on its start, facing its heading or else along the x axis."""
    places = problem.roadmap.positions[[problem.roadmap.index(agent.start) for agent in problem.agents], :2].tolist()
    return {agent.name: FloorPose(x, y, agent.heading or 0.0) for agent, (x, y) in zip(problem.agents, places)}


class Simulator:
    """Steps a problem's robots through time. They do not push each other: an overlap is recorded in `contacts`.

    In every `HOLD_UP` seconds each robot is held up with `delay_probability`: it stands, whatever it is told.
    With any such chance, the doors and lifts of its `building` are up to `DEVICE_LATENESS` seconds late too.
    """

    def __init__(self, problem: Problem, driving: Driving, delay_probability: float = 0.0, seed: int = 0) -> None:
        check_delay_probability(delay_probability)
        poses = start_poses(problem)
        self.bodies = {
            agent.name: Body(
                agent.radius,
                Command(agent.speed, agent.turn_rate or TURN_RATE),
                poses[agent.name],
                driving.with_limits(agent.acceleration, agent.turn_acceleration),
            )
            for agent in problem.agents
        }
        self.building = Building(problem, DEVICE_LATENESS if delay_probability else 0.0, seed)
        self.time = 0.0
        self.contacts: dict[tuple[str, str], Contact] = {}
        self.least_gap = math.inf  # metres between any two rims so far
        self._delay_probability = delay_probability
        self._random = np.random.default_rng(seed % 2**64)
        self._next_draw = 0.0
        self.held: Sequence[bool] = []
        self._obstacles = [obstacle for obstacle in problem.obstacles if stands(obstacle)]
        radii = np.array([agent.radius for agent in problem.agents] + [each.radius for each in self._obstacles])
        self._pairs = np.triu_indices(len(self.bodies), 1, len(radii))
        self._reach = radii[self._pairs[0]] + radii[self._pairs[1]]

    def tell(self, commands: Mapping[str, Command]) -> None:
        """Give robots the commands that they keep until the next. One that is not finite stops the robot."""
        for name, command in commands.items():
            body = self.bodies[name]
            limited = (min(max(value, -top), top) for value, top in zip(command, body.top))
            body.command = Command(*limited) if math.isfinite(sum(command)) else STOP

    def step(self, seconds: float) -> None:
        if self.time >= self._next_draw - seconds / 2:
            self.held = (self._random.random(len(self.bodies)) < self._delay_probability).tolist()
            self._next_draw += HOLD_UP
        before = self._places()
        for body, held in zip(self.bodies.values(), self.held):
            target = STOP if held or body.stopped else body.command
            body.velocity = body.velocity.towards(target, body.limits, seconds)
        self.move(seconds)
        self.time += seconds
        self._record_contacts(before, self._places())
        self.building.watch({name: body.pose for name, body in self.bodies.items()}, self.time)

    @property
    def faults(self) -> list[str]:
        """Every contact, shared zone and shut door so far."""
        return [*map(str, self.contacts.values()), *self.building.breaches.values()]

    def move(self, seconds: float) -> None:
        """Turn the wheels' velocities into poses, with no slip."""
        for body in self.bodies.values():
            if body.velocity != STOP:
                body.pose = body.pose.after(body.velocity, seconds)

    def _places(self) -> np.ndarray:
        robots = [body.pose[:2] for body in self.bodies.values()]
        return np.array([*robots, *(obstacle.positions[0, :2] for obstacle in self._obstacles)])

    def _record_contacts(self, before: np.ndarray, after: np.ndarray) -> None:
        """Record the least distance of each pair during a step, not only at its ends."""
        a, b = self._pairs
        gaps = distance_to_segment(np.zeros(2), before[a] - before[b], after[a] - after[b]) - self._reach
        if any(self.building.levels.values()):
            levels = np.array([*self.building.levels.values(), *(each.level or "" for each in self._obstacles)])
            everywhere = (b >= len(self.bodies)) & (levels[b] == "")  # an obstacle that names no level
            gaps[(levels[a] != levels[b]) & ~everywhere] = math.inf
        self.least_gap = float(gaps.min(initial=self.least_gap))
        names = [*self.bodies, *(obstacle.name for obstacle in self._obstacles)]
        for pair in np.flatnonzero(gaps < -TOLERANCE):
            both, middle = (names[a[pair]], names[b[pair]]), (after[a[pair]] + after[b[pair]]) / 2
            self.contacts.setdefault(both, Contact(both, self.time, tuple(middle.tolist())))
