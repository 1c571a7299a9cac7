"""The tasks of the research benchmarks: CCBS in XML, and Moving AI `.scen`."""

from __future__ import annotations

from typing import Any

from .parsing import limits
from .parsing.fields import Document
from .parsing.limits import check_count
from .parsing.text_file import TextFile
from .parsing.xml_elements import elements
from .roadmaps.benchmark_grids import whole_number
from .roadmaps.grid import cell_id

_SCEN_COLUMNS = 9


class VertexNumber(str):
    """A vertex that a task names by its place in the roadmap's file."""


class GridCell(str):
    """A vertex that a task names by its column and row."""


def read_ccbs_tasks(file: TextFile) -> Document:
    """Return the agents as a scenario lists them."""
    rows: list[tuple[int, dict[str, Any]]] = []
    for agent in elements(file, ("agent",)):
        row: dict[str, Any] = {"name": f"a{len(rows)}"}
        for end in ("start", "goal"):
            keys = [f"{end}_id"] if f"{end}_id" in agent.attributes else [f"{end}_j", f"{end}_i"]
            numbers = [whole_number(file, agent.line, key, agent[key]) for key in keys]
            row[end] = GridCell(cell_id(*numbers)) if len(numbers) == 2 else VertexNumber(numbers[0])
        rows.append((agent.line, row))
        check_count(agent, len(rows), limits.AGENTS, "agents")
    return Document.of_rows(file, rows)


def read_moving_ai_tasks(file: TextFile) -> Document:
    """Return the agents as a scenario lists them."""
    rows: list[tuple[int, dict[str, Any]]] = []
    lines = [(number, line) for number, line in enumerate(file.text.split("\n"), 1) if line.strip()]
    check_count(file, len(lines) - 1, limits.AGENTS, "agents")
    for number, line in lines[1:]:
        words = line.split()  # the map's name may hold spaces, so count from the end
        if len(words) < _SCEN_COLUMNS:
            file.fail(f"a task has {_SCEN_COLUMNS} columns, from bucket to optimal length, not {len(words)}", number)
        x, y, goal_x, goal_y = (whole_number(file, number, "a coordinate", word) for word in words[-5:-1])
        start, goal = GridCell(cell_id(x, y)), GridCell(cell_id(goal_x, goal_y))
        rows.append((number, {"name": f"a{len(rows)}", "start": start, "goal": goal}))
    return Document.of_rows(file, rows)
