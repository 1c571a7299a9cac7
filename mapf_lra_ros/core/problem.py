"""Who must go where, and what they must keep clear of."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, finite, not_negative, positive
from .plan import Route
from .roadmap import Roadmap, in_space

LEAST, MOST = 1e-9, 1e9  # for a radius, speed, weight or turn rate; beyond them squares and ratios lose their meaning
_SAME_GAP = 1e-9  # metres; agents that start at just the margin are not close through rounding


def _in_range(value: object, what: str) -> float:
    number = positive(value, what)
    if not LEAST <= number <= MOST:
        raise InputError(f"{what} must be between {LEAST:g} and {MOST:g}, not {value!r}")
    return number


@dataclass(frozen=True)
class Agent:
    """An open disk, or a ball in three dimensions. Metres, seconds and radians.

    With no `goal` it is parked and never moved, unless it `makes_way`: then it may be moved, and ends wherever it may
    wait. `weight` scales its part of a sum. It does not leave its start before `ready_time`. With a `turn_rate` it
    turns on the spot before each edge, at first from `heading` if that is given.

    The private fields describe an agent that is already under way. `_lead_in` is fixed motion that ends at `start`;
    its times may be negative, its vertices need not be on the roadmap, and the planned route begins with it.
    `_turn_from` is when the first turn may begin, if that is before `ready_time`.
    """

    name: str
    start: str
    goal: str | None = None
    radius: float = 0.25
    speed: float = 1.0
    weight: float = 1.0
    ready_time: float = 0.0
    turn_rate: float | None = None
    heading: float | None = None
    makes_way: bool = False
    _lead_in: Route | None = None
    _turn_from: float | None = None

    def __post_init__(self) -> None:
        def keep(key: str, value: object) -> None:
            object.__setattr__(self, key, value)

        keep("name", str(self.name))
        if not self.name.strip():
            raise InputError("an agent has an empty name")
        keep("start", str(self.start))
        keep("goal", None if self.goal is None else str(self.goal))
        for key in ("radius", "speed", "weight", *(["turn_rate"] if self.turn_rate is not None else [])):
            keep(key, _in_range(getattr(self, key), f"agent {self.name}: {key}"))
        keep("ready_time", not_negative(self.ready_time, f"agent {self.name}: ready_time"))
        if self.heading is not None:
            keep("heading", finite(self.heading, f"agent {self.name}: heading"))
        if not isinstance(self.makes_way, bool | np.bool_):
            raise InputError(f"agent {self.name}: makes_way must be true or false, not {self.makes_way!r}")
        if self.makes_way and self.goal is not None:
            raise InputError(
                f"agent {self.name}: makes_way is for an agent with no goal, and its goal is {self.goal!r}"
            )

    @property
    def _is_parked(self) -> bool:
        return self.goal is None and not self.makes_way

    @property
    def _at_start(self) -> float:
        """From when the agent stands at its start."""
        return float(self._lead_in.arrive[-1]) if self._lead_in else 0.0

    @property
    def _turn_begins(self) -> float:
        return max(self._at_start, self.ready_time if self._turn_from is None else float(self._turn_from))


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A disk on a fixed course: at `positions[i]` at `times[i]`, and straight in between.

    It appears at the first time. After the last it stays for ever, or vanishes if `stays` is false.
    """

    name: str
    radius: float
    times: NDArray[np.float64]
    positions: NDArray[np.float64]
    stays: bool = True

    def __post_init__(self) -> None:
        _in_range(self.radius, f"obstacle {self.name}: radius")
        try:
            times, positions = np.array(self.times, dtype=np.float64), np.array(self.positions, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"obstacle {self.name}: times and positions must be numbers") from None
        if times.ndim != 1 or not len(times) or positions.shape not in ((len(times), 2), (len(times), 3)):
            raise InputError(f"obstacle {self.name} needs one position of 2 or 3 coordinates for each time")
        if not (np.isfinite(times).all() and np.isfinite(positions).all()):
            raise InputError(f"obstacle {self.name}: times and positions must be finite")
        pauses, moves = np.diff(times), np.diff(positions, axis=0).any(axis=1)
        if (pauses < 0).any() or (moves & (pauses == 0)).any():
            raise InputError(f"obstacle {self.name}: times must rise")
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "positions", positions)


@dataclass(frozen=True)
class Problem:
    """Agents on a roadmap.

    Any two disks keep `margin_m` metres between their rims, even if one runs up to `margin_s` seconds late. Two agents
    that start closer than that keep the gap that they have. `_gaps` names further pairs that need keep only so many
    metres, because their lead-ins were planned that way.
    """

    roadmap: Roadmap
    agents: tuple[Agent, ...]
    obstacles: tuple[Obstacle, ...] = ()
    margin_m: float = 0.0
    margin_s: float = 0.0
    _gaps: Mapping[tuple[str, str], float] = field(default_factory=dict, repr=False, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "agents", tuple(self._on_roadmap(agent) for agent in self.agents))
        object.__setattr__(self, "obstacles", tuple(self.obstacles))
        for key in ("margin_m", "margin_s"):
            object.__setattr__(self, key, not_negative(getattr(self, key), key))
        if not self.agents:
            raise InputError("there are no agents to plan for")
        for name, count in Counter(agent.name for agent in self.agents).items():
            if count > 1:
                raise InputError(f"the agent name {name!r} is repeated")

    @cached_property
    def _close_pairs(self) -> dict[tuple[str, str], float]:
        """The metres to keep between the rims of each pair of agents that is not held to the whole margin."""
        if not self.margin_m:
            return {}
        from scipy.spatial import KDTree

        agents, roadmap = self.agents, self.roadmap
        starts = in_space(roadmap.positions[[roadmap.index(agent.start) for agent in agents]])
        for i, agent in enumerate(agents):
            if agent._lead_in:
                starts[i] = in_space(agent._lead_in.positions[:1])[0]
        radii, number = np.array([agent.radius for agent in agents]), {a.name: i for i, a in enumerate(agents)}
        near = KDTree(starts).query_pairs(2 * radii.max() + self.margin_m, output_type="ndarray")
        apart = np.linalg.norm(starts[near[:, 0]] - starts[near[:, 1]], axis=1) - radii[near].sum(axis=1)
        gaps = dict(zip(map(tuple, near.tolist()), apart.tolist()))
        for names, gap in self._gaps.items():
            if all(name in number for name in names):
                pair = tuple(sorted(number[name] for name in names))
                gaps[pair] = min(gap, gaps.get(pair, gap))
        close = sorted((pair, gap) for pair, gap in gaps.items() if gap < self.margin_m - _SAME_GAP)
        return {(agents[i].name, agents[j].name): max(gap, 0.0) for (i, j), gap in close}

    def _on_roadmap(self, agent: Agent) -> Agent:
        """Return the agent with aliases replaced by vertex ids."""
        for key in ("start", "goal"):
            name = getattr(agent, key)
            try:
                vertex = None if name is None else self.roadmap.ids[self.roadmap.index(name)]
            except InputError as error:
                raise InputError(f"agent {agent.name}, {key}: {error}") from None
            if vertex != name:
                agent = replace(agent, **{key: vertex})  # type: ignore[arg-type]
        if agent._lead_in and agent._lead_in.vertices[-1] != agent.start:
            raise InputError(f"agent {agent.name}: its committed motion does not end at its start {agent.start!r}")
        return agent
