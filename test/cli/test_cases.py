"""Cases with known answers, through the command, judged by checkers that share no code with the planner."""

import json
import math
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from command_support import mapf_lra
from sampled_check import faults_of
from support import SHARED, needs_shared

OWN_CASES = sorted(Path(__file__).parent.glob("cases/*.yaml"))
CASES = sorted(SHARED.glob("cases/*.yaml"))
EXPECTED = SHARED / "faults" / "expected.yaml"
REPORTS = yaml.safe_load(EXPECTED.read_text()) if EXPECTED.exists() else {}
INPUT_FAULTS = [row for kind in ("input", "building") for row in REPORTS.get(kind, [])]

# Planning ends with the first plan or a proof. The time limit only ends a search that has gone wrong.
FIRST_PLAN = ("--delta", 100, "--time-limit", 300)


@pytest.mark.parametrize("case", OWN_CASES, ids=lambda case: case.stem)
def test_each_case_that_is_worked_out_on_paper_gets_its_optimum_or_its_refusal(case, tmp_path):
    expected, output = yaml.safe_load(case.read_text())["expect"], tmp_path / "plan.json"
    code, said = mapf_lra("plan", case, "--delta", 1e-5, "--time-limit", 300, "--output", output)
    if "infeasible" in expected:
        assert code == 3, said
        assert all(name in said for name in expected["infeasible"])
        return
    assert code == 0, said
    assert faults_of(case, output) == []
    plan = json.loads(output.read_text())
    assert (plan["lower_bound"], plan["cost"]) == pytest.approx([expected["sum_of_costs"]] * 2, rel=2e-5)


def test_the_sampling_checker_sees_a_collision_and_a_wrong_speed(tmp_path):
    case, output = Path(__file__).parent / "cases" / "crossroads.yaml", tmp_path / "plan.json"
    mapf_lra("plan", case, *FIRST_PLAN, "--output", output)
    plan = json.loads(output.read_text())
    for agent in plan["agents"]:
        agent["waypoints"][1] |= {"arrive": 3.5, "depart": 3.5}
    output.write_text(json.dumps(plan))
    assert {"small and large come too close", "small has the wrong speed"} <= set(faults_of(case, output))


@needs_shared
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_each_case_gets_an_accepted_plan_or_the_expected_refusal(case, tmp_path):
    expected, output = yaml.safe_load(case.read_text())["expect"], tmp_path / "plan.json"
    code, said = mapf_lra("plan", case, *FIRST_PLAN, "--output", output)
    if "infeasible" in expected:
        assert code == 3, said
        assert all(name in said for name in expected["infeasible"])
        assert not output.exists()
        return
    assert code == 0, said
    checked = subprocess.run([sys.executable, SHARED / "check_plan.py", case, output], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    plan = json.loads(output.read_text())
    assert plan["lower_bound"] - 1e-3 <= expected["sum_of_costs"] <= plan["cost"] + 1e-3
    assert mapf_lra("validate", case, output).code == 0


@needs_shared
@pytest.mark.parametrize("row", INPUT_FAULTS, ids=lambda row: row["plan"].removeprefix("--roadmap ").split()[0])
def test_each_input_from_a_bug_report_gives_its_right_answer(row, tmp_path, monkeypatch):
    monkeypatch.chdir(EXPECTED.parent)
    flags = ("--time-limit", 300) if "cost" in row else FIRST_PLAN
    code, said = mapf_lra("plan", *shlex.split(row["plan"]), *flags, "--output", tmp_path / "plan.json")
    assert code in row.get("exit", [0]), said
    assert re.search(row.get("says", ""), said)
    if code == 0:
        plan = json.loads((tmp_path / "plan.json").read_text())
        least, most = row.get("cost", (0, math.inf))
        assert least <= plan["cost"] <= most
        for agent, end in zip(plan["agents"], row.get("ends", [])):
            assert agent["waypoints"][-1]["position"] == pytest.approx(end)
