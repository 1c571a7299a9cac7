import itertools
import math

import numpy as np
import pytest
from formats_support import SAMPLES, arcs, at, edited, refusal

from mapf_lra_ros import Agent, InputError
from mapf_lra_ros.formats import grid_roadmap, read_roadmap, read_tasks


@pytest.mark.parametrize("neighbours", [4, 8, 16, 32])
def test_an_open_cell_has_that_many_neighbours_in_as_many_directions(neighbours):
    roadmap = grid_roadmap(np.ones((7, 7)), neighbours)
    steps = [np.subtract(at(roadmap, end), 3) for start, end, *_ in arcs(roadmap) if start == "x3y3"]
    assert len(steps) == len({round(math.atan2(y, x), 9) for x, y in steps}) == neighbours


@pytest.mark.parametrize("radius", [0.1, math.sqrt(2) / 4, 0.5, 0.8])
def test_a_move_exists_exactly_when_the_swept_disk_overlaps_no_blocked_cell(radius):
    free = np.random.default_rng(1).random((8, 9)) > 0.1
    walls, expected = np.argwhere(~free)[:, ::-1], set()
    for (y, x), (v, u) in itertools.permutations(np.argwhere(free).tolist(), 2):
        if max(abs(u - x), abs(v - y)) <= 3 and math.gcd(u - x, v - y) == 1:
            gaps = np.maximum(np.abs(np.linspace((x, y), (u, v), 201)[:, None] - walls) - 0.5, 0)
            if np.linalg.norm(gaps, axis=2).min() >= radius - 1e-9:
                expected.add((f"x{x}y{y}", f"x{u}y{v}"))
    assert {arc[:2] for arc in arcs(grid_roadmap(free, 32, radius))} == expected


def test_cells_may_have_any_size():
    roadmap = grid_roadmap([[1, 1], [0, 0]], radius=1.0, cell=2.0)
    assert (at(roadmap, "x1y0"), len(roadmap.edges)) == ([2, 0], 1)


@pytest.mark.parametrize("keywords", [{"neighbours": 6}, {"radius": 0}, {"radius": 1e9}, {"cell": -1}])
def test_bad_numbers_are_refused(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        grid_roadmap([[1]], **keywords)


@pytest.mark.parametrize(("grid", "tasks"), [("grid.xml", "grid_tasks.xml"), ("grid.map", "grid.scen")])
def test_both_benchmark_formats_have_x_for_the_column(grid, tasks):
    roadmap, radius = read_roadmap(SAMPLES / grid), math.sqrt(2) / 4
    assert arcs(roadmap) == arcs(grid_roadmap([[1, 1, 1, 1], [1, 0, 1, 1], [1, 1, 1, 0]], 8))
    agents = (Agent("a0", "x3y0", "x0y2", radius), Agent("a1", "x0y1", "x2y1", radius))
    assert read_tasks(SAMPLES / tasks, roadmap) == agents
    assert read_tasks(SAMPLES / tasks, roadmap, count=1, radius=0.1, speed=2) == (Agent("a0", "x3y0", "x0y2", 0.1, 2),)
    assert "a list of tasks, not a roadmap" in refusal(read_roadmap, SAMPLES / tasks)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("grid.map", ".@..", ".@.", "line 6: this row has 3 cells, but the width is 4"),
        ("grid.map", ".@..", ".x..", "line 6: a cell must be one of . G S @ O T W, not 'x'"),
        ("grid.map", "height 3", "height 4", "line 7: the grid has 3 rows, but the height is 4"),
        ("grid.map", "height 3", "height 99999999999", "there are too many cells"),
        ("grid.xml", "0001", "0002", "line 9: a cell must be one of 0 1, not '2'"),
        ("grid.xml", ">4<", ">four<", "line 4: width must be a whole number, zero or more, not 'four'"),
    ],
)
def test_a_fault_in_a_grid_is_named_with_its_line(tmp_path, name, old, new, message):
    assert refusal(read_roadmap, edited(tmp_path, name, old, new)).startswith(message)


def test_a_task_on_a_blocked_cell_is_refused(tmp_path):
    message = refusal(
        read_tasks, edited(tmp_path, "grid.scen", "\t0\t1\t2", "\t1\t1\t2"), read_roadmap(SAMPLES / "grid.map")
    )
    assert message == "line 3: the start of agent a1 is column 1, row 1, which is not a free cell of the roadmap"
