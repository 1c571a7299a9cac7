"""Mutex groups, doors, docks and lifts. The two clinics are one site, as it is drawn and as its nav graph."""

import numpy as np
import pytest
from formats_support import SAMPLES, at, edited, refusal, sample, saved, saved_map, warned

from mapf_lra_ros import InputError
from mapf_lra_ros.formats import load_scenario, read_roadmap, read_tasks
from mapf_lra_ros.formats.roadmap_summary import summary

DRAWN, NAV = "clinic.building.yaml", "clinic_nav.yaml"
both = pytest.mark.parametrize("name", [DRAWN, NAV])


def events(roadmap):
    edges = map(roadmap._edge, roadmap._arcs.tolist())
    return {(edge.start, edge.end): (edge.delay, edge.duration, edge.device, *edge.zones) for edge in edges}


def two_way(start, end, *event):
    return {(start, end): event, (end, start): event}


@both
def test_a_building_is_read_whole_with_the_times_of_open_rmf(name):
    roadmap, warnings = warned(read_roadmap, SAMPLES / name)
    assert {vertex.id: (vertex.level, *vertex.zones) for vertex in roadmap.vertices} == {
        "desk": ("ground",),
        "ground/lobby": ("ground",),
        "ground/2": ("ground", "car"),
        "charger": ("ground", "nook"),
        "ward/lobby": ("ward",),
        "ward/1": ("ward", "car"),
        "attic/0": ("attic", "car"),
        "store": ("attic",),
    }
    assert events(roadmap) == {
        **two_way("desk", "ground/lobby", 4, None, "front"),
        ("ground/lobby", "charger"): (5, None, None, "nook"),
        ("charger", "ground/lobby"): (None, None, None, "nook"),
        **two_way("ground/lobby", "ground/2", 4, None, "car", "car"),
        **two_way("ward/lobby", "ward/1", 4, None, "car", "car"),
        **two_way("store", "attic/0", 4, None, "car", "car"),
        **two_way("ground/2", "ward/1", None, 1, "car", "car"),
        **two_way("ward/1", "attic/0", None, 1, "car", "car"),
    }
    assert at(roadmap, "ground/2") == at(roadmap, "ward/1") == at(roadmap, "attic/0") == pytest.approx([10, 0])
    assert not warnings


@both
def test_each_time_can_be_changed(name, tmp_path):
    times = "door_time: 0, lift_time: 7, floor_time: 2.5, dock_time: 30"
    path = saved(tmp_path, f"roadmap: {{file: {SAMPLES / name}, {times}}}")
    found = events(read_roadmap(path))
    assert found["desk", "ground/lobby"] == (None, None, "front")
    assert found["ward/1", "ward/lobby"][0] == 7
    assert found["ward/1", "attic/0"][1] == 2.5
    assert found["ground/lobby", "charger"][0] == 30
    with pytest.raises(InputError, match="floor_time must be a positive number"):
        read_roadmap(path, floor_time=0)


@both
def test_one_level_keeps_its_plain_ids_and_its_lift_is_still_a_zone(name):
    roadmap = read_roadmap(SAMPLES / name, level="ground")
    assert roadmap.ids == ("desk", "lobby", "2", "charger")
    assert {vertex.level for vertex in roadmap.vertices} == {None}
    assert events(roadmap)["lobby", "2"] == (4, None, "car", "car")


def test_a_name_that_two_levels_use_needs_its_level(tmp_path):
    roadmap = read_roadmap(SAMPLES / DRAWN)
    message = refusal(read_tasks, saved(tmp_path, "name,start\nr,lobby"), roadmap)
    assert message.endswith("the name 'lobby' is ambiguous; use 'ground/lobby' or 'ward/lobby'")
    (agent,) = read_tasks(saved(tmp_path, "name,start,start_level,goal\nr,lobby,ward,attic/1"), roadmap)
    assert (agent.start, agent.goal) == ("ward/lobby", "store")


