import csv
import json
import math
from dataclasses import replace

import pytest
from formats_support import SAMPLES, edited, refusal, sample

from mapf_lra_ros import MinStep, Plan, Result, Revision, Route
from mapf_lra_ros.formats import read_plan, write_plan

NAME = "plan_format_1.json"
ROUTE = Route("José", 0.25, ("007", "east"), [[-2, 0], [2, 0]], [0, 4.75], [0.75, math.inf])
REVISIONS = (Revision(0.01, 5.5, 4.0, "search"), Revision(0.3, 4.75, 4.0, "smt"))
RESULT = Result(Plan((ROUTE,)), "bound_met", "minstep", "sum_of_costs", 4.75, 4.0, 0.4, REVISIONS, MinStep(1, 4.5))


def test_a_stored_format_1_plan_keeps_its_meaning():
    assert read_plan(SAMPLES / NAME) == RESULT


def test_a_plan_is_written_in_format_1(tmp_path):
    write_plan(RESULT, path := tmp_path / "plan.json")
    assert json.loads(path.read_bytes()) == json.loads(sample(NAME))


def test_a_plan_that_cannot_be_driven_is_still_read(tmp_path):
    assert read_plan(edited(tmp_path, NAME, '"arrive": 4.75', '"arrive": -1')).plan["José"].arrive[1] == -1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "line 1: the file is in format 2, and this release reads format 1; upgrade"),
        ('"depart": 0.75', '"depart": null', "line 6: depart must be a finite number, not nothing"),
        ('"arrive": 4.75', '"arrive": NaN', "line 7: arrive must be a finite number, not 'NaN'"),
        ('"vertex": "east"', '"vertx": "east"', "line 7: the key 'vertex' is missing; is 'vertx' meant to be it?"),
        ('"waypoints": [', '"waypoints": [], "old": [', "line 5: agent José has no waypoints"),
        ('"sum_of_costs"', '"speed"', "line 1: objective must be sum_of_costs or"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert refusal(read_plan, edited(tmp_path, NAME, old, new)).startswith(message)


def test_a_table_has_a_row_for_each_waypoint_and_no_formula(tmp_path):
    names = ["=1+1", "+r", "-r", "@r", " =1", "a,b", "José"]
    routes = [replace(ROUTE, name=name, vertices=("=A1", "east")) for name in names]
    write_plan(replace(RESULT, plan=Plan(routes)), path := tmp_path / "plan.CSV")
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["agent", "vertex", "x", "y", "arrive", "depart"]
    assert rows[:2] == [["'=1+1", "'=A1", "-2.0", "0.0", "0.0", "0.75"], ["'=1+1", "east", "2.0", "0.0", "4.75", ""]]
    assert [row[0] for row in rows[::2]] == ["'=1+1", "'+r", "'-r", "'@r", "' =1", "a,b", "José"]
    assert "write the plan as JSON" in refusal(read_plan, path)
