"""A tree of frames that holds the newest transform of each link."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import quat2mat

from ...core.errors import InputError
from .cdr import read_transforms

MOST_FRAMES = 100_000
_UNIT = 0.01  # by which a quaternion's squared length may differ from 1, as in tf2


class _Link(NamedTuple):
    parent: str
    stamp: int | None  # nanoseconds; None if it is static
    values: tuple[float, ...]  # x, y, z, and the quaternion's x, y, z, w


class Chain(NamedTuple):
    """A rigid transform, and the stamps of those of its links that are not static."""

    rotation: NDArray[np.float64]
    shift: NDArray[np.float64]
    stamps: list[int]


class TransformTree:
    """One thread may `take` messages while others look things up."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}
        self._parents: set[str] = set()

    def __contains__(self, frame: str) -> bool:
        return frame in self._links or frame in self._parents

    def take(self, message: bytes, *, static: bool) -> None:
        """Take a serialised `TFMessage`. Like tf2, ignore a transform that is not one, or is older than the newest."""
        for child, parent, stamp, values in read_transforms(message):
            known, (x, y, z, w) = self._links.get(child), values[3:]
            valid = abs(x * x + y * y + z * z + w * w - 1) <= _UNIT and math.isfinite(sum(values[:3]))
            newest = static or known is None or known.stamp is None or stamp >= known.stamp
            room = len(self._parents) < MOST_FRAMES > len(self._links) or (known and parent in self._parents)
            if valid and newest and room and "" != child != parent != "":
                self._links[child] = _Link(parent, None if static else stamp, values)
                self._parents.add(parent)

    def forget_moving_links(self) -> None:
        self._links = {child: link for child, link in self._links.items() if link.stamp is None}

    def chain(self, source: str, target: str) -> Chain:
        """Return the transform that takes points in the frame `source` into `target`."""
        up, down = self._ancestry(source), self._ancestry(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            unknown = [frame for frame in (source, target) if frame not in self]
            raise InputError(f"no transform names {unknown[0]!r}" if unknown else "they are not part of the same tree")
        there, back = _composed(up, common), _composed(down, common)
        inverse = back.rotation.T
        return Chain(inverse @ there.rotation, inverse @ (there.shift - back.shift), there.stamps + back.stamps)

    def _ancestry(self, frame: str) -> dict[str, _Link | None]:
        """Return the frame and those above it, each with the link to its parent. A loop is followed once."""
        ancestry: dict[str, _Link | None] = {}
        while frame not in ancestry:
            link = ancestry[frame] = self._links.get(frame)
            frame = link.parent if link else frame
        return ancestry


def _composed(ancestry: dict[str, _Link | None], top: str) -> Chain:
    rotation, shift, stamps = np.eye(3), np.zeros(3), []
    for frame, link in ancestry.items():
        if frame == top or link is None:
            break
        turn = quat2mat((link.values[6], *link.values[3:6]))
        rotation, shift = turn @ rotation, turn @ shift + link.values[:3]
        if link.stamp is not None:
            stamps.append(link.stamp)
    return Chain(rotation, shift, stamps)
