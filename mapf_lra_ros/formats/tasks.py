"""Read agents from a file of their own: a CSV table, or the tasks of a research benchmark."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from typing import Any

from ..core.errors import InputError, positive
from ..core.problem import Agent
from ..core.roadmap import Roadmap
from .agents import Draft, draft_agents, place_agents
from .parsing.fields import Document, Field
from .parsing.files import PathLike
from .parsing.source import opened
from .roadmaps import benchmarks
from .roadmaps.grid import BENCHMARK_RADIUS
from .table import read_table

_DOCUMENT = re.compile(r"\s*(?:\[\s*)?\{|(?:.*\n){0,50}?(?:agents:|- +\{? *\w+:)")


def read_tasks(
    path: PathLike,
    roadmap: Roadmap,
    *,
    count: int | None = None,
    radius: float | None = None,
    speed: float | None = None,
) -> tuple[Agent, ...]:
    """Read the first `count` agents, or all, from a CSV table, a YAML list, CCBS tasks or a Moving AI `.scen` file.

    `radius` and `speed` are for agents with none of their own. Without them, a benchmark's agents have radius √2/4.
    """
    return place_agents(draft_tasks(path, given_defaults(radius, speed), count), roadmap)


def given_defaults(radius: float | None, speed: float | None) -> dict[str, float]:
    return {key: positive(value, key) for key, value in (("radius", radius), ("speed", speed)) if value is not None}


def draft_tasks(path: PathLike, defaults: Mapping[str, Any], count: int | None = None) -> list[Draft]:
    if count is not None and (isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < 1):
        raise InputError(f"the number of agents must be a whole number, 1 or more, not {count!r}")
    with opened(path) as source:
        agents: Field
        if source.text.lstrip().startswith("<"):
            agents, defaults = benchmarks.read_ccbs_tasks(source), {"radius": BENCHMARK_RADIUS, **defaults}
        elif benchmarks.MOVING_AI_TASKS.match(source.text):
            agents, defaults = benchmarks.read_moving_ai_tasks(source), {"radius": BENCHMARK_RADIUS, **defaults}
        elif _DOCUMENT.match(source.text):
            agents = Document.parse(source)
            if isinstance(agents.value, dict):
                if "roadmap" in agents.value:
                    agents.fail("this is a whole scenario, not a list of agents; give it as the scenario")
                agents.mapping(("agents", "description"))
                agents = agents["agents"]
        else:
            agents = read_table(source)
        return draft_agents(agents, defaults, count)
