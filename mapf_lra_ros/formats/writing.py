"""Write roadmaps and scenarios so that any JSON or YAML library reads back the same ids and numbers."""

from __future__ import annotations

import io
import json
import os
import re
from collections.abc import Iterator
from typing import Any

import yaml

from ..core.errors import InputError
from ..core.problem import Agent, Problem
from ..core.roadmap import Roadmap
from .agent_entries import NUMBERS
from .parsing.files import PathLike, write_atomically
from .roadmaps.native import native_form
from .scenario import FORMAT

_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
# YAML 1.1 and 1.2 both take these for text when they stand without quotes.
_PLAIN = re.compile(r"(?!(?:y|n|yes|no|on|off|true|false|null)$)[a-z][a-z0-9_-]*", re.IGNORECASE | re.ASCII)


def suffix(path: PathLike) -> str:
    return os.path.splitext(path)[1].lower()


def write_roadmap(roadmap: Roadmap, path: PathLike) -> None:
    """Write `{vertices, edges}` to a `.json` or `.yaml` file, or GraphML to a `.graphml` file."""
    if suffix(path) == ".graphml":
        from .networkx_graphs import graphml_text

        write_atomically(path, graphml_text(roadmap))
    else:
        _write(native_form(roadmap), path, ".json, .yaml or .graphml")


def write_scenario(problem: Problem, path: PathLike) -> None:
    """Write a problem, with its roadmap inline, to a `.json` or `.yaml` file."""
    document = {
        "format": FORMAT,
        "roadmap": native_form(problem.roadmap),
        "agents": [_agent_form(agent) for agent in problem.agents],
        "obstacles": [
            {
                "name": str(obstacle.name),
                "radius": float(obstacle.radius),
                "times": obstacle.times.tolist(),
                "positions": obstacle.positions.tolist(),
                "stays": bool(obstacle.stays),
            }
            | ({} if obstacle.level is None else {"level": obstacle.level})
            for obstacle in problem.obstacles
        ],
        "margin_m": problem.margin_m,
        "margin_s": problem.margin_s,
    }
    _write({key: value for key, value in document.items() if value}, path, ".json or .yaml")


def _agent_form(agent: Agent) -> dict[str, Any]:
    if agent._lead_in:
        raise InputError(f"agent {agent.name} is under way, which a scenario file cannot say")
    form: dict[str, Any] = {"name": agent.name, "start": agent.start, "stops": None, "goal": agent.goal}
    for key in NUMBERS:
        if key in ("radius", "speed") or getattr(agent, key) != getattr(Agent, key):
            form[key] = getattr(agent, key)
    form["stops"] = [{"at": stop.at, "dwell": stop.dwell} if stop.dwell else stop.at for stop in agent.stops] or None
    form["makes_way"] = bool(agent.makes_way) or None
    return {key: value for key, value in form.items() if value is not None}


def _write(document: dict[str, Any], path: PathLike, wanted: str) -> None:
    if suffix(path) in (".yaml", ".yml"):
        events = [yaml.StreamStartEvent(), yaml.DocumentStartEvent()], [yaml.DocumentEndEvent(), yaml.StreamEndEvent()]
        text = io.StringIO()
        stream = (event for part in (events[0], _yaml_events(document, 2), events[1]) for event in part)
        try:
            yaml.emit(stream, text, _Dumper, width=2**30, allow_unicode=True)
        except UnicodeError as error:
            raise InputError(f"cannot write {path}: {error}") from None
        write_atomically(path, text.getvalue())
    elif suffix(path) in (".json", ""):
        write_atomically(path, json_text(document, 2) + "\n")
    else:
        raise InputError(f"cannot tell what to write to {path}; end its name with {wanted}")


def _depth_of(key: str, depth: int) -> int:
    """Return how many levels of a value get a line for each item. A scenario's roadmap has one level more."""
    return depth if key == "roadmap" and depth == 2 else depth - 1


def json_text(value: Any, depth: int, indent: str = "\n") -> str:
    """Return JSON with a line for each item of the outer `depth` levels."""
    if depth <= 0 or not value or not isinstance(value, dict | list):
        return _json(value)
    inner = indent + "  "
    if isinstance(value, list):
        return f"[{inner}{f',{inner}'.join(json_text(item, depth - 1, inner) for item in value)}{indent}]"
    items = (f"{_json(key)}: {json_text(item, _depth_of(key, depth), inner)}" for key, item in value.items())
    return f"{{{inner}{f',{inner}'.join(items)}{indent}}}"


_json = json.JSONEncoder(ensure_ascii=False).encode


def _yaml_events(value: Any, depth: int) -> Iterator[yaml.Event]:
    if isinstance(value, str):
        yield yaml.ScalarEvent(None, None, (True, True), value, style=None if _PLAIN.fullmatch(value) else '"')
    elif isinstance(value, dict):
        yield yaml.MappingStartEvent(None, None, True, flow_style=depth <= 0)
        for key, item in value.items():
            yield from _yaml_events(key, 0)
            yield from _yaml_events(item, _depth_of(key, depth))
        yield yaml.MappingEndEvent()
    elif isinstance(value, list):
        yield yaml.SequenceStartEvent(None, None, True, flow_style=depth <= 0)
        for item in value:
            yield from _yaml_events(item, depth - 1)
        yield yaml.SequenceEndEvent()
    else:
        text = repr(value).lower()
        if isinstance(value, float) and "." not in text:  # YAML 1.1 takes 1e-07 for text
            text = text.replace("e", ".0e")
        yield yaml.ScalarEvent(None, None, (True, False), text)
