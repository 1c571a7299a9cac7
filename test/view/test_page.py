"""The page in real headless Chromium, judged by its pixels and its text."""

import io
import math
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageOps
from view_support import AWKWARD, clinic, crossing, patch, restricted, turned_map

from mapf_lra_ros import Agent, Edge, Plan, Problem, Roadmap, Route, Vertex
from mapf_lra_ros.view.drawing import RESTRICTED
from mapf_lra_ros.view.page import page
from mapf_lra_ros.view.scene import COLOURS, Scene

sync_api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed; run `make test`")
expect = sync_api.expect
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on PATH")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def context():
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])
        yield browser.new_context(viewport={"width": 1100, "height": 700}, offline=True, reduced_motion="reduce")
        browser.close()


@pytest.fixture
def show(context, tmp_path):
    """Opens a scene. The test fails if the page complains, opens a dialog or asks for anything but itself."""
    path, tab, trouble = tmp_path / "plan.html", context.new_page(), []
    for event in ("pageerror", "console", "dialog"):
        tab.on(event, trouble.append)
    tab.on("request", lambda request: request.url.startswith((path.as_uri(), "data:")) or trouble.append(request.url))

    def opened(scene):
        path.write_text(page(scene), encoding="utf-8")
        tab.goto(path.as_uri())
        return tab

    yield opened
    tab.close()
    assert not trouble


def picture(tab, part="#stage"):
    tab.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    shot = Image.open(io.BytesIO(tab.screenshot(clip=tab.locator(part).bounding_box())))
    return ImageOps.expand(ImageOps.crop(shot, 3), 3)  # without the focus ring, which has a robot's colour


def metre(tab):
    """Pixels in a metre, by the scale bar."""
    return tab.locator("#scale").bounding_box()["width"] / float(tab.inner_text("#scale").split()[0])


def offset(tab, colour, slack=12):
    """Metres east and north from the middle of the stage to a patch of colour, and the radius of a disk that large."""
    shot = picture(tab)
    centre, area = patch(shot, colour, slack)
    return [*((centre + 0.5 - np.array(shot.size) / 2) * [1, -1] / metre(tab)), math.sqrt(area / math.pi) / metre(tab)]


def test_the_slider_puts_robots_where_the_plan_has_them_at_their_true_size(show):
    tab = show(crossing(shift=(512_000, 5_400_000)))
    tab.fill("#time", "3")
    assert offset(tab, COLOURS[0]) == pytest.approx([-1, 0, 0.5], abs=0.05)
    assert offset(tab, COLOURS[1]) == pytest.approx([0, -3, 0.25], abs=0.05)
    expect(tab.locator("#clock")).to_have_text("3.00 s")


def test_it_plays_to_the_end_pauses_and_steps_by_mouse_and_keyboard(show):
    tab = show(crossing())
    tab.select_option("#speed", "16")
    tab.click("#play")
    expect(tab.locator("#clock")).to_have_text("10.00 s")
    expect(tab.locator("#play")).to_have_attribute("aria-label", "Play")
    for key in ("Home", "ArrowRight", "ArrowRight", "ArrowLeft", *"[" * 9):
        tab.keyboard.press(key)
    expect(tab.locator("#clock")).to_have_text("0.10 s")
    expect(tab.locator("#speed")).to_have_value("0.1")
    tab.keyboard.press(" ")
    expect(tab.locator("#clock")).not_to_have_text("0.10 s")
    tab.keyboard.press(" ")
    paused = tab.inner_text("#clock")
    tab.wait_for_timeout(300)
    assert tab.inner_text("#clock") == paused != "10.00 s"


