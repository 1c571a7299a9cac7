import pytest

from mapf_lra_ros.bench.reading import WRITERS, measure
from mapf_lra_ros.formats import read_roadmap


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_holds_the_same_lattice(tmp_path, name):
    file_name, write = WRITERS[name]
    write(tmp_path / file_name, 6)
    roadmap = read_roadmap(tmp_path / file_name, neighbours=4)
    assert (len(roadmap.ids), len(roadmap._arcs)) == (36, 120)


def test_a_row_comes_from_a_fresh_process():
    row = measure("Nav2 GeoJSON", 2500)
    assert (row["vertices"], row["arcs"]) == (2500, 9800)
    assert row["peak_mb"] > row["file_mb"] > 1
