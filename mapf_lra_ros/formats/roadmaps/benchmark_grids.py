"""The grids of the research benchmarks: CCBS in XML, and Moving AI `.map`."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..parsing import limits
from ..parsing.limits import check_count
from ..parsing.text_file import TextFile, shown, to_number
from ..parsing.xml_elements import elements

MOVING_AI_MAP = re.compile(r"\s*(type[ \t]+\w+|(height|width)[ \t]+\d+)[ \t]*\n", re.IGNORECASE)
MOVING_AI_TASKS = re.compile(r"\s*version[ \t]+[\d.]+[ \t]*(\n|$)", re.IGNORECASE)

_SIZE = ("width", "height")
_EXACT_BELOW = 1e15  # a float holds every whole number up to here


def read_ccbs_grid(file: TextFile) -> NDArray[np.bool_]:
    """Return which cells are free."""
    rows, size = [], {}
    for element in elements(file, ("row", "grid", "width", "height")):
        if element.tag == "row":
            rows.append((element.line, re.sub(r"[\s,]", "", element.text)))
        elif element.tag == "grid":
            for key in element.attributes.keys() & _SIZE:
                size[key] = whole_number(file, element.line, key, element[key])
        else:
            size[element.tag] = whole_number(file, element.line, element.tag, element.text)
    return _cells(file, rows, size, free="0", blocked="1")


def read_moving_ai_grid(file: TextFile) -> NDArray[np.bool_]:
    """Return which cells are free."""
    lines = [(number, line.strip()) for number, line in enumerate(file.text.split("\n"), 1) if line.strip()]
    size: dict[str, int] = {}
    for i, (number, line) in enumerate(lines[:5]):
        key, *value = line.lower().split(maxsplit=1)
        if key == "map":
            return _cells(file, lines[i + 1 :], size, free=".GS", blocked="@OTW")
        if key in size:
            file.fail(f"the key {key!r} is repeated", number)
        if key in _SIZE:
            size[key] = whole_number(file, number, key, "".join(value))
    file.fail("the header must end with the line 'map'", lines[min(3, len(lines) - 1)][0])


def _cells(
    file: TextFile, rows: Sequence[tuple[int, str]], size: dict[str, int], free: str, blocked: str
) -> NDArray[np.bool_]:
    if not rows:
        file.fail("the grid is empty: it has no rows")
    width, height = size.get("width", len(rows[0][1])), size.get("height", len(rows))
    check_count(file, width * height, limits.MAP_CELLS, "cells")
    for line, row in rows:
        if odd := re.search(f"[^{free}{blocked}]", row):
            file.fail(f"a cell must be one of {' '.join(free + blocked)}, not {odd[0]!r}", line)
        if len(row) != width:
            file.fail(f"this row has {len(row)} cells, but the width is {width}", line)
    if len(rows) != height:
        file.fail(f"the grid has {len(rows)} rows, but the height is {height}", rows[-1][0])
    letters = np.frombuffer("".join(row for _, row in rows).encode(), dtype=np.uint8)
    return np.isin(letters, list(free.encode())).reshape(height, width)


def whole_number(file: TextFile, line: int, what: str, text: str) -> int:
    number = to_number(text)
    if number is None or not 0 <= number < _EXACT_BELOW or not number.is_integer():
        file.fail(f"{what} must be a whole number, zero or more, not {shown(text)}", line)
    return int(number)
