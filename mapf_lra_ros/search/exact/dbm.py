"""Difference-bound matrices (Dill, "Timing Assumptions and Verification of Finite-State Concurrent Systems", 1989).

`dbm[i, j]` bounds time i minus time j from above. Every matrix is kept closed under shortest paths, so one set of times
includes another exactly if its entries are no smaller. Unlike in timed automata, the variables are the dates of events
and not running clocks, and no bound is strict. `tick` is the rounding error that a comparison forgives.
"""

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
    """Forget time i, and make it equal to the present."""
    for j in range(len(dbm)):
        dbm[i, j], dbm[j, i] = dbm[NOW, j], dbm[j, NOW]
    dbm[i, i] = dbm[i, NOW] = dbm[NOW, i] = 0.0


@kernel
def allow_later(dbm: NDArray, i: int) -> None:
    """Drop every upper bound on time i."""
    for j in range(len(dbm)):
        dbm[i, j] = 0.0 if i == j else math.inf


@kernel
def allow_earlier(dbm: NDArray, i: int) -> None:
    """Drop every lower bound on time i."""
    for j in range(len(dbm)):
        dbm[j, i] = 0.0 if i == j else math.inf


@kernel
def includes(wide: NDArray, narrow: NDArray, tick: float) -> bool:
    for i in range(len(wide)):
        for j in range(len(wide)):
            if wide[i, j] + tick < narrow[i, j]:
                return False
    return True
