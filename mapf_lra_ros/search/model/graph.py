"""The roadmap as the planners see it: states joined by moves.

If turns take no time, a state is a vertex and a move is an arc. Otherwise a state is a vertex and the heading on
reaching it, and each move carries the angle turned before it. Search, bounds and Z3 all work on this one graph.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import Move, Vector, move_between
from ...core.jit import kernel
from ...core.plan import SHORTEST_HEADING
from ...core.roadmap import Roadmap, pace_of

Record = Any  # one row of a structured array

ANY_HEADING = 10.0  # not an angle: the first move needs no turn
ANYWHERE = -1  # the goal of an agent that ends wherever suits

# The moves out of a state are `moves[first:last]`; those into it are `incoming[first_in:last_in]`. `zones` is a row of
# `Graph.zones`, here and in a move.
STATE = np.dtype(
    [(name, np.float64) for name in "xyz"]
    + [(name, np.int32) for name in ("vertex", "first", "last", "first_in", "last_in")]
    + [("no_wait", np.int16), ("zones", np.uint16)]
)
# An agent takes max(`least`, `scaled` / its speed) seconds: the first is what the edge imposes, the second its metres.
MOVE = np.dtype(
    [(name, np.float64) for name in ("least", "scaled", "angle", "delay")]
    + [(name, np.int32) for name in ("source", "target", "arc", "zones")],
    align=True,
)
STOP = np.dtype([("dwell", np.float64), ("vertex", np.int64)])


class Graph(NamedTuple):
    """States are sorted by vertex. `clearance` is the largest radius that fits each arc, also past parked agents.

    `relief` is by how many metres two disks may be closer than their radii, which hold the margin, add up to. Row and
    column 0 are zero, and serve every disk that is in no close pair. Each row of `zones` is a set of zones, filled up
    with -1, and row 0 is the empty set. `stops` holds those of all agents, end to end.
    """

    states: NDArray[Any]
    moves: NDArray[Any]
    incoming: NDArray[np.int32]
    clearance: NDArray[np.float64]
    relief: NDArray[np.float64]
    zones: NDArray[np.int32]
    stops: NDArray[Any]


@kernel
def place(state: Record) -> Vector:
    return state.x, state.y, state.z


@kernel
def duration(move: Record, agent: Record) -> float:
    return max(move.least, move.scaled / agent.speed)


@kernel
def reach(relief: NDArray, a: Record, b: Record) -> float:
    """Return the distance that the centres of two agents or segments must keep."""
    return a.radius + b.radius - relief[a.disk, b.disk]


@kernel
def share_a_zone(zones: NDArray, a: int, b: int) -> bool:
    """Tell whether two rows of `Graph.zones` have a zone in common."""
    for i in range(zones.shape[1] if a and b else 0):
        for j in range(zones.shape[1]):
            if zones[a, i] == zones[b, j] >= 0:
                return True
    return False


@kernel
def separation(graph: Any, a: Record, in_a: int, b: Record, in_b: int) -> float:
    """Return the `reach` of two disks that are in these zones. If they share one, no distance is enough."""
    return math.inf if in_a and in_b and share_a_zone(graph.zones, in_a, in_b) else reach(graph.relief, a, b)


@kernel
def may_end(agent: Record, state: Record, moved: bool, made: int) -> bool:
    """Tell whether the agent's path may end on a state that it starts on, or has `moved` to with some stops `made`."""
    if made < agent.stops and (made < agent.before_last or state.vertex != agent.last_stop):
        return False
    return state.vertex == agent.goal or (agent.goal == ANYWHERE and not (moved and state.no_wait))


@kernel
def motion(states: NDArray, move: Record, agent: Record) -> Move:
    return move_between(place(states[move.source]), place(states[move.target]), duration(move, agent))


def centre(roadmap: Roadmap) -> NDArray[np.float64]:
    """Return the origin of the planners' coordinates, which keeps them small on a map in UTM."""
    return roadmap._space[0]


_plain_graphs: WeakKeyDictionary[Roadmap, Graph] = WeakKeyDictionary()


def plain_graph(roadmap: Roadmap) -> Graph:
    """Return the graph whose states are the vertices."""
    if roadmap not in _plain_graphs:
        arcs = roadmap._arcs
        _plain_graphs[roadmap] = _assemble(
            roadmap, np.arange(len(roadmap.ids)), arcs["start"], arcs["end"], np.arange(len(arcs)), 0.0
        )
    return _plain_graphs[roadmap]


