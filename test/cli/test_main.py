import os
import subprocess
import sys

import pytest
from command_support import SIDING, mapf_lra, started
from support import ROOT

import mapf_lra_ros
from mapf_lra_ros.cli import messages, ros_setup, validate
from mapf_lra_ros.cli.main import COMMANDS


def test_help_lists_every_command_and_loads_nothing_heavy():
    code = "import sys; from mapf_lra_ros.cli.main import main; main(['--help']); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert all(f"\n    {command}" in done.stdout for command in COMMANDS)
    assert not {"numpy", "numba", "scipy", "z3", "rclpy", "rich", "yaml", "PIL"} & set(done.stderr.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(command, capsys):
    assert mapf_lra(command, "--help").code == 0
    assert capsys.readouterr().out.startswith(f"usage: mapf-lra {command}")


def test_the_version_is_the_packages(capsys):
    assert mapf_lra("--version").code == 0
    assert capsys.readouterr().out == f"mapf-lra {mapf_lra_ros.__version__}\n"


@pytest.mark.parametrize(
    ("words", "cause"),
    [((), "usage:"), (("plna",), "did you mean 'plan'"), (("--fast",), "--fast"), (("plan", "--fast"), "--fast")],
)
def test_a_wrong_command_line_exits_2(words, cause):
    code, said = mapf_lra(*words)
    assert code == 2
    assert cause in said


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (ZeroDivisionError("oops"), 5, "a fault in mapf-lra: ZeroDivisionError: oops"),
        (mapf_lra_ros.SolverError("Z3 failed"), 5, "error: Z3 failed"),
        (ModuleNotFoundError(name="z3"), 5, "z3-solver is not installed"),
        (MemoryError(), 5, "out of memory"),
        (PermissionError(13, "Permission denied", "a.json"), 2, "a.json: Permission denied"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_any_error_becomes_one_sentence_and_an_exit_code(error, code, words, monkeypatch):
    def run(args):
        raise error

    monkeypatch.setattr(validate, "run", run)
    monkeypatch.delenv("MAPF_LRA_TRACEBACK", raising=False)
    ending = mapf_lra("validate", "a", "b")
    assert ending.code == code
    assert words in ending.said and ending.said.count("\n") == 1


@pytest.mark.parametrize(("words", "code"), [(("--help",), 0), (("plan", SIDING), 141)])
def test_a_closed_pipe_ends_the_command_quietly(words, code):
    reader, writer = os.pipe()
    os.close(reader)
    with started(*words, stdout=writer) as process:
        os.close(writer)
        said = process.stderr.read()
    assert process.returncode == code
    assert "rror" not in said and "Traceback" not in said


def test_a_name_cannot_steer_the_terminal(capsys):
    messages.say("r\x1b[2J1 \ud800")
    assert capsys.readouterr().err == "r\\x1b[2J1 \\ud800\n"


@pytest.mark.parametrize("command", ["node", "planner", "follower", "simulator", "scenario", "demo", "ros-setup"])
def test_with_no_ros_the_cure_is_named(command, monkeypatch):
    monkeypatch.setattr(ros_setup, "find_spec", lambda name: None)
    code, said = mapf_lra(command)
    assert code == 2
    assert "ROS 2 was not found" in said and ".[ros]" in said
