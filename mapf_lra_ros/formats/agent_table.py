"""Agents from a CSV table, as spreadsheets and people save one."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from ..core.errors import listed, suggestion
from .agent_entries import KEYS, NUMBERS
from .parsing import limits
from .parsing.fields import Document
from .parsing.limits import check_count
from .parsing.text_file import TextFile, shown, to_number

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # rows
_DECIMAL_COMMA = re.compile(r'[";\t|] ?-?(0,\d+|\d+,(\d\d?|\d{4,})) ?([";\t|\n]|$)')
_COORDINATES = tuple(f"{end}_{axis}" for end in ("start", "goal") for axis in "xyz")
_COLUMNS = (*KEYS, *_COORDINATES, "start_level", "goal_level")
_SYNONYMS = {"agent": "name", "robot": "name", "id": "name", "from": "start", "to": "goal", "target": "goal"}
_IGNORED = ("description", "comment", "comments", "note", "notes")
_UNITS = {"radius": "m", "speed": "m/s", "ready_time": "s", "turn_rate": "rad/s", "heading": "rad", "weight": ""}
_UNITS |= {"acceleration": "m/s²", "turn_acceleration": "rad/s²"}


def read_table(file: TextFile) -> Document:
    """Return the agents as a scenario lists them."""
    delimiter, header_line, header = _header(file)
    rows: list[tuple[int, dict[str, Any]]] = []
    decimal = "," if _DECIMAL_COMMA.search(file.text) else None if delimiter == ";" else "."
    for line, cells in _rows(file, delimiter):
        if line <= header_line or not any(cells) or [_column(cell) for cell in cells] == header:
            continue
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        for number, cell in enumerate(cells):
            if cell and not (number < len(header) and header[number]):
                cure = "; put a number with a decimal comma in quotes" if delimiter == "," else ""
                file.fail(f"{shown(cell)} is in column {number + 1}, which has no heading{cure}", line)
        if len(cells) <= max(number for number, key in enumerate(header) if key.startswith(("name", "start", "goal"))):
            file.fail(f"this row has {len(cells)} cells, but the header has {len(header)}; is it cut short?", line)
        given = {key: cell for key, cell in zip(header, cells) if cell and key in _COLUMNS}
        rows.append((line, _agent(file, line, given, decimal)))
        check_count(file, len(rows), limits.AGENTS, "agents")
    if not rows:
        file.fail("the table is empty: there are no agents below the header", header_line)
    return Document.of_rows(file, rows)


def _rows(file: TextFile, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(file.text), delimiter=delimiter, skipinitialspace=True)
    line, unpaired = 1, file.text.count('"') % 2
    try:
        for cells in reader:
            if reader.line_num > line and unpaired:
                file.fail("a quotation mark in this row is never closed", line)
            yield line, [cell.strip().strip("\u200b\ufeff") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        file.fail(f"not valid CSV: {error}", line)


def _column(heading: str) -> str:
    """Return the column's name, without the unit that may follow it in brackets."""
    name = re.sub(r"[\s_-]+", "_", re.split(r"[(\[]", heading)[0].strip(" #\xa0").lower())
    return _SYNONYMS.get(name, name)


def _unit(text: str) -> str:
    return re.sub(r"/s(\^2|2|/s)$", "/s²", text.strip().lower())


def _header(file: TextFile) -> tuple[str, int, list[str]]:
    """Return the delimiter, the line and the columns of the row near the top that names the most known columns."""
    best: tuple[int, str, int, list[str]] = (0, ",", 1, [])
    for line, text in enumerate(file.text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN], 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([text[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            known = sum(_column(cell) in _COLUMNS for cell in cells)
            if known > best[0]:
                best = known, delimiter, line, cells
    known, delimiter, line, cells = best
    if not known:
        file.fail("found no header row such as 'name,start,goal'; agents are a CSV table or a benchmark's tasks", 1)
    header = [_column(cell) for cell in cells]
    for cell, name in zip(cells, header):
        if name in _COLUMNS and header.count(name) > 1:
            file.fail(f"the column {name!r} is repeated", line)
        if name and name not in (*_COLUMNS, *_IGNORED):
            hint = suggestion(name, [column for column in _COLUMNS if column not in header])
            if hint or not {"goal", "goal_x"} & set(header):  # it may hold what is missing
                known_ones = f"; the columns are {listed(KEYS)}"
                file.fail(f"unknown column {shown(cell.strip())}{hint or known_ones}", line)
            file.repair("ignored unknown columns", shown(cell.strip()))
        unit, wanted = re.search(r"[(\[](.*)[)\]]", cell), "m" if name in _COORDINATES else _UNITS.get(name)
        if unit and wanted and _unit(unit[1]) != wanted:
            file.fail(f"{name} must be in {wanted}, not in {shown(unit[1])}", line)
    for name in ("name", "start"):
        if name not in header and f"{name}_x" not in header:
            file.fail(f"the column {name!r} is missing", line)
    return delimiter, line, header


def _agent(file: TextFile, line: int, cells: dict[str, str], decimal: str | None) -> dict[str, Any]:
    if "name" not in cells:
        file.fail("this row has no name", line)
    agent: dict[str, Any] = {}
    for key, cell in cells.items():
        if key in NUMBERS or key in _COORDINATES:
            agent[key] = _decimal(file, line, key, cell, decimal)
        elif key == "stops":  # as in a scenario, where the list's own brackets may be left out
            whole = cell.startswith("[") and cell.endswith("]") and not re.match(r"\[[^][{]*\]\s*,", cell)
            agent[key] = Document.parse(file.part(f"stops: {cell if whole else f'[{cell}]'}", line))[key].value
        elif forced := re.fullmatch(r'="(.*)"', cell):  # how a spreadsheet is told to keep 007
            agent[key] = forced[1]
        else:
            agent[key] = cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell
    for end in ("start", "goal"):
        position = {axis: agent.pop(f"{end}_{axis}") for axis in "xyz" if f"{end}_{axis}" in agent}
        if position and end in agent:
            file.fail(f"{end} is given both as a vertex and as a position; keep one", line)
        if position and not {"x", "y"} <= set(position):
            file.fail(f"a position needs both {end}_x and {end}_y", line)
        if position:
            agent[end] = list(position.values())
        if level := agent.pop(f"{end}_level", None):
            if end not in agent:
                file.fail(f"this row has a {end}_level, but no {end}", line)
            agent[end] = {"at": agent[end], "level": level}
    return agent


def _decimal(file: TextFile, line: int, key: str, cell: str, decimal: str | None) -> str:
    """Return a number with a decimal point and no grouping. What is no number is left for the caller to refuse.

    `decimal` is the mark that the table uses, or None if either may be. The other one may group thousands.
    """
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell.removeprefix("'"))
    if (parts := re.fullmatch(r"([-+−]?[1-9]\d{0,2})([.,])(\d{3})", text)) and decimal not in (None, parts[2]):
        both = f"{parts[1]}{decimal}{parts[3]} or {parts[1]}{parts[3]}"
        file.fail(f"{key} is {shown(cell)}, which is ambiguous; write {both}", line)
    if re.fullmatch(r"[-+−]?\d{1,3}(,\d{3})+\.\d*|[-+−]?\d{1,3}(,\d{3}){2,}", text):
        text = text.replace(",", "")
    elif re.fullmatch(r"[-+−]?\d{1,3}(\.\d{3})+,\d*|[-+−]?\d{1,3}(\.\d{3}){2,}", text):
        text = text.replace(".", "")
    text = text.replace(",", ".")
    return cell if to_number(text) is None else text
