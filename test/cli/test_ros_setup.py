"""The build itself is run by `make setup`, and every test of a node uses its result."""

import os
import shutil
import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec

import pytest
from command_support import mapf_lra

from mapf_lra_ros.cli import ros_setup
from mapf_lra_ros.ros.interface_build import BuildError, build, is_built

needs_cmake = pytest.mark.skipif(not shutil.which("cmake"), reason="CMake is not on PATH")
TINY = """cmake_minimum_required(VERSION 3.16)
project(tiny NONE)
install(FILES A.msg DESTINATION share/mapf_lra_msgs)
"""


@pytest.fixture
def sources(tmp_path):
    folder = tmp_path / "interfaces"
    folder.mkdir()
    (folder / "CMakeLists.txt").write_text(TINY)
    (folder / "A.msg").write_text("bool a")
    return folder


@needs_cmake
def test_a_build_is_repeated_only_when_the_sources_change(sources, tmp_path):
    prefix = tmp_path / "prefix"
    build(sources, prefix, tmp_path / "first", os.environ)
    build(sources, prefix, tmp_path / "unused", os.environ)
    assert is_built(sources, prefix) and not (tmp_path / "unused").exists()
    (sources / "A.msg").write_text("bool b")
    assert not is_built(sources, prefix)
    build(sources, prefix, tmp_path / "second", os.environ)
    assert (prefix / "share/mapf_lra_msgs/A.msg").read_text() == "bool b"


@needs_cmake
def test_a_failed_build_shows_what_cmake_said_and_does_not_count(sources, tmp_path):
    (sources / "CMakeLists.txt").write_text(TINY + "message(FATAL_ERROR no_such_field)\n")
    with pytest.raises(BuildError, match="no_such_field"):
        build(sources, tmp_path / "prefix", tmp_path / "work", os.environ)
    assert not is_built(sources, tmp_path / "prefix")


def test_a_missing_cmake_is_named(sources, tmp_path):
    with pytest.raises(BuildError, match="needs CMake"):
        build(sources, tmp_path / "prefix", tmp_path / "work", {"PATH": str(tmp_path)})


@pytest.mark.parametrize(("packages", "code", "words"), [([], 2, "colcon"), (["mapf_lra_msgs"], 0, "nothing to do")])
def test_a_system_ros_is_left_alone(packages, code, words, tmp_path, monkeypatch):
    for package in ("rclpy", *packages):
        (tmp_path / "opt" / package).mkdir(parents=True)
        (tmp_path / "opt" / package / "__init__.py").touch()
    monkeypatch.setattr(ros_setup, "find_spec", lambda name: PathFinder.find_spec(name, [str(tmp_path / "opt")]))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setenv("MAPF_LRA_SKIP_KERNELS", "1")
    before = sorted(tmp_path.rglob("*"))
    ending = mapf_lra("ros-setup")
    assert ending.code == code
    assert words in ending.said
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.skipif(
    not (find_spec("ros_wheels_bootstrapper") and os.path.isdir(f"{sys.prefix}/share/mapf_lra_msgs")),
    reason="this is not an environment that `make setup` made",
)
def test_a_finished_environment_is_up_to_date_and_gets_its_kernels(monkeypatch):
    monkeypatch.delenv("MAPF_LRA_SKIP_KERNELS", raising=False)
    monkeypatch.setattr(ros_setup, "compile_all_kernels", lambda: ros_setup.say("kernels"))
    assert mapf_lra("ros-setup") == (0, "mapf_lra_msgs is up to date\nkernels\n")
