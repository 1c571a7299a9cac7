"""Agents in a bare corridor or ring keep their order. Seeing that at once spares a search through all their places."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array, csgraph

from ...search.model.graph import ANYWHERE
from ...search.model.instance import Instance


def out_of_order(instance: Instance) -> list[int]:
    """Return two agents that would have to swap in a corridor, or three on a ring; or none."""
    agents, size = instance.agents, len(instance.problem.roadmap.ids)
    arcs = instance.problem.roadmap._arcs[instance.graph.clearance >= agents["radius"].min()]
    arcs = arcs[arcs["start"] != arcs["end"]]
    joined = coo_array((np.ones(len(arcs)), (arcs["start"], arcs["end"])), shape=(size, size)).tocsr()
    joined = (joined + joined.T).tocsr()
    degree, part = np.diff(joined.indptr), csgraph.connected_components(joined, directed=False)[1]
    starts = instance.graph.states["vertex"][agents["start"]]
    for bare in np.setdiff1d(part[starts], part[degree > 2]).tolist():
        # An agent that is still in its given motion may yet come in anywhere.
        inside = np.flatnonzero((part[starts] == bare) & (agents["since"] == 0) & (agents["goal"] != ANYWHERE))
        vertices = np.flatnonzero(part == bare)
        end, place = vertices[degree[vertices].argmin()], np.zeros(size, np.int64)
        place[csgraph.depth_first_order(joined, end, return_predecessors=False)] = np.arange(len(vertices))
        inside = inside[np.argsort(place[starts[inside]])]
        goals, is_ring = place[agents["goal"][inside]], bool(degree[end] == 2)
        if is_ring:
            goals = (goals - goals[:1]) % len(vertices)
        for i in np.flatnonzero(np.diff(goals) < 0)[:1].tolist():
            return inside[[0, i, i + 1] if is_ring else [i, i + 1]].tolist()
    return []