def test_it_zooms_and_pans_by_mouse_and_keyboard(show):
    tab = show(crossing())
    tab.fill("#time", "4")
    start, whole = patch(picture(tab), COLOURS[0])[0], metre(tab)
    tab.mouse.move(200, 200)
    tab.mouse.down()
    tab.mouse.move(250, 230)
    tab.mouse.up()
    tab.keyboard.press("Shift+ArrowLeft")
    moved = patch(picture(tab), COLOURS[0])[0]
    assert moved - start == pytest.approx([110, 30], abs=1.5)
    tab.mouse.move(moved[0], moved[1] + tab.locator("#stage").bounding_box()["y"])
    tab.mouse.wheel(0, -200)
    expect(tab.locator("#pointer")).to_contain_text("a · x")
    assert patch(picture(tab), COLOURS[0])[0] == pytest.approx(moved, abs=3)
    assert metre(tab) > 1.3 * whole
    tab.keyboard.press("0")
    tab.keyboard.press("+")
    assert offset(tab, COLOURS[0]) == pytest.approx([0, 0, 0.5], abs=0.05)
    assert metre(tab) == pytest.approx(1.4 * whole, rel=0.01)


def test_the_timeline_tells_waits_from_moves_and_choosing_a_robot_shows_its_route(show):
    tab = show(crossing())
    bars = picture(tab, "#tracks")
    thickness = [
        patch(bars.crop((x, 0, x + 1, bars.height)), COLOURS[1])[1] for x in (bars.width // 8, bars.width // 2)
    ]
    assert thickness[0] <= 2 and thickness[1] >= 9
    before = patch(picture(tab), COLOURS[1])[1]
    tab.click("#rows button:nth-child(2)")
    expect(tab.locator("#route")).to_have_text("s → n")
    assert tab.locator("#chosen dd").all_inner_texts() == ["b", "0.25 m", "n", "10 s", "2 s"]
    assert patch(picture(tab), COLOURS[1])[1] > before + 3 * 7 * metre(tab)
    tab.locator("#stage").click(position=dict(zip("xy", patch(picture(tab), COLOURS[0])[0])))
    expect(tab.locator("#route")).to_have_text("w → e")
    tab.keyboard.press("Escape")
    expect(tab.locator("#nobody")).to_be_visible()


def test_the_chart_shows_the_cost_falling_towards_the_bound(show):
    tab = show(crossing())
    cost, bound = (
        tab.locator(f"#chart path.{name}").evaluate("p => p.getAttribute('d')") for name in ("cost", "bound")
    )
    costs, bounds = ([float(point.split(",")[1]) for point in path.split()] for path in (cost, bound))
    assert (bounds[0] - costs[0]) / (bounds[-1] - costs[-1]) == pytest.approx((24 - 16) / (18 - 16))
    assert tab.locator("#figures dd").all_inner_texts() == ["2", "18", "16", "12.50 %", "10 s", "1 s"]


def test_a_closed_lane_is_marked_and_a_robot_that_makes_way_is_named_so(show):
    tab = show(restricted())
    assert offset(tab, RESTRICTED, 20)[1] == pytest.approx(2, abs=0.05)
    expect(tab.locator("#legend")).to_contain_text("dashed: closed to every robot")
    tab.click("#stage", position=tab.evaluate("({x: camera.screenX(0), y: camera.screenY(2)})"))
    expect(tab.locator("#chosen")).to_contain_text("none: makes way")


def pixel_of(tab, scene, vertex, east=0.0, north=0.0):
    x, y = scene.points[scene.names.index(vertex)] + (east, north)
    return np.array(tab.evaluate(f"[camera.screenX({x}), camera.screenY({y})]"))


def test_a_robot_rides_from_one_level_to_the_other_and_the_pointer_names_the_level(show):
    tab = show(scene := clinic())
    for time, cabin in (("15.9", "car"), ("16.1", "car'")):
        tab.fill("#time", time)
        assert patch(picture(tab), COLOURS[0])[0] == pytest.approx(pixel_of(tab, scene, cabin), abs=4)
    tab.hover("#stage", position=dict(zip("xy", pixel_of(tab, scene, "hall'", 0, 2))))
    expect(tab.locator("#pointer")).to_have_text(re.compile(r"upper, x (4\.0|3\.9)\d, y (2\.0|1\.9)\d"))
    assert tab.locator("#rows button").all_inner_texts() == ["porter", "nurse", "pillar"]


def test_zones_and_doors_are_drawn_where_they_are(show):
    tab = show(scene := clinic())
    shot, white = picture(tab).convert("RGB"), (255, 255, 255)
    on_zone_lane, in_cabin, before_zone, plain_lane, door = (
        shot.getpixel(tuple(pixel_of(tab, scene, *place)))
        for place in (("hall", 1, -0.3), ("car'", 0.2, 0.2), ("hall", -0.2, 0.3), ("hall'", 1, -0.3), ("desk", 2, 0.3))
    )
    assert on_zone_lane == in_cabin != white
    assert before_zone == plain_lane == white
    assert door == pytest.approx((0x47, 0x55, 0x69), abs=20)


def test_a_stop_is_listed_with_its_time_marked_in_the_timeline_and_filled_once_made(show):
    tab = show(scene := clinic())
    hall = tuple(pixel_of(tab, scene, "hall"))
    before = picture(tab).convert("RGB").getpixel(hall)
    tab.fill("#time", "20")
    assert before != picture(tab).convert("RGB").getpixel(hall) == (0x2F, 0x7D, 0xE1)
    bars = picture(tab, "#tracks")
    first_row = bars.crop((3, 3, bars.width // 3, bars.height // 3))
    assert 3 + patch(first_row, "#1b2433", 60)[0][0] == pytest.approx(bars.width * 9 / scene.duration, abs=3)
    tab.click("#rows button:nth-child(1)")
    tab.click("#stops button:has-text('stop 1, hall: 9.0 s')")
    expect(tab.locator("#clock")).to_have_text("9.00 s")


def test_a_turned_map_lies_under_the_roadmap(show):
    assert offset(show(crossing(occupancy=turned_map())), "#64748b", 2)[:2] == pytest.approx([-3, 2], abs=0.08)


def test_an_invalid_plan_opens_at_its_collision_which_is_marked_where_and_when_it_happens(show):
    tab = show(crossing(wait=0))
    expect(tab.locator("#verdict")).to_have_text("Invalid: 1 fault")
    expect(tab.locator("#clock")).to_have_text("4.00 s")
    tab.keyboard.press("End")
    assert offset(tab, "#e11d2e")[:2] == pytest.approx([0, 0], abs=0.3)
    bars = picture(tab, "#tracks")
    assert patch(bars, "#e11d2e")[0][0] == pytest.approx(bars.width / 2, abs=2)
    tab.click("#faults button")
    expect(tab.locator("#clock")).to_have_text("4.00 s")


def test_names_stay_text(show):
    tab = show(crossing(wait=0, names=(AWKWARD, "b")))
    tab.keyboard.press("ArrowDown")
    for place in ("h1", "#rows button", "#chosen dd", "#faults button"):
        expect(tab.locator(place).first).to_contain_text(AWKWARD)
    assert tab.locator("img").count() == 0


def test_a_thousand_robots_are_all_drawn_and_any_can_be_found(show):
    ends = {f"{end}{i}": (3 * (i % 40) + x, 2 * (i // 40)) for i in range(1000) for end, x in (("s", 0), ("g", 1))}
    roadmap = Roadmap([Vertex(*end) for end in ends.items()], [Edge(f"s{i}", f"g{i}") for i in range(1000)])
    agents = [Agent(f"r{i}", f"s{i}", f"g{i}", 0.8) for i in range(1000)]
    routes = [Route(a.name, 0.8, (a.start, a.goal), [ends[a.start], ends[a.goal]], [0, 1], [0, 1]) for a in agents]
    tab = show(Scene("many", Problem(roadmap, agents), replace(crossing().result, plan=Plan(routes))))
    tab.keyboard.press("End")
    shot = picture(tab)
    areas = [patch(shot, colour, 25)[1] for colour in COLOURS]
    assert areas == pytest.approx([100 * math.pi * (0.8 * metre(tab)) ** 2] * 10, rel=0.3)
    tab.fill("#find", "r987")
    expect(tab.locator("#route")).to_have_text("s987 → g987")
    expect(tab.locator("#rows button[aria-pressed=true]")).to_be_in_viewport()
