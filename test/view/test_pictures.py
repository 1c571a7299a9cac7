import io
import json
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from command_support import SIDING, mapf_lra
from PIL import Image, ImageSequence
from view_support import AWKWARD, clinic, crossing, patch, restricted, turned_map

from mapf_lra_ros import Agent, Obstacle, Problem
from mapf_lra_ros.formats import OccupancyMap
from mapf_lra_ros.view.animation import animation
from mapf_lra_ros.view.drawing import ALARM, DOOR, PAPER, RESTRICTED, Drawing
from mapf_lra_ros.view.scene import COLOURS, OBSTACLE, PARKED, Scene
from mapf_lra_ros.view.still import still

SVG = "{http://www.w3.org/2000/svg}"


def disks(svg):
    circles = ElementTree.fromstring(svg).iter(f"{SVG}circle")
    return {circle[0].text: [float(circle.get(key)) for key in ("cx", "cy", "r")] for circle in circles if len(circle)}


def test_the_still_shows_robots_at_their_starts_and_true_sizes_with_north_up():
    a, b = disks(still(crossing())).values()
    metre = (b[0] - a[0]) / 4
    assert [b[1] - a[1], a[2], b[2]] == pytest.approx([4 * metre, 0.5 * metre, 0.25 * metre], abs=0.05)


def test_coordinates_in_the_millions_give_the_same_still():
    assert still(crossing(shift=(512_000, 5_400_000))) == still(crossing())


def test_names_stay_text_in_the_still():
    svg = still(crossing(names=(AWKWARD, "bell\x07")))
    assert list(disks(svg)) == [AWKWARD, "bell\ufffd"]


def test_the_still_marks_a_collision_and_only_then():
    assert "collision at 4.00 s" in still(crossing(wait=0))
    assert ALARM not in still(crossing())


def test_lanes_that_a_robot_does_not_fit_along_are_marked():
    scene = restricted()
    svg, drawing = still(scene), Drawing(scene, 1100, 900)
    paths = [
        path.get("d") for path in ElementTree.fromstring(svg).iter(f"{SVG}path") if path.get("stroke") == RESTRICTED
    ]
    narrow, closed = (np.array(re.findall(r"([\d.]+),([\d.]+)", path), dtype=float) for path in paths)
    assert narrow == pytest.approx(drawing.pixels(np.array([[0, 2], [4, 2]])), abs=0.1)
    assert closed[[0, -1]] == pytest.approx(drawing.pixels(np.array([[0, 4], [4, 4]])), abs=0.1)
    assert len(closed) > 20
    assert "closed to every robot" in svg
    assert RESTRICTED not in still(crossing())


def test_a_robot_that_makes_way_is_drawn_as_one_that_moves():
    svg = ElementTree.fromstring(still(restricted()))
    fills = {circle[0].text: circle.get("fill") for circle in svg.iter(f"{SVG}circle") if len(circle)}
    assert fills == {"small": COLOURS[0], "large": PARKED}
    assert COLOURS[0] in [path.get("stroke") for path in svg.iter(f"{SVG}path")]


def test_a_picture_is_framed_on_the_roadmap_however_large_the_map():
    cells = np.full((1000, 1000), -1)
    cells[495:545, 495:545] = 0
    cells[505:515, 510:530] = 100  # a wall from (1, 0.5) to (3, 1.5)
    scene = restricted(OccupancyMap.from_grid(cells, 1000, 1000, 0.1, (-50, -50)))
    drawing = Drawing(scene, 880, 700)
    assert 4 * drawing.scale > 0.5 * drawing.height
    with Image.open(io.BytesIO(animation(scene))) as gif:
        assert patch(gif, "#64748b", 8)[0] == pytest.approx(drawing.pixels(np.array([2, 1])), abs=4)


def shapes(svg, tag, **attributes):
    """Return the corners of each polygon or path that has these attributes."""
    found = (
        each for each in ElementTree.fromstring(svg).iter(f"{SVG}{tag}") if attributes.items() <= each.attrib.items()
    )
    parts = (part for each in found for part in (each.get("points") or each.get("d")).split("M") if part)
    return [np.array(re.findall(r"([\d.]+),([\d.]+)", part), dtype=float) for part in parts]


def test_the_still_shows_levels_apart_with_their_doors_lifts_and_stops():
    scene = clinic()
    svg, drawing = still(scene), Drawing(scene, 1100, 900)
    at = dict(zip(scene.names, drawing.pixels(scene.points)))
    ground, upper = shapes(svg, "polygon", fill="#ffffff")
    assert upper[:, 1].max() < ground[:, 1].min()
    for frame, name in ((ground, "side"), (upper, "side'")):
        assert (frame.min(axis=0) < at[name]).all() and (at[name] < frame.max(axis=0)).all()
    door, lift_door, *cabins = shapes(svg, "path", stroke=DOOR)
    assert door.mean(axis=0) == pytest.approx((at["desk"] + at["hall"]) / 2, abs=0.1)
    assert lift_door.mean(axis=0) == pytest.approx((at["hall"] + at["car"]) / 2, abs=0.1)
    assert np.array([cabin[:4].mean(axis=0) for cabin in cabins]) == pytest.approx(
        np.array([at["car"], at["car'"]]), abs=0.1
    )
    (stop,) = shapes(svg, "polygon", stroke=COLOURS[0], fill=PAPER)
    assert stop.mean(axis=0) == pytest.approx(at["hall"], abs=0.1)
    assert [np.ptp(line[:, 1]) for line in shapes(svg, "path", stroke=COLOURS[0])] == [0, 0]  # none between the levels
    words = [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]
    assert {"ground", "upper", "door", "1: 9.0 s", "1: 34.0 s"} <= set(words)
    assert (words.count("lift"), words.count("pillar")) == (2, 2)


