import json
import unicodedata

import pytest
import yaml
from formats_support import SAMPLES, content, edited, refusal, sample, saved, warned

from mapf_lra_ros import Agent, Edge, Vertex
from mapf_lra_ros.formats import load_scenario, load_tasks, read_roadmap, read_scenario
from mapf_lra_ros.formats.parsing import limits

NAME = "scenario_format_1.yaml"
LINE = "roadmap: {vertices: {a: [0, 0], b: [1, 0]}, edges: [[a, b]]}\n"


def test_a_stored_format_1_scenario_keeps_its_meaning():
    problem, warnings = warned(read_scenario, SAMPLES / NAME)
    assert problem.roadmap.vertices[:4] == (
        Vertex("dock", (0, 0), aliases=("charger",)),
        Vertex("gate", (2.5, 0), no_wait=True),
        Vertex("Küche", (2.5, 3)),
        Vertex("007", (6, 3)),
    )
    assert problem.roadmap.edges[:4] == (
        Edge("dock", "gate"),
        Edge("gate", "Küche", one_way=True, speed_limit=0.5),
        Edge("Küche", "007", duration=8),
        Edge("007", "bay", speed_fraction=0.75),
    )
    assert problem.agents == (
        Agent("r1", "dock", "Küche", 0.25, 1.5, weight=2, ready_time=0.5, turn_rate=2, heading=1.5),
        Agent("José", "007", "dock", 0.3, 0.8, turn_rate=2),
        Agent("idle", "shelf", None, 0.25, 1.5, turn_rate=2),
    )
    obstacles = [("pallet", 0.4, [0], [[4, 1.5]], True, None), ("cart", 0.2, [0, 4], [[1, -2], [1, 2]], False, None)]
    assert content(problem)[3:] == (obstacles, 0.05, 0.1)
    assert not warnings


def test_a_newer_format_is_refused_before_its_new_keys_are(tmp_path):
    message = refusal(read_scenario, saved(tmp_path, "zones: []\nformat: 2\n" + LINE))
    assert (
        message == "line 2: the file is in format 2, and this release reads format 1; upgrade mapf_lra_ros to read it"
    )


def test_json_means_what_yaml_means(tmp_path):
    text = json.dumps(yaml.safe_load(sample(NAME)), indent="\t")
    assert content(read_scenario(saved(tmp_path, text))) == content(read_scenario(SAMPLES / NAME))


@pytest.mark.parametrize("name", ["no", "on", "007", "1e3", "null", "1.10", "12:30", "2024-01-02", "0x1F", "true", "~"])
def test_an_id_is_the_text_that_was_typed(tmp_path, name):
    text = f"roadmap:\n  vertices:\n    {name}: [0, 0]\n    7: [1, 0]\n  edges:\n  - - {name}\n    - '7'\n"
    problem = read_scenario(saved(tmp_path, f"{text}agents:\n- name: {name}\n  start: 7\n  goal: {name}\n"))
    assert problem.roadmap.ids == (name, "7")
    assert problem.agents == (Agent(name, "7", name),)


@pytest.mark.parametrize("goal", ["", ", goal: null", ", goal: ~", ", goal: "])
def test_an_agent_with_no_goal_is_parked(tmp_path, goal):
    assert read_scenario(saved(tmp_path, f"{LINE}agents: [{{name: r, start: a{goal}}}]")).agents[0].goal is None


@pytest.mark.parametrize("spelling", ["1e-1", "'0.1'", '" 0.1 "', ".1", "+0.10", "1E-01", "０．１"])
def test_a_number_may_be_spelt_in_many_ways(tmp_path, spelling):
    path = saved(tmp_path, f"{LINE}agents: [{{name: r, start: a, radius: {spelling}}}]")
    assert read_scenario(path).agents[0].radius == 0.1


def test_an_accent_typed_as_two_characters_finds_its_vertex(tmp_path):
    path = edited(tmp_path, NAME, "goal: Küche", unicodedata.normalize("NFD", "goal: Küche"))
    assert read_scenario(path).agents[0].goal == "Küche"


