import pytest
from formats_support import SAMPLES, content, refusal, sample, saved, warned

from mapf_lra_ros.formats import read_roadmap, read_scenario, read_tasks

SCENARIO, GRAPH = "scenario_format_1.yaml", "route_graph.geojson"


@pytest.mark.parametrize("space", ["\xa0", "\u202f"])
@pytest.mark.parametrize("old", [" ", "  ", ": ", ", ", "- ", "\n"])
def test_no_break_spaces_in_yaml_are_read_as_spaces_with_a_warning(tmp_path, old, space):
    text = sample(SCENARIO).replace(old, f"{space}\n" if old == "\n" else old.replace(" ", space))
    problem, warnings = warned(read_scenario, saved(tmp_path, text))
    assert content(problem) == content(read_scenario(SAMPLES / SCENARIO))
    assert ["no-break spaces" in sentence for sentence in warnings] == [True]


def test_a_no_break_space_inside_a_name_or_quotes_stays(tmp_path):
    roadmap = read_roadmap(saved(tmp_path, 'vertices:\n\xa0\xa0bay\xa01: [0, 0]\n  "a:\xa0b":\xa0[1, 0]'))
    assert roadmap.ids == ("bay\xa01", "a:\xa0b")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('{"type"', '// made by hand\n{"type"'),
        ('{"type"', '/* two\n"lines" */ {"type"'),
        ('"features": [', '"url": "file://a/*b", "features": [ // the "first": ['),
        ("\n]}", "\n]} // the end"),
        ('"id": 0, ', '"id":\xa00,\xa0'),
    ],
)
def test_comments_and_no_break_spaces_in_json_are_read(tmp_path, old, new):
    roadmap, clean = read_roadmap(saved(tmp_path, sample(GRAPH).replace(old, new, 1))), read_roadmap(SAMPLES / GRAPH)
    assert (roadmap.vertices, roadmap.edges) == (clean.vertices, clean.edges)


def test_a_list_of_agents_may_begin_with_a_comment(tmp_path):
    path = saved(tmp_path, '// the night shift\n[\n{"name": "r", "start": "1"}]')
    assert read_tasks(path, read_roadmap(SAMPLES / GRAPH))[0].start == "1"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('/* a\nb */ {"vertices": {\n"a": [0]}}', "line 3: vertex a must be a position"),
        ('// a\n{"vertices": {\n"a" [0]}}', "line 3: not valid JSON: expecting ':'"),
        ("// a\nvertices:\n  a: [0, 0]", "a comment in YAML begins with #, not //"),
        ('<graphml><graph><node\xa0id="a"/></graph></graphml>', "use spaces, not no-break spaces"),
    ],
)
def test_what_is_still_wrong_is_named_at_its_line(tmp_path, text, words):
    assert words in refusal(read_roadmap, saved(tmp_path, text))
