"""Plan files: JSON to keep and read back, CSV for spreadsheets."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, cast, get_args

import numpy as np

from ..core.objective import OBJECTIVES
from ..core.plan import MinStep, Plan, Result, Revision, Route, Source, Status
from .agent_table import FORMULA_STARTS
from .parsing import limits
from .parsing.fields import Document, Field
from .parsing.files import PathLike, write_atomically
from .parsing.limits import check_count
from .parsing.text_file import opened, shown
from .writing import json_text, suffix

FORMAT = 1


def write_plan(result: Result, path: PathLike) -> None:
    """Write a result as JSON, or its waypoints as a table if the name ends with `.csv`."""
    if suffix(path) == ".csv":
        write_atomically(path, _table(result.plan))
    else:
        write_atomically(path, json_text(plan_form(result), 2) + "\n")


def plan_form(result: Result) -> dict[str, Any]:
    """Return the content of a plan file."""
    form: dict[str, Any] = {"format": FORMAT}
    form |= {key: getattr(result, key) for key in ("status", "guarantee", "objective")}
    form |= {key: float(getattr(result, key)) for key in ("cost", "lower_bound", "seconds")}
    if result.minstep:
        form["minstep"] = {"steps": int(result.minstep.steps), "lower_bound": float(result.minstep.lower_bound)}
    form["revisions"] = [asdict(revision) for revision in result.revisions]
    form["agents"] = [
        {
            "name": route.name,
            "radius": float(route.radius),
            "waypoints": [dict(zip(("vertex", "position", "arrive", "depart"), row)) for row in _waypoints(route)],
        }
        for route in result.plan.routes
    ]
    return form


def _waypoints(route: Route) -> Iterator[tuple[str, list[float], float, float | None]]:
    return zip(route.vertices, route.positions.tolist(), route.arrive.tolist(), [*route.depart[:-1].tolist(), None])


def _table(plan: Plan) -> str:
    width = max((route.positions.shape[1] for route in plan.routes), default=2)
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(["agent", "vertex", *"xyz"[:width], "arrive", "depart"])
    for route in plan.routes:
        for vertex, position, arrive, depart in _waypoints(route):
            writer.writerow([_as_text(route.name), _as_text(vertex), *[*position, 0.0][:width], arrive, depart])
    text = table.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel garbles accents


def _as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + name if name.startswith(FORMULA_STARTS) or name.lstrip().startswith(FORMULA_STARTS) else name


def read_plan(path: PathLike) -> Result:
    """Read a JSON plan file. Only its form is checked: `validate` judges the plan. Unknown keys are ignored."""
    with opened(path) as file:
        if file.text.startswith("agent,vertex,"):
            file.fail("a CSV plan is for spreadsheets and cannot be read back; write the plan as JSON", 1)
        document = Document.parse(file)
        if not isinstance(document.value, dict):
            document.fail(f"a plan is a mapping with the key agents, not {shown(document.value)}")
        document.check_format(FORMAT)
        if "roadmap" in document.value:
            document.fail("this is a scenario, not a plan")
        agents = list(document["agents"].items())
        check_count(document["agents"], len(agents), limits.AGENTS, "agents")
        status, guarantee, seconds, minstep = map(document.get, ("status", "guarantee", "seconds", "minstep"))
        return Result(
            Plan(tuple(map(_route, agents))),
            cast(Status, status.one_of(get_args(Status)) if status else "time_limit"),
            "minstep" if guarantee and guarantee.one_of(("global", "minstep")) == "minstep" else "global",
            document["objective"].one_of((*OBJECTIVES, "linear")),
            document["cost"].number(),
            document["lower_bound"].number(),
            seconds.number() if seconds else 0.0,
            tuple(map(_revision, document.each("revisions"))),
            MinStep(minstep["steps"].whole(), minstep["lower_bound"].number()) if minstep else None,
        )


def _revision(entry: Field) -> Revision:
    seconds, cost, lower_bound = (entry[key].number() for key in ("seconds", "cost", "lower_bound"))
    return Revision(seconds, cost, lower_bound, cast(Source, entry["source"].one_of(get_args(Source))))


def _route(agent: Field) -> Route:
    name, waypoints = agent["name"].text("an agent's name"), list(agent["waypoints"].items())
    if not waypoints:
        agent["waypoints"].fail(f"agent {name} has no waypoints")
    points = [waypoint["position"].position() for waypoint in waypoints]
    width = max(map(len, points))
    return Route(
        name,
        agent["radius"].positive(f"agent {name}: radius"),
        tuple(waypoint["vertex"].text() for waypoint in waypoints),
        np.array([(*point, 0.0)[:width] for point in points]),
        np.array([waypoint["arrive"].number() for waypoint in waypoints]),
        np.array([*(waypoint["depart"].number() for waypoint in waypoints[:-1]), math.inf]),
    )
