import json

import pytest
from formats_support import SAMPLES, edited, refusal, saved, warned

from mapf_lra_ros.formats import load_scenario, read_scenario

NAME = "scenario_format_1.yaml"
ROW = "roadmap: {vertices: {a: [0, 0], b: [2, 0], c: [2.45, 0], d: [3.05, 0], e: [6, 0], dock 1: [9, 0]}}\n"


def test_a_far_position_snaps_with_a_warning(tmp_path):
    problem, warnings = warned(read_scenario, edited(tmp_path, NAME, "[6.1, 3]", "[7, 3]"))
    assert problem.agents[1].start == "007"
    assert len(warnings) == 1
    assert "(the start of agent José by 1.00 m to '007')" in warnings[0]


def test_many_positions_snap_to_their_nearest_vertices(tmp_path):
    saved(tmp_path, "type octile\nheight 150\nwidth 150\nmap\n" + ("." * 150 + "\n") * 150, "open")
    cells = [(i % 150, i // 3) for i in range(300)]
    agents = [{"name": f"r{x}_{y}", "start": [x + 0.3, y - 0.2]} for x, y in cells]
    problem = read_scenario(
        saved(tmp_path, json.dumps({"roadmap": {"file": "open", "neighbours": 4}, "agents": agents}))
    )
    assert [agent.start for agent in problem.agents] == [f"x{x}y{y}" for x, y in cells]


def test_a_position_does_not_snap_through_a_wall(tmp_path):
    roadmap = "roadmap: {vertices: {near: [0.6, 3.4], far: [-0.5, 3.4]}}\n"
    path = saved(tmp_path, f"{roadmap}map: {SAMPLES / 'room.yaml'}\nagents: [{{name: r, start: [0.2, 3.4]}}]")
    assert read_scenario(path).agents[0].start == "far"
    problem, warnings = warned(read_scenario, saved(tmp_path, path.read_text().replace("0.2, 3.4", "0.4, 3.4")))
    assert problem.agents[0].start == "near"
    assert warnings[0].endswith("or unmapped space to a vertex (the start of agent r by 0.20 m to 'near')")


def on_the_row(folder, first, second, more=""):
    return saved(folder, f"{ROW}agents:\n- {{name: r1, {first}}}\n- {{name: r2, {second}}}\n{more}")


@pytest.mark.parametrize(
    ("first", "second", "ends"),
    [
        ("start: a, goal: [6, 0.3]", "start: b, goal: [6, -0.4]", "the goal of agent r1 and the goal of agent r2"),
        ("start: [6, 0.3], goal: a", "start: [6, -0.4], goal: b", "the start of agent r1 and the start of agent r2"),
        ("start: a, goal: [6, 0.3]", "start: [6, -0.4]", "the goal of agent r1 and the start of agent r2"),
    ],
    ids=["goals", "starts", "a goal and a parked robot"],
)
def test_two_positions_that_snap_to_one_vertex_are_bad_input_with_the_distances(tmp_path, first, second, ends):
    assert refusal(read_scenario, on_the_row(tmp_path, first, second)).startswith(
        f"line 4: {ends} are 0.70 m apart, but both snap to vertex 'e', from 0.30 m and 0.40 m away"
    )


def test_a_position_may_not_snap_to_the_vertex_that_another_agent_names(tmp_path):
    path = on_the_row(tmp_path, "start: a, goal: e", "start: b, goal: [6, 0.6]")
    assert "both snap to vertex 'e', from 0.00 m and 0.60 m away" in refusal(read_scenario, path)


def test_positions_that_are_clear_of_each_other_may_not_snap_to_vertices_that_are_not(tmp_path):
    path = on_the_row(tmp_path, "start: a, goal: [1.8, 0]", "start: e, goal: [2.6, 0]")
    assert "snap to the vertices 'b' and 'c', 0.45 m apart where the two need 0.50 m" in refusal(read_scenario, path)


def test_snapping_may_not_take_away_the_margin_of_goals_but_may_that_of_starts(tmp_path):
    goals = on_the_row(tmp_path, "start: a, goal: [2.3, 0]", "start: e, goal: [3.2, 0]")
    assert [agent.goal for agent in read_scenario(goals).agents] == ["c", "d"]
    assert "0.60 m apart where the two need 0.70 m" in refusal(load_scenario, goals, margin_m=0.2)
    starts = on_the_row(tmp_path, "start: [2.3, 0]", "start: [3.2, 0]", "margin_m: 0.2")
    assert [agent.start for agent in read_scenario(starts).agents] == ["c", "d"]


def test_a_position_may_not_snap_under_an_obstacle(tmp_path):
    pallet = "obstacles: [{name: pallet, radius: 0.2, position: [6, -0.3]}]"
    path = on_the_row(tmp_path, "start: a, goal: [6, 0.4]", "start: b", pallet)
    assert "the goal of agent r1 is clear of pallet, but snaps to vertex 'e', 0.40 m" in refusal(read_scenario, path)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("start: a, goal: e", "start: b, goal: [6, 0]"),
        ("start: a, goal: [6, 0.3]", "start: [6, -0.4], goal: b"),
        ("start: a, goal: [6, 0.3]", "start: [6, -0.4], makes_way: true"),
    ],
    ids=["a conflict that was given", "a goal where another starts", "a goal where another makes way"],
)
def test_what_snapping_did_not_cause_is_left_to_the_planner(tmp_path, first, second):
    r1, r2 = read_scenario(on_the_row(tmp_path, first, second)).agents
    assert r1.goal == "e" and "e" in (r2.start, r2.goal)


def test_a_name_typed_with_a_no_break_space_finds_its_vertex(tmp_path):
    assert read_scenario(on_the_row(tmp_path, "start: dock\xa01", "start: a")).agents[0].start == "dock 1"
