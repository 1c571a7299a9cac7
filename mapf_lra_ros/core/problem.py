"""Who must go where, and what they must keep clear of."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, finite, not_negative, positive, suggestion
from .labels import BLANK
from .plan import Route
from .roadmap import Roadmap
from .stops import Stop, StopMade, as_stops, stops_made

LEAST, MOST = (
    1e-9,
    1e9,
)  # for a radius, weight, speed or acceleration; beyond them squares and ratios lose their meaning
WIDEST_BEND = math.radians(20) + 1e-6  # an agent with limited acceleration stops for any wider turn
_SAME_GAP = 1e-9  # metres; agents that start at just the margin are not close through rounding


def _in_range(value: object, what: str) -> float:
    number = positive(value, what)
    if not LEAST <= number <= MOST:
        raise InputError(f"{what} must be between {LEAST:g} and {MOST:g}, not {value!r}")
    return number


@dataclass(frozen=True)
class Agent:
    """An open disk, or a ball in three dimensions. Metres, seconds and radians.

    It visits its `stops` in order, and then its `goal`. With neither it is parked and never moved, unless it
    `makes_way`: then it may be moved, and ends wherever it may wait. So does an agent with stops and no goal.
    `weight` scales its part of a sum. It does not leave its start before `ready_time`. With a `turn_rate` it turns on
    the spot before each edge, at first from `heading` if that is given. An `acceleration` or `turn_acceleration` is
    paid for by standing longer wherever it starts, stops or turns.

    The private fields describe an agent that is already under way. `_lead_in` is fixed motion that ends at `start`;
    its times may be negative, its vertices need not be on the roadmap, and the planned route begins with it.
    `_lead_zones` are the zones of its first stays and moves in turn, where the roadmap cannot tell them. `_turn_from`
    is when the first turn and delay may begin, if that is before `ready_time`.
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
    stops: tuple[Stop, ...] = ()
    acceleration: float | None = None
    turn_acceleration: float | None = None
    _lead_in: Route | None = None
    _turn_from: float | None = None
    _lead_zones: tuple[tuple[str, ...], ...] = ()

    def __post_init__(self) -> None:
        def keep(key: str, value: object) -> None:
            object.__setattr__(self, key, value)

        keep("name", str(self.name))
        if not self.name.strip():
            raise InputError("an agent has an empty name")
        keep("start", str(self.start))
        keep("goal", None if self.goal is None else str(self.goal))
        optional = [key for key in ("turn_rate", "acceleration", "turn_acceleration") if getattr(self, key) is not None]
        for key in ("radius", "speed", "weight", *optional):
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
        try:
            keep("stops", as_stops(self.stops))
        except InputError as error:
            raise InputError(f"agent {self.name}: {error}") from None

    @property
    def _is_parked(self) -> bool:
        return self.goal is None and not self.makes_way and not self.stops

    @property
    def _ends_anywhere(self) -> bool:
        return self.goal is None and not self._is_parked

    @property
    def _turns(self) -> bool:
        """Whether a change of direction takes the agent any time."""
        return bool(self.turn_rate or self.acceleration or self.turn_acceleration)

    @property
    def _restart(self) -> float:
        """The seconds that braking to a halt and starting again take longer than driving on."""
        return self.speed / self.acceleration if self.acceleration else 0.0

    @property
    def _first_planned(self) -> int:
        """The number of the waypoint at which the planned part of the agent's route begins."""
        return len(self._lead_in.vertices) - 1 if self._lead_in else 0

    def _stops_made(self, route: Route) -> list[StopMade]:
        return stops_made(self.stops, route, self._first_planned, self._restart)

    @property
    def _at_start(self) -> float:
        """From when the agent stands at its start."""
        return float(self._lead_in.arrive[-1]) if self._lead_in else 0.0

    @property
    def _turn_begins(self) -> float:
        return max(self._at_start, self.ready_time) if self._turn_from is None else float(self._turn_from)

    def _zones_along(self, roadmap: Roadmap, vertices: Sequence[str]) -> list[tuple[str, ...]]:
        """Return the zones of each stay and move, in turn, of a route of this agent."""
        stays, moves = roadmap._labels_along(vertices)
        zones = [label.zones for pair in zip(stays, (*moves, BLANK)) for label in pair][:-1]
        return [*self._lead_zones, *zones[len(self._lead_zones) :]]


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A disk on a fixed course: at `positions[i]` at `times[i]`, and straight in between.

    It appears at the first time. After the last it stays for ever, or vanishes if `stays` is false. In a building
    it is on its `level`, or on every level if it names none.
    """

    name: str
    radius: float
    times: NDArray[np.float64]
    positions: NDArray[np.float64]
    stays: bool = True
    level: str | None = None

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
        object.__setattr__(self, "level", None if self.level is None else str(self.level))
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "positions", positions)


@dataclass(frozen=True)
class Problem:
    """Agents on a roadmap.

    Any two disks keep `margin_m` metres between their rims, even if one runs up to `margin_s` seconds late. Two agents
    that are closer than that at time zero keep the gap that they have. `_gaps`, if given, replaces that rule: exactly
    these pairs need keep only so many metres, as when their lead-ins were planned that way. `_most_lag` does the like
    for the seconds that braking adds to the margin.
    """

    roadmap: Roadmap
    agents: tuple[Agent, ...]
    obstacles: tuple[Obstacle, ...] = ()
    margin_m: float = 0.0
    margin_s: float = 0.0
    _gaps: Mapping[tuple[str, str], float] | None = field(default=None, repr=False, hash=False)
    _most_lag: float = field(default=math.inf, repr=False)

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
        for obstacle in self.obstacles:
            if obstacle.level is not None and obstacle.level not in self.roadmap._levels:
                known = suggestion(obstacle.level, filter(None, self.roadmap._levels))
                raise InputError(f"obstacle {obstacle.name}: the roadmap has no level {obstacle.level!r}{known}")

    @cached_property
    def _lag(self) -> float:
        """The margin in seconds that plans keep. An agent must know that it may go on before it would have to brake."""
        return max(self.margin_s, min(max(agent._restart for agent in self.agents), self._most_lag))

    @cached_property
    def _courses(self) -> list[tuple[Obstacle, NDArray[np.float64]]]:
        """Each obstacle with its positions in the roadmap's `_space`, once for each level that it is on."""
        return [
            (obstacle, self.roadmap._raised(obstacle.positions, [level] * len(obstacle.times)))
            for obstacle in self.obstacles
            for level in (self.roadmap._levels if obstacle.level is None else [obstacle.level])
        ]

    @cached_property
    def _close_pairs(self) -> dict[tuple[str, str], float]:
        """The metres to keep between the rims of each pair of agents that is not held to the whole margin."""
        if not self.margin_m:
            return {}
        names = [agent.name for agent in self.agents]
        if self._gaps is None:
            gaps = self._gaps_at_time_zero()
        else:
            number = {name: i for i, name in enumerate(names)}
            known = {pair: gap for pair, gap in self._gaps.items() if pair[0] in number and pair[1] in number}
            gaps = [(sorted((number[a], number[b])), gap) for (a, b), gap in known.items()]
        return {(names[i], names[j]): max(gap, 0.0) for (i, j), gap in sorted(gaps) if gap < self.margin_m - _SAME_GAP}

    def _gaps_at_time_zero(self) -> list[tuple[list[int], float]]:
        """Return the numbers of each two agents that may be within the margin, and the metres between their rims."""
        from scipy.spatial import KDTree

        agents, roadmap = self.agents, self.roadmap
        places = roadmap._space[[roadmap.index(agent.start) for agent in agents]]
        for i, agent in enumerate(agents):
            if lead := agent._lead_in:
                places[i] = replace(lead, positions=roadmap._space_along(lead.vertices, lead.positions)).position_at(0)
        radii = np.array([agent.radius for agent in agents])
        near = KDTree(places).query_pairs(2 * radii.max() + self.margin_m, output_type="ndarray")
        apart = np.linalg.norm(places[near[:, 0]] - places[near[:, 1]], axis=1) - radii[near].sum(axis=1)
        return list(zip(near.tolist(), apart.tolist()))

    def _on_roadmap(self, agent: Agent) -> Agent:
        """Return the agent with aliases replaced by vertex ids."""
        roadmap = self.roadmap

        def vertex(name: str, what: str) -> str:
            try:
                return roadmap.ids[roadmap.index(name)]
            except InputError as error:
                raise InputError(f"agent {agent.name}, {what}: {error}") from None

        start, goal = vertex(agent.start, "start"), None if agent.goal is None else vertex(agent.goal, "goal")
        stops = tuple(Stop(vertex(stop.at, f"stop {i}"), stop.dwell) for i, stop in enumerate(agent.stops, 1))
        if (start, goal, stops) != (agent.start, agent.goal, agent.stops):
            agent = replace(agent, start=start, goal=goal, stops=stops)
        for stop in stops:
            if stop.dwell and roadmap._no_wait[roadmap._index[stop.at]]:
                raise InputError(f"agent {agent.name} cannot dwell at {stop.at}, which is a no-wait vertex")
        if agent._lead_in and agent._lead_in.vertices[-1] != agent.start:
            raise InputError(f"agent {agent.name}: its committed motion does not end at its start {agent.start!r}")
        return agent
