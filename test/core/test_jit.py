import os
import subprocess
import sys

KERNEL = """
from mapf_lra_ros.core.jit import kernel
from ..middle import FACTOR

@kernel
def scaled(x):
    return FACTOR * x
"""


def test_a_kernel_is_compiled_again_when_a_constant_that_it_imports_changes(tmp_path):
    """The kernel lies in a subfolder, and gets the constant through a module that has no kernel."""
    package = tmp_path / "package"
    (package / "deep").mkdir(parents=True)
    (package / "deep" / "kernels.py").write_text(KERNEL)
    (package / "middle.py").write_text("from .constants import (\n    FACTOR,\n)\n")
    code = "from package.deep.kernels import scaled as f; print(f(1), sum(f.stats.cache_hits.values()))"
    path = os.pathsep.join([str(tmp_path), *sys.path])
    environment = {**os.environ, "PYTHONPATH": path, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def result_and_hits(factor):
        (package / "constants.py").write_text(f"FACTOR = {factor}\n")
        return subprocess.check_output([sys.executable, "-B", "-c", code], env=environment, text=True).split()

    assert [result_and_hits(factor) for factor in (2, 2, 3)] == [["2", "0"], ["2", "1"], ["3", "0"]]


UNWARMED = """
import ast, inspect, sys
from numba.core.dispatcher import Dispatcher
from mapf_lra_ros.dispatch import dispatcher, timetable
from mapf_lra_ros.execution import follower, gate
from mapf_lra_ros.planning.warm_up import warm_up

for load in (warm_up, timetable.warm_up, gate.warm_up):
    load()
for name, module in list(sys.modules.items()):
    for top in ast.parse(inspect.getsource(module)).body if name.startswith("mapf_lra_ros.") else ():
        if not isinstance(vars(module).get(getattr(top, "name", "")), Dispatcher):
            for used in {node.id for node in ast.walk(top) if isinstance(node, ast.Name)}:
                if isinstance(kernel := vars(module).get(used), Dispatcher):
                    print(name, used, "warm" if kernel.signatures else "cold")
"""


def test_the_warm_up_loads_every_kernel_that_python_calls():
    """One that is left out would be loaded, or even compiled, within some request's time limit."""
    kernels = subprocess.check_output([sys.executable, "-c", UNWARMED], text=True).splitlines()
    assert len(kernels) > 30
    assert [line for line in kernels if line.endswith("cold")] == []
