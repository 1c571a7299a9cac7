import json
import math

import pytest
import yaml
from driving_support import assert_differential_drive, least_gap
from support import SHARED, needs_shared

from mapf_lra_ros.cli.main import main
from mapf_lra_ros.formats import read_scenario
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE


def simulate(tmp_path, scenario, *flags):
    output = tmp_path / "run.json"
    code = main(["simulate", str(scenario), "--output", str(output), "--delta", "10", "--time-limit", "600", *flags])
    return code, json.loads(output.read_text()) if output.exists() else None


def assert_arrived(scenario, run):
    problem = read_scenario(scenario)
    assert len({len(poses) for poses in run["agents"].values()}) == 1
    for agent in problem.agents:
        start, goal = (problem.roadmap.index(vertex) for vertex in (agent.start, agent.goal or agent.start))
        poses = run["agents"][agent.name]
        assert poses[0][:2] == problem.roadmap.positions[start].tolist()
        assert math.dist(poses[-1][:2], problem.roadmap.positions[goal]) <= 0.05
        assert_differential_drive({agent.name: poses}, run["period"], agent.speed)


def test_held_up_robots_arrive_with_no_contact(tmp_path, capsys):
    code, run = simulate(tmp_path, EXAMPLE, "--delay-probability", "0.2")
    assert (code, set(run)) == (0, {"period", "agents"})
    assert_arrived(EXAMPLE, run)
    assert least_gap(run["agents"], 0.22) > 0.05
    assert "no contact" in capsys.readouterr().out


def test_the_same_run_without_the_gate_shows_contact(tmp_path, capsys):
    code, run = simulate(tmp_path, EXAMPLE, "--delay-probability", "0.2", "--no-gate")
    assert code == 1
    assert least_gap(run["agents"], 0.22) < 0
    assert "touch at t=" in capsys.readouterr().err


def test_the_seed_decides_the_run(tmp_path):
    first, again, other = (simulate(tmp_path, EXAMPLE, "--delay-probability", "0.3", "--seed", s) for s in "112")
    assert first == again != other


def corridor(tmp_path, vertices):
    scenario = {
        "roadmap": {"vertices": vertices, "edges": [["a", "b"]]},
        "agents": [{"name": "r1", "start": "a", "goal": "b"}, {"name": "parked", "start": "c"}],
    }
    (tmp_path / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    return tmp_path / "scenario.yaml"


def test_a_robot_is_held_up_for_the_given_share_of_the_time(tmp_path):
    scenario = corridor(tmp_path, {"a": [0, 0], "b": [300, 0], "c": [0, 5]})
    _, run = simulate(tmp_path, scenario, "--delay-probability", "0.4")
    assert len(run["agents"]["r1"]) * run["period"] == pytest.approx(300 / 0.6, rel=0.12)


def test_a_tight_roadmap_gets_a_smaller_margin_unless_one_was_asked_for(tmp_path, capsys):
    scenario = corridor(tmp_path, {"a": [0, 0], "b": [4, 0], "c": [2, 0.55]})
    assert simulate(tmp_path, scenario, "--margin-m", "0.1") == (3, None)
    assert simulate(tmp_path, scenario)[0] == 0
    assert "this one keeps 0.025 m" in capsys.readouterr().err


def test_robots_that_start_within_the_margin_cost_the_fleet_none_of_it(tmp_path, capsys):
    code, run = simulate(tmp_path, corridor(tmp_path, {"a": [0, 0], "b": [4, 0], "c": [-0.52, 0]}))
    assert (code, "keeps" in capsys.readouterr().err) == (0, False)
    assert least_gap(run["agents"], 0.25) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("end", "flags", "words"),
    [
        ([4, 0, 0], ["--delay-probability", "1"], "below 1"),
        ([4, 0, 0], ["--delay-probability", "nan"], "delay probability"),
        ([4, 0, 2], [], "one flat floor"),
        ([9e6, 0, 0], [], "too long"),
    ],
)
def test_what_cannot_be_simulated_is_refused(tmp_path, capsys, end, flags, words):
    assert simulate(tmp_path, corridor(tmp_path, {"a": [0, 0, 0], "b": end, "c": [0, 5, 0]}), *flags) == (2, None)
    assert words in capsys.readouterr().err


@needs_shared
@pytest.mark.parametrize("case", sorted((SHARED / "cases").glob("*.yaml")), ids=lambda path: path.stem)
def test_every_solvable_case_is_driven(tmp_path, case):
    code, run = simulate(tmp_path, case, "--delay-probability", "0.2")
    if "infeasible" in yaml.safe_load(case.read_text())["expect"]:
        assert (code, run) == (3, None)
    else:
        assert code == 0
        assert_arrived(case, run)
