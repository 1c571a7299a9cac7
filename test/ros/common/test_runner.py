"""How every node starts and ends."""

import signal

import pytest
from ros.domain import HAS_ROS, MAIN, PATIENCE, STARTUP
from ros.simulation.fleet import write_cross

from mapf_lra_ros.ros.executables import EXECUTABLES

if HAS_ROS:
    from diagnostic_msgs.msg import DiagnosticStatus

# It holds the GIL, as rclpy's own has been seen to, and for longer than any test waits.
STUCK_IN_DESTROY_NODE = """
import ctypes, os, rclpy.node
def destroy_node(node):
    os.write(2, b"destroy_node began")
    ctypes.PyDLL(None).sleep(600)
rclpy.node.Node.destroy_node = destroy_node
"""
# Locking a mutex twice never returns, and unlike a sleep it is not cut short by a signal.
STUCK_IN_A_CALLBACK = """
import ctypes, os
from mapf_lra_ros.ros.common import runner
from mapf_lra_ros.ros.follower.node import FollowerNode
def report(node):
    libc, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(64)
    libc.write(2, b"stuck", 5)
    libc.pthread_mutex_lock(mutex), libc.pthread_mutex_lock(mutex)
FollowerNode._report, runner._TO_CLOSE = report, 0.2
"""
# The node's real kernels are cached, so one that cannot be is compiled instead, and never seems to end.
STILL_COMPILING = """
import threading, numba
from mapf_lra_ros.ros.common.base_node import BaseNode
load = BaseNode.load_kernels
BaseNode.load_kernels = lambda node, _: load(node, lambda: (numba.njit(lambda: 1)(), threading.Event().wait()))
"""


def test_every_node_exits_0_though_destroy_node_holds_the_gil(domain, tmp_path):
    domain.plant(STUCK_IN_DESTROY_NODE)
    scenario = {"scenario": write_cross(tmp_path)}
    nodes = [domain.start(name, **({} if name in ("planner", "follower") else scenario)) for name in EXECUTABLES]
    for node in nodes:
        domain.wait_for_log(node, "ready")
        node.send_signal(signal.SIGTERM)
    assert [node.wait(PATIENCE) for node in nodes] == [0] * len(nodes)
    said = "".join(map(domain.output, nodes))
    assert "destroy_node began" in said
    assert "0 contacts" in said


def test_a_node_whose_callback_holds_the_gil_for_ever_exits_5_after_a_signal(domain):
    node = domain.start("follower", code=STUCK_IN_A_CALLBACK + MAIN)
    domain.wait_for_log(node, "stuck")
    assert domain.stop(node, signal.SIGTERM) == 5


@pytest.mark.parametrize("executable", ["planner", "follower"])
def test_a_node_says_that_it_is_compiling_and_a_signal_ends_it_meanwhile(domain, executable):
    status, node = domain.diagnostics(), domain.start(executable, code=STILL_COMPILING + MAIN)
    domain.wait(lambda: "compiling" in status().message, STARTUP)
    assert (status().level, status().name) == (DiagnosticStatus.WARN, f"/mapf_lra_{executable}: fleet")
    assert domain.stop(node) == 0
    assert "compiling kernels" in domain.output(node)
    assert not {"Traceback", "ready"} & set(domain.output(node).split())


def test_a_mistyped_parameter_or_section_is_named_and_a_missing_file_is_refused(domain, tmp_path):
    (tmp_path / "typo.yaml").write_text("mapf_lra_folower: {ros__parameters: {latency: 0.3}}")
    node = domain.start("follower", "--ros-args", "--params-file", tmp_path / "typo.yaml", lateny=0.3)
    missing = domain.start("follower", "--ros-args", "--params-file", tmp_path / "absent.yaml")
    domain.wait_for_log(node, "ready")
    assert "typo.yaml has no section for /mapf_lra_follower" in domain.output(node)
    assert "unknown parameter 'lateny'; did you mean 'latency'?" in domain.output(node)
    assert missing.wait(STARTUP) == 2
    assert "absent.yaml" in domain.output(missing) and "Traceback" not in domain.output(missing)
