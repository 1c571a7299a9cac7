import json
import os
import pty
import re
import signal

import pytest
from command_support import EXAMPLES, SIDING, STOCKROOM, mapf_lra, started

from mapf_lra_ros import SolverError
from mapf_lra_ros.planning import anytime

TABLE = ("--roadmap", EXAMPLES / "stockroom_map.yaml", "--tasks", EXAMPLES / "stockroom_tasks.csv")
UNTIL_STOPPED = ("--delta", 0, "--time-limit", 60)


@pytest.fixture
def output(tmp_path):
    return tmp_path / "plan.json"


@pytest.fixture
def crowd(tmp_path):
    """Twenty-four robots cross a small grid: a plan comes at once, and a proof that it is the best is out of reach."""
    cells = [(x, y) for x in range(8) for y in range(8)]
    steps = [((x, y), end) for x, y in cells for end in ((x + 1, y), (x, y + 1)) if end in cells]
    roadmap = {"vertices": {str(cell): cell for cell in cells}, "edges": [list(map(str, step)) for step in steps]}
    agents = [{"name": f"r{i}", "start": cells[5 * i % 64], "goal": cells[(23 * i + 9) % 64]} for i in range(24)]
    (tmp_path / "crowd.json").write_text(json.dumps({"roadmap": roadmap, "agents": agents}))
    return tmp_path / "crowd.json"


def edited(tmp_path, old, new):
    path = tmp_path / "edited.yaml"
    assert old in SIDING.read_text()
    path.write_text(SIDING.read_text().replace(old, new))
    return path


def test_the_plan_is_written_and_its_figures_are_said(output):
    code, said = mapf_lra("plan", SIDING, "--delta", 0.001, "--output", output)
    plan = json.loads(output.read_text())
    assert (code, plan["status"]) == (0, "bound_met")
    assert plan["cost"] == pytest.approx(16.328, abs=0.02)
    assert f"cost {plan['cost']:.3f}  bound {plan['lower_bound']:.3f}  gap 0.0" in said
    assert "\r" not in said and "\x1b" not in said


def test_with_no_output_the_plan_alone_goes_to_standard_output(capfd):
    assert mapf_lra("plan", SIDING).code == 0
    assert [agent["name"] for agent in json.loads(capfd.readouterr().out)["agents"]] == ["tug", "cart"]


def test_option_flags_reach_the_planner(output):
    code, said = mapf_lra("plan", SIDING, "--engine", "smt", "--objective", "makespan", "-o", output)
    plan = json.loads(output.read_text())
    assert (code, plan["guarantee"], plan["objective"]) == (0, "minstep", "makespan")
    assert f"bound with {plan['minstep']['steps']} steps" in said


@pytest.mark.parametrize("flag", [("--turn-rate", 0.5), ("--margin-m", 0.2), ("--margin-s", 2.0)])
def test_a_driving_flag_is_honoured_by_plan_and_enforced_by_validate(flag, tmp_path, output):
    tight = tmp_path / "tight.json"
    assert mapf_lra("plan", STOCKROOM, "--delta", 9, "-o", tight).code == 0
    assert mapf_lra("plan", STOCKROOM, "--delta", 9, *flag, "-o", output).code == 0
    assert mapf_lra("validate", STOCKROOM, output, *flag).code == 0
    assert mapf_lra("validate", STOCKROOM, *flag, tight).code == 1


