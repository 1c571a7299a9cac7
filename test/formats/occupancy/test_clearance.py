import numpy as np
import pytest
from formats_support import clutter, grid, sampled_clearances

from mapf_lra_ros import Edge, Roadmap, Vertex
from mapf_lra_ros.formats.occupancy.clearance import edge_clearances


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


@pytest.mark.parametrize(
    ("start", "end", "clearance"),
    [
        ((-9e7, 0.05), (9e7, 0.05), 0),
        ((-50, 0.8), (50, 0.8), 0.7),
        ((-0.3, -9), (-0.3, 9), 0.3),
        ((0.4, 0.5), (0.4, 0.5), 0.5),
        ((40, 0), (50, 9), 2),
    ],
)
def test_beyond_a_mask_all_is_free_and_its_cells_are_still_measured(start, end, clearance):
    roadmap = Roadmap([Vertex("a", start), Vertex("b", end)], [Edge("a", "b")])
    assert edge_clearances(roadmap, grid([[1, 0], [0, 0]]).as_mask(), 2.0) == pytest.approx([clearance], abs=1e-6)
    assert edge_clearances(roadmap, grid([[0, 0], [0, 0]]).as_mask(), 2.0).tolist() == [2]