def test_a_task_on_a_level_that_was_not_read_is_refused(tmp_path):
    text = (
        f"roadmap: {{file: {SAMPLES / DRAWN}, level: ward}}\nagents: [{{name: r, start: {{at: [5, 0], level: ward}}}}]"
    )
    assert load_scenario(saved(tmp_path, text)).problem.agents[0].start == "lobby"
    message = refusal(load_scenario, saved(tmp_path, text), level="ground")
    assert message.endswith("is on level 'ward', but the roadmap has only 'ground'")


def test_a_lift_reaches_only_its_own_floors(tmp_path):
    roadmap = read_roadmap(edited(tmp_path, DRAWN, "highest_floor: attic", "highest_floor: ward"))
    assert events(roadmap)["store", "attic/0"] == (None, None, None)
    assert ("ward/1", "attic/0") not in events(roadmap)


@pytest.mark.parametrize(("old", "new"), [("yaw: 1.5708", "yaw: 0"), ("level_doors", "other")])
def test_levels_that_no_lift_joins_are_a_choice(tmp_path, old, new):
    assert refusal(read_roadmap, edited(tmp_path, DRAWN, old, new)).startswith("there are 3 levels")


def test_cabins_that_are_far_apart_stay_where_they_are_with_a_warning(tmp_path):
    roadmap, warnings = warned(read_roadmap, edited(tmp_path, NAV, "10.1", "12"))
    assert at(roadmap, "attic/0") == [12, 0]
    assert warnings[0].endswith("check the levels' alignment (car)")


def test_a_lane_inside_a_cabin_keeps_the_lift_and_has_no_delay(tmp_path):
    old = "[9.95, 0, {lift: car}]]\n    lanes: [[0, 1, {}], [1, 0, {}]]"
    new = "[9.5, 0, {lift: car}], [9.95, 0, {lift: car}]]\n    lanes: [[0, 1, {}], [1, 2, {}]]"
    found = events(read_roadmap(edited(tmp_path, NAV, old, new)))
    assert (found["ward/lobby", "ward/1"], found["ward/1", "ward/2"]) == (
        (4, None, "car", "car"),
        (None, None, "car", "car"),
    )


def test_a_lane_through_two_doors_waits_for_both_and_says_so(tmp_path):
    text = sample(DRAWN).replace(
        "    measurements", "      - [30, -9, 0, '']\n      - [30, 9, 0, '']\n    measurements"
    )
    text = text.replace("    doors:\n", "    doors:\n      - [6, 7, {name: [1, porch]}]\n")
    roadmap, warnings = warned(read_roadmap, saved(tmp_path, text), level="ground")
    assert [events(roadmap)[ends] for ends in (("desk", "lobby"), ("lobby", "desk"))] == [
        (8, None, "porch"),
        (8, None, "front"),
    ]
    assert "several doors" in warnings[0]


def test_a_mock_lift_is_a_lift_on_one_lane(tmp_path):
    path = edited(tmp_path, NAV, "door_name: front", "demo_mock_lift_name: toy, demo_mock_floor_name: ward")
    assert events(read_roadmap(path))["desk", "ground/lobby"] == (4, None, "toy", "toy")


def test_a_map_restricts_only_the_level_that_it_shows(tmp_path):
    shades = np.full((100, 140), 254)
    shades[:, 85:90] = 0  # a wall between each lobby and the lift
    walls = saved_map(tmp_path, shades, origin=(-1, -5, 0))
    roadmap = read_roadmap(SAMPLES / DRAWN, map=walls, map_level="ward")
    assert [(edge.start, edge.end) for edge in roadmap.edges if edge.max_radius] == [("ward/lobby", "ward/1")]
    for level, says in ((None, "shows one level; name one of 'ground', 'ward' and 'attic'"), ("roof", "no level")):
        with pytest.raises(InputError, match=says):
            read_roadmap(SAMPLES / DRAWN, map=walls, map_level=level)


def test_the_summary_names_levels_zones_and_devices():
    lines = list(summary(read_roadmap(SAMPLES / DRAWN), 0.25))
    assert lines[0] == "8 vertices, 14 arcs (4 with a speed limit or duration, 9 with a delay)"
    assert lines[2:] == [
        "3 levels: ground (4 vertices), ward (2 vertices) and attic (2 vertices)",
        "2 zones: car and nook",
        "2 devices: front and car",
        "connected: 1 part",
    ]
