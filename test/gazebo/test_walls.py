import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from command_support import STOCKROOM, mapf_lra

from mapf_lra_ros.formats import OccupancyMap, load_scenario
from mapf_lra_ros.gazebo import walls
from mapf_lra_ros.gazebo.world import world_text


def covered(world, occupancy, tag, kind):
    """Return how many boxes of this kind lie over the middle of each cell."""
    middles = occupancy.to_metres(np.indices(occupancy.free.shape)[::-1].transpose(1, 2, 0))
    count = np.zeros(occupancy.free.shape, dtype=int)
    for box in ElementTree.fromstring(world).iterfind(f".//model[@name='walls']//{tag}"):
        if box.get("name").startswith(kind):
            x, y, _, _, _, yaw = map(float, box.findtext("pose").split())
            size = np.array(box.findtext("geometry/box/size").split(), dtype=float)[:2]
            turned = (middles - (x, y)) @ np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])
            count += (np.abs(turned) < size / 2).all(axis=2)
    return count


def speckled(origin):
    cells = np.random.default_rng(1).choice([0, 100, -1], size=30 * 20, p=[0.3, 0.6, 0.1])
    return OccupancyMap.from_grid(cells, 30, 20, 1.0, origin), cells.reshape(20, 30)


@pytest.mark.parametrize("origin", [(-3, 2, 0), (7, -9, 0.7)])
def test_walls_cover_exactly_the_occupied_cells_and_paint_the_unmapped_ones(origin):
    occupancy, cells = speckled(origin)
    world = world_text(load_scenario(STOCKROOM).problem, occupancy)
    assert np.array_equal(covered(world, occupancy, "visual", "wall"), cells == 100)
    assert np.array_equal(covered(world, occupancy, "visual", "barred"), cells == -1)
    assert 0 < covered(world, occupancy, "collision", "wall").sum() < (cells == 100).sum()  # far ones cannot be touched


def test_a_keep_out_mask_makes_no_walls():
    mask, cells = speckled((0, 0, 0))
    floor = replace(mask, free=np.ones_like(mask.free), grey=np.full_like(mask.grey, 254))
    for occupancy in (mask.as_mask(), floor.without(mask)):
        world = world_text(load_scenario(STOCKROOM).problem, occupancy)
        assert not covered(world, occupancy, "visual", "wall").any()
        assert np.array_equal(covered(world, occupancy, "visual", "barred"), cells != 0)


def test_the_command_puts_the_scenarios_map_into_the_world(tmp_path):
    assert mapf_lra("gazebo", STOCKROOM, "--output", tmp_path).code == 0
    occupancy = load_scenario(STOCKROOM).map
    assert np.array_equal(covered((tmp_path / "world.sdf").read_text(), occupancy, "visual", ""), ~occupancy.free)


def test_of_a_map_with_too_many_walls_the_nearest_are_kept(monkeypatch, caplog):
    monkeypatch.setattr(walls, "MOST_BOXES", 40)
    occupancy, _ = speckled((0, 0, 0))
    kept = covered(world_text(load_scenario(STOCKROOM).problem, occupancy), occupancy, "visual", "wall")
    assert "the world has the 40 nearest" in caplog.text
    assert kept[:6, :16].any() and not kept[12:].any()
