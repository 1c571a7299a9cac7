import math

import numpy as np
import pytest
from formats_support import SAMPLES, edited, lengths, refusal, sample, saved, warned
from PIL import Image
from scipy.ndimage import binary_dilation, label
from scipy.sparse.csgraph import connected_components

from mapf_lra_ros import Edge, InputError, Roadmap, Vertex
from mapf_lra_ros.formats import OccupancyMap, load_roadmap, read_map, restrict_roadmap, roadmap_from_map
from mapf_lra_ros.formats.occupancy.clearance import edge_clearances


def grid(blocked, resolution=0.1, origin=(0, 0, 0)):
    blocked = np.asarray(blocked)
    return OccupancyMap.from_grid(blocked.ravel() * 100, *blocked.shape[::-1], resolution, origin)


def sampled_clearances(roadmap, occupancy, samples=30):
    """Measure each edge the slow way: from points along it to every blocked square, the map's rim included."""
    blocked = np.pad(~occupancy.free, 1, constant_values=True)
    walls = np.argwhere(blocked & binary_dilation(~blocked))[:, ::-1] - 0.5
    x, y, yaw = occupancy.origin
    local = ((roadmap.positions - (x, y)) @ [1, 1j]) * np.exp(-1j * yaw) / occupancy.resolution
    found = []
    for start, end, *_ in roadmap._edge_rows.tolist():
        offsets = np.linspace(local[start], local[end], samples)[:, None] - walls @ [1, 1j]
        found.append(np.hypot(*(np.maximum(np.abs(part) - 0.5, 0) for part in (offsets.real, offsets.imag))).min())
    return np.array(found) * occupancy.resolution


def clutter(seed):
    random, blocked = np.random.default_rng(seed), np.zeros((40, 50), dtype=bool)
    for y, x, high, wide in zip(*(random.integers(*span, 14) for span in ((0, 40), (0, 50), (1, 12), (1, 12)))):
        blocked[y : y + high, x : x + wide] = True
    return grid(blocked, origin=(500_000.3, 5_000_000.7, seed * 0.7))


def test_the_first_image_row_is_the_top_and_unknown_is_not_free():
    occupancy = read_map(SAMPLES / "room.yaml")
    assert occupancy.free[8].tolist() == [False] * 3 + [True] * 6 + [False]
    assert occupancy.to_metres([0, 0]).tolist() == [-0.875, 2.125]
    assert occupancy.grey[8, :4].tolist() == [0, 150, 150, 254]


@pytest.mark.parametrize(
    ("settings", "free"),
    [
        ("free_thresh: 0.25", [0, 0, 0, 1]),
        ("free_thresh: 0.1", [0, 0, 0, 1]),
        ("free_thresh: 0.25\nnegate: true", [1, 0, 0, 0]),
        ("free_thresh: 0.1\nmode: raw", [1, 0, 0, 0]),
    ],
)
@pytest.mark.parametrize("image", ["grey.pgm", "colour.png", "deep.png"])
def test_thresholds_decide_what_is_free(tmp_path, settings, free, image):
    shades = np.array([[0, 50, 205, 255]], dtype=np.uint8)
    pixels = {"grey.pgm": shades, "colour.png": np.dstack([shades] * 3), "deep.png": shades.astype(np.uint16) * 257}
    Image.fromarray(pixels[image]).save(tmp_path / image)
    path = saved(tmp_path, f"image: {image}\nresolution: 1\norigin: [0, 0, 0]\noccupied_thresh: 0.65\n{settings}")
    assert read_map(path).free.tolist() == [free]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("room.pgm", "rom.pgm", "there is no such file; did you mean 'room.pgm'?"),
        ("room.pgm", "/", "line 1: image names /, which is a directory"),
        ("room.pgm", "input", "is not a PGM, PNG"),
        ("room.pgm", "short.pgm", "is damaged or cut short"),
        ("room.pgm", "huge.pgm", "too many cells"),
        ("resolution: 0.25", "resolution: 0", "line 3: resolution must be a positive number, not '0'"),
        ("free_thresh: 0.25", "free_thresh: 25", "line 7: free_thresh must be between 0 and 1, not '25'"),
        ("free_thresh: 0.25", "free_thresh: 0.7", "line 7: free_thresh must be at most occupied_thresh"),
        ("resolution: 0.25", "resolution: 0.01", "no free space for a robot of radius 0.25 m"),
    ],
)
def test_a_fault_in_a_map_is_named(tmp_path, old, new, message):
    saved(tmp_path, sample("room.pgm"), "room.pgm")
    saved(tmp_path, b"P5\n10 10\n255\n\xfe", "short.pgm")
    saved(tmp_path, b"P5\n100000 100000\n255\n\xfe", "huge.pgm")
    assert message in refusal(load_roadmap, edited(tmp_path, "room.yaml", old, new))