def test_yaml_anchors_and_merges_work(tmp_path):
    text = f"{LINE}agents:\n- &big {{name: r1, start: a, radius: 0.4}}\n- {{name: r2, <<: *big, start: b}}\n---\n"
    assert read_scenario(saved(tmp_path, text)).agents[1] == Agent("r2", "b", radius=0.4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("margin_m:", "margin_n:", "line 20: unknown key 'margin_n'; did you mean"),
        ("weight: 2", "wieght: 2", "line 23: unknown key 'wieght'; did you mean 'weight'?"),
        ("one_way:", "oneway:", "line 14: unknown key 'oneway'; did you mean 'one_way'?"),
        ("no_wait:", "nowait:", "line 7: unknown key 'nowait'; did you mean 'no_wait'?"),
        ("  vertices:", "  vertexes:", "line 5: unknown key 'vertexes'; did you mean 'vertices'?"),
        ("radius: 0.3", "radius: 0,3", "line 24: unknown key '3'; write decimals with a point"),
        ("margin_s: 0.1", "margin_s: 0,1", "line 21: margin_s must be a finite number, not '0,1'; write decimals"),
        ("radius: 0.3", "radius: -0.3", "line 24: agent José: radius must be a positive number, not '-0.3'"),
        ("speed: 0.8", "speed: .nan", "line 24: agent José: speed must be a positive number, not '.nan'"),
        ("speed: 0.8", "speed: true", "line 24: agent José: speed must be a positive number, not 'true'"),
        ("speed: 0.8", "speed: ", "line 24: agent José: speed must be a positive number, not nothing"),
        ("speed: 0.8", "speed: 1e99", "line 24: agent José: speed must be between"),
        ("speed: 1.5", "speed: 0", "line 19: defaults: speed must be a positive number, not '0'"),
        ("goal: dock", "goal: dok", "line 24: the goal of agent José: unknown vertex 'dok'; did you mean 'dock'?"),
        ("goal: dock", "goal: DOCK", "line 24: the goal of agent José: unknown vertex 'DOCK'; did you mean 'dock'?"),
        ("goal: dock", "goal: 7", "line 24: the goal of agent José: unknown vertex '7'; if '007' lost its zeros"),
        ("[bay, gate]", "[bay, gat]", "line 17: an edge names the unknown vertex 'gat'; did you mean 'gate'?"),
        ("[bay, gate]", "[bay]", "line 17: each item of edges must be [start, end]"),
        ("name: idle", "name: r1", "line 25: the agent name 'r1' is repeated"),
        ("idle, start: shelf", "idle", "line 25: agent idle has no start"),
        ("shelf: [6, -2]", "bay: [6, -2]", "line 11: the key 'bay' is repeated"),
        ("bay: [6, 0]", "bay: [6]", "line 10: vertex bay must be a position"),
        ("bay: [6, 0]", "bay: [6, inf]", "line 10: a coordinate of vertex bay must be a finite number, not 'inf'"),
        ("bay: [6, 0]", "bay: [6, 1e12]", "line 10: a coordinate of vertex bay must be within 1e+08 m of zero"),
        ("[charger]", "[bay]", "line 6: 'bay' names both vertex 'bay' and vertex 'dock'"),
        ("0.75", "75", "line 16: speed_fraction must be above 0 and at most 1, not 75"),
        ("one_way: true", "one_way: maybe", "line 14: one_way must be true or false, not 'maybe'"),
        ("[6.1, 3]", "[610, 300]", "line 24: the start of agent José, [610.0, 300.0], is 673 m from the nearest"),
        ("times: [0, 4]", "times: [4, 0]", "line 28: obstacle cart: times must rise"),
        ("name: pallet", "name: r1", "line 27: the name 'r1' is repeated"),
        ("    bay:", "\tbay:", "line 10: not valid YAML"),
        ("expect: {}", "expect: !!python/name:len", "line 29: the YAML tag"),
        ("expect: {}", "---\nexpect: {}", "line 29: a second YAML document"),
        ("a loading", "a \x07loading", "line 3: the control character '\\x07'"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert refusal(read_scenario, edited(tmp_path, NAME, old, new)).startswith(message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("\ufeff \n\n", "the file is empty"),
        ("# nothing\n", "the file is empty but for comments"),
        ("a: 1\n// why\nb: 2", "line 3: not valid YAML: could not find expected ':'"),
        ("[1, 2]", "line 1: a scenario is a mapping"),
        (LINE, "line 1: the key 'agents' is missing"),
        (LINE + "agents: []", "line 2: the list of agents is empty"),
        ("roadmap: far.geojson\nagents: [{name: r, start: a}]", "line 1: roadmap names "),
        ("roadmap: input\nagents: [{name: r, start: a}]", "line 1: this scenario only names another file"),
        ('{"agents": [],\n "roadmap": {"a": 1,\n "a": 2}}', "line 3: the key 'a' is repeated"),
        ('{"agents": [1,\n]}', "line 2: not valid JSON: remove the comma"),
        ('{"agents": [\n# none\n]}', "line 2: not valid JSON: JSON has no comments"),
        ('{"agents": [\n1, ', "line 2: not valid JSON: the file ends too soon"),
        ('{"agents": [{"name": "r", "start": "a",\n"speed": NaN}]}', "line 2: agent r: speed must be a positive"),
        ('{"agents": [{"name": "\\ud800", "start": "a"}]}', "line 1: an agent's name must be a name"),
        (sample("route_graph.geojson"), "line 1: this is a roadmap, not a scenario"),
        (sample("plan_format_1.json"), "line 1: this is a plan, not a scenario"),
    ],
)
def test_a_file_that_is_no_scenario_says_why(tmp_path, text, message):
    assert refusal(read_scenario, saved(tmp_path, text)).startswith(message)


@pytest.mark.parametrize("opening", ['{"a":', "{a: ", "[", "- "])
@pytest.mark.parametrize("depth", [limits.NESTING + 1, 200_000])
def test_deep_nesting_is_refused(tmp_path, opening, depth):
    closing = {"{": "}", "[": "]", "-": ""}[opening[0]]
    message = refusal(read_scenario, saved(tmp_path, opening * depth + "1" + closing * depth))
    assert message == f"line 1: the nesting is too deep; the limit is {limits.NESTING} levels"


def test_aliases_may_not_expand_without_bound(tmp_path):
    text = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
    assert "aliases expand to more than the limit" in refusal(read_scenario, saved(tmp_path, text))
    assert "has no finished anchor" in refusal(read_scenario, saved(tmp_path, "&a [*a]"))


@pytest.mark.parametrize("things", ["vertices", "edges", "agents", "values"])
def test_counts_are_limited(monkeypatch, things):
    monkeypatch.setattr(limits, things.upper(), 2)
    assert f"too many {things}; the limit is 2" in refusal(read_scenario, SAMPLES / NAME)


def test_files_and_their_choices_are_found_beside_the_scenario(tmp_path):
    (tmp_path / "maps").mkdir()
    saved(tmp_path, sample("depot.building.yaml"), "maps/site")
    saved(tmp_path, "name;start;goal\nr1;dock;Küche\n", "fleet")
    path = saved(tmp_path, "roadmap: {file: maps\\site, level: ground, graph: 0}\nagents: fleet\ndefaults: {speed: 2}")
    problem = read_scenario(path)
    assert problem.agents == (Agent("r1", "dock", "Küche", speed=2),)
    assert problem.roadmap.ids == read_roadmap(path).ids == ("dock", "3", "Küche")
    assert read_scenario(path, graph=3).roadmap.ids == ("dock", "Küche")


def test_a_roadmap_is_built_for_the_largest_agent(tmp_path):
    tasks = saved(tmp_path, "name,start,goal,radius\nsmall,x0y0,x1y0,\nbig,x3y0,x2y0,0.6\n")
    scenario = load_tasks(SAMPLES / "grid.map", tasks, radius=0.2)
    assert [agent.radius for agent in scenario.problem.agents] == [0.2, 0.6]
    assert scenario.problem.roadmap.edges == read_roadmap(SAMPLES / "grid.map", radius=0.6).edges
    assert len(scenario.problem.roadmap.edges) < len(read_roadmap(SAMPLES / "grid.map", radius=0.2).edges)


def test_a_scenario_may_name_the_map_behind_its_roadmap(tmp_path):
    roadmap = "roadmap: {vertices: {a: [-0.25, 3.4], b: [0.9, 3.4]}, edges: [[a, b]]}\n"
    path = saved(tmp_path, f"{roadmap}map: {SAMPLES / 'room.yaml'}\nagents: [{{name: r, start: a, radius: 0.1}}]")
    scenario, warnings = warned(load_scenario, path)
    assert scenario.map.free.shape == (10, 10)
    assert warnings[0].startswith("a wall or unmapped space closes 1 edge to a robot of radius 0.1 m: a - b (0.00 m)")


@pytest.mark.parametrize(("flag", "makes_way"), [("true", True), ("yes", True), ("false", False), ("", False)])
def test_an_agent_with_no_goal_may_make_way(tmp_path, flag, makes_way):
    path = saved(tmp_path, f"{LINE}agents: [{{name: r, start: a, goal: null, makes_way: {flag}}}]")
    assert read_scenario(path).agents == (Agent("r", "a", makes_way=makes_way),)


def test_making_way_with_a_goal_is_refused_at_its_line(tmp_path):
    path = saved(tmp_path, f"{LINE}agents:\n- name: r\n  start: a\n  goal: b\n  makes_way: true\n")
    assert refusal(read_scenario, path).startswith(
        "line 6: agent r has a goal, and makes_way is for an agent with none"
    )
    assert read_scenario(saved(tmp_path, path.read_text().replace("true", "false"))).agents[0].goal == "b"
