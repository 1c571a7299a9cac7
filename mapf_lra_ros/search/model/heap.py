"""A binary heap in a given array, for kernels that may not allocate. The caller keeps its size."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel

HEAP_ITEM = np.dtype([("key", np.float64), ("node", np.int32), ("move", np.int32)])


@kernel
def _put(heap: NDArray, at: int, key: float, node: int, move: int) -> None:
    heap[at].key, heap[at].node, heap[at].move = key, node, move


@kernel
def push(heap: NDArray, size: int, key: float, node: int, move: int) -> int:
    """Add an item and return the new size. There must be room."""
    at = size
    while at > 0 and heap[(at - 1) >> 1].key > key:
        above = heap[(at - 1) >> 1]
        _put(heap, at, above.key, above.node, above.move)
        at = (at - 1) >> 1
    _put(heap, at, key, node, move)
    return size + 1


@kernel
def pop(heap: NDArray, size: int) -> tuple[float, int, int, int]:
    """Remove the item with the least key. Return its key, node and move, and the new size."""
    key, node, move = heap[0].key, heap[0].node, heap[0].move
    size -= 1
    last, at, child = heap[size], 0, 1
    while child < size:
        child += heap[child + 1].key < heap[child].key
        if child == size or heap[child].key >= last.key:
            break
        _put(heap, at, heap[child].key, heap[child].node, heap[child].move)
        at, child = child, 2 * child + 1
    _put(heap, at, last.key, last.node, last.move)
    return key, node, move, size
