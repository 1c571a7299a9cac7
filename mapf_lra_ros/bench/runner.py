"""Run a suite with a progress bar, and write its table, its plots and what it found."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.progress import track

from ..core.errors import InputError
from ..formats import write_atomically
from .measure import Row, Run, measure
from .suites import SUITES

_Item = TypeVar("_Item")

# Suites that measure more than one call of the planner. Each is a module here whose `run` yields rows.
_OTHERS = {
    "sources": "what each method adds, for the time that it gets",
    "reading": "time and memory to read 30,000 and 300,000 vertices",
    "lifelong": "30 robots that take 1,000 goals one after another",
    "shifts": "an hour of goals on five real sites, with hold-ups and a breakdown",
    "league": "the League of Robot Runners' tasks for 100, 200 and 400 robots",
    "delays": "12 robots held up at random, with the gate and without",
    "punctuality": "how late undisturbed fleets arrive on Nav2's and Open-RMF's graphs",
}
ABOUT = {name: suite.about for name, suite in SUITES.items()} | _OTHERS
_QUICK_JOBS = 3


def needs_data(name: str) -> bool:
    return (
        SUITES[name].needs_data if name in SUITES else name in ("delays", "league", "punctuality", "shifts", "sources")
    )


def run_suite(name: str, data: Path, output: Path, threads: int, quick: bool) -> list[str]:
    """Write NAME.csv, and for the planner's suites two plots, into `output`. Return the findings as sentences."""
    if name in _OTHERS:
        rows = list(_with_progress(import_module(f".{name}", __package__).run(data, quick), name))
        write_atomically(output / f"{name}.csv", _table(rows))
        return [", ".join(f"{column} {_short(value)}" for column, value in row.items()) for row in rows]
    jobs = list(SUITES[name].jobs(data))[: _QUICK_JOBS if quick else None]
    if not jobs:
        raise InputError(f"the suite {name} found no problems in or beside {data}")
    runs = [measure(job, threads) for job in _with_progress(jobs, name)]
    rows = [run.row for run in runs]
    write_atomically(output / f"{name}.csv", _table(rows))
    findings = list(SUITES[name].findings(rows))
    if invalid := sum(row.get("valid") is False for row in rows):
        findings.append(f"INVALID PLANS: {invalid}")
    return findings + _plot(name, runs, output)


def _with_progress(items: Iterable[_Item], name: str) -> Iterable[_Item]:
    return track(items, name, console=Console(stderr=True), transient=True, refresh_per_second=2)


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _table(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _plot(name: str, runs: list[Run], output: Path) -> list[str]:
    try:
        from .plots import cost_against_time, solved_against_time
    except ModuleNotFoundError as error:
        return [f"no plots, because {error.name} is not installed"]
    if planned := [run for run in runs if run.trace]:
        write_atomically(output / f"{name}-solved.svg", solved_against_time(planned))
        write_atomically(output / f"{name}-cost.svg", cost_against_time(planned))
    return []
