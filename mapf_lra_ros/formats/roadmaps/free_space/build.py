"""Build a roadmap in the free space of an occupancy map.

A square lattice covers open floor, so that robots can pass each other almost anywhere. What it misses, such as doors
and narrow aisles, is found on the map's own cells: each cell on which the robot fits goes to the vertex with the
shortest way to it, cells far from all vertices get new ones, and two vertices whose territories touch are joined if
the roadmap has no short way between them yet. So the roadmap connects whatever those cells connect. That search is
repeated for each smaller size of robot, and each edge's `max_radius` tells who fits along it.

Every edge keeps the radius from every cell that is not free. Most are measured exactly; the rest are steps between
adjacent cell centres, and along those the distance to any cell is least at an end.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ....core.errors import InputError, positive
from ....core.roadmap import Roadmap
from ...occupancy.cell_distance import TOUCH
from ...occupancy.clearance import Walls
from ...occupancy.map import OccupancyMap
from ...occupancy.restriction import max_radii
from ...parsing.repairs import warn
from ..choices import Choices
from ..fleet_needs import Place
from ..grid import DEFAULT_NEIGHBOURS, cell_id, two_way
from .cell_graph import CellGraph, points_of
from .places import PlaceVertices
from .territories import Territories

SPACING = 2.5  # radii: robots on adjacent vertices stay half a radius apart
MOST_SIZES = 4  # of robots to search passages for; each costs a pass over the map

_COVER = 1.5  # lattice steps from a vertex, beyond which a cell gets a new one
_DETOUR = 2.0  # a way round that is this many times longer than a passage does not replace it
_LEAST_PART = 0.02  # of the largest part's vertices
_WHOLE_CELLS = 1e-4  # cells by which a spacing may exceed a whole number through rounding, as in a float32 resolution


def roadmap_from_map(
    occupancy: OccupancyMap,
    radius: float,
    spacing: float | None = None,
    neighbours: int | None = None,
    keepout: OccupancyMap | None = None,
) -> Roadmap:
    """Return a roadmap for robots of `radius` metres.

    Vertices on open floor are `spacing` metres apart, rounded up to whole cells. Each is named after its cell.
    """
    return roadmap_for_fleet(occupancy.without(keepout) if keepout else occupancy, radius, spacing, neighbours)[0]


def roadmap_for_fleet(
    occupancy: OccupancyMap,
    radius: float,
    spacing: float | None = None,
    neighbours: int | None = None,
    *,
    smaller: Sequence[float] = (),
    places: Sequence[Place] = (),
) -> tuple[Roadmap, int]:
    """Return the roadmap of `roadmap_from_map` with passages for the `smaller` radii and vertices at the `places`.

    Also return how many of its vertices, the first ones, it has without those.
    """
    Choices(radius=radius, spacing=spacing, neighbours=neighbours)
    size, sizes = max(occupancy.free.shape), _sizes(positive(radius, "radius"), smaller)
    step = max(1, math.ceil(min((spacing or SPACING * radius) / occupancy.resolution, size) - _WHOLE_CELLS))
    graph = CellGraph(Walls(occupancy), 0.0, occupancy.free.shape[1] + 2)
    place_vertices, base_count = PlaceVertices(graph, step), 0
    for largest, next_size in zip(sizes, [*sizes[1:], 0.0]):
        graph.reach = max(min(largest / occupancy.resolution, size) - TOUCH, TOUCH)
        fits = _fits(occupancy.free, graph.reach)
        if not fits.any():
            raise InputError(f"the map has no free space for a robot of radius {largest:g} m; check its thresholds")
        if not graph.cells:
            graph.add_lattice(fits, step, neighbours or DEFAULT_NEIGHBOURS)
        territories = _add_passages(graph, fits, step)
        base_count = base_count or len(graph.cells)
        if len(own := np.array([place for place in places if next_size < place.radius <= largest])):
            given = own[:, :2]
            place_vertices.add(given, occupancy.to_cells(given), own[:, 2] / occupancy.resolution, territories)
    radii = sorted({*sizes, *(place.radius for place in places)})
    roadmap, kept = _roadmap(graph, place_vertices, occupancy, radii)
    return roadmap, int(kept[:base_count].sum())


def _sizes(radius: float, smaller: Sequence[float]) -> list[float]:
    """Return the radii to build for, largest first. Of too many, the two ends and some between them are kept."""
    radii = sorted({radius, *smaller}, reverse=True)
    return [radii[i] for i in np.unique(np.linspace(0, len(radii) - 1, MOST_SIZES).round().astype(int))]


def _add_passages(graph: CellGraph, fits: NDArray[np.bool_], step: int) -> Territories:
    territories = Territories(fits, math.ceil(_COVER * step))
    territories.grow(np.array(graph.cells), 0)
    while len(seeds := territories.seeds(graph.walls, step)):
        territories.grow(seeds, len(graph.cells))
        graph.add_vertices(seeds)
    for length, one, other in territories.borders(graph.ends()):
        start, end = territories.owner[[one, other]].tolist()
        if not graph.joins(start, end, _DETOUR * max(length, step)):
            graph.add_way([*territories.way_home(one)[::-1], *territories.way_home(other)])
    return territories


def _fits(free: NDArray[np.bool_], reach: float) -> NDArray[np.bool_]:
    """Tell on which cell centres the disk overlaps only free cells. The result has a rim of one blocked cell."""
    blocked = np.pad(~free, 1, constant_values=True)
    if 2 * reach > min(free.shape):
        return np.zeros_like(blocked)
    hit = np.zeros_like(blocked)
    for rows in range(math.ceil(reach + 0.5)):
        columns = math.ceil(math.sqrt(reach**2 - max(rows - 0.5, 0.0) ** 2) + 0.5) - 1
        near = maximum_filter1d(blocked, 2 * columns + 1, axis=1)
        hit[rows:] |= near[: len(near) - rows]
        hit[: len(near) - rows] |= near[rows:]
    return ~hit


def _roadmap(
    graph: CellGraph, places: PlaceVertices, occupancy: OccupancyMap, radii: Sequence[float]
) -> tuple[Roadmap, NDArray[np.bool_]]:
    """Return the graph in metres, and which vertices it keeps: none in a pocket, as inside a shelf, with no place."""
    ends, count = np.hstack([graph.ends(), places.ends()]), len(graph.cells) + len(places.given)
    _, parts = connected_components(coo_matrix((np.ones(ends.shape[1]), tuple(ends)), (count, count)), directed=False)
    sizes = np.bincount(parts)
    is_pocket = sizes < _LEAST_PART * sizes.max()
    is_pocket[parts[[*places.on_graph, *range(len(graph.cells), count)]]] = False
    if is_pocket.any():
        warn(f"left out {is_pocket.sum()} small pocket(s) of the map's free space that a robot cannot enter or leave")
    kept = ~is_pocket[parts]
    points = points_of(graph.cells, graph.width)[kept[: len(graph.cells)]]
    starts, stops = (kept.cumsum() - 1)[ends[:, kept[ends[0]]]]
    ids = [cell_id(column, row) for column, row in points.astype(np.intp).tolist()]
    ids += ["at_" + "_".join(str(axis + 0.0).removesuffix(".0") for axis in position) for position in places.given]
    positions = np.vstack([occupancy.to_metres(points), np.reshape(places.given, (-1, 2))])
    rows = two_way(starts, stops)
    rows["max_radius"] = max_radii(graph.walls, positions, rows, radii)
    return Roadmap._from_arrays(ids, positions, rows), kept
