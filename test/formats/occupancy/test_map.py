import math

import numpy as np
import pytest
from formats_support import SAMPLES, edited, grid, refusal, sample, saved, saved_map, warned
from PIL import Image

from mapf_lra_ros import InputError
from mapf_lra_ros.formats import OccupancyMap, load_roadmap, load_scenario, read_map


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


def test_a_mask_of_another_resolution_blocks_every_cell_that_it_overlaps():
    mask = grid([[0, 1], [0, 0]], resolution=0.25, origin=(0.1, 0.2, 0))
    blocked = ~grid(np.zeros((8, 8), int)).without(mask).free
    assert np.argwhere(blocked).tolist() == [[row, column] for row in (2, 3, 4) for column in (3, 4, 5)]


@pytest.mark.parametrize(("free_thresh", "warnings"), [(0.25, 1), (0.19, 0)])
def test_unmapped_grey_is_never_floor_and_a_threshold_that_says_so_gets_one_warning(tmp_path, free_thresh, warnings):
    shades = np.full((20, 20), 254)
    shades[0, :3] = 205, 206, 205
    saved_map(tmp_path, shades, free_thresh=free_thresh)
    path = saved(tmp_path, "roadmap: map.yaml\nmap: map.yaml\nagents: [{name: r, start: [1, 1]}]")
    scenario, said = warned(load_scenario, path)
    assert np.argwhere(~scenario.map.free).tolist() == [[0, 0], [0, 1], [0, 2]]
    assert ["free_thresh 0.25 would make floor of 3 cells" in sentence for sentence in said] == [True] * warnings


def test_a_map_with_only_grey_floor_is_refused_with_the_cause(tmp_path):
    message, said = warned(refusal, load_roadmap, saved_map(tmp_path, np.full((20, 20), 205), free_thresh=0.25))
    assert "no free space" in message
    assert "unmapped" in said[0]
