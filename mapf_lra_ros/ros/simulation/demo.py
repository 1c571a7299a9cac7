"""The demo: the planner, follower and simulator as processes of their own, and a client that watches them over DDS."""

from __future__ import annotations

import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
import yaml
from mapf_lra_msgs.msg import FleetPlan
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from ...core.errors import InfeasibleError, InputError, MapfError, NoPlanError, SolverError
from ...core.problem import Problem
from ...simulation.closed_loop import ON_GOAL
from ..common.stamps import seconds
from .bringup import Parameters, simulated_nodes
from .scenario import Sender

_DELAY_PROBABILITY = 0.1
_SPEED_UP = 3.0  # simulated seconds in a second
_TIME_LIMIT = 4.0  # wall-clock seconds of planning
_PATIENCE = 120.0  # wall-clock seconds with no sign of progress
_ALL_REVISIONS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_ENDINGS = {FleetPlan.BOUND_MET: "bound met", FleetPlan.TIME_LIMIT: "final", FleetPlan.CANCELLED: "cancelled"}
_FAILURES = {FleetPlan.INVALID: InputError, FleetPlan.INFEASIBLE: InfeasibleError, FleetPlan.NO_PLAN: NoPlanError}

# A node also ends when its standard input closes, so that none outlives a demo that was killed.
_CHILD = """
import importlib, os, signal, sys, threading
MODULES = {"planner": "planner.node", "follower": "follower.node", "simulator": "simulation.simulator"}
threading.Thread(target=lambda: (os.read(0, 1), os.kill(os.getpid(), signal.SIGTERM)), daemon=True).start()
sys.exit(importlib.import_module("mapf_lra_ros.ros." + MODULES[sys.argv.pop(1)]).main())
"""


def run_demo(scenario: str | Path, problem: Problem, show: Callable[[str], None]) -> int:
    """Drive a scenario's robots to their goals. Return 0, or 1 if two of them touched."""
    nodes = simulated_nodes(scenario, _DELAY_PROBABILITY, _SPEED_UP)
    del nodes["scenario"]  # the client sends it
    nodes["planner"]["time_limit"] = _TIME_LIMIT
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mapf_lra_demo_")))
        arguments = _keep_to_itself(folder)
        show(f"starting the planner, follower and simulator on loopback, ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}")
        children = {name: stack.enter_context(_child(name, nodes[name], arguments, folder)) for name in nodes}
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        client, executor = _Client(problem, show), SingleThreadedExecutor()
        stack.callback(client.destroy_node)
        stack.callback(executor.shutdown)
        executor.add_node(client)
        while not client.done():
            executor.spin_once(0.1)
            for name, child in children.items():
                if child.poll() is not None:
                    raise SolverError(f"the {name} ended early: {_last_words(folder, name)}")
        _end(children["simulator"])
        tally = re.search(r"(\d+) contacts in .*", _log(folder, "simulator"))
        if tally is None:
            raise SolverError(f"the simulator did not count the contacts: {_last_words(folder, 'simulator')}")
    touched = int(tally[1]) > 0
    show(f"{'robots touched' if touched else 'every robot reached its goal'}: {tally[0]}")
    return int(touched)


def _keep_to_itself(folder: Path) -> list[str]:
    """Keep the demo off the network and away from any real fleet, and return the ROS arguments that go with that."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    domain = 215 + os.getpid() % 18  # the upper range of ids that is safe on Linux, which few people use
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(domain), ROS_LOG_DIR=str(folder))
    namespace = f"/demo_{os.getpid()}"
    return ["--ros-args", "-r", f"__ns:={namespace}", "-r", f"/clock:={namespace}/clock"]


@contextmanager
def _child(name: str, parameters: Parameters, arguments: list[str], folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    settings = folder / f"{name}.yaml"
    settings.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}), "utf-8")
    command = [sys.executable, "-c", _CHILD, name, *arguments, "--params-file", str(settings)]
    with (
        (folder / f"{name}.txt").open("wb") as log,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log) as child,
    ):
        try:
            yield child
        finally:
            _end(child)


def _end(child: subprocess.Popen[bytes]) -> None:
    child.send_signal(signal.SIGTERM)
    try:
        child.wait(10.0)
    except subprocess.TimeoutExpired:
        child.kill()


def _log(folder: Path, name: str) -> str:
    return (folder / f"{name}.txt").read_text("utf-8", "replace")


def _last_words(folder: Path, name: str) -> str:
    lines = _log(folder, name).strip().splitlines()
    return re.sub(r"^\[.*?\]: ", "", lines[-1]) if lines else "it said nothing"


class _Client(Node):
    """Sends the scenario, and shows each revision and each arrival."""

    def __init__(self, problem: Problem, show: Callable[[str], None]) -> None:
        super().__init__("mapf_lra_demo")
        self._show, self._problem = show, problem
        self._sender = Sender(self, problem)
        self._plan: FleetPlan | None = None
        self._arrived: set[str] = set()
        self._places: list[tuple[float, float]] = []
        self._active_at, self._announced = time.monotonic(), False
        self.create_subscription(FleetPlan, "fleet_plan", self._hear, _ALL_REVISIONS)

    def _hear(self, plan: FleetPlan) -> None:
        if plan.status != FleetPlan.RUNNING and plan.status not in _ENDINGS:
            failure: type[MapfError] = _FAILURES.get(plan.status, SolverError)
            raise failure(plan.message)
        if plan.plan_id and not plan.hold_id:
            ending = f"  {_ENDINGS[plan.status]}" if plan.status in _ENDINGS else ""
            self._show(f"revision {plan.revision}: cost {plan.cost:.3f}  bound {plan.lower_bound:.3f}{ending}")
            self._plan, self._active_at = plan, time.monotonic()

    def done(self) -> bool:
        """Show what is new, and tell whether planning has ended and every robot stands on its goal."""
        if self._sender.sent and not self._announced:
            roadmap, count = self._problem.roadmap, len(self._problem.agents)
            self._show(f"sent a roadmap of {len(roadmap.ids)} vertices, and goals for {count} robots")
            self._announced = True
        if time.monotonic() > self._active_at + _PATIENCE:
            raise SolverError(f"nothing has happened for {_PATIENCE:g} s; is DDS traffic on 127.0.0.1 allowed?")
        plan, progress = self._plan, self._sender.progress
        if plan is None or progress is None:
            return False
        places = [(agent.pose.position.x, agent.pose.position.y) for agent in progress.agents]
        if places != self._places:
            self._places, self._active_at = places, time.monotonic()
        ends = {each.name: (each.track_id, each.path.poses[-1]) for each in plan.trajectories}
        resting = set()
        for agent, place in zip(progress.agents, places):
            track_id, end = ends[agent.name]
            off = math.dist(place, (end.pose.position.x, end.pose.position.y))
            driven = agent.track_id == track_id and seconds(agent.progress) >= seconds(end.header.stamp)
            if driven and agent.has_pose and not agent.moving and off <= ON_GOAL:
                resting.add(agent.name)
                if agent.name not in self._arrived:
                    after = seconds(progress.header.stamp) - seconds(plan.start_time)
                    self._show(f"{agent.name} is at {agent.goal} after {after:.1f} s, {1000 * off:.0f} mm from it")
        self._arrived |= resting
        return plan.final and resting == ends.keys()
