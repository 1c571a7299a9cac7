import subprocess
import sys

import pytest
from command_support import SIDING
from ros.domain import needs_ros
from support import ROOT

# Ctrl-C comes as a module is first looked for. Like NumPy, the import then blames the installation.
INTERRUPTED_IMPORT = """
import runpy, signal, sys
class Finder:
    def find_spec(name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("it is not installed correctly")
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder)
{start}
"""
AS_MODULE = "runpy.run_module('mapf_lra_ros', run_name='__main__')"
AS_EXECUTABLE = "from mapf_lra_ros.__main__ import executables; executables.{}()"


@pytest.mark.parametrize(
    ("start", "words", "module", "code"),
    [
        (AS_MODULE, ["--help"], "argparse", 130),
        (AS_MODULE, ["plan", SIDING], "numpy", 130),
        (AS_EXECUTABLE.format("planner"), [], "argparse", 130),
        pytest.param(AS_MODULE, ["demo"], "numpy", 130, marks=needs_ros),
        *(
            pytest.param(AS_EXECUTABLE.format(name), [], "numpy", 0, marks=needs_ros)
            for name in ("planner", "follower", "simulator", "scenario")
        ),
    ],
)
def test_ctrl_c_during_an_import_ends_every_entry_point_quietly(start, words, module, code):
    command = [sys.executable, "-c", INTERRUPTED_IMPORT.format(module=module, start=start), *words]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (code, "interrupted\n" if code else "")
