import json

import pytest
from formats_support import SAMPLES, arcs, at, edited, refusal, sample, saved, warned

from mapf_lra_ros.formats import load_roadmap, read_roadmap

NAME = "route_graph.geojson"
ARCS = [("0", "1", 0, 0.5, 0), ("1", "0", 0, 0, 0), ("1", "2", 0.4, 0, 0)]


def test_edges_are_directed_and_keep_both_kinds_of_speed_limit():
    site, warnings = warned(load_roadmap, SAMPLES / NAME)
    assert (site.format, site.frame, warnings) == ("Nav2 route graph", "map", [])
    assert arcs(site.roadmap) == ARCS
    assert at(site.roadmap, "2") == [2.5, 3]


@pytest.mark.parametrize("spelling", ["1.0", '"1"'])
def test_an_id_may_be_a_decimal_or_text(tmp_path, spelling):
    assert arcs(read_roadmap(edited(tmp_path, NAME, '"id": 1', f'"id": {spelling}'))) == ARCS


@pytest.mark.parametrize(
    ("new", "fraction", "warning"),
    [
        ("0.85", 0.0085, "speed_limit is a percentage"),
        ("150", 0, "above 100 percent"),
        ('0}, "operations": {"door": {}', 0, "no time for operations, such as stops and doors (edge 0 -> 1)"),
        ('0, "penalty": 5', 0, "penalty is not kept: plans minimise time"),
        ('0, "class": "ramp"', 0, "class is not kept"),
        ('0, "penalty": 0}, "overridable": false, "x": {', 0, "a cost that is not overridable is not kept"),
        ('0, "bidirectional": true', 0, "an edge marked bidirectional is one-way"),
    ],
)
def test_what_is_doubtful_or_not_kept_gets_a_warning(tmp_path, new, fraction, warning):
    roadmap, warnings = warned(read_roadmap, edited(tmp_path, NAME, "50", new))
    assert arcs(roadmap)[0][3] == pytest.approx(fraction)
    assert len(warnings) == 1
    assert warning in warnings[0]


def test_a_choice_that_the_format_does_not_offer_gets_a_warning():
    assert warned(read_roadmap, SAMPLES / NAME, level="L1")[1][0].endswith("does not offer (level)")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"id": 1', '"id": 0', "line 3: the vertex id '0' is repeated"),
        ('"endid": 2', '"endid": 9', "line 8: an edge names the unknown vertex '9'"),
        ('"startid": 1, "endid": 2,', "", "line 8: the key 'startid' is missing"),
        ("[2.5, 3.0]", "[2.5, null]", "line 4: a coordinate of vertex 2 must be a finite number, not nothing"),
        ("0.4", "-0.4", "line 8: abs_speed_limit must be zero or more, not '-0.4'"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert refusal(read_roadmap, edited(tmp_path, NAME, old, new)).startswith(message)


def with_vertices(folder, *changes):
    document = json.loads(sample(NAME))
    for feature, change in zip(document["features"], changes):
        feature["properties"].update(change)
    return saved(folder, json.dumps(document))


@pytest.mark.parametrize("main", ["map", "/map", "hall", None])
def test_a_lone_vertex_in_another_frame_is_left_out_with_its_edges(tmp_path, main):
    loaded, warnings = warned(load_roadmap, with_vertices(tmp_path, *[{"frame": main}] * 2, {"frame": "dock"}))
    assert (arcs(loaded.roadmap), loaded.frame) == (ARCS[:2], main and main.lstrip("/"))
    assert len(warnings) == 1
    assert warnings[0].endswith("(2 in dock)")


def test_as_many_vertices_in_each_of_two_frames_are_refused_unless_one_is_map(tmp_path):
    path = with_vertices(tmp_path, {"frame": "hall"}, {"frame": "yard"}, {"frame": None})
    assert "the vertices are in the frames hall and yard" in refusal(read_roadmap, path)
    assert read_roadmap(with_vertices(tmp_path, {"frame": "hall"}, {"frame": "yard"})).ids == ("2",)


def test_a_vertex_is_known_by_its_name_unless_that_could_mean_another(tmp_path):
    roadmap, warnings = warned(read_roadmap, with_vertices(tmp_path, {"metadata": {"name": "dock"}}, {"name": "gate"}))
    assert ([vertex.aliases for vertex in roadmap.vertices], warnings) == ([("dock",), ("gate",), ()], [])
    roadmap, warnings = warned(read_roadmap, with_vertices(tmp_path, {"name": "bay"}, {"name": "bay"}, {"name": 0}))
    assert not any(vertex.aliases for vertex in roadmap.vertices)
    assert warnings[0].endswith("use the id (bay and 0)")


@pytest.mark.parametrize(("metadata", "count"), [('""', 0), ("[]", 0), ('"the charger"', 1)])
def test_metadata_that_is_no_mapping_is_passed_over_on_a_vertex_but_refused_on_an_edge(tmp_path, metadata, count):
    roadmap, warnings = warned(read_roadmap, edited(tmp_path, NAME, '"id": 1', f'"id": 1, "metadata": {metadata}'))
    assert (arcs(roadmap), len(warnings)) == (ARCS, count)
    on_edge = edited(tmp_path, NAME, '{"speed_limit": 50}', metadata)
    assert "metadata must be a mapping" in refusal(read_roadmap, on_edge)
