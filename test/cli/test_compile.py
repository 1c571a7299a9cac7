import subprocess
import sys

from support import ROOT

CHECK = """
from mapf_lra_ros.cli.main import main
assert main(["compile"]) == 0
from mapf_lra_ros.execution import blocking
from mapf_lra_ros.ros.common import exit_deadline
from mapf_lra_ros.search.heuristic import lns
for module in (blocking, exit_deadline, lns):
    kernels = [each for each in vars(module).values() if hasattr(each, "signatures")]
    assert any(kernel.signatures for kernel in kernels if kernel.__module__ == module.__name__), module
"""


def test_compile_leaves_machine_code_for_the_planner_the_follower_and_the_exit_deadline():
    done = subprocess.run([sys.executable, "-c", CHECK], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
