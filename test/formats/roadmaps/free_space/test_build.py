import numpy as np
import pytest
from formats_support import clutter, grid, lengths, sampled_clearances, saved, saved_map
from scipy.ndimage import binary_dilation, label
from scipy.sparse.csgraph import connected_components

from mapf_lra_ros import Agent, InfeasibleError, Options, Problem, plan
from mapf_lra_ros.formats import read_scenario, roadmap_from_map
from mapf_lra_ros.formats.roadmaps.free_space.build import roadmap_for_fleet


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


def test_a_mask_and_the_number_of_neighbours_shape_the_roadmap():
    floor, zone = grid(np.zeros((40, 40), int)), grid(np.ones((40, 20), int), origin=(2, 0, 0))
    roadmap = roadmap_from_map(floor, 0.2, neighbours=4, keepout=zone)
    assert roadmap.positions[:, 0].max() <= 1.8
    assert set(lengths(roadmap).data.round(6)) == {0.5}


@pytest.mark.parametrize("seed", range(3))
def test_each_edge_tells_the_largest_robot_that_fits_along_it(seed):
    occupancy = clutter(seed)
    roadmap, _ = roadmap_for_fleet(occupancy, 0.3, smaller=[0.12])
    widest, sampled = roadmap._edge_rows["max_radius"], sampled_clearances(roadmap, occupancy, 100)
    assert widest == pytest.approx(sampled, abs=0.005)
    assert 0.12 <= widest.min() < 0.3


def test_a_small_robot_takes_a_door_that_is_closed_to_a_large_one(tmp_path):
    shades = np.full((30, 60), 254)
    shades[:, 28:32] = 0
    shades[12:18, 28:32] = 254
    saved_map(tmp_path, shades)
    agents = "[{name: small, start: [1, 1.5], goal: [5, 1.5], radius: 0.2}, {name: big, start: [1, 0.6], radius: 0.5}]"
    problem = read_scenario(saved(tmp_path, f"roadmap: map.yaml\nagents: {agents}"))
    assert 4 <= plan(problem, Options(time_limit=-1)).cost < 5
    small = problem.agents[0]
    with pytest.raises(InfeasibleError, match="too narrow"):
        plan(Problem(problem.roadmap, [Agent("big", small.start, small.goal, 0.5)]))