def test_a_grid_message_has_percentages_and_unknown_cells():
    assert OccupancyMap.from_grid([0, 24, 25, 100, -1, 0], 3, 2, 0.05).free.tolist() == [[1, 1, 0], [0, 0, 1]]
    for arguments in (([], 0, 0, 0.05), ([0], 2, 2, 0.05), ([0], 1, 1, math.nan), ([0], 1, 1, 1, (math.nan, 0, 0))):
        with pytest.raises(InputError, match="map"):
            OccupancyMap.from_grid(*arguments)


@pytest.mark.parametrize("seed", range(6))
def test_every_edge_keeps_the_radius_and_all_that_the_robot_can_reach_is_connected(seed):
    occupancy, radius = clutter(seed), 0.11 + 0.04 * seed
    roadmap = roadmap_from_map(occupancy, radius)
    assert sampled_clearances(roadmap, occupancy).min() >= radius - 1e-7
    offsets = np.maximum(np.abs(np.mgrid[-5:6, -5:6]) - 0.5, 0)
    disk = np.hypot(*offsets) * occupancy.resolution < radius - 1e-9
    rooms = label(~binary_dilation(~occupancy.free, disk, border_value=1))[0]
    columns, rows = np.rint(occupancy.to_cells(roadmap.positions)).astype(int).T
    parts = connected_components(lengths(roadmap))[1]
    assert rooms[rows, columns].all()
    assert len(set(zip(rooms[rows, columns], parts))) == len(set(rooms[rows, columns]))


@pytest.mark.parametrize("offset", range(7))
@pytest.mark.parametrize(("width", "parts"), [(5, 1), (4, 2)])
def test_a_door_joins_two_rooms_if_the_robot_fits_wherever_the_lattice_falls(offset, width, parts):
    blocked = np.zeros((30, 60), dtype=bool)
    blocked[:, 25:35] = True
    blocked[8 + offset : 8 + offset + width, 25:35] = False
    assert connected_components(lengths(roadmap_from_map(grid(blocked), 0.25)))[0] == parts


def test_a_narrow_dead_end_gets_vertices_along_its_length():
    blocked = np.ones((40, 100), dtype=bool)
    blocked[:, :40] = blocked[11:16] = False
    roadmap = roadmap_from_map(grid(blocked), 0.25)
    assert connected_components(lengths(roadmap))[0] == 1
    assert roadmap.positions[:, 0].max() > 8.6
    assert (roadmap.positions[:, 0] > 4).sum() >= 4


def test_robots_on_open_floor_can_stand_side_by_side():
    roadmap = roadmap_from_map(grid(np.zeros((40, 40), dtype=bool)), 0.2)
    assert np.diff(np.unique(roadmap.positions[:, 0])) == pytest.approx([0.5] * 7)
    assert len(roadmap.ids) == 64


def test_the_clearance_of_long_edges_is_exact():
    occupancy = clutter(2)
    cells = np.random.default_rng(0).permutation(np.argwhere(occupancy.free)[:, ::-1])[:60] + 0.3
    vertices = [Vertex(str(i), tuple(point)) for i, point in enumerate(occupancy.to_metres(cells))]
    roadmap = Roadmap(vertices, [Edge(str(i), str(i + 1)) for i in range(59)])
    exact, sampled = (
        edge_clearances(roadmap, occupancy, 0.5),
        np.minimum(sampled_clearances(roadmap, occupancy, 400), 0.5),
    )
    assert (exact <= sampled + 1e-7).all()
    assert exact == pytest.approx(sampled, abs=0.008)
    assert 10 < (exact > 0).sum() < 50


def test_only_edges_nearer_than_the_radius_get_a_warning():
    points = {"a": (0.5, 0.3), "b": (1.5, 0.3), "c": (1.5, 1), "far": (50, 1)}
    edges = [Edge("a", "b", one_way=True), Edge("b", "a", one_way=True), Edge("c", "far")]
    roadmap, occupancy = Roadmap([Vertex(*item) for item in points.items()], edges), grid(np.zeros((20, 20), int))
    restricted, said = warned(restrict_roadmap, roadmap, occupancy, radius=0.3)
    assert [edge.max_radius for edge in restricted.edges] == [0.3, 0.3, pytest.approx(0, abs=1e-9)]
    assert said[0].endswith("0.3 m: c - far (0.00 m)")
    assert "and a - b (0.30 m); that is every edge" in warned(restrict_roadmap, roadmap, occupancy, radius=0.31)[1][0]


def test_a_mask_of_another_resolution_blocks_every_cell_that_it_overlaps():
    mask = grid([[0, 1], [0, 0]], resolution=0.25, origin=(0.1, 0.2, 0))
    blocked = ~grid(np.zeros((8, 8), int)).without(mask).free
    assert np.argwhere(blocked).tolist() == [[row, column] for row in (2, 3, 4) for column in (3, 4, 5)]
