"""The public cases, through the command, judged by a checker that shares no code with the planner."""

import json
import subprocess
import sys

import pytest
import yaml
from command_support import mapf_lra
from support import SHARED, needs_shared

CASES = sorted(SHARED.glob("cases/*.yaml"))


@needs_shared
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_each_case_gets_an_accepted_plan_or_the_expected_refusal_in_two_seconds(case, tmp_path):
    expected, output = yaml.safe_load(case.read_text())["expect"], tmp_path / "plan.json"
    code, said = mapf_lra("plan", case, "--time-limit", 2, "--output", output)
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
