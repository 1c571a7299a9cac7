"""Find parameter files that ROS would pass over in silence, because no section is named for the node."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml

_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def files_that_skip(node_name: str, ros_args: Sequence[str]) -> Iterator[str]:
    """Yield each `--params-file` that has no section for the node of this fully qualified name."""
    for flag, path in itertools.pairwise(ros_args):
        if flag == "--params-file":
            try:
                document = yaml.load(Path(path).read_bytes(), yaml.BaseLoader)
            except (OSError, yaml.YAMLError):
                continue  # ROS has read it, so its parser is the more lenient
            if document and not any(re.fullmatch(pattern, node_name) for pattern in _section_patterns(document)):
                yield path


def _section_patterns(mapping: object, namespace: str = "") -> Iterator[str]:
    """Yield a regular expression for the node names of each section. Namespaces may be nested mappings."""
    for key, value in mapping.items() if isinstance(mapping, dict) else ():
        if key == "ros__parameters":
            yield namespace
        else:
            parts = (_WILDCARDS.get(part, f"/{re.escape(part)}") for part in key.split("/") if part)
            yield from _section_patterns(value, namespace + "".join(parts))
