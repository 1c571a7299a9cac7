"""Weights that steer a crowd off the arcs that were busy or opposed in earlier plans.

It is as in traffic flow optimisation (Chen et al., arXiv 2308.11234).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..search.model.instance import Instance, Path, joined

_MEMORY = 0.6  # share of the measured flow that survives each plan


class Traffic:
    def __init__(self, instance: Instance) -> None:
        self._instance, roadmap = instance, instance.problem.roadmap
        first, last = roadmap._arcs_between(roadmap._arcs["end"], roadmap._arcs["start"])
        self._opposite = np.where(first < last, first, len(first))
        self._flow = np.zeros(len(first))
        self.is_measured = False

    def measure(self, paths: Sequence[Path]) -> None:
        flow = np.bincount(self._instance.graph.moves["arc"][joined(paths)["move"]], minlength=len(self._flow))
        memory = _MEMORY * self.is_measured
        self._flow, self.is_measured = memory * self._flow + (1 - memory) * flow, True

    def weights(self, opposed: float, busy: float) -> NDArray[np.float64]:
        """Return each arc's weight, given what typical opposed flow, and typical flow of any kind, add to it."""
        flow, ends = self._flow, self._instance.problem.roadmap._arcs["end"]
        through = np.bincount(ends, flow)
        weight = 1 + opposed * np.append(flow, 0.0)[self._opposite] / _typical(flow)
        weight += busy * through[ends] / _typical(through)
        return weight / weight.mean()


def _typical(flow: NDArray) -> float:
    """Return the flow that an agent meets on average."""
    return float(flow @ flow / flow.sum()) if flow.any() else 1.0
