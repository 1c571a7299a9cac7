"""Real node processes and a client for them, on a ROS domain of their own."""

import importlib.util
import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from support import ROOT

HAS_ROS = all(importlib.util.find_spec(name) for name in ("rclpy", "mapf_lra_msgs"))
NO_ROS = "rclpy or mapf_lra_msgs is not installed; run `make setup`"
needs_ros = pytest.mark.skipif(not HAS_ROS, reason=NO_ROS)
IN_WORKSPACE = bool(shutil.which("ros2")) and "mapf_lra_ros" in os.environ.get("AMENT_PREFIX_PATH", "")
needs_workspace = pytest.mark.skipif(not IN_WORKSPACE, reason="ros2 is not on PyPI; run this in a colcon workspace")

PATIENCE = 60.0  # seconds; generous, since the machine may be busy
STARTUP = 300.0  # the first start compiles the kernels
MAIN = "import sys; from mapf_lra_ros.__main__ import main; sys.exit(main())"
_DOMAINS = range(20, 100)  # ids that are safe on Linux, and away from the default of 0
_turn = itertools.count(os.getpid())


def _claim_domain():
    """Return a domain id that no other test run is using, and the socket whose name holds the claim."""
    for _ in _DOMAINS:
        domain, claim = _DOMAINS[next(_turn) % len(_DOMAINS)], socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0mapf_lra_test_domain_{domain}")
        except OSError:
            claim.close()
        else:
            return domain, claim
    raise RuntimeError("every ROS domain is taken")


class Domain:
    """A context manager that ends every process that it started. `node` is the test's own rclpy node."""

    def __enter__(self):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.id, self._claim = _claim_domain()
        self._folder = tempfile.TemporaryDirectory()
        self.env = {**os.environ, "ROS_DOMAIN_ID": str(self.id), "ROS_LOG_DIR": self._folder.name}
        self.processes = []
        self._context = rclpy.Context()
        self._context.init([], domain_id=self.id, initialize_logging=False)
        self.node = rclpy.create_node("test_client", context=self._context, enable_rosout=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        return self

    def __exit__(self, *_):
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            print(self.output(process))  # pytest shows it if the test failed
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        self._folder.cleanup()
        self._claim.close()

    def start(self, *arguments, code=MAIN, **parameters):
        """Start `mapf-lra` with these arguments, or else Python `code`. Keywords become ROS parameters."""
        settings = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
        return self.run(sys.executable, "-c", code, *arguments, *(["--ros-args", *settings] if settings else []))

    def run(self, *command):
        """Start a command in a process group of its own."""
        log = Path(self._folder.name, f"{len(self.processes)}.txt")
        with log.open("w") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": subprocess.STDOUT}
            process = subprocess.Popen(
                list(map(str, command)), env=self.env, cwd=ROOT, start_new_session=True, **streams
            )
        process.log = log
        self.processes.append(process)
        return process

    def plant(self, code):
        """Have every Python that is started from now on, and its children, run this code first."""
        folder = tempfile.mkdtemp(dir=self._folder.name)
        Path(folder, "sitecustomize.py").write_text(code)
        self.env["PYTHONPATH"] = os.pathsep.join([folder, *filter(None, [self.env.get("PYTHONPATH")])])

    def wait_for_log(self, process, words, timeout=STARTUP):
        self.wait(lambda: process.poll() is not None or words in self.output(process), timeout)
        assert words in self.output(process)

    def output(self, process):
        """Return what the process has printed."""
        return process.log.read_text(errors="replace")

    def stop(self, process, number=signal.SIGINT):
        """Signal the process and return its exit code."""
        process.send_signal(number)
        return process.wait(PATIENCE)

    def wait(self, condition, timeout=PATIENCE):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            assert time.monotonic() < deadline, f"waited {timeout:g} s in vain"
            self._executor.spin_once(0.02)
        return value

    def spin(self, seconds):
        deadline = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() >= deadline, seconds + PATIENCE)

    def listen(self, kind, topic, latched=True):
        """Return a list that grows with the topic's messages while the client spins."""
        from rclpy.qos import DurabilityPolicy, QoSProfile

        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        heard = []
        self.node.create_subscription(kind, topic, heard.append, QoSProfile(depth=1000, durability=durability))
        return heard

    def diagnostics(self):
        """Return a function that gives the newest status on `/diagnostics`, or an empty one."""
        from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

        heard = self.listen(DiagnosticArray, "/diagnostics", latched=False)
        return lambda: heard[-1].status[0] if heard else DiagnosticStatus()

    def result(self, future, timeout=PATIENCE):
        self.wait(future.done, timeout)
        return future.result()


def alive(pids):
    return [pid for pid in pids if state_of(pid) not in ("", "Z")]


def state_of(pid):
    """Return Linux's letter for a process, such as T for suspended or Z for ended, or "" if it is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0]
    except OSError:
        return ""