def test_a_collision_and_a_map_are_drawn_on_their_own_level():
    scene = clinic(upper_start=17.5, occupancy=turned_map())
    ((_, place, _),) = scene.collisions
    assert math.dist(place, scene.points[scene.names.index("hall'")]) < 0.5
    assert scene.floor_offsets.tolist() == [scene.panels.offsets[1].tolist()]
    assert still(scene).count("<image") == 1


def test_a_stop_that_the_plan_does_not_make_is_marked_as_missed():
    scene = crossing()
    agents = [Agent("a", "w", "e", stops=["e"]), Agent("b", "s", "n", stops=["e"])]
    svg = still(Scene("stops", Problem(scene.roadmap, agents), scene.result))
    assert "1: 8.0 s" in svg and "1: missed" in svg


def test_the_animation_fills_a_stop_once_it_is_made_and_a_robot_changes_panel_in_the_lift():
    scene = clinic()
    drawing = Drawing(scene, 880, 700)
    at = dict(zip(scene.names, drawing.pixels(scene.points)))
    with Image.open(io.BytesIO(animation(scene))) as gif:

        def frame(time):
            gif.seek(round(time / scene.duration * (gif.n_frames - 1)))
            return gif.convert("RGB")

        middle = (*(at["hall"] - 1), *(at["hall"] + 1))
        assert [patch(frame(time).crop(middle), COLOURS[0])[1] for time in (1, 20)] == [0, 4]
        for time, cabin in ((15.5, "car"), (16.5, "car'")):
            assert patch(frame(time), COLOURS[0])[0] == pytest.approx(at[cabin], abs=4)


@pytest.fixture(scope="module")
def frames():
    ghost = Obstacle("ghost", 0.5, [4.5, 6.0], [[3, 3], [3, 2]], stays=False)
    scene = crossing(wait=0, occupancy=turned_map(), obstacles=[ghost])
    with Image.open(io.BytesIO(animation(scene))) as gif:
        assert gif.info["loop"] == 0
        pictures = [frame.convert("RGB") for frame in ImageSequence.Iterator(gif)]
    drawing = Drawing(scene, 880, 700)
    return lambda time: pictures[round(time / 8 * (len(pictures) - 1))], lambda *at: drawing.pixels(at - scene.origin)


def test_the_animation_moves_each_robot_along_its_route(frames):
    frame, pixel = frames
    for time in (0, 2, 8):
        assert patch(frame(time), COLOURS[0])[0] == pytest.approx(pixel(time - 4, 0), abs=6)


def test_the_animation_marks_a_collision_from_its_time_on(frames):
    frame, pixel = frames
    x, y = pixel(0, 0)
    marks = [patch(frame(time).crop((x - 15, y - 15, x + 15, y + 15)), ALARM, 30)[1] for time in (2, 6)]
    assert marks[0] == 0 and marks[1] > 50


def test_the_animation_places_a_turned_map_and_shows_an_obstacle_only_while_it_is_there(frames):
    frame, pixel = frames
    assert patch(frame(2), "#64748b", 8)[0] == pytest.approx(pixel(-3, 2), abs=4)
    assert [patch(frame(time), OBSTACLE, 8)[1] > 1000 for time in (2, 5, 7)] == [False, True, False]


@pytest.mark.parametrize(("suffix", "start"), [("html", b"<!doctype html>"), ("SVG", b"<svg"), ("gif", b"GIF89a")])
def test_view_draws_even_a_garbled_plan_and_warns(suffix, start, tmp_path):
    stops = [("west", [0, 0], 0.3, -1), ("moon", [9, 9, 9], 0.1, 0.2), ("east", [6, 0], 0.0, None)]
    waypoints = [dict(zip(("vertex", "position", "arrive", "depart"), stop)) for stop in stops]
    agents = [{"name": name, "radius": 1, "waypoints": waypoints} for name in ("tug", "stranger")]
    plan, output = tmp_path / "plan.json", tmp_path / f"picture.{suffix}"
    plan.write_text(json.dumps({"objective": "makespan", "cost": 1, "lower_bound": 0, "agents": agents}))
    code, said = mapf_lra("view", SIDING, plan, "--output", output)
    assert code == 0, said
    assert "the plan is invalid" in said
    assert output.read_bytes().startswith(start)


def test_a_plan_in_which_nothing_moves_is_one_frame(tmp_path):
    scenario, plan, gif = (tmp_path / name for name in ("one.yaml", "plan.json", "one.gif"))
    scenario.write_text("roadmap: {vertices: {a: [1, 2, 3]}, edges: []}\nagents: [{name: r, start: a, goal: a}]")
    assert mapf_lra("plan", scenario, "-o", plan).code == 0
    assert mapf_lra("view", scenario, plan, "-o", gif).code == 0
    with Image.open(gif) as picture:
        assert picture.n_frames == 1
        assert patch(picture, COLOURS[0])[0] == pytest.approx(np.array(picture.size) / 2, abs=20)


def test_view_refuses_an_unknown_kind_of_picture(tmp_path):
    code, said = mapf_lra("view", SIDING, "plan.json", "-o", tmp_path / "picture.png")
    assert code == 2
    assert ".html, .svg or .gif" in said
