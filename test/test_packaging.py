"""The wheel, and the declarations that colcon and rosdep read."""

import ast
import json
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import PathDistribution
from xml.etree import ElementTree

import pytest
from support import ROOT

import mapf_lra_ros

# The command as on a machine with no ROS, taken from the working directory.
WITHOUT_ROS = """
import os, sys
sys.modules.update(dict.fromkeys(["rclpy", "mapf_lra_msgs", "std_msgs", "geometry_msgs", "nav_msgs"]))
import mapf_lra_ros.cli.main as command
assert command.__file__.startswith(os.getcwd())
sys.exit(command.main())
"""
NAMES = {  # of an import: on PyPI, and for rosdep if it has a usable key
    "numba": ("numba", None),
    "z3": ("z3-solver", None),
    "PIL": ("pillow", "python3-pil"),
    "yaml": ("pyyaml", "python3-yaml"),
    "nav2_msgs": (None, None),  # optional
    "launch": (None, "launch"),
    "launch_ros": (None, "launch_ros"),
    "mapf_lra_msgs": (None, None),
}


def files_under(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    leave_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "test", "bench-results")
    shutil.copytree(ROOT, folder / "source", ignore=leave_out)
    command = [sys.executable, "setup.py", "--quiet", "bdist_wheel", "--dist-dir", folder]
    built = subprocess.run(command, cwd=folder / "source", capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "unpacked")
    return folder / "unpacked"


def test_the_wheel_holds_the_whole_package_the_interfaces_and_the_launch_files(unpacked):
    interfaces = {"interfaces" / path for path in files_under(ROOT / "interfaces")}
    assert files_under(unpacked / "mapf_lra_ros") == files_under(ROOT / "mapf_lra_ros") | interfaces
    assert (unpacked / "mapf_lra_ros" / "py.typed").exists()
    share = next(unpacked.glob("*.data")) / "data" / "share" / "mapf_lra_ros"
    for folder in ("launch", "config"):
        assert files_under(share / folder) == files_under(ROOT / folder) != set()
    scripts = next(unpacked.glob("*.dist-info")) / "entry_points.txt"
    assert re.findall(r"^(\S+) = ", scripts.read_text(), re.MULTILINE) == ["mapf-lra"]


def without_ros(folder, *words):
    done = subprocess.run([sys.executable, "-c", WITHOUT_ROS, *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_the_wheel_reads_its_own_example_outside_the_checkout(unpacked):
    assert "35 vertices" in without_ros(unpacked, "convert", "mapf_lra_ros/examples/stockroom.yaml").stderr


def test_planning_needs_no_ros_and_keeps_no_kernel_in_the_install():
    """Not from the wheel: kernels are cached by the path of their source, so that would compile them all again."""
    plan = json.loads(without_ros(ROOT, "plan", "mapf_lra_ros/examples/siding.yaml").stdout)
    assert plan["status"] == "bound_met"
    assert not list(ROOT.glob("mapf_lra_ros/**/*.nb[ci]"))


def test_both_ros_packages_have_the_librarys_version():
    for manifest in (ROOT / "package.xml", ROOT / "interfaces" / "package.xml"):
        assert ElementTree.parse(manifest).findtext("version") == mapf_lra_ros.__version__


def imported_packages():
    nodes = [node for path in ROOT.glob("mapf_lra_ros/**/*.py") for node in ast.walk(ast.parse(path.read_bytes()))]
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names


def test_every_import_is_declared_for_pip_and_for_rosdep_and_pip_installs_nothing_unused(unpacked):
    metadata = (next(unpacked.glob("*.dist-info")) / "METADATA").read_text()
    for_pip = set(re.findall(r"^Requires-Dist: ([\w-]+)[^;\n]*$", metadata, re.MULTILINE))
    for_rosdep = {key.text for key in ElementTree.parse(ROOT / "package.xml").getroot() if key.tag.endswith("depend")}
    imported = imported_packages()
    of_ros = {name for name in imported if re.search("^rclpy$|_(msgs|srvs|interfaces|python)$", name)}
    usual = {name: (None, name) if name in of_ros else (name, f"python3-{name}") for name in imported}
    on_pypi, keys = zip(*(NAMES.get(name, names) for name, names in usual.items()))
    assert for_pip == set(on_pypi) - {None}
    assert set(keys) - {None} <= for_rosdep


def test_rosdep_installs_the_pip_that_the_manual_then_uses():
    assert "python3-pip" in {key.text for key in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}


def test_colcon_gets_an_executable_for_each_node_and_each_starts_its_own_node(tmp_path):
    command = [sys.executable, "setup.py", "--quiet", "egg_info", "--egg-base", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    scripts = PathDistribution(tmp_path / "mapf_lra_ros.egg-info").entry_points
    assert scripts.names == {"mapf-lra", "planner", "follower", "simulator", "scenario", "watchdog"}
    for script in scripts:
        code = f"import {script.module} as module; module.{script.attr}()"
        said = subprocess.run([sys.executable, "-c", code, "--help"], cwd=ROOT, capture_output=True, text=True).stdout
        assert said.startswith("usage: mapf-lra" + ("" if script.name == "mapf-lra" else f" {script.name} "))
