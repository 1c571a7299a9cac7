"""Zones: convex sets of times, each kept as a closed matrix of bounds `dbm[i, j]` on time i minus time j."""

from __future__ import annotations

import math

from numpy.typing import NDArray

from ...core.jit import kernel

ZERO, NOW, CLOCK = 0, 1, 2  # agent i's last event happened at time number CLOCK + i


@kernel
def copy_dbm(source: NDArray, target: NDArray) -> None:
    for i in range(len(source)):
        for j in range(len(source)):
            target[i, j] = source[i, j]


@kernel
def at_most(dbm: NDArray, i: int, j: int, bound: float, tick: float) -> bool:
    """Keep the times with time i minus time j at most `bound`. Tell whether any are left."""
    if bound + dbm[j, i] < -tick or bound == -math.inf:
        return False
    bound = max(bound, -dbm[j, i])
    if bound < dbm[i, j]:
        for a in range(len(dbm)):
            through = dbm[a, i] + bound
            if through < dbm[a, j]:
                for b in range(len(dbm)):
                    dbm[a, b] = min(dbm[a, b], through + dbm[j, b])
                dbm[a, a] = 0.0
    return True


@kernel
def set_to_now(dbm: NDArray, i: int) -> None:
    for j in range(len(dbm)):
        dbm[i, j], dbm[j, i] = dbm[NOW, j], dbm[j, NOW]
    dbm[i, i] = dbm[i, NOW] = dbm[NOW, i] = 0.0


@kernel
def allow_later(dbm: NDArray, i: int) -> None:
    for j in range(len(dbm)):
        dbm[i, j] = 0.0 if i == j else math.inf


@kernel
def allow_earlier(dbm: NDArray, i: int) -> None:
    for j in range(len(dbm)):
        dbm[j, i] = 0.0 if i == j else math.inf


@kernel
def includes(wide: NDArray, narrow: NDArray, tick: float) -> bool:
    for i in range(len(wide)):
        for j in range(len(wide)):
            if wide[i, j] + tick < narrow[i, j]:
                return False
    return True
