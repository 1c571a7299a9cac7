import random
import subprocess
import sys
from fractions import Fraction

import pytest
from sites import CROSSING_DELAY, compiled, crossing, crowded_grid, roadmap, siding
from support import ROOT

from mapf_lra_ros import Agent, Edge, LinearCost, Options, Problem, plan, revisions, validate
from mapf_lra_ros.core.stop_signal import StopSignal
from mapf_lra_ros.smt.formula import Formula, Verdict
from mapf_lra_ros.smt.rationals import simplest_above

MUCH = 10**8


def smt(**options):
    return Options(**{"engine": "smt", "delta": 0.001, "time_limit": 120, **options})


def test_rounding_goes_outward_to_the_simplest_fraction():
    assert simplest_above(0.4999999999, 1e-6) == Fraction(1, 2)
    assert simplest_above(-1e-9, 1e-6) == 0
    rng = random.Random(0)
    for _ in range(2000):
        value, within = rng.uniform(-50, 50), 10 ** rng.uniform(-10, -1)
        found = simplest_above(value, within)
        assert value <= found <= value + within
        simpler = Fraction(2, found.denominator)
        assert found.denominator == 1 or -(-Fraction(value) // simpler) * simpler > value + within


def test_findplan_tells_the_optimum_from_just_below_it_on_one_solver():
    instance, distances = compiled(crossing())
    formula, best = Formula(instance, distances, [0, 1], 0), 8 + CROSSING_DELAY
    assert formula.findplan(best - 1e-4, MUCH, hopeful=True) is Verdict.REFUTED
    found = instance.plan(formula.findplan(best + 1e-6, MUCH, hopeful=False))
    assert not validate(instance.problem, found)
    assert instance.prices.cost(found) == pytest.approx(best)


def test_findplan_is_undecided_when_its_work_runs_out():
    instance, distances = compiled(crowded_grid(6, 12))
    assert Formula(instance, distances, range(12), 0).findplan(1e9, 10, hopeful=True) is Verdict.UNDECIDED


@pytest.mark.parametrize("objective", ["sum_of_costs", LinearCost()], ids=["zero-length edge", "no prices"])
def test_moves_that_cost_nothing_do_not_unroll_for_ever(objective):
    lanes = ["abg", "at", "bu", *(Edge(*ends, one_way=True) for ends in ("tx", "xa", "ux"))]
    visit = roadmap({"t": (0, 0), "u": (1, 0), "x": (0, 1), "a": (0, 0), "b": (1, 0), "g": (2, 0)}, lanes)
    instance, distances = compiled(Problem(visit, [Agent("r", "a", "g")]), objective)
    with StopSignal(10) as instance.stop:
        formula = Formula(instance, distances, [0], 0)
        assert not validate(instance.problem, instance.plan(formula.findplan(1e9, MUCH, hopeful=True)))
    assert formula.size < 1000


def test_python_exits_while_a_large_solver_is_alive():
    program = (
        "from mapf_lra_ros.core.stop_signal import StopSignal; from mapf_lra_ros.smt.solver import Solver;"
        "solver = Solver(StopSignal(), 0); [solver.new('Bool') for _ in range(10_000)]"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_steps_rise_until_a_plan_exists():
    result = plan(siding(), smt())
    assert (result.status, result.guarantee, result.minstep.steps) == ("bound_met", "minstep", 4)
    assert result.lower_bound == 8
    assert result.minstep.lower_bound <= result.cost <= 1.001 * result.minstep.lower_bound


def test_the_steps_start_at_the_fewest_hops_and_the_global_bound_stays_true():
    places = {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": (3, 0), "x": (1.5, 2)}
    problem = Problem(roadmap(places, ["abcd", "axd"]), [Agent("r", "a", "d")])
    result = plan(problem, smt())
    assert (result.minstep.steps, result.cost, result.lower_bound) == (2, pytest.approx(5), pytest.approx(3))
    assert plan(problem).cost == pytest.approx(3)


@pytest.mark.parametrize("split", [0.2, 0.5, 0.8])
def test_the_split_point_places_the_first_limit(split):
    first, second, *_ = revisions(crossing(), smt(split=split))
    assert first.cost == pytest.approx(8 + CROSSING_DELAY)
    assert second.minstep.lower_bound == pytest.approx(8 + split * CROSSING_DELAY)


def test_a_crowd_is_planned_by_z3_alone():
    problem = crowded_grid(6, 8)
    result = plan(problem, smt(delta=0.25))
    assert result.status == "bound_met"
    assert {revision.source for revision in result.revisions} == {"smt"}
    assert not validate(problem, result.plan)
