"""Agents that cannot change their order, whatever their size: in a bare corridor or ring, or on too full a tree.

Seeing that at once spares a search through all their places.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csgraph, csr_array

from ...search.model.graph import ANYWHERE
from ...search.model.instance import Instance
from .trees import boxed_in


def out_of_order(instance: Instance) -> list[int]:
    """Return a group of agents that would have to change their order and cannot, or one that is cut off; or none."""
    agents, size = instance.agents, len(instance.problem.roadmap.ids)
    arcs = instance.problem.roadmap._arcs[instance.graph.clearance >= agents["radius"].min()]
    arcs = arcs[arcs["start"] != arcs["end"]]
    joined = coo_array((np.ones(len(arcs)), (arcs["start"], arcs["end"])), shape=(size, size)).tocsr()
    joined = (joined + joined.T).tocsr()
    degree, part = np.diff(joined.indptr), csgraph.connected_components(joined, directed=False)[1]
    starts = instance.graph.states["vertex"][agents["start"]]
    for agent in np.flatnonzero((agents["goal"] != ANYWHERE) & (part[agents["goal"]] != part[starts]))[:1].tolist():
        return [agent]
    # An agent that is still in its given motion may yet come in anywhere.
    counted = (agents["since"] == 0) & (agents["goal"] != ANYWHERE)
    for number in np.flatnonzero(np.bincount(part[starts[counted]]) > 1).tolist():
        inside, vertices = np.flatnonzero((part[starts] == number) & counted), np.flatnonzero(part == number)
        is_bare, is_tree = degree[vertices].max() <= 2, degree[vertices].sum() == 2 * (len(vertices) - 1)
        if is_bare or is_tree:
            ends = (np.searchsorted(vertices, places[inside]) for places in (starts, agents["goal"]))
            if group := (_swapping if is_bare else boxed_in)(joined[vertices][:, vertices], *ends):
                return inside[group].tolist()
    return []


def _swapping(joined: csr_array, starts: NDArray[np.int64], goals: NDArray[np.int64]) -> list[int]:
    """Return two agents that would have to swap in a corridor, or three on a ring; or none."""
    degree, size = np.diff(joined.indptr), joined.shape[0]
    end, place = degree.argmin(), np.zeros(size, np.int64)
    place[csgraph.depth_first_order(joined, end, return_predecessors=False)] = np.arange(size)
    order, is_ring = np.argsort(place[starts]), bool(degree[end] == 2)
    lasts = place[goals[order]]
    if is_ring:
        lasts = (lasts - lasts[0]) % size
    for i in np.flatnonzero(np.diff(lasts) < 0)[:1].tolist():
        return order[[0, i, i + 1] if is_ring else [i, i + 1]].tolist()
    return []
