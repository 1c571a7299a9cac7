"""Agents as a document lists them, checked as far as can be done with no roadmap."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..core.problem import Agent
from ..core.stops import MOST_STOPS
from .parsing import limits
from .parsing.fields import Field
from .parsing.limits import check_count
from .parsing.text_file import shown
from .roadmaps.fleet_needs import FleetNeeds, Place

NUMBERS = ("radius", "speed", "weight", "ready_time", "turn_rate", "heading", "acceleration", "turn_acceleration")
KEYS = ("name", "start", "goal", *NUMBERS, "makes_way", "stops")

# Only these can be "none"; an empty radius is a slip, and a default in its place could be unsafe.
_MAY_BE_NONE = ("turn_rate", "heading", "acceleration", "turn_acceleration")


class Spot(NamedTuple):
    """A start, stop or goal as a file gives it. `at` is a vertex or a position, and `what` is its name in a message."""

    at: Field
    what: str
    level: Field | None = None
    dwell: float = 0.0

    @property
    def is_position(self) -> bool:
        return isinstance(self.at.value, list)


@dataclass(frozen=True)
class AgentEntry:
    """An agent whose start, stops and goal are still as the file gives them."""

    agent: Agent
    start: Spot
    stops: tuple[Spot, ...]
    goal: Spot | None


def numbers_of(entry: Field, owner: str) -> dict[str, Any]:
    """Return the agent's numbers that the mapping gives."""
    checks = {"ready_time": Field.not_negative, "heading": Field.number}
    keys = [key for key in NUMBERS if entry.get(key) or (key in entry.value and key not in _MAY_BE_NONE)]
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
        start = _spot(entry["start"], f"the start of agent {name}")
        goal = _spot(entry["goal"], f"the goal of agent {name}") if "goal" in given else None
        checked[name] = AgentEntry(agent, start, _stops(entry, name), goal)
    return list(checked.values())


def _stops(entry: Field, name: str) -> tuple[Spot, ...]:
    stops = list(entry.each("stops"))
    check_count(entry, len(stops), MOST_STOPS, "stops")
    return tuple(_spot(stop, f"stop {i} of agent {name}", "dwell") for i, stop in enumerate(stops, 1))


def _spot(field: Field, what: str, *more_keys: str) -> Spot:
    if not isinstance(field.value, dict):
        return Spot(field, what)
    if "at" not in field.value:
        field.refuse("a vertex id or a position [x, y], alone or as {at: [x, y], level: L1}", what)
    field.mapping(("at", "level", *more_keys))
    dwell = field.get("dwell")
    return Spot(field["at"], what, field.get("level"), dwell.not_negative(f"the dwell at {what}") if dwell else 0.0)


def fleet_needs(entries: Sequence[AgentEntry], margin_m: float = 0.0) -> FleetNeeds:
    places = []
    for entry in entries:
        for spot in (entry.start, *entry.stops, entry.goal):
            if spot and spot.is_position:
                x, y, *_ = spot.at.position(spot.what)
                places.append(Place(x, y, entry.agent.radius))
    return FleetNeeds(frozenset(entry.agent.radius for entry in entries), margin_m, tuple(places))
