import csv
import re
import shutil

import pytest
from support import SHARED, needs_shared

from mapf_lra_ros import Options, plan
from mapf_lra_ros.bench.crowds import crowd_findings, random_crowd
from mapf_lra_ros.bench.instances import cramped_tree, published
from mapf_lra_ros.bench.measure import Job, measure
from mapf_lra_ros.bench.peers import LACAM, LNS2, grid_peers
from mapf_lra_ros.bench.suites import SUITES
from mapf_lra_ros.cli.main import main


@needs_shared
def test_a_suite_writes_its_table_its_plots_and_its_findings(tmp_path, capsys):
    assert main(["bench", "ccbs", "--quick", "--data", str(SHARED / "data"), "--output", str(tmp_path)]) == 0
    rows = list(csv.DictReader((tmp_path / "ccbs.csv").read_text().splitlines()))
    assert [float(row["cost"]) for row in rows] == pytest.approx([float(row["ccbs_cost"]) for row in rows], rel=0.005)
    assert "that of CCBS: 3 of 3" in capsys.readouterr().out
    assert all("<svg" in (tmp_path / f"ccbs-{plot}.svg").read_text() for plot in ("solved", "cost"))


@needs_shared
@pytest.mark.parametrize("name", SUITES)
def test_every_suite_reports_on_runs_that_found_nothing(name):
    job = next(SUITES[name].jobs(SHARED / "data"))
    row = measure(Job(job.family, job.task, lambda: cramped_tree(0), Options(time_limit=0), job.known), 1).row
    assert row["status"] == "no_plan"
    assert re.search("0 |no_plan", " ".join(SUITES[name].findings([row])))


@needs_shared
def test_the_sparse_roadmap_brackets_the_optimum_that_ccbs_found():
    result = plan(published(SHARED / "data", "roadmap-sparse", 5, 10), Options(delta=0.005, time_limit=120))
    assert result.status == "bound_met"
    assert result.lower_bound <= 1804.481373 <= result.cost + 1e-4


@pytest.mark.parametrize(("words", "expected"), [(["tres"], "did you mean 'trees'"), (["ccbs"], "--data")])
def test_a_wrong_suite_or_missing_data_is_bad_input(words, expected, tmp_path, capsys):
    assert main(["bench", *words, "--data", str(tmp_path / "none")]) == 2
    assert expected in capsys.readouterr().err


@needs_shared
@pytest.mark.skipif(not all(map(shutil.which, (LACAM, LNS2))), reason="lacam3 and mapf-lns2 are not on the PATH")
def test_the_grid_peers_solve_the_same_task_as_we_do():
    problem = random_crowd(SHARED / "data", "random-32-32-20", 1, 0)
    row = grid_peers(SHARED / "data" / "movingai" / "random-32-32-20.map", 2, problem)
    assert row["lacam3_cost"] == row["lns2_cost"] == pytest.approx(plan(problem).cost)


def test_crowds_are_judged_against_the_better_peer_and_a_missing_plan_counts_against_us():
    row = {"family": "map", "task": 1, "agents": 9, "lacam_first_seconds": 0.5, "lacam3_cost": 200, "lns2_cost": 100}
    figures = {"first_seconds": 1, "first_cost": 300, "cost": 90, "lower_bound": 50, "seconds": 9, "process_peak_mb": 1}
    *_, times, costs = crowd_findings([row | figures, row | figures, row | {"status": "no_plan"}])
    assert times.endswith("median 2.000, most inf")
    assert costs.endswith("median 0.900, most inf")
