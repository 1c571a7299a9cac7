"""The simulator, with Gazebo's physics in place of its own kinematics."""

from __future__ import annotations

import json
import subprocess
from contextlib import suppress
from typing import Any

from ..core.clock import SECOND
from ..core.errors import SolverError
from ..core.problem import Problem
from ..core.topic_names import topic_name
from ..execution.driving import Driving
from ..execution.steering import STOP, Command, FloorPose
from ..simulation.simulator import Contact, Simulator
from . import walls
from .installation import RELAY, find_gazebo
from .robot import CONTACTS_TOPIC
from .world import WORLD, model_name, obstacle_model_name

_AT_REST = 1e-4  # m/s and rad/s; a body on a floor never stands quite still


class GazeboSimulator(Simulator):
    """Steps a paused Gazebo that has loaded this problem's world, one control period at a time.

    So Gazebo's clock waits for whoever is slow. The limits of the robots are those of the world, and its contact
    sensors also notice walls. It waits for Gazebo without end: whoever started Gazebo watches over it.
    """

    def __init__(self, problem: Problem, driving: Driving, delay_probability: float = 0.0, seed: int = 0) -> None:
        super().__init__(problem, driving, delay_probability, seed)
        self._names = {model_name(name): name for name in self.bodies} | {walls.MODEL: "a wall"}
        self._names |= {obstacle_model_name(number): each.name for number, each in enumerate(problem.obstacles)}
        gazebo = find_gazebo()
        self._relay = subprocess.Popen(
            [gazebo.find_python(), str(RELAY)],
            env=gazebo.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # Ctrl-C is for its parent
        )
        setup = {
            "control": f"/world/{WORLD}/control",
            "contacts": CONTACTS_TOPIC,
            "robots": [[f"/{topic_name(name)}/{topic}" for topic in ("cmd_vel", "odom")] for name in self.bodies],
            "period_ns": round(driving.period * SECOND),
        }
        self._exchange(setup)

    def move(self, seconds: float) -> None:
        bodies = zip(self.bodies.values(), self.held)
        self._exchange([STOP if held or body.stopped else body.command for body, held in bodies])

    def close(self) -> None:
        self._relay.kill()
        with suppress(BrokenPipeError):
            self._relay.communicate()

    def _exchange(self, request: Any) -> None:
        assert self._relay.stdin and self._relay.stdout
        with suppress(BrokenPipeError):
            print(json.dumps(request), file=self._relay.stdin, flush=True)
        if not (line := self._relay.stdout.readline()):
            raise SolverError(f"the relay to Gazebo ended with the exit code {self._relay.wait()}")
        answer = json.loads(line)
        for body, (x, y, yaw, *velocity) in zip(self.bodies.values(), answer["robots"]):
            body.pose = FloorPose(x, y, yaw)
            body.velocity = Command(*(value if abs(value) > _AT_REST else 0.0 for value in velocity))
        for shapes in answer["touched"]:
            self._record_touch([shape.partition("::")[0] for shape in shapes])

    def _record_touch(self, models: list[str]) -> None:
        """Name the pair as the simulator would: robots in their order, and then anything else."""
        order = list(self._names)
        models.sort(key=lambda model: order.index(model) if model in order else len(order))
        robot, other = (self._names.get(model, model) for model in models)
        x, y, _ = self.bodies[robot].pose
        self.contacts.setdefault((robot, other), Contact((robot, other), self.time, (x, y)))
