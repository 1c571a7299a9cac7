"""The grids and tasks of the research benchmarks: CCBS in XML, and Moving AI `.map` and `.scen`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..parsing import limits
from ..parsing.fields import Document
from ..parsing.limits import check_count
from ..parsing.source import Source, shown, to_number
from ..parsing.xml_elements import elements
from .grid import cell_id

MOVING_AI_MAP = re.compile(r"\s*(type[ \t]+\w+|(height|width)[ \t]+\d+)[ \t]*\n", re.IGNORECASE)
MOVING_AI_TASKS = re.compile(r"\s*version[ \t]+[\d.]+[ \t]*(\n|$)", re.IGNORECASE)

_SIZE = ("width", "height")


class VertexNumber(str):
    """A vertex that a task names by its place in the roadmap's file."""


class GridCell(str):
    """A vertex that a task names by its column and row."""


def read_ccbs_grid(source: Source) -> NDArray[np.bool_]:
    """Return which cells are free."""
    rows, size = [], {}
    for element in elements(source, ("row", "grid", "width", "height")):
        if element.tag == "row":
            rows.append((element.line, re.sub(r"[\s,]", "", element.text)))
        elif element.tag == "grid":
            for key in element.attributes.keys() & _SIZE:
                size[key] = _whole(source, element.line, key, element[key])
        else:
            size[element.tag] = _whole(source, element.line, element.tag, element.text)
    return _cells(source, rows, size, free="0", blocked="1")


def read_moving_ai_grid(source: Source) -> NDArray[np.bool_]:
    """Return which cells are free."""
    lines = [(number, line.strip()) for number, line in enumerate(source.text.split("\n"), 1) if line.strip()]
    size: dict[str, int] = {}
    for i, (number, line) in enumerate(lines[:5]):
        key, *value = line.lower().split(maxsplit=1)
        if key == "map":
            return _cells(source, lines[i + 1 :], size, free=".GS", blocked="@OTW")
        if key in size:
            source.fail(f"the key {key!r} is repeated", number)
        if key in _SIZE:
            size[key] = _whole(source, number, key, "".join(value))
    source.fail("the header must end with the line 'map'", lines[min(3, len(lines) - 1)][0])


def _cells(
    source: Source, rows: Sequence[tuple[int, str]], size: dict[str, int], free: str, blocked: str
) -> NDArray[np.bool_]:
    if not rows:
        source.fail("the grid is empty: it has no rows")
    width, height = size.get("width", len(rows[0][1])), size.get("height", len(rows))
    check_count(source, width * height, limits.MAP_CELLS, "cells")
    for line, row in rows:
        if odd := re.search(f"[^{free}{blocked}]", row):
            source.fail(f"a cell must be one of {' '.join(free + blocked)}, not {odd[0]!r}", line)
        if len(row) != width:
            source.fail(f"this row has {len(row)} cells, but the width is {width}", line)
    if len(rows) != height:
        source.fail(f"the grid has {len(rows)} rows, but the height is {height}", rows[-1][0])
    letters = np.frombuffer("".join(row for _, row in rows).encode(), dtype=np.uint8)
    return np.isin(letters, list(free.encode())).reshape(height, width)


def _whole(source: Source, line: int, what: str, text: str) -> int:
    number = to_number(text)
    if number is None or not 0 <= number < 1e15 or not number.is_integer():
        source.fail(f"{what} must be a whole number, zero or more, not {shown(text)}", line)
    return int(number)


def read_ccbs_tasks(source: Source) -> Document:
    """Return the agents as a scenario lists them."""
    rows: list[tuple[int, dict[str, Any]]] = []
    for agent in elements(source, ("agent",)):
        row: dict[str, Any] = {"name": f"a{len(rows)}"}
        for end in ("start", "goal"):
            keys = [f"{end}_id"] if f"{end}_id" in agent.attributes else [f"{end}_j", f"{end}_i"]
            numbers = [_whole(source, agent.line, key, agent[key]) for key in keys]
            row[end] = GridCell(cell_id(*numbers)) if len(numbers) == 2 else VertexNumber(numbers[0])
        rows.append((agent.line, row))
        check_count(agent, len(rows), limits.AGENTS, "agents")
    return Document.of_rows(source, rows)


def read_moving_ai_tasks(source: Source) -> Document:
    """Return the agents as a scenario lists them."""
    rows: list[tuple[int, dict[str, Any]]] = []
    lines = [(number, line) for number, line in enumerate(source.text.split("\n"), 1) if line.strip()]
    check_count(source, len(lines) - 1, limits.AGENTS, "agents")
    for number, line in lines[1:]:
        words = line.split()  # the map's name may hold spaces, so count from the end
        if len(words) < 9:
            source.fail(f"a task has 9 columns, from bucket to optimal length, not {len(words)}", number)
        x, y, goal_x, goal_y = (_whole(source, number, "a coordinate", word) for word in words[-5:-1])
        start, goal = GridCell(cell_id(x, y)), GridCell(cell_id(goal_x, goal_y))
        rows.append((number, {"name": f"a{len(rows)}", "start": start, "goal": goal}))
    return Document.of_rows(source, rows)
