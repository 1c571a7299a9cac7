"""The demo: the planner, follower and simulator as processes of their own, and a client that watches them over DDS."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ...core.errors import SolverError
from ...core.problem import Problem
from ..common.arguments import parameter_arguments
from .bringup import simulated_nodes
from .demo_client import DemoClient
from .node_process import NodeProcess

_DELAY_PROBABILITY = 0.1
_SPEED_UP = 3.0  # simulated seconds in a second
_TIME_LIMIT = 4.0  # wall-clock seconds of planning
_POLL = 0.1  # wall-clock seconds between looks at the child processes
_DOMAINS = range(215, 233)  # the upper range of ids that is safe on Linux, which few people use


def run_demo(scenario: str | Path, problem: Problem, show: Callable[[str], None], leaving_ros: ExitStack) -> int:
    """Drive a scenario's robots to their goals. Return 0, or 1 if two of them touched.

    The steps that take the client out of ROS can hang, so they are put on `leaving_ros`, to be run under a deadline.
    """
    nodes = simulated_nodes(scenario, _DELAY_PROBABILITY, _SPEED_UP)
    del nodes["scenario"]  # the client sends it
    nodes["planner"]["time_limit"] = _TIME_LIMIT
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mapf_lra_demo_")))
        ros_args = _isolate(folder)
        show(f"starting the planner, follower and simulator on loopback, ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}")
        children = {}
        for name, parameters in nodes.items():
            children[name] = NodeProcess(name, [*ros_args, *parameter_arguments(parameters)], folder)
            stack.callback(children[name].end)
        rclpy.init(args=ros_args, signal_handler_options=SignalHandlerOptions.NO)
        leaving_ros.callback(rclpy.try_shutdown)
        client, executor = DemoClient(problem, show), SingleThreadedExecutor()
        leaving_ros.callback(client.destroy_node)
        leaving_ros.callback(executor.shutdown)
        executor.add_node(client)
        while not client.done():
            executor.spin_once(_POLL)
            for name, child in children.items():
                if child.has_ended:
                    raise SolverError(f"the {name} ended early: {child.last_line}")
        simulator = children["simulator"]
        simulator.end()
        tally = re.search(r"(\d+) contacts in .*", simulator.output)
        if tally is None:
            raise SolverError(f"the simulator did not count the contacts: {simulator.last_line}")
    touched = int(tally[1]) > 0
    show(f"{'robots touched' if touched else 'every robot reached its goal'}: {tally[0]}")
    return int(touched)


def _isolate(folder: Path) -> list[str]:
    """Keep the demo off the network and away from any real fleet, and return the ROS arguments that go with that."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
        os.environ.pop(name, None)
    domain = _DOMAINS[os.getpid() % len(_DOMAINS)]
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(domain), ROS_LOG_DIR=str(folder))
    namespace = f"/demo_{os.getpid()}"
    return ["--ros-args", "-r", f"__ns:={namespace}", "-r", f"/clock:={namespace}/clock"]