def test_a_map_and_a_table_stand_in_for_a_scenario(output):
    problem = (*TABLE, "--agents", 3, "--radius", 0.3, "--speed", 2)
    assert mapf_lra("plan", *problem, "-o", output).code == 0
    plan = json.loads(output.read_text())
    assert [(agent["name"], agent["radius"]) for agent in plan["agents"]] == [("r1", 0.3), ("r2", 0.3), ("r3", 0.3)]
    assert 3 * 16 / 2 < plan["cost"] < 3 * 22 / 2
    assert mapf_lra("validate", *problem, output).code == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("goal: east", "goal: eastt", ["line 14", "'eastt'", "did you mean 'east'"]),
        ("name: cart", "name: tug", ["line 15", "'tug'", "repeated"]),
        ("radius: 0.3", "radius: -0.3", ["line 12", "radius", "positive"]),
        ("speed: 0.8", "speed: fast", ["line 15", "speed", "fast"]),
        ("- [west, switch]", "- [west, switch", ["line "]),
        (SIDING.read_text(), "", ["empty"]),
    ],
    ids=["unknown vertex", "repeated name", "radius", "speed", "syntax", "empty"],
)
def test_a_bad_scenario_exits_2_with_the_cause_and_the_place(old, new, words, tmp_path, output):
    code, said = mapf_lra("plan", edited(tmp_path, old, new), "-o", output)
    assert code == 2
    assert all(word in said for word in ["edited.yaml", *words]), said
    assert not output.exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((SIDING, "--delta", -1), "delta must be zero or more"),
        ((SIDING, "--time-limit", "nan"), "must be a finite number"),
        ((SIDING, "--seed", "x"), "--seed"),
        ((SIDING, "--engine", "hybird"), "did you mean 'hybrid'"),
        ((SIDING, "--turn-rate", 0), "--turn-rate must be a positive number"),
        ((SIDING, "--margin-s", -1), "--margin-s must be zero or more"),
        ((*TABLE, "--agents", 0), "agents must be a whole number, 1 or more"),
        ((*TABLE, "--agents", 7), "there are only 6"),
        ((*TABLE, "--speed", -1), "speed must be a positive number"),
        ((SIDING, "--speed", 2), "--speed does not go with a scenario"),
        (("--roadmap", SIDING), "either a scenario file, or both"),
        (("nowhere.yaml",), "nowhere.yaml: no such file"),
    ],
)
def test_bad_flags_exit_2(words, cause):
    code, said = mapf_lra("plan", *words)
    assert code == 2
    assert cause in said


@pytest.mark.parametrize(
    ("old", "new"),
    [("goal: west", "goal: east"), ("start: east", "start: west"), ("    - [switch, siding]\n", "")],
    ids=["same goal", "same start", "no way to pass"],
)
def test_an_impossible_scenario_exits_3_naming_the_agents_and_keeps_the_old_plan(old, new, tmp_path, output):
    output.write_text("the old plan")
    code, said = mapf_lra("plan", edited(tmp_path, old, new), "-o", output)
    assert code == 3
    assert "tug" in said and "cart" in said
    assert output.read_text() == "the old plan"


def test_no_plan_in_time_exits_4(output):
    code, said = mapf_lra("plan", STOCKROOM, "--engine", "smt", "--time-limit", 1e-6, "-o", output)
    assert code == 4, said
    assert not output.exists()


def test_a_bad_output_is_refused_before_planning(tmp_path):
    scenario = edited(tmp_path, "tug", "tug")
    for output, cause in [(tmp_path / "no/plan.json", "not exist"), (tmp_path, "directory"), (scenario, "replace")]:
        code, said = mapf_lra("plan", scenario, "-o", output)
        assert code == 2
        assert cause in said and "cost" not in said
    assert scenario.read_text() == SIDING.read_text()


def test_a_solver_fault_after_the_first_plan_keeps_that_plan(monkeypatch, output):
    real = anytime.revisions

    def failing(problem, options, cancel):
        yield next(real(problem, options))
        raise SolverError("Z3 failed")

    monkeypatch.setattr(anytime, "revisions", failing)
    code, said = mapf_lra("plan", SIDING, "-o", output)
    assert code == 0
    assert "warning" in said and "Z3 failed" in said
    assert json.loads(output.read_text())["status"] == "cancelled"


def test_sigterm_keeps_and_writes_the_best_plan_even_if_nobody_reads_the_messages(crowd, output):
    with started("plan", crowd, *UNTIL_STOPPED, "-o", output) as process:
        try:
            first = next(line for line in process.stderr if "cost" in line)
            process.stderr.close()
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
        finally:
            process.kill()
    plan = json.loads(output.read_text())
    assert plan["status"] == "cancelled"
    assert plan["cost"] <= float(re.search(r"cost ([\d.]+)", first)[1]) + 1e-3
    assert mapf_lra("validate", crowd, output).code == 0


def test_a_terminal_gets_one_live_line_and_ctrl_c_keeps_the_plan(crowd, output):
    screen, terminal = pty.openpty()
    environment = {"TERM": "xterm", "COLUMNS": "120"}
    with started(
        "plan", crowd, *UNTIL_STOPPED, "-o", output, stderr=terminal, env={**os.environ, **environment}
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while shown.count(b"gap") < 3:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            while b"wrote" not in shown:
                shown += os.read(screen, 4096)
            assert process.wait(60) == 0
        finally:
            process.kill()
            os.close(screen)
    assert re.search(rb"cost [\d.]+  bound [\d.]+  gap [\d.]+ %[^\n]*\r[^\n]*cost", shown)
    assert b"Traceback" not in shown
    assert json.loads(output.read_text())["status"] == "cancelled"
