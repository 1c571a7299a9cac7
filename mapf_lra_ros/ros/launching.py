"""What the launch files share. It does not import `launch`, so it works, and is tested, where that is missing.

Parameters go to a node as ROS arguments, not through the `parameters` of `launch_ros`, which skips a file that does not
exist and lets YAML reinterpret text.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..core.errors import InputError, suggestion
from ..execution.controllers import Controllers
from ..execution.driving import Driving
from .common.arguments import as_yaml
from .common.parameters import KIND_NAMES, default_of, typed
from .follower.node import TopicSettings
from .planner.parameters import DECLARATIONS, Declaration

# Every parameter of the planner is an argument of its launch file.
PLANNER_ARGUMENTS = {**DECLARATIONS, "use_sim_time": Declaration(False, "take the time from /clock")}
# The fleet's launch file adds the follower's. An argument that both nodes have goes to both.
_FOLLOWER_ARGUMENTS = {
    **{
        each.name: Declaration(default_of(each), each.metadata["help"])
        for each in (*fields(Driving), *fields(TopicSettings), *fields(Controllers))
    },
    "use_sim_time": PLANNER_ARGUMENTS["use_sim_time"],
}
FLEET_ARGUMENTS = _FOLLOWER_ARGUMENTS | PLANNER_ARGUMENTS

_SET_BY_LAUNCH_ROS = ("ros_namespace", "ros_remaps", "global_params")
_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def argument_value(name: str, text: str, kind: type) -> Any:
    """Return a launch argument as a bool, an int, a float, a str or a list of names, or refuse it."""
    if kind is list:
        return typed(name, text, []) or ""  # ROS has no empty list
    try:
        return _TRUTH[text.strip().lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        raise InputError(f"the launch argument {name} must be {KIND_NAMES[kind]}, not {text!r}") from None


def planner_arguments(given: Mapping[str, Any], folder: str | Path) -> list[str]:
    """Return the planner's ROS arguments."""
    return _node_arguments("planner", PLANNER_ARGUMENTS, given, folder)


def fleet_arguments(given: Mapping[str, Any], folder: str | Path) -> dict[str, list[str]]:
    """Return the ROS arguments of the planner and the follower. A limit of zero plans none, but robots need one."""
    unlimited = {
        name
        for name in ("acceleration", "turn_acceleration")
        if not argument_value(name, given.get(name) or "1", float)
    }
    limited = {name: value for name, value in given.items() if name not in unlimited}
    return {
        "planner": planner_arguments(given, folder),
        "follower": _node_arguments("follower", _FOLLOWER_ARGUMENTS, limited, folder),
    }


def _node_arguments(
    node: str, known: Mapping[str, Declaration], given: Mapping[str, Any], folder: str | Path
) -> list[str]:
    """Return a node's ROS arguments: `params_file`, and a file in `folder` with the arguments that are not empty.

    A `-p` would not do. ROS merges it into the section `/**`, which a later section for the node itself overrides.
    """
    params_file = os.path.expanduser(given["params_file"])
    if params_file and not os.path.isfile(params_file):
        raise InputError(f"the params_file {params_file} does not exist, or is not a file")
    values = {
        name: argument_value(name, given[name], type(declared.default))
        for name, declared in known.items()
        if given.get(name)
    }
    files = [params_file] if params_file else []
    if values:
        overrides = Path(folder, f"{node}.yaml")
        overrides.write_text(as_yaml({f"/**/mapf_lra_{node}": {"ros__parameters": values}}), "utf-8")
        files.append(str(overrides))
    return [word for file in files for word in ("--params-file", file)]


def likely_typos(given: Collection[str], known: Collection[str]) -> list[str]:
    """Return a warning for each unknown argument that is like a known one. It may also be an including file's own."""
    hints = {name: suggestion(name, known) for name in given if name not in (*known, *_SET_BY_LAUNCH_ROS)}
    return [f"warning: the launch argument {name!r} is not used here{hint}" for name, hint in hints.items() if hint]
