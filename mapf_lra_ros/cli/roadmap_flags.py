"""The flags that choose how a roadmap file is read."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from ..formats.roadmaps.choices import Choices


def add_roadmap_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add a flag for each choice but those named in `without`."""
    group = parser.add_argument_group("reading the roadmap")
    for choice in fields(Choices):
        if choice.name not in without:
            group.add_argument("--" + choice.name.replace("_", "-"), **choice.metadata)


def roadmap_choices(args: argparse.Namespace) -> dict[str, Any]:
    """Return the choices that were made, as keywords for the readers."""
    given = {choice.name: getattr(args, choice.name, None) for choice in fields(Choices)}
    return {name: value for name, value in given.items() if value is not None}
