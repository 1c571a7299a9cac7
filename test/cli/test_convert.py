import json

from formats_support import SAMPLES, sample, saved, saved_map

from mapf_lra_ros.cli.main import main
from mapf_lra_ros.formats import read_roadmap


def test_convert_writes_vertices_and_edges_and_keeps_aliases(tmp_path):
    flags = ["--level", "ground", "--graph", "0", "--output", str(path := tmp_path / "out.json")]
    assert main(["convert", str(SAMPLES / "depot.building.yaml"), *flags]) == 0
    assert json.loads(path.read_bytes()) == {
        "vertices": {
            "dock": {"position": [1, -2], "aliases": ["2"]},
            "3": {"position": [3.5, -2], "no_wait": True},
            "Küche": {"position": [3.5, -5], "aliases": ["4"]},
        },
        "edges": [["dock", "3"], {"start": "3", "end": "Küche", "one_way": True, "speed_limit": 0.4}],
    }
    assert read_roadmap(path).index("4") == 2


def test_convert_says_what_it_read_and_merges_nothing(tmp_path, capsys):
    vertices = "vertices: {a: [0, 0], b: [4, -1], c: [4, -1], lone: [9, 9]}\n"
    path = saved(tmp_path, vertices + "edges: [[a, b], [a, a], {start: b, end: c, one_way: true}]")
    assert main(["convert", str(path)]) == 0
    assert capsys.readouterr().err.splitlines() == [
        f"{path}: roadmap",
        "4 vertices, 3 arcs (1 one-way)",
        "extent: x 0.00 to 9.00 m, y -1.00 to 9.00 m",
        "not connected: 2 parts, of 3 vertices at a and 1 vertex at lone",
        "one-way edges leave 3 parts with no way there and back, "
        "of 2 vertices at a, 1 vertex at c and 1 vertex at lone",
        "vertices that coincide, and are kept apart: b = c",
        f"warning: {path}: dropped each edge that is a self-loop, from a vertex to itself (a)",
    ]


def test_a_choice_that_is_not_made_exits_2_and_writes_nothing(tmp_path, capsys):
    assert main(["convert", str(SAMPLES / "layout.lif.json"), "--output", str(tmp_path / "out.yaml")]) == 2
    assert "--vehicle-type" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_convert_does_not_replace_its_input(tmp_path):
    path = saved(tmp_path, sample("nav_graph.yaml"), "nav.yaml")
    assert main(["convert", str(path), "--output", str(path)]) == 2
    assert path.read_text(encoding="utf-8") == sample("nav_graph.yaml")


def test_convert_keeps_a_keep_out_zone_and_says_what_it_cuts_off(tmp_path, capsys):
    path = saved(tmp_path, "vertices: {a: [0, 0], b: [4, 0], c: [4, 9]}\nedges: [[a, b], [b, c]]")
    mask, output = saved_map(tmp_path, [[0]], origin=(1, 0.3, 0)), tmp_path / "out.yaml"
    assert main(["convert", str(path), "--keepout", str(mask), "--radius", "0.4", "-o", str(output)]) == 0
    said = capsys.readouterr().err
    assert "4 arcs (2 with a max_radius, 2 closed to a radius of 0.4 m)" in said
    assert "not connected: 2 parts" in said
    assert [edge.max_radius for edge in read_roadmap(output).edges] == [0.3, None]
