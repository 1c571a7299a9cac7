"""Stops on the way to a goal, and where a route makes them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .errors import InputError, not_negative
from .plan import Route

MOST_STOPS = 100_000  # of one agent
_TOLERANCE = 1e-6  # seconds, as in the validator


@dataclass(frozen=True, slots=True)
class Stop:
    """A vertex to visit. The agent stands there for at least `dwell` seconds, and may turn meanwhile."""

    at: str
    dwell: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.at, bool) or not isinstance(self.at, str | int):
            raise InputError(f"a stop must be at a vertex id, not at {self.at!r}")
        object.__setattr__(self, "at", str(self.at))
        object.__setattr__(self, "dwell", not_negative(self.dwell, f"the dwell at {self.at}"))


def as_stops(given: object) -> tuple[Stop, ...]:
    """Return a list of stops, vertex ids, `(at, dwell)` pairs and `{at, dwell}` mappings as stops."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"stops must be a list, not {given!r}")
    stops = tuple(map(_as_stop, given))
    if len(stops) > MOST_STOPS:
        raise InputError(f"{len(stops):,} stops are more than the limit of {MOST_STOPS:,}")
    return stops


def _as_stop(given: object) -> Stop:
    if isinstance(given, Mapping):
        if "at" not in given or not set(given) <= {"at", "dwell"}:
            raise InputError(f"a stop has the key at, and may have dwell; this one has {list(given)}")
        return Stop(**given)
    if isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[0], str):
        return Stop(*given)
    return given if isinstance(given, Stop) else Stop(given)  # type: ignore[arg-type]


class StopMade(NamedTuple):
    """The number of the route's waypoint, and the time at which the dwell there is over."""

    waypoint: int
    done: float


def stops_made(stops: Sequence[Stop], route: Route, first: int = 0, restart: float = 0.0) -> list[StopMade]:
    """Return where the route makes each of the stops that it does make, from its waypoint number `first` on.

    A stop is made at the first stay on its vertex that is long enough. A stay with a dwell also holds `restart`
    seconds for braking and starting again, or half of that at the first waypoint of all.
    """
    made: list[StopMade] = []
    i = first - 1
    while len(made) < len(stops):
        try:
            i, dwell = route.vertices.index(stops[len(made)].at, i + 1), 0.0
        except ValueError:
            break
        while len(made) < len(stops) and stops[len(made)].at == route.vertices[i]:
            dwell += stops[len(made)].dwell
            half = restart / 2 if dwell else 0.0
            done = float(route.arrive[i]) + (half if i else 0.0) + dwell
            if done + half > route.depart[i] + _TOLERANCE:
                break
            made.append(StopMade(i, done))
    return made
