import json

import pytest
from command_support import SIDING, mapf_lra


@pytest.fixture
def path(tmp_path):
    assert mapf_lra("plan", SIDING, "-o", tmp_path / "plan.json").code == 0
    return tmp_path / "plan.json"


def validated(path, change):
    plan = json.loads(path.read_text())
    change(plan)
    path.write_text(json.dumps(plan))
    return mapf_lra("validate", SIDING, path)


def test_a_valid_plan_passes_whatever_the_order_of_its_agents(path):
    code, said = validated(path, lambda plan: plan["agents"].reverse())
    assert code == 0
    assert said.startswith("valid: 2 agents, sum_of_costs 16.")


def test_a_collision_is_a_fault_with_its_agents_time_and_place(path):
    code, said = mapf_lra("validate", SIDING, path, "--radius", 1.0)
    assert code == 1
    assert "tug and cart collide at t=" in said and "near (" in said


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda plan: plan.update(cost=plan["cost"] + 0.001), "states a cost of"),
        (lambda plan: plan.update(cost=1.0, lower_bound=1.0), "states a cost of 1.000000"),
        (lambda plan: plan.update(objective="makespan"), "but its makespan is"),
        (lambda plan: plan.update(lower_bound=plan["cost"] + 0.001), "above its cost"),
        (lambda plan: plan.update(minstep={"steps": 4, "lower_bound": 99}), "above its cost"),
        (lambda plan: plan["agents"].pop(), "cart has no route"),
        (lambda plan: plan["agents"][0]["waypoints"].pop(), "not at its goal east"),
    ],
)
def test_a_false_figure_or_route_exits_1(path, change, fault):
    code, said = validated(path, change)
    assert code == 1
    assert fault in said


def test_energy_is_checked_with_the_given_factors(path):
    assert mapf_lra("plan", SIDING, "--objective", "energy", "--move-factor", 5, "-o", path).code == 0
    assert mapf_lra("validate", SIDING, path, "--move-factor", 5).code == 0
    code, said = mapf_lra("validate", SIDING, path)
    assert code == 1
    assert "--move-factor" in said


def test_a_broken_plan_file_is_bad_input_and_not_a_fault(path):
    path.write_text(path.read_text()[:200])
    code, said = mapf_lra("validate", SIDING, path)
    assert code == 2
    assert "plan.json" in said and "line " in said
