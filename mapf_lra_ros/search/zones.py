"""Zones: convex sets of times, each kept as a closed matrix of bounds `zone[i, j]` on time i minus time j."""

from __future__ import annotations

import math

from numpy.typing import NDArray

from ..core.jit import kernel

ZERO, NOW, CLOCK = 0, 1, 2  # agent i's last event happened at time number CLOCK + i


@kernel
def copy_zone(source: NDArray, target: NDArray) -> None:
    for i in range(len(source)):
        for j in range(len(source)):
            target[i, j] = source[i, j]


@kernel
def at_most(zone: NDArray, i: int, j: int, bound: float, tick: float) -> bool:
    """Keep the times with time i minus time j at most `bound`. Tell whether any are left."""
    if bound + zone[j, i] < -tick or bound == -math.inf:
        return False
    bound = max(bound, -zone[j, i])
    if bound < zone[i, j]:
        for a in range(len(zone)):
            through = zone[a, i] + bound
            if through < zone[a, j]:
                for b in range(len(zone)):
                    zone[a, b] = min(zone[a, b], through + zone[j, b])
                zone[a, a] = 0.0
    return True


@kernel
def set_to_now(zone: NDArray, i: int) -> None:
    for j in range(len(zone)):
        zone[i, j], zone[j, i] = zone[NOW, j], zone[j, NOW]
    zone[i, i] = zone[i, NOW] = zone[NOW, i] = 0.0


@kernel
def allow_later(zone: NDArray, i: int) -> None:
    for j in range(len(zone)):
        zone[i, j] = 0.0 if i == j else math.inf


@kernel
def allow_earlier(zone: NDArray, i: int) -> None:
    for j in range(len(zone)):
        zone[j, i] = 0.0 if i == j else math.inf


@kernel
def includes(wide: NDArray, narrow: NDArray, tick: float) -> bool:
    for i in range(len(wide)):
        for j in range(len(wide)):
            if wide[i, j] + tick < narrow[i, j]:
                return False
    return True
