import math

import pytest
from formats_support import SAMPLES, arcs, at, edited, refusal, sample, saved, warned

from mapf_lra_ros.formats import read_roadmap, read_tasks

NAV, BUILDING = "nav_graph.yaml", "depot.building.yaml"
GROUND = {"level": "ground", "graph": 0}


def test_a_nav_graph_has_names_numbers_pass_through_points_and_limits():
    roadmap, warnings = warned(read_roadmap, SAMPLES / NAV)
    assert arcs(roadmap) == [("1", "Küche", 0.4, 0, 0), ("1", "dock", 0, 0, 0), ("dock", "1", 0, 0, 0)]
    assert [vertex.no_wait for vertex in roadmap.vertices] == [False, True, False]
    assert at(roadmap, "2") == at(roadmap, "Küche") == [2.5, 3]
    assert not warnings


def test_a_building_is_scaled_and_flipped_and_loses_its_wall_vertices():
    roadmap = read_roadmap(SAMPLES / BUILDING, **GROUND)
    assert arcs(roadmap) == [("3", "Küche", 0.4, 0, 0), ("3", "dock", 0, 0, 0), ("dock", "3", 0, 0, 0)]
    assert roadmap.positions.tolist() == [[1, -2], [3.5, -2], [3.5, -5]]
    assert roadmap.vertices[1].no_wait


def test_fiducials_align_another_level():
    roadmap = read_roadmap(SAMPLES / BUILDING, level="upper")
    assert at(roadmap, "above_dock") + at(roadmap, "above_kitchen") == pytest.approx([1, -2, 3.5, -5])


def test_cartesian_metres_are_left_alone(tmp_path):
    assert at(read_roadmap(edited(tmp_path, BUILDING, "reference_image", "cartesian_meters"), **GROUND), "dock") == [
        20,
        40,
    ]


@pytest.mark.parametrize("parameters", ["parameters: {generate_crs: [1, 'EPSG:32632']}", ""])
def test_degrees_are_projected(tmp_path, parameters):
    level = "{vertices: [[9, 0, 0, a], [9, 0.001, 0, b], [9.001, 0, 0, c]], lanes: [[0, 1, {}], [0, 2, {}]]}"
    path = saved(tmp_path, f"coordinate_system: wgs84\n{parameters}\nlevels: {{L1: {level}}}")
    roadmap, warnings = warned(read_roadmap, path)
    # Where zone 32's meridian crosses the equator, with UTM's scale of 0.9996 on the ellipsoid's two radii there.
    north, east = (0.9996 * radius * math.radians(0.001) for radius in (6_335_439, 6_378_137))
    assert roadmap.positions.ravel() == pytest.approx([500_000, 0, 500_000, north, 500_000 + east, 0], abs=1e-3)
    assert bool(warnings) == (not parameters)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({}, "there are 2 levels: ground and upper; choose one with --level"),
        ({"level": "ground"}, "there are 2 graphs: 0 (2 lanes) and 3 (1 lanes); choose one with --graph"),
        ({"level": "uper"}, "there is no level 'uper', only ground and upper; did you mean 'upper'?"),
        ({"level": "upper", "graph": 3}, "there is no graph 3, only 0"),
    ],
)
def test_a_choice_is_asked_for_with_its_options(choices, message):
    assert refusal(read_roadmap, SAMPLES / BUILDING, **choices).startswith(message)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (NAV, "[1, 0, {}]", "[1, -1, {}]", "line 10: a lane names the unknown vertex -1; the level has 3 vertices"),
        (BUILDING, "measurements:", "walls:", "line 4: level ground is in pixels and has no measurement"),
        (BUILDING, "[0, 1, {distance", "[1, 1, {distance", "line 12: a measurement must join two different places"),
        (BUILDING, "reference_image", "web_mercator", "line 2: coordinate_system must be"),
        (BUILDING, "reference_image", "wgs84", "line 2: [70, 100] is no longitude and latitude"),
    ],
)
def test_a_fault_is_refused(tmp_path, name, old, new, message):
    assert refusal(read_roadmap, edited(tmp_path, name, old, new), **GROUND).startswith(message)


def test_a_mutex_group_in_another_graph_is_no_zone(tmp_path):
    path = edited(tmp_path, BUILDING, "mutex: [1, '']", "mutex: [1, m]")
    assert read_roadmap(path, level="ground", graph=3)._zones == ()
    assert read_roadmap(path, **GROUND)._zones == ("m",)


def test_a_shared_name_is_ambiguous_as_a_goal(tmp_path):
    roadmap, warnings = warned(read_roadmap, edited(tmp_path, NAV, "Küche", "dock"))
    assert roadmap.ids == ("dock#0", "1", "dock#2")
    assert "share a name" in warnings[0]
    message = refusal(read_tasks, saved(tmp_path, "name,start,goal\nr,1,dock"), roadmap)
    assert message.endswith("the name 'dock' is ambiguous; use 'dock#0' or 'dock#2'")


def test_a_name_wins_over_a_number(tmp_path):
    roadmap = read_roadmap(saved(tmp_path, sample(NAV).replace("Küche", "1")))
    assert roadmap.ids == ("dock", "#1", "1")


def test_an_orientation_gets_a_warning(tmp_path):
    path = edited(tmp_path, NAV, "[1, 0, {}]", "[1, 0, {orientation_constraint: backward}]")
    assert warned(read_roadmap, path)[1][0].endswith("robots face along each edge (lane 1 -> dock)")


@pytest.mark.parametrize("key", ["bidirectional", "is_bidirectional"])
def test_a_lane_marked_bidirectional_is_two_way_unless_its_way_back_is_listed(tmp_path, key):
    text = sample(NAV).replace("{speed_limit", f"{{{key}: true, speed_limit")
    assert arcs(read_roadmap(saved(tmp_path, text))) == sorted(
        [*arcs(read_roadmap(SAMPLES / NAV)), ("Küche", "1", 0.4, 0, 0)]
    )


@pytest.mark.parametrize(
    ("more", "words"), [("lifts: {car: {x: 1}}", "serve no level (car)"), ("zones: {bay: {}}", "zones")]
)
def test_unfinished_lifts_and_the_zones_of_a_building_get_a_warning(tmp_path, more, words):
    assert words in warned(read_roadmap, saved(tmp_path, sample(BUILDING) + more), **GROUND)[1][0]
