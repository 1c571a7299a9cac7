"""The processes of the launch files that simulate a fleet. If one that the fleet needs ends, so do all."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix, get_package_share_path
from launch.actions import ExecuteProcess, LogInfo, Shutdown
from launch_ros.actions import Node

from ...core.errors import InputError, SolverError
from ...gazebo.installation import find_gazebo, has_screen
from ..common.arguments import parameter_arguments
from .bringup import Parameters

_PACKAGE = "mapf_lra_ros"


def fleet_actions(nodes: Mapping[str, Parameters]) -> list[Node]:
    return [_node(_PACKAGE, name, values, _end_all(f"the {name} node")) for name, values in nodes.items()]


def gazebo_actions(world: Path, bridge: Path, *, headless: bool) -> list[Any]:
    """Return Gazebo's server, its window, and the bridge."""
    if not _is_installed("ros_gz_bridge"):
        raise InputError(
            "the package ros_gz_bridge was not found: `sudo apt install ros-jazzy-ros-gz` installs it with Gazebo. "
            "`mapf-lra demo --gazebo` needs no bridge"
        )
    gazebo = find_gazebo()

    def process(name: str, command: list[str], on_exit: Callable[..., Any]) -> ExecuteProcess:
        return ExecuteProcess(cmd=command, name=name, env=dict(gazebo.environment), output="screen", on_exit=on_exit)

    actions = [
        process("gazebo", gazebo.server(world, running=True), _end_all("Gazebo")),
        _node("ros_gz_bridge", "parameter_bridge", {"config_file": str(bridge)}, _end_all("the bridge")),
    ]
    if headless:
        return actions
    if not has_screen():
        return [*actions, LogInfo(msg="there is no screen, as DISPLAY is not set, so Gazebo runs with no window")]
    return [*actions, process("gazebo_window", gazebo.window(), _end_all("Gazebo's window"))]


def rviz_actions() -> list[Any]:
    """Return RViz with the fleet's view, or the reason that it cannot be opened. The fleet goes on if it is closed."""
    if not _is_installed("rviz2"):
        return [LogInfo(msg="RViz is not installed; `sudo apt install ros-jazzy-rviz2` would let you see the fleet")]
    if not has_screen():
        return [LogInfo(msg="there is no screen, as DISPLAY is not set, so RViz is not opened")]
    view = get_package_share_path(_PACKAGE) / "config" / "fleet.rviz"
    return [_node("rviz2", "rviz2", {"use_sim_time": True}, None, "-d", str(view))]


def _is_installed(package: str) -> bool:
    try:
        get_package_prefix(package)
    except PackageNotFoundError:
        return False
    return True


def _node(
    package: str, executable: str, parameters: Parameters, on_exit: Callable[..., Any] | None, *arguments: str
) -> Node:
    """`launch` leaves its processes running when it is sent SIGTERM or SIGKILL, so Linux is asked to end them."""
    return Node(
        package=package,
        executable=executable,
        exec_name=executable,
        arguments=list(arguments),
        ros_arguments=parameter_arguments(parameters),
        prefix="setpriv --pdeathsig TERM --" if shutil.which("setpriv") else None,
        output="screen",
        on_exit=on_exit,
    )


def _end_all(what: str) -> Callable[..., Any]:
    def on_exit(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode:  # only an exception makes the launch fail
            raise SolverError(f"{what} died with the exit code {event.returncode}, so the launch ends")
        return [LogInfo(msg=f"{what} has ended, so the launch ends"), Shutdown(reason=f"{what} has ended")]

    return on_exit
