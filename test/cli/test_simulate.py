import json
import math

import pytest
import yaml
from driving_support import assert_differential_drive, least_gap
from support import SHARED, needs_shared

from mapf_lra_ros.cli.main import main
from mapf_lra_ros.formats import read_plan, read_scenario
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


DRIVING = ["--turn-rate", "1", "--acceleration", "1", "--turn-acceleration", "3", "--margin-m", "0.1"]


def errand(tmp_path, *flags, **own):
    """Return a scenario in which r1 dwells on its way round two corners, and its plan as made with these flags."""
    vertices = {"a": [0, 0], "b": [3, 0], "c": [6, 0], "d": [6, 3], "e": [3, 3], "f": [3, -3], "g": [0, -3]}
    scenario, stored = tmp_path / "scenario.yaml", tmp_path / "plan.json"
    agents = [
        {"name": "r1", "start": "a", "goal": "e", "stops": [{"at": "b", "dwell": 2}], **own},
        {"name": "r2", "start": "g", "goal": "f"},
    ]
    roadmap = {"vertices": vertices, "edges": [list(ends) for ends in ("ab", "bc", "cd", "de", "gf")]}
    scenario.write_text(yaml.safe_dump({"roadmap": roadmap, "agents": agents}))
    assert main(["plan", str(scenario), "--output", str(stored), "--time-limit", "600", *flags]) == 0
    return scenario, stored


def arrival(run, name):
    poses = run["agents"][name]
    return run["period"] * max(step for step, pose in enumerate(poses, 1) if math.dist(pose[:2], poses[-1][:2]) > 0.05)


def seconds_at(run, name, place):
    near = [tuple(pose[:2]) for pose in run["agents"][name] if math.dist(pose[:2], place) < 0.05]
    return run["period"] * (max(map(near.count, near)) - 1)


@pytest.mark.parametrize("flags", [DRIVING, []], ids=["flags repeated", "flags left out"])
def test_a_stored_plan_is_driven_to_its_stamps(tmp_path, capsys, flags):
    scenario, stored = errand(tmp_path, *DRIVING)
    code, run = simulate(tmp_path, scenario, "--plan", str(stored), *flags)
    assert (code, "the plan does not" in capsys.readouterr().err) == (0, False)
    assert_arrived(scenario, run)
    assert seconds_at(run, "r1", (3, 0)) >= 2
    for route in read_plan(stored).plan.routes:
        assert arrival(run, route.name) == pytest.approx(route.arrival, abs=0.5)
    assert run == simulate(tmp_path, scenario)[1]  # which plans with the same limits


def test_a_stored_plan_is_driven_and_no_better_one(tmp_path):
    scenario, stored = errand(tmp_path, *DRIVING, ready_time=20)
    scenario.write_text(scenario.read_text().replace("ready_time: 20", "ready_time: 0"))
    assert arrival(simulate(tmp_path, scenario, "--plan", str(stored))[1], "r1") > 35


@pytest.mark.parametrize("acceleration", [None, 0.4])
def test_a_plan_without_acceleration_is_driven_late_within_the_robots_limits(tmp_path, capsys, acceleration):
    scenario, stored = errand(tmp_path)
    flags = ["--acceleration", str(acceleration)] if acceleration else []
    code, run = simulate(tmp_path, scenario, "--plan", str(stored), *flags)
    assert code == 0
    assert "does not allow for the robots' acceleration" in capsys.readouterr().err
    assert_differential_drive(run["agents"], run["period"], 1.0, acceleration=acceleration or 1.0)
    assert seconds_at(run, "r1", (3, 0)) >= 2
    assert arrival(run, "r1") > read_plan(stored).plan["r1"].arrival + 4


def test_a_stored_plan_with_less_room_is_driven_with_a_warning_unless_the_margin_was_asked_for(tmp_path, capsys):
    scenario, stored = corridor(tmp_path, {"a": [0, 0], "b": [4, 0], "c": [2, 0.55]}), str(tmp_path / "plan.json")
    assert main(["plan", str(scenario), "--output", stored]) == 0
    assert simulate(tmp_path, scenario, "--plan", stored, "--margin-m", "0.1") == (2, None)
    assert "break the safety margin" in capsys.readouterr().err
    assert simulate(tmp_path, scenario, "--plan", stored)[0] == 0
    assert "driven with 0.025 m" in capsys.readouterr().err


@pytest.mark.parametrize(("old", "new", "words"), [("r2", "r3", "r2 is not an agent"), ("dwell: 2", "dwell: 9", "r1")])
def test_a_plan_for_another_problem_is_refused(tmp_path, capsys, old, new, words):
    scenario, stored = errand(tmp_path, *DRIVING)
    scenario.write_text(scenario.read_text().replace(old, new))
    assert simulate(tmp_path, scenario, "--plan", str(stored)) == (2, None)
    error = capsys.readouterr().err.splitlines()[-1]
    assert "the plan is not valid for this problem" in error
    assert words in error


def test_the_run_is_not_written_over_the_plan(tmp_path):
    scenario, stored = errand(tmp_path)
    before = stored.read_text()
    assert main(["simulate", str(scenario), "--plan", str(stored), "--output", str(stored)]) == 2
    assert stored.read_text() == before


@pytest.mark.parametrize("moves", [False, True])
def test_robots_drive_round_an_obstacle_that_stands_and_one_that_moves_is_refused(tmp_path, capsys, moves):
    vertices = {"a": [0, 0], "b": [4, 0], "c": [2, 2]}
    course = {"times": [0, 5], "positions": [[2, 0], [2, -3]]} if moves else {"position": [2, 0]}
    site = {
        "roadmap": {"vertices": vertices, "edges": [list(ends) for ends in ("ab", "ac", "cb")]},
        "agents": [{"name": "r1", "start": "a", "goal": "b"}],
        "obstacles": [{"name": "pallet", "radius": 0.3, **course}],
    }
    (scenario := tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    code, run = simulate(tmp_path, scenario)
    if moves:
        assert code == 2 and "unlike pallet" in capsys.readouterr().err
    else:
        assert code == 0 and "least gap 0.86" in capsys.readouterr().out
        assert max(y for _, y, _ in run["agents"]["r1"]) == pytest.approx(2, abs=0.02)