def heading_graph(roadmap: Roadmap, starts: list[tuple[int, float]]) -> tuple[Graph, list[int]]:
    """Return the graph of (vertex, heading) states, and the state for each of the given starts."""
    arcs, plain = roadmap._arcs, plain_graph(roadmap).states
    step = roadmap.positions[arcs["end"], :2] - roadmap.positions[arcs["start"], :2]
    turns = np.hypot(step[:, 0], step[:, 1]) > SHORTEST_HEADING
    headings, code = np.unique(
        np.concatenate([np.arctan2(step[:, 1], step[:, 0]), [heading for _, heading in starts]]), return_inverse=True
    )
    count = len(headings)
    arrivals = arcs["end"].astype(np.int64) * count + code[: len(arcs)]
    origins = np.array([vertex for vertex, _ in starts], dtype=np.int64) * count + code[len(arcs) :]
    keys = np.unique(np.concatenate([arrivals[turns], origins]))
    while True:  # an arc with no direction passes on the heading, which can make new states
        vertex = keys // count
        degree = (plain["last"] - plain["first"])[vertex]
        source = np.repeat(np.arange(len(keys)), degree)
        arc = np.arange(len(source)) + np.repeat(plain["first"][vertex] - (np.cumsum(degree) - degree), degree)
        before = (keys % count)[source]
        reached = np.where(turns[arc], arrivals[arc], arcs["end"][arc].astype(np.int64) * count + before)
        wider = np.union1d(keys, reached[~turns[arc]])
        if len(wider) == len(keys):
            break
        keys = wider
    angle = np.abs((headings[reached % count] - headings[before] + math.pi) % math.tau - math.pi)
    angle[headings[before] == ANY_HEADING] = 0.0
    graph = _assemble(roadmap, vertex, source, np.searchsorted(keys, reached), arc, angle)
    return graph, np.searchsorted(keys, origins).tolist()


def _assemble(
    roadmap: Roadmap, vertex: NDArray, source: NDArray, target: NDArray, arc: NDArray, angle: NDArray | float
) -> Graph:
    arcs = roadmap._arcs
    length = np.linalg.norm(roadmap.positions[arcs["end"]] - roadmap.positions[arcs["start"]], axis=1)
    moves = np.zeros(len(arc), MOVE)
    moves["least"], moves["scaled"] = (times[arc] for times in pace_of(arcs, length))
    moves["source"], moves["target"], moves["arc"], moves["angle"] = source, target, arc, angle
    zones, of_label = zone_sets(roadmap)
    moves["delay"], moves["zones"] = arcs["delay"][arc], of_label[arcs["label"][arc]]
    states = np.zeros(len(vertex), STATE)
    states["x"], states["y"], states["z"] = (roadmap._space - centre(roadmap))[vertex].T
    states["vertex"], states["no_wait"] = vertex, roadmap._no_wait[vertex]
    states["zones"] = of_label[roadmap._vertex_labels[vertex]]
    rest = np.full(len(arcs), math.inf), np.zeros((1, 1)), zones, np.zeros(0, STOP)
    return Graph(states, moves, _index(states, moves), *rest)


def zone_sets(roadmap: Roadmap) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
    """Return `Graph.zones`, and the row in it of each of the roadmap's labels."""
    number = {zone: i for i, zone in enumerate(roadmap._zones)}
    rows = {zones: i for i, zones in enumerate(dict.fromkeys(label.zones for label in roadmap._labels))}
    table = np.full((len(rows), max(map(len, rows))), -1, np.int32)
    for row, zones in zip(table, rows):
        row[: len(zones)] = [number[zone] for zone in zones]
    return table, np.array([rows[label.zones] for label in roadmap._labels])


def reversed_graph(graph: Graph) -> Graph:
    """Return the graph with every move turned round."""
    moves = graph.moves[graph.incoming]
    moves["source"], moves["target"] = moves["target"].copy(), moves["source"].copy()
    states = graph.states.copy()
    return graph._replace(states=states, moves=moves, incoming=_index(states, moves))


def _index(states: NDArray[Any], moves: NDArray[Any]) -> NDArray[np.int32]:
    """Fill in each state's ranges of moves, and return `Graph.incoming`. The moves are sorted by source."""
    for first, last, end in (("first", "last", "source"), ("first_in", "last_in", "target")):
        degree = np.bincount(moves[end], minlength=len(states))
        states[last] = np.cumsum(degree)
        states[first] = states[last] - degree
    return np.argsort(moves["target"], kind="stable").astype(np.int32)
