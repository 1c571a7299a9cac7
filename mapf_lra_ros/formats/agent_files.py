"""Read agents from a file of their own: a CSV table, or the tasks of a research benchmark."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from typing import Any

from ..core.errors import InputError, positive
from ..core.problem import Agent
from ..core.roadmap import Roadmap
from .agent_entries import AgentEntry, agent_entries
from .agent_table import read_table
from .benchmark_tasks import read_ccbs_tasks, read_moving_ai_tasks
from .parsing.fields import Document, Field
from .parsing.files import PathLike
from .parsing.text_file import opened
from .roadmaps.benchmark_grids import MOVING_AI_TASKS
from .roadmaps.grid import BENCHMARK_RADIUS
from .roadmaps.loading import LoadedRoadmap
from .snapping import place_agents

# JSON, or YAML with the key `agents` or a list of mappings near its top.
_DOCUMENT = re.compile(r'(?:.*\n){0,50}?(?:[^\S\n]*(?:\[\s*)?\{\s*["/\w]|agents:|-[^\S\n]+\{?[^\S\n]*\w+:)')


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
    return place_agents(read_agent_entries(path, given_defaults(radius, speed), count), LoadedRoadmap(roadmap))


def given_defaults(radius: float | None, speed: float | None) -> dict[str, float]:
    return {key: positive(value, key) for key, value in (("radius", radius), ("speed", speed)) if value is not None}


def read_agent_entries(path: PathLike, defaults: Mapping[str, Any], count: int | None = None) -> list[AgentEntry]:
    if count is not None and (isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < 1):
        raise InputError(f"the number of agents must be a whole number, 1 or more, not {count!r}")
    with opened(path) as file:
        agents: Field
        if file.is_xml:
            agents, defaults = read_ccbs_tasks(file), {"radius": BENCHMARK_RADIUS, **defaults}
        elif MOVING_AI_TASKS.match(file.text):
            agents, defaults = read_moving_ai_tasks(file), {"radius": BENCHMARK_RADIUS, **defaults}
        elif _DOCUMENT.match(file.text):
            agents = Document.parse(file)
            if isinstance(agents.value, dict):
                if "roadmap" in agents.value:
                    agents.fail("this is a whole scenario, not a list of agents; give it as the scenario")
                agents.mapping(("agents", "description"))
                agents = agents["agents"]
        else:
            agents = read_table(file)
        return agent_entries(agents, defaults, count)
