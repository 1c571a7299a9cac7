"""Agents on a tree that has too little free room to let them change their order.

Any plan on a tree can be made one whole move at a time, each to a free vertex. Agents cannot overtake or pass on an
edge, so a ring of moves that each had to wait for the next would need a cycle in the roadmap. That makes pebble motion
on trees (Auletta et al., "A Linear-Time Algorithm for the Feasibility of Pebble Motion on Trees", 1999) a relaxation.

It is relaxed further here, by following one agent and letting the others be interchangeable. They can then take any
places within a branch, so all that matters is the edge that the agent last crossed and how many are ahead of it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from ...core.jit import kernel, kernel_with_memory

_MOST_WORK = 3e8  # arcs × agents², for one tree
_MOST_CLEARED = 24  # agents, among whom those that are not to blame are sought one by one


class _Tree(NamedTuple):
    """The arcs out of vertex v are `first[v]:first[v + 1]`. Each leads to `target`, and `back` is its opposite.

    `room` is the number of vertices beyond an arc.
    """

    first: NDArray[np.int64]
    target: NDArray[np.int64]
    back: NDArray[np.int64]
    room: NDArray[np.int64]


def boxed_in(joined: csr_array, starts: NDArray[np.int64], goals: NDArray[np.int64]) -> list[int]:
    """Return a group that has no plan on a tree, or none. From a small fleet it takes only those that are to blame."""
    if joined.nnz * len(starts) ** 2 > _MOST_WORK:
        return []
    joined.sort_indices()
    size, target = joined.shape[0], joined.indices.astype(np.int64)
    source = np.repeat(np.arange(size), np.diff(joined.indptr))
    order, parent = (each.astype(np.int64) for each in csgraph.breadth_first_order(joined, 0))

    def beyond(vertices: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return how many of the vertices lie beyond each arc."""
        below = np.bincount(vertices, minlength=size)
        _add_up(below, order, parent)
        return np.where(parent[target] == source, below[target], len(vertices) - below[source])

    tree = _Tree(joined.indptr.astype(np.int64), target, np.lexsort((source, target)), beyond(np.arange(size)))

    def is_stuck(group: list[int]) -> bool:
        return _any_stuck(tree, starts[group], beyond(starts[group]), goals[group], beyond(goals[group]))

    group = list(range(len(starts)))
    if not is_stuck(group):
        return []
    for agent in range(len(starts) if len(starts) <= _MOST_CLEARED else 0):
        if is_stuck(fewer := [other for other in group if other != agent]):
            group = fewer
    return group


@kernel
def _add_up(counts: NDArray, order: NDArray, parent: NDArray) -> None:
    for i in range(len(order) - 1, 0, -1):
        counts[parent[order[i]]] += counts[order[i]]


@kernel
def _flood(tree: _Tree, region: NDArray, stack: NDArray, arc: int, ahead: int) -> int:
    """Return the label of all that an agent can reach once it has crossed an arc with so many others beyond it."""
    agents, label, size = region.shape[1], arc * region.shape[1] + ahead, 1
    if region[arc, ahead] >= 0:
        return region[arc, ahead]
    stack[0], region[arc, ahead] = label, label
    while size:
        size -= 1
        arc, ahead = divmod(stack[size], agents)
        for onward in range(tree.first[tree.target[arc]], tree.first[tree.target[arc] + 1]):
            least, most = max(ahead - (tree.room[arc] - 1 - tree.room[onward]), 0), min(ahead, tree.room[onward] - 1)
            if onward == tree.back[arc]:
                least = most = agents - 1 - ahead
            for count in range(least, most + 1):
                if region[onward, count] < 0:
                    region[onward, count], stack[size], size = label, onward * agents + count, size + 1
    return label


@kernel
def _region_at(tree: _Tree, region: NDArray, stack: NDArray, vertex: int, beyond: NDArray) -> int:
    """Return the label of all that an agent can reach from a vertex. If the tree is full, that is only the vertex."""
    for arc in range(tree.first[vertex], tree.first[vertex + 1]):
        if beyond[arc] < tree.room[arc]:
            return _flood(tree, region, stack, arc, beyond[arc])
    return -1 - vertex


@kernel_with_memory
def _any_stuck(tree: _Tree, starts: NDArray, at_first: NDArray, goals: NDArray, at_last: NDArray) -> bool:
    """Moves can be undone, so an agent can reach its goal just when its start and its goal lie in one region."""
    region, stack = (
        np.empty((len(tree.target), len(starts)), np.int64),
        np.empty(len(tree.target) * len(starts), np.int64),
    )
    for arc in range(len(region)):
        for ahead in range(len(starts)):
            region[arc, ahead] = -1
    for a in range(len(starts)):
        if _region_at(tree, region, stack, starts[a], at_first) != _region_at(tree, region, stack, goals[a], at_last):
            return True
    return False
