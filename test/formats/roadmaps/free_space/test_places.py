import json

import numpy as np
import pytest
from formats_support import at, clutter, lengths, sampled_clearances, saved, saved_map, warned
from scipy.sparse.csgraph import connected_components

from mapf_lra_ros import Options, plan
from mapf_lra_ros.formats import read_scenario, roadmap_from_map
from mapf_lra_ros.formats.roadmaps.fleet_needs import Place
from mapf_lra_ros.formats.roadmaps.free_space.build import roadmap_for_fleet


def trips(folder, shades, *pairs, **choices):
    saved_map(folder, shades)
    agents = [{"name": f"r{i}", "start": start, "goal": goal} for i, (start, goal) in enumerate(pairs)]
    scenario = {"roadmap": {"file": "map.yaml", **choices}, "agents": agents}
    return warned(read_scenario, saved(folder, json.dumps(scenario)))


def planned(problem):
    return plan(problem, Options(delta=10, time_limit=-1)).plan


def test_robots_start_and_end_exactly_where_they_were_told_even_in_a_tight_row(tmp_path):
    pairs = [([0.7 + 0.9 * i, 0.63], [2.91 - 0.52 * i, 3.07]) for i in range(4)]
    problem, said = trips(tmp_path, np.full((40, 45), 254), *pairs)
    assert [(route.positions[0].tolist(), route.positions[-1].tolist()) for route in planned(problem).routes] == pairs
    assert problem.agents[0].start == "at_0.7_0.63"
    assert not said


def test_a_short_trip_is_straight_and_one_position_is_one_vertex(tmp_path):
    problem, _ = trips(tmp_path, np.full((40, 40), 254), ([1.01, 1], [1.31, 1.4]), ([3, 3.02], [1.01, 1]))
    assert problem.agents[0].start == problem.agents[1].goal
    assert planned(problem)["r0"].arrival == pytest.approx(0.5)


def test_a_position_too_near_a_wall_moves_to_the_nearest_cell_that_fits_with_a_warning(tmp_path):
    problem, said = trips(tmp_path, np.full((40, 40), 254), ([0.1, 2.05], [3, 3]))
    assert at(problem.roadmap, problem.agents[0].start) == pytest.approx([0.25, 2.05])
    assert "too near a wall" in said[0] and "the start of agent r0 by 0.15 m" in said[0]


def test_extra_room_that_was_asked_for_does_not_move_a_robot_that_fits(tmp_path):
    problem, said = trips(tmp_path, np.full((40, 40), 254), ([0.3, 2], [3, 3]), radius=0.5)
    assert planned(problem)["r0"].positions[0].tolist() == [0.3, 2]
    assert not said


def test_a_small_closed_room_is_kept_if_a_robot_is_in_it(tmp_path):
    shades = np.full((150, 150), 254)
    shades[:11, 10] = shades[10, :11] = 0
    problem, _ = trips(tmp_path, shades, ([0.3, 0.3], [0.7, 0.6]))
    assert planned(problem)["r0"].arrival == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(6))
def test_a_place_among_walls_is_joined_to_the_vertices_that_its_cell_reaches(seed):
    occupancy, radius, random = clutter(seed), 0.16, np.random.default_rng(seed)
    fine = roadmap_from_map(occupancy, radius + 0.03, spacing=0.1)
    points = random.permutation(fine.positions)[:15] + random.uniform(-0.02, 0.02, (15, 2))
    roadmap, _ = roadmap_for_fleet(occupancy, radius, 0.9, places=[Place(*point, radius) for point in points.tolist()])
    assert roadmap.positions[-15:].tolist() == points.tolist()
    assert sampled_clearances(roadmap, occupancy).min() >= radius - 1e-6
    parts = connected_components(lengths(roadmap))[1]
    assert set(parts[-15:]) <= set(parts[:-15])
