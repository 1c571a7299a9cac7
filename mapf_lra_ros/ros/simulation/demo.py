"""The demo: the planner, follower and simulator as processes of their own, and a client that watches them over DDS."""

from __future__ import annotations

import math
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ...core.errors import SolverError
from ...core.problem import Problem
from ...formats import Scenario, write_atomically
from ...simulation.record import ON_VERTEX, Record
from ...view.page import page
from ...view.scene import Scene
from ..common.arguments import parameter_arguments
from .bringup import Parameters, simulated_nodes
from .child_process import ChildProcess
from .demo_client import DemoClient
from .demo_gazebo import DemoGazebo

_DELAY_PROBABILITY = 0.1  # of the built-in robots; Gazebo's are not held up
_SPEED_UP = 3.0  # simulated seconds in a second, when there is no window to watch
_TIME_LIMIT = 4.0  # wall-clock seconds of planning
_POLL = 0.1  # wall-clock seconds between looks at the child processes
_DOMAINS = range(215, 233)  # the upper range of ids that is safe on Linux, which few people use


@dataclass(frozen=True)
class Demo:
    """What to run: the scenario `fleet`, which was read from `path`. The page of the run is written to `output`."""

    path: Path
    fleet: Scenario
    gazebo: bool = False
    headless: bool = False
    output: Path | None = None
    shift_seconds: float = 0.0


def run_demo(demo: Demo, show: Callable[[str], None], leaving_ros: ExitStack) -> int:
    """Drive a scenario's robots to their goals. Return 0, or 1 after a contact or a stop of the fleet in a shift.

    The steps that take the client out of ROS can hang, so they are put on `leaving_ros`, to be run under a deadline.
    """
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mapf_lra_demo_")))
        ros_args, written = _isolate(folder), folder / "run.json"
        gazebo = DemoGazebo(demo.path, folder, stack, show) if demo.gazebo else None
        if gazebo and not demo.headless:
            gazebo.open_window()
        show(f"starting the planner, follower and simulator on loopback, ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}")
        children = {}
        for name, parameters in _nodes(demo, written).items():
            command = [sys.executable, "-m", "mapf_lra_ros", name, *ros_args, *parameter_arguments(parameters)]
            children[name] = ChildProcess(name, command, folder)
            stack.callback(children[name].end)
        if gazebo:  # a simulator that waits for a dead Gazebo would be slow to end
            stack.push(lambda failure, *_: children["simulator"].kill() if failure else None)
        rclpy.init(args=ros_args, signal_handler_options=SignalHandlerOptions.NO)
        leaving_ros.callback(rclpy.try_shutdown)
        client, executor = DemoClient(demo.fleet.problem, show, demo.shift_seconds), SingleThreadedExecutor()
        leaving_ros.callback(client.destroy_node)
        leaving_ros.callback(executor.shutdown)
        executor.add_node(client)
        while not client.done():
            executor.spin_once(_POLL)
            if gazebo:
                gazebo.check()
            for name, child in children.items():
                if child.has_ended:
                    raise SolverError(f"the {name} ended early: {child.last_line}")
        children["simulator"].end()
        if not written.exists():
            raise SolverError(f"the simulator did not count the contacts: {children['simulator'].last_line}")
        record = Record.read(written)
    _report(demo, client, record, show)
    return int(bool(record.contacts or record.breaches or (client.shift and client.shift.fleet_stops)))


def _nodes(demo: Demo, output: Path) -> dict[str, Parameters]:
    watched = demo.gazebo and not demo.headless
    nodes = simulated_nodes(demo.path, 0.0 if demo.gazebo else _DELAY_PROBABILITY, 1.0 if watched else _SPEED_UP)
    del nodes["scenario"]  # the client sends it
    nodes["planner"]["time_limit"] = _TIME_LIMIT
    nodes["simulator"].update(gazebo=demo.gazebo, output=str(output))
    return nodes


def _lateness(problem: Problem, client: DemoClient, record: Record) -> list[tuple[float, str]]:
    """Return how late a robot was at each stop and goal, by its true poses."""
    vertices = {vertex.id: vertex for vertex in problem.roadmap.vertices}
    times = ((record.came_to(visit.robot, vertices[visit.vertex], visit.came), visit) for visit in client.visits)
    return [(came - visit.stamp, visit.robot) for came, visit in times if came is not None]


def _report(demo: Demo, client: DemoClient, record: Record, show: Callable[[str], None]) -> None:
    if client.shift:
        show(client.shift.summary())
    elif late := _lateness(demo.fleet.problem, client, record):
        seconds, name = max(late)
        show(
            f"the latest robot, {name}, came within {ON_VERTEX} m of its place {max(seconds, 0):.2f} s after its stamp"
        )
    for contact in (*record.contacts, *record.breaches):
        show(str(contact))
    gap = f"; least gap {record.least_gap:.3f} m" if math.isfinite(record.least_gap) else ""
    verdict = "robots broke a rule of the building" if record.breaches else "every robot reached its goal"
    verdict = "robots touched" if record.contacts else verdict
    show(f"{verdict}: {len(record.contacts)} contacts in {record.seconds:.1f} s{gap}")
    if demo.output:
        problem, start = demo.fleet.problem, client.start_time
        driven = replace(client.result(), plan=record.as_plan(problem, start))
        scene = Scene(f"{demo.path.stem}, as driven", problem, driven, record.faults(start), demo.fleet.map)
        write_atomically(demo.output, page(scene))
        show(f"to watch the run again, open {demo.output.absolute()}")


def _isolate(folder: Path) -> list[str]:
    """Keep the demo off the network and away from any real fleet, and return the ROS arguments that go with that."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    domain = _DOMAINS[os.getpid() % len(_DOMAINS)]
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(domain), ROS_LOG_DIR=str(folder))
    namespace = f"/demo_{os.getpid()}"
    return ["--ros-args", "-r", f"__ns:={namespace}", "-r", f"/clock:={namespace}/clock"]
