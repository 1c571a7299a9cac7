"""From parameter values to the ROS arguments that give a node exactly those values."""

from __future__ import annotations

import json
from collections.abc import Mapping


def as_yaml(value: object) -> str:
    """Return YAML that ROS reads back as this value.

    It is JSON, which quotes all text. The YAML that `launch_ros` writes leaves a robot called `y` or `1e3` to be read
    as true or as a number.
    """
    return json.dumps(value, ensure_ascii=False)


def parameter_arguments(parameters: Mapping[str, object]) -> list[str]:
    return [word for name, value in parameters.items() for word in ("-p", f"{name}:={as_yaml(value)}")]
