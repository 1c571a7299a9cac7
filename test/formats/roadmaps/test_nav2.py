import pytest
from formats_support import SAMPLES, arcs, at, edited, refusal, warned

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
        ('2, "frame": "map"', '2, "frame": "odom"', "line 4: the vertices are in the frames map and odom"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert refusal(read_roadmap, edited(tmp_path, NAME, old, new)).startswith(message)
