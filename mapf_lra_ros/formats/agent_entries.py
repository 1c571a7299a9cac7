"""Agents as a document lists them, checked as far as can be done with no roadmap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.problem import Agent
from .parsing import limits
from .parsing.fields import Field
from .parsing.limits import check_count
from .parsing.text_file import shown
from .roadmaps.fleet_needs import FleetNeeds, Place

NUMBERS = ("radius", "speed", "weight", "ready_time", "turn_rate", "heading")
KEYS = ("name", "start", "goal", *NUMBERS, "makes_way")


@dataclass(frozen=True)
class AgentEntry:
    """An agent whose start and goal are still as the file gives them."""

    agent: Agent
    start: Field
    goal: Field | None


def numbers_of(entry: Field, owner: str) -> dict[str, Any]:
    """Return the agent's numbers that the mapping gives."""
    checks = {"ready_time": Field.not_negative, "heading": Field.number}
    # Only these two can be "none"; an empty radius is a slip, and a default in its place could be unsafe.
    keys = [key for key in NUMBERS if entry.get(key) or (key in entry.value and key not in ("turn_rate", "heading"))]
    return {key: checks.get(key, Field.positive)(entry[key], f"{owner}: {key}") for key in keys}


def agent_entries(agents: Field, defaults: Mapping[str, Any], count: int | None = None) -> list[AgentEntry]:
    """Check the first `count` agents, or all."""
    entries = [] if agents.is_null else list(agents.items())
    if count is not None and count > len(entries):
        agents.fail(f"{count} agents were asked for, but there are only {len(entries)}")
    if not entries:
        agents.fail("the list of agents is empty: there are no agents to plan for")
    check_count(agents, len(entries[:count]), limits.AGENTS, "agents")
    checked: dict[str, AgentEntry] = {}
    for entry in entries[:count]:
        given = entry.mapping(KEYS)
        name = entry["name"].text("an agent's name")
        if name in checked:
            entry["name"].fail(f"the agent name {shown(name)} is repeated")
        if "start" not in given:
            entry.fail(f"agent {name} has no start")
        numbers = {**defaults, **numbers_of(entry, f"agent {name}")}
        makes_way = (field := entry.get("makes_way")) is not None and field.flag(f"agent {name}: makes_way")
        if field and makes_way and entry.get("goal"):
            field.fail(f"agent {name} has a goal, and makes_way is for an agent with none; remove one of the two")
        with entry.blamed():
            agent = Agent(name, "", makes_way=makes_way, **numbers)
        checked[name] = AgentEntry(agent, entry["start"], entry["goal"] if "goal" in given else None)
    return list(checked.values())


def fleet_needs(entries: Sequence[AgentEntry], margin_m: float = 0.0) -> FleetNeeds:
    places = []
    for entry in entries:
        for key, field in (("start", entry.start), ("goal", entry.goal)):
            if field and isinstance(field.value, list):
                x, y, *_ = field.position(f"the {key} of agent {entry.agent.name}")
                places.append(Place(x, y, entry.agent.radius))
    return FleetNeeds(frozenset(entry.agent.radius for entry in entries), margin_m, tuple(places))
