import json

import pytest
import yaml
from formats_support import SAMPLES, arcs, content

from mapf_lra_ros import Agent, Edge, InputError, Problem, Roadmap, Vertex
from mapf_lra_ros.formats import read_roadmap, read_scenario, write_roadmap, write_scenario

IDS = ["no", "On", "007", "7", "1e3", "1_000", "null", "~", "12:30", "2024-01-02", "=", "<<", "a: b", "#x", " pad "]
IDS += ["Küche", "倉庫", "🤖", 'say "hi"', "two\nlines", "back\\slash", "[x]", "a,b", "y", "no\n", "a\x85", "x" * 2000]
IDS += ["roadmap"]
NUMBERS = [1e-7, 1e-5, 0.1 + 0.2, -0.0, 5_712_345.678901234, 1e8]


@pytest.fixture
def awkward():
    vertices = [Vertex(name, (i, NUMBERS[i % 6]), i % 2, (f"{i}.0",) * (i % 3 == 0)) for i, name in enumerate(IDS)]
    return Roadmap(vertices, [Edge(IDS[i], IDS[i - 1], i % 2, 1e22 if i % 3 else None) for i in range(len(IDS))])


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_a_scenario_survives_being_written(tmp_path, suffix):
    problem = read_scenario(SAMPLES / "scenario_format_1.yaml")
    write_scenario(problem, path := tmp_path / f"scenario{suffix}")
    assert content(read_scenario(path)) == content(problem)


@pytest.mark.parametrize(("suffix", "load"), [(".yaml", yaml.safe_load), (".json", json.loads)])
def test_any_library_reads_back_the_same_ids_and_numbers(tmp_path, awkward, suffix, load):
    problem = Problem(awkward, [Agent(name, name, name, radius=1e-5) for name in IDS] + [Agent("parked", "7")])
    write_scenario(problem, path := tmp_path / f"scenario{suffix}")
    assert content(read_scenario(path)) == content(problem)
    plain = load(path.read_text(encoding="utf-8"))
    assert list(plain["roadmap"]["vertices"]) == IDS
    positions = [v["position"] if isinstance(v, dict) else v for v in plain["roadmap"]["vertices"].values()]
    assert positions == awkward.positions.tolist()
    assert plain["roadmap"]["edges"][:2] == [
        ["no", "roadmap"],
        {"start": "On", "end": "no", "one_way": True, "speed_limit": 1e22},
    ]
    assert plain["agents"][:-1] == [{"name": n, "start": n, "goal": n, "radius": 1e-5, "speed": 1.0} for n in IDS]
    assert "goal" not in plain["agents"][-1]


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".graphml"])
def test_a_roadmap_survives_being_written(tmp_path, awkward, suffix):
    write_roadmap(awkward, path := tmp_path / f"roadmap{suffix}")
    assert read_roadmap(path).vertices == awkward.vertices
    assert arcs(read_roadmap(path)) == arcs(awkward)


def test_an_unknown_extension_is_refused(tmp_path, awkward):
    with pytest.raises(InputError, match=r"end its name with \.json, \.yaml or \.graphml"):
        write_roadmap(awkward, tmp_path / "roadmap.geojson")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_an_agent_that_makes_way_survives_being_written(tmp_path, suffix):
    roadmap = Roadmap([Vertex("a", (0, 0)), Vertex("b", (1, 0))], [])
    agents = (Agent("aside", "a", makes_way=True), Agent("parked", "b"))
    write_scenario(Problem(roadmap, agents), path := tmp_path / f"scenario{suffix}")
    assert read_scenario(path).agents == agents
    assert path.read_text().count("makes_way") == 1
