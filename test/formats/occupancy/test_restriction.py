import numpy as np
import pytest
from formats_support import grid, saved, saved_map, warned

from mapf_lra_ros import Agent, Edge, InfeasibleError, Options, Problem, Roadmap, Vertex, plan
from mapf_lra_ros.formats import (
    from_networkx,
    read_roadmap,
    read_scenario,
    restrict_roadmap,
    to_networkx,
    write_roadmap,
    write_scenario,
)

# The short way from a to b is 4 m, and the way round is 10 m.
LOOP = "{vertices: {a: [0, 0], b: [4, 0], c: [4, 3], d: [0, 3]}, edges: [[a, b], [b, c], [c, d], [d, a]]}"


def scenario(folder, zone_at, radius=0.25, key="keepout"):
    """Save a trip from a to b, and a mask that is all one zone of 0.4 m square, with its lower left corner given."""
    saved_map(folder, np.zeros((4, 4)), origin=(*zone_at, 0))
    return saved(
        folder, f"roadmap: {LOOP}\n{key}: map.yaml\nagents: [{{name: r, start: a, goal: b, radius: {radius}}}]"
    )


def cost(problem):
    return plan(problem, Options(delta=0.001, time_limit=-1)).cost


def test_only_edges_nearer_than_the_radius_get_a_warning():
    points = {"a": (0.5, 0.3), "b": (1.5, 0.3), "c": (1.5, 1), "far": (50, 1)}
    edges = [Edge("a", "b", one_way=True), Edge("b", "a", one_way=True), Edge("c", "far")]
    roadmap, occupancy = Roadmap([Vertex(*item) for item in points.items()], edges), grid(np.zeros((20, 20), int))
    restricted, said = warned(restrict_roadmap, roadmap, occupancy, radius=0.3)
    assert [edge.max_radius for edge in restricted.edges] == [0.3, 0.3, pytest.approx(0, abs=1e-9)]
    assert said[0].endswith("0.3 m: c - far (0.00 m)")
    assert "and a - b (0.30 m); that is every edge" in warned(restrict_roadmap, roadmap, occupancy, radius=0.31)[1][0]


@pytest.mark.parametrize(("radius", "seconds"), [(0.3, 4), (0.31, 10)])
def test_a_zone_closes_an_edge_to_each_robot_that_does_not_fit_whatever_it_was_read_for(tmp_path, radius, seconds):
    roadmap = read_scenario(scenario(tmp_path, (1.8, 0.3), radius=0.1)).roadmap
    assert cost(Problem(roadmap, [Agent("r", "a", "b", radius)])) == pytest.approx(seconds)


def test_an_edge_through_a_zone_is_closed_to_the_smallest_robot(tmp_path):
    assert cost(read_scenario(scenario(tmp_path, (1.8, -0.2), radius=1e-9))) == pytest.approx(10)


@pytest.mark.parametrize(("zone_at", "end"), [((-0.2, -0.2), "start of agent r, 'a'"), ((3.8, -0.2), "goal of agent")])
def test_a_start_or_goal_inside_a_zone_gets_a_warning_and_a_refusal_that_says_why(tmp_path, zone_at, end):
    problem, said = warned(read_scenario, scenario(tmp_path, zone_at))
    assert "cannot leave or reach" in said[1] and end in said[1]
    with pytest.raises(InfeasibleError, match=r"keep-out zones .* a - b"):
        cost(problem)


def test_a_map_closes_what_lies_beyond_it_and_a_mask_does_not():
    roadmap = Roadmap([Vertex("a", (5, 5)), Vertex("b", (9, 5))], [Edge("a", "b")])
    cells = grid(np.eye(4, dtype=int))
    assert restrict_roadmap(roadmap, keepout=cells).edges == roadmap.edges
    assert 0 < restrict_roadmap(roadmap, cells).edges[0].max_radius < 1e-9


def test_the_narrowest_of_map_mask_and_file_counts():
    vertices = [Vertex("a", (1, 1)), Vertex("b", (3, 1))]
    roadmap = Roadmap(vertices, [Edge("a", "b", max_radius=width) for width in (None, 0.2, 5)])
    floor, zone = grid(np.zeros((40, 40), int)), grid([[1]], origin=(2, 1.6, 0))
    assert [edge.max_radius for edge in restrict_roadmap(roadmap, floor).edges] == [1, 0.2, 1]
    assert [edge.max_radius for edge in restrict_roadmap(roadmap, floor, zone).edges] == [0.6, 0.2, 0.6]


def test_room_is_measured_as_far_as_a_very_large_robot_needs():
    roadmap = Roadmap([Vertex("a", (0, 2.6)), Vertex("b", (1, 2.6))], [Edge("a", "b")])
    widths = [restrict_roadmap(roadmap, keepout=grid([[1]]), radius=radius).edges[0].max_radius for radius in (1, 3)]
    assert widths == [None, 2.5]


@pytest.mark.parametrize("name", ["roadmap.json", "roadmap.yaml", "roadmap.graphml", "scenario.yaml", "networkx"])
def test_restrictions_survive_being_written_and_read(tmp_path, name):
    problem = read_scenario(scenario(tmp_path, (1.5, -0.2)))
    if name == "networkx":
        again = from_networkx(to_networkx(problem.roadmap))
    else:
        write, written = (write_scenario, problem) if "scenario" in name else (write_roadmap, problem.roadmap)
        write(written, tmp_path / name)
        again = read_roadmap(tmp_path / name)
    assert again._arcs.tolist() == problem.roadmap._arcs.tolist()
    assert sorted(set(again._arcs["max_radius"])) == [0, 1e-10, 1.5]
