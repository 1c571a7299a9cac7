"""The planner's suites: which problems each runs, and what it concludes from the rows."""

from __future__ import annotations

import csv
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

import yaml

from ..core.options import ENGINES, Options
from ..formats import read_scenario
from .crowds import corridor_jobs, crowd_findings, crowd_jobs, each_run, throng_jobs, uneven_jobs
from .instances import bottleneck, cramped_tree, nav2_fleet, published
from .measure import PAPER_DELTAS, Job, Row
from .sites import hotel_fleet, site_findings, site_jobs

GRAPHS = (*(f"empty-16-16_n{n}" for n in (2, 3, 4, 5)), "roadmap-sparse")
TASKS = range(1, 6)
_FIRST_PLAN = 1e9  # a δ that any plan meets


@dataclass(frozen=True)
class Suite:
    """`jobs` takes the folder of public data, which it does not read unless `needs_data`."""

    about: str
    jobs: Callable[[Path], Iterator[Job]]
    findings: Callable[[list[Row]], Iterator[str]]
    needs_data: bool = True


def _job(data: Path, family: str, task: int, agents: int, options: Options, known: Row | None = None) -> Job:
    return Job(family, task, partial(published, data, family, task, agents), options, known or {})


def _peer(data: Path, name: str) -> list[tuple[str, int, int, Row]]:
    """Return (family, task, agents, columns) for each row of a peer's table."""
    with (data / "peers" / f"{name}.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    kept = {"seconds": "seconds", "sum_of_costs": "cost", "soc_ub": "cost", "soc_lb": "bound"}
    return [
        (
            row["family"],
            int(row["task"]),
            int(row["agents"]),
            {f"{name}_{short}": float(row[column]) for column, short in kept.items() if row.get(column)},
        )
        for row in rows
    ]


def _by(rows: list[Row], *columns: str) -> Iterator[tuple[str, list[Row]]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(", ".join(f"{row[c]}{' agents' * (c == 'agents')}" for c in columns), []).append(row)
    return iter(groups.items())


def _count(rows: list[Row], test: Callable[[Row], object]) -> str:
    return f"{sum(bool(test(row)) for row in rows)} of {len(rows)}"


def _spread(rows: list[Row], column: str, unit: str = " s", digits: int = 3) -> str:
    values = [row[column] for row in rows if column in row]
    return f"median {median(values):.{digits}f}{unit}, most {max(values):.{digits}f}{unit}" if values else "none"


def _met(row: Row) -> bool:
    return row["status"] == "bound_met"


def _smt_jobs(data: Path) -> Iterator[Job]:
    for objective in ("sum_of_costs", "makespan"):
        yield _job(data, "bottleneck", 1, 30, Options(engine="smt", delta=0.25, objective=objective, time_limit=5))
    for task in TASKS:
        yield _job(data, "empty-16-16_n3", task, 20, Options(engine="smt", delta=0.25, time_limit=30))


def _bound_findings(rows: list[Row]) -> Iterator[str]:
    for name, group in _by(rows, "family", "agents", "objective"):
        ratio = _spread(group, "proved_ratio", "", 4)
        yield f"{name}: bound met on {_count(group, _met)} ({_spread(group, 'seconds')}); proved ratio {ratio}"
        if peer := [
            row["aoccbs_published_cost"] / row["aoccbs_published_bound"]
            for row in group
            if "aoccbs_published_cost" in row
        ]:
            yield f"{name}: AOC-CBS publishes a ratio of {min(peer):.3f} to {max(peer):.3f} at 300 s"


def _first_plan_jobs(data: Path) -> Iterator[Job]:
    options = Options(delta=_FIRST_PLAN, time_limit=1)
    for family in GRAPHS:
        yield from (_job(data, family, task, 64, options) for task in range(1, 26))
    for site in ("depot", "warehouse"):
        yield from (Job(f"nav2-{site}", seed, partial(nav2_fleet, data, site, seed), options) for seed in range(25))
    for family, drivable in (("rmf-hotel", False), ("rmf-hotel-drivable", True)):
        yield from (Job(family, seed, partial(hotel_fleet, data, 6, seed, drivable), options) for seed in range(25))


def _first_plan_findings(rows: list[Row]) -> Iterator[str]:
    for name, group in [*_by(rows, "family"), ("all five graphs", [row for row in rows if row["family"] in GRAPHS])]:
        refused = sum(row["status"] == "infeasible" for row in group)
        planned = f"a plan for {_count(group, lambda row: 'cost' in row)} ({_spread(group, 'first_seconds')})"
        yield f"{name}: {planned}" + f"; {refused} proved to have none" * bool(refused)


def _case_jobs(data: Path) -> Iterator[Job]:
    for path in sorted((data.parent / "cases").glob("*.yaml")):
        known = {"optimum": yaml.safe_load(path.read_text())["expect"].get("sum_of_costs")}
        yield Job("cases", path.stem, partial(read_scenario, path), Options(delta=0.001, time_limit=5), known)


def _case_findings(rows: list[Row]) -> Iterator[str]:
    def is_right(row: Row) -> bool:
        if row["optimum"] is None:
            return row["status"] == "infeasible"
        return _met(row) and math.isclose(row["cost"], row["optimum"], abs_tol=1e-3)

    yield f"optimum found and proved, or refused as expected: {_count(rows, is_right)} ({_spread(rows, 'seconds')})"


def _tree_jobs(_: Path) -> Iterator[Job]:
    return (Job("tree", seed, partial(cramped_tree, seed), Options(), second_opinion=20) for seed in range(60))


def _tree_findings(rows: list[Row]) -> Iterator[str]:
    planned, refused = [row for row in rows if "cost" in row], sum(row["status"] == "infeasible" for row in rows)
    yield f"{len(planned)} planned, {refused} proved to have no plan, {len(rows) - len(planned) - refused} undecided"
    yield f"first plan: {_spread(planned, 'first_seconds')}"
    yield f"within 5 % of the best known plan: {_count(planned, lambda row: row['cost'] <= 1.05 * row['best_known'])}"
    yield f"proved within 5 %: {_count(planned, _met)} ({_spread([row for row in planned if _met(row)], 'seconds')})"


def _ccbs_jobs(data: Path) -> Iterator[Job]:
    for family, task, agents, known in _peer(data, "ccbs"):
        if "ccbs_cost" in known:
            yield _job(data, family, task, agents, Options(delta=0.001, time_limit=2), known)


def _ccbs_findings(rows: list[Row]) -> Iterator[str]:
    ratios = [{"ratio": row.get("cost", math.inf) / row["ccbs_cost"]} for row in rows]
    close = _count(ratios, lambda row: row["ratio"] <= 1.005)
    yield f"cost at most 1.005 times that of CCBS: {close} ({_spread(ratios, 'ratio', '', 4)})"
    yield f"bound above the cost of CCBS: {_count(rows, lambda r: r.get('lower_bound', 0) > r['ccbs_cost'] + 1e-5)}"
    yield f"proved within 0.1 %: {_count(rows, _met)}"
    for name, group in (
        ("10 ms or less", [r for r in rows if r["ccbs_seconds"] <= 0.01]),
        ("over 1 s", [r for r in rows if r["ccbs_seconds"] > 1]),
    ):
        yield f"where CCBS takes {name} ({_spread(group, 'ccbs_seconds', digits=4)}): {_spread(group, 'seconds')}"


def _psipp_jobs(data: Path) -> Iterator[Job]:
    for family, task, agents, known in _peer(data, "psipp"):
        yield _job(data, family, task, agents, Options(delta=_FIRST_PLAN, time_limit=1), known)


def _psipp_findings(rows: list[Row]) -> Iterator[str]:
    solved = [row | {"ratio": row["seconds"] / row["psipp_seconds"]} for row in rows if "psipp_cost" in row]
    in_time = _count(solved, lambda row: row.get("first_seconds", math.inf) <= max(row["psipp_seconds"], 0.05))
    yield f"a first plan within PSIPP's time or 50 ms: {in_time} ({_spread(solved, 'first_seconds')})"
    yield f"time as a share of PSIPP's: {_spread(solved, 'ratio', '', 2)}"
    for name, most in (("up to 64 agents", range(65)), ("100 agents", [100])):
        group = [row for row in rows if "psipp_cost" not in row and row["agents"] in most]
        refused = sum(row["status"] == "infeasible" for row in group)
        planned = f"a plan for {_count(group, lambda row: 'cost' in row)} ({_spread(group, 'first_seconds')})"
        yield f"where PSIPP finds none, {name}: {planned}; {refused} proved to have none"


def _bound_jobs(data: Path) -> Iterator[Job]:
    for family, task, agents, known in _peer(data, "aoccbs_published"):
        if agents == 60:
            yield _job(data, family, task, agents, Options(delta=0.001), known)
    yield from (_job(data, "roadmap-sparse", task, 20, Options(delta=0.001)) for task in TASKS)
    for objective in ("sum_of_costs", "makespan", "energy"):
        yield Job("bottleneck", 1, partial(bottleneck, 30), Options(delta=0.01, objective=objective, time_limit=2))


def _scale_jobs(data: Path) -> Iterator[Job]:
    return (_job(data, "den520d", task, 1000, Options(delta=0.001, time_limit=30)) for task in (1, 2, 3))


def _scale_findings(rows: list[Row]) -> Iterator[str]:
    yield f"a plan for {_count(rows, lambda row: 'cost' in row)}; the first: {_spread(rows, 'first_seconds', digits=1)}"
    yield f"proved ratio at the end: {_spread(rows, 'proved_ratio', '')}; ended after {_spread(rows, 'seconds')}"
    yield f"peak memory of the process: {_spread(rows, 'process_peak_mb', ' MB', 0)}"


def _paper_jobs(data: Path) -> Iterator[Job]:
    peers = {(family, task, agents): known for family, task, agents, known in _peer(data, "ccbs")}
    sizes = [(family, task, agents) for family in GRAPHS for task in (1, 2, 3) for agents in (10, 20, 30, 40, 64)]
    for engine in ENGINES:
        for instance in [*sizes, *(("bottleneck", 1, agents) for agents in (5, 10, 20, 30))]:
            options = Options(engine=engine, delta=min(PAPER_DELTAS), time_limit=5)
            yield _job(data, *instance, options, peers.get(instance))


def _paper_findings(rows: list[Row]) -> Iterator[str]:
    """The run at the least δ passes the larger ones on its way."""
    for name, group in _by(rows, "family", "engine"):
        times = {delta: [row.get(f"seconds_to_delta_{delta:g}", math.inf) for row in group] for delta in PAPER_DELTAS}
        met = ", ".join(f"δ = {delta:g}: {sum(map(math.isfinite, seconds))}" for delta, seconds in times.items())
        most = max((row["agents"] for row in group if _met(row)), default=0)
        ccbs = sum("ccbs_cost" in row for row in group)
        yield f"{name}: of {len(group)} runs, {met}; up to {most} agents; CCBS solves {ccbs}"


SUITES = {
    "smt": Suite("the paper's algorithm on its headline instances", _smt_jobs, _bound_findings),
    "first-plan": Suite(
        "64 agents on five graphs, 12 on Nav2's, and 6 in a hotel", _first_plan_jobs, _first_plan_findings
    ),
    "cases": Suite("small problems with known optima", _case_jobs, _case_findings),
    "trees": Suite("random trees on which agents must back out", _tree_jobs, _tree_findings, needs_data=False),
    "ccbs": Suite("cost and bound beside CCBS", _ccbs_jobs, _ccbs_findings),
    "psipp": Suite("time to the first plan beside PSIPP", _psipp_jobs, _psipp_findings),
    "bounds": Suite("the ratio that is proved on crowded graphs", _bound_jobs, _bound_findings),
    "sites": Suite("the ratio that is proved on Nav2's and Open-RMF's graphs", site_jobs, site_findings),
    "drivable-sites": Suite("the same with a turn rate and margins", partial(site_jobs, drivable=True), site_findings),
    "crowds": Suite("crowded grids beside lacam3 and MAPF-LNS2", crowd_jobs, crowd_findings),
    "uneven-crowds": Suite("crowds with diagonals, turns, mixed robots or bent lanes", uneven_jobs, each_run),
    "corridors": Suite("up to eight robots that must change their order", corridor_jobs, each_run, needs_data=False),
    "throng": Suite("5,000 agents in a warehouse", throng_jobs, each_run),
    "scale": Suite("1,000 agents on den520d", _scale_jobs, _scale_findings),
    "paper": Suite("the paper's three families with both engines", _paper_jobs, _paper_findings),
}
