"""Random numbers whose state is an array, so that a seed gives one result on any thread."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel


def seeded(seed: int) -> NDArray[np.uint64]:
    return np.random.SeedSequence(seed % 2**64).generate_state(1, np.uint64).astype(np.uint64)


@kernel
def uniform(state: NDArray) -> float:
    """Return a number in [0, 1) from the high bits of a 64-bit linear congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (state[0] >> np.uint64(11)) / 9007199254740992.0


@kernel
def below(state: NDArray, count: int) -> int:
    return int(uniform(state) * count)


@kernel
def shuffle(state: NDArray, items: NDArray) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(state, i + 1)
        items[i], items[j] = items[j], items[i]


@kernel
def roulette(state: NDArray, weights: NDArray) -> int:
    """Return an index with a probability in proportion to its weight."""
    total = 0.0
    for weight in weights:
        total += weight
    total *= uniform(state)
    for i in range(len(weights)):
        total -= weights[i]
        if total < 0:
            return i
    return below(state, len(weights))
