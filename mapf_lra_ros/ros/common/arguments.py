"""From parameter values to the ROS arguments that give a node exactly those values."""

from __future__ import annotations

import json
from collections.abc import Mapping


def parameter_arguments(parameters: Mapping[str, object]) -> list[str]:
    """Return a `-p` for each value, written as JSON.

    ROS reads the value as YAML, which includes JSON. JSON quotes all text, whereas the YAML that `launch_ros` writes
    leaves a robot called `y` or `1e3` to be read as true or as a number.
    """
    rules = (f"{name}:={json.dumps(value, ensure_ascii=False)}" for name, value in parameters.items())
    return [word for rule in rules for word in ("-p", rule)]
