"""What a user may choose when a roadmap is read, declared once. Flags and scenario keys follow from the fields."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError, listed, not_negative, positive, suggestion

if TYPE_CHECKING:
    from ..parsing.text_file import TextFile

NEIGHBOURS = (4, 8, 16, 32)
TIMES = {"door_time": 4.0, "lift_time": 4.0, "floor_time": 1.0, "dock_time": 5.0}  # seconds, as in Open-RMF
MAY_BE_ZERO = ("door_time", "lift_time", "dock_time")


def _choice(kind: type, metavar: str, text: str) -> Any:
    return field(default=None, metadata={"type": kind, "metavar": metavar, "help": text})


@dataclass(frozen=True, kw_only=True)
class Choices:
    """None means that no choice was made."""

    level: str | None = _choice(str, "NAME", "the level of an Open-RMF file, or the level or layout of a LIF file")
    graph: int | None = _choice(int, "N", "the graph of an Open-RMF building file")
    vehicle_type: str | None = _choice(str, "ID", "the vehicle type of a LIF file")
    load: str | None = _choice(str, "STATE", "unloaded, loaded or a load set: use only the LIF edges that allow it")
    neighbours: int | None = _choice(int, "N", "moves from a grid cell: 4, 8 (the default), 16 or 32")
    radius: float | None = _choice(float, "R", "the robots' radius in metres; roadmaps are built and checked for it")
    spacing: float | None = _choice(float, "M", "metres between vertices made from an occupancy map (2.5 radii)")
    map: str | None = _choice(str, "FILE", "an occupancy map: its walls close each edge to robots that do not fit")
    keepout: str | None = _choice(str, "FILE", "a keep-out mask, whose marked cells count as walls")
    map_level: str | None = _choice(str, "NAME", "the level of a building that the map and the keep-out mask show")
    door_time: float | None = _choice(float, "S", "seconds for an Open-RMF door to open (4)")
    lift_time: float | None = _choice(float, "S", "seconds before entering an Open-RMF lift, and before leaving it (4)")
    floor_time: float | None = _choice(float, "S", "seconds for a lift to go from one level to the next (1)")
    dock_time: float | None = _choice(float, "S", "seconds before driving onto an Open-RMF dock (5)")

    def __post_init__(self) -> None:
        for choice in fields(self):
            value, kind = getattr(self, choice.name), choice.metadata["type"]
            if value is None:
                continue
            if kind is float:
                value = (not_negative if choice.name in MAY_BE_ZERO else positive)(value, choice.name)
            elif kind is str:
                value = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
            elif str(value).isdecimal() and len(str(value)) < 10:
                value = int(value)
            else:
                raise InputError(f"{choice.name} must be a whole number, zero or more, not {value!r}")
            object.__setattr__(self, choice.name, value)
        if self.neighbours not in (None, *NEIGHBOURS):
            raise InputError(f"neighbours must be 4, 8, 16 or 32, not {self.neighbours}")

    def seconds(self, name: str) -> float:
        """Return one of the `TIMES`, as chosen or else by default."""
        chosen = getattr(self, name)
        return TIMES[name] if chosen is None else float(chosen)


def choose(file: TextFile, name: str, chosen: object, options: Sequence[str], labels: Sequence[str] = ()) -> str:
    """Return the option that was chosen, or the only one. Otherwise list them and ask."""
    noun, flag = name.replace("_", " "), "--" + name.replace("_", "-")
    if not options:
        file.fail(f"the roadmap is empty: there is no {noun} with anything to drive on")
    offer = listed(labels or options)
    if chosen is None and len(options) > 1:
        file.fail(f"there are {len(options)} {noun}s: {offer}; choose one with {flag}, or the key {name}")
    if chosen is not None and str(chosen) not in options:
        file.fail(f"there is no {noun} {chosen!r}, only {offer}{suggestion(str(chosen), options)}")
    return options[0] if chosen is None else str(chosen)
