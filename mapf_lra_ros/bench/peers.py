"""Run the grid planners lacam3 and MAPF-LNS2 on one of our problems, if their programs are on the PATH."""

from __future__ import annotations

import csv
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from ..core.problem import Problem
from .measure import Row

LACAM, LNS2 = "lacam3", "mapf-lns2"  # the names under which the programs are sought
# lacam3 as plain LaCAM with the swap rule, which is its quickest way to a first plan.
_FIRST_PLAN_ONLY = ("--no-star", "--no-scatter", "--no-refiner", "--no-multi-thread", "--pibt-num", 1)
_PATIENCE = 60  # seconds beyond its time limit, after which a peer is taken to have hung


def grid_peers(map_file: Path, seconds: int, problem: Problem) -> Row:
    """Return the peers' times and costs for a problem on a Moving AI map with four neighbours, each on one core."""
    row: Row = {}
    with tempfile.TemporaryDirectory(prefix="mapf_lra_peers_") as name:
        folder, count = Path(name), len(problem.agents)
        tasks, log = folder / "tasks.scen", folder / "log"
        tasks.write_text(_tasks(problem))
        lacam = ("-m", map_file, "-i", tasks, "-N", count, "-t", seconds, "--log_short", "-o", log)
        if _ran(LACAM, seconds, *lacam, *_FIRST_PLAN_ONLY) and (said := _settings(log))["solved"] == "1":
            row["lacam_first_seconds"] = max(float(said["comp_time"]), 1.0) / 1000  # it counts whole milliseconds
        if _ran(LACAM, seconds, *lacam) and (said := _settings(log))["solved"] == "1":
            row["lacam3_cost"] = float(said["soc"])
        if _ran(
            LNS2, seconds, "-m", map_file, "-a", tasks, "-k", count, "-t", seconds, "-o", log, "--maxIterations", 10**9
        ):
            with (folder / "log-LNS.csv").open(newline="") as file:
                result = next(csv.DictReader(file))
            if int(result["iterations"]) > 1:  # otherwise its plan still has collisions
                row["lns2_cost"] = float(result["solution cost"])
    return row


def _tasks(problem: Problem) -> str:
    roadmap, lines = problem.roadmap, ["version 1"]
    for agent in problem.agents:
        cells = roadmap.positions[[roadmap.index(agent.start), roadmap.index(str(agent.goal))]].astype(int).ravel()
        lines.append("\t".join(map(str, [0, "grid.map", 0, 0, *cells.tolist(), 0])))
    return "\n".join(lines) + "\n"


def _ran(program: str, seconds: int, *arguments: object) -> bool:
    if (path := shutil.which(program)) is None:
        return False
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})  # the program inherits it
    try:
        done = subprocess.run([path, *map(str, arguments)], capture_output=True, timeout=seconds + _PATIENCE)
    except subprocess.TimeoutExpired:
        return False
    finally:
        os.sched_setaffinity(0, cores)
    return done.returncode == 0


def _settings(log: Path) -> dict[str, str]:
    return dict(line.split("=", 1) for line in log.read_text().splitlines() if "=" in line)
