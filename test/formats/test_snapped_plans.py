"""A plan that release 0.1.0 made for positions on an occupancy map."""

from dataclasses import replace

import pytest
from command_support import mapf_lra
from formats_support import SAMPLES, warned

from mapf_lra_ros import Options, Plan, plan, read_plan, read_scenario, validate

SCENARIO, STORED = SAMPLES / "positions_format_1.yaml", SAMPLES / "positions_plan_format_1.json"
NOTICE = "on the vertices nearest to the given positions"


def test_it_is_still_valid_with_a_warning_and_a_new_plan_needs_none():
    problem = read_scenario(SCENARIO)
    faults, (warning,) = warned(validate, problem, read_plan(STORED).plan)
    assert not faults and NOTICE in warning
    new = plan(problem, Options(delta=10, time_limit=-1)).plan
    assert new["tug"].positions[0].tolist() == [-0.45, 2.55]
    assert warned(validate, problem, new) == ([], [])


@pytest.mark.parametrize("command", ["validate", "view"])
def test_the_commands_find_no_fault_in_it(tmp_path, command):
    code, said = mapf_lra(command, SCENARIO, STORED, *(["-o", tmp_path / "plan.svg"] if command == "view" else []))
    assert (code, said.count(NOTICE), "invalid" in said) == (0, 1, False)


def test_it_is_held_to_every_other_rule_and_to_the_nearest_vertices():
    problem, stored = read_scenario(SCENARIO), read_plan(STORED).plan
    tug, idle = stored.routes
    hurried = replace(tug, arrive=tug.arrive / 2, depart=tug.depart / 2)
    assert "tug takes" in validate(problem, Plan((hurried, idle)))[0].message
    short = replace(tug, **{key: getattr(tug, key)[1:] for key in ("vertices", "positions", "arrive", "depart")})
    assert "tug is not at its start at_-0.45_2.55" in validate(problem, Plan((short, idle)))[0].message
