"""The names on a roadmap's vertices and edges: zones, levels and devices. The arrays hold a label's number."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .errors import InputError

MOST_ZONES = 10_000  # on a roadmap
MOST_ZONE_SETS = 65_000  # the planners number them in 16 bits
MOST_LEVELS = 1_000  # each puts a storey's height between its agents and the rest, and coordinates are bounded
_MOST_ZONES_OF_ONE = 32  # on one vertex or edge


class Label(NamedTuple):
    """A vertex may have a level, an edge a device, and both zones."""

    zones: tuple[str, ...] = ()
    level: str | None = None
    device: str | None = None


BLANK = Label()  # always number 0


class Labels:
    """Numbers each distinct label."""

    def __init__(self, known: Iterable[Label] = (BLANK,)) -> None:
        self._numbers = {label: i for i, label in enumerate(known)}

    def number(self, zones: Iterable[object] = (), level: object = None, device: object = None) -> int:
        """Return the number of the label with these names. A lone name counts as a list of one zone."""
        if not zones and level is None and device is None:
            return 0
        if not isinstance(zones, Iterable):
            raise InputError(f"zones must be a list of names, not {zones!r}")
        names = tuple(dict.fromkeys(_name(zone, "a zone") for zone in ([zones] if isinstance(zones, str) else zones)))
        if len(names) > _MOST_ZONES_OF_ONE:
            raise InputError(f"{len(names)} zones are more than the limit of {_MOST_ZONES_OF_ONE} for one place")
        label = Label(
            names,
            None if level is None else _name(level, "a level"),
            None if device is None else _name(device, "a device"),
        )
        return self._numbers.setdefault(label, len(self._numbers))

    @property
    def all(self) -> tuple[Label, ...]:
        """The labels, by number."""
        return tuple(self._numbers)


def _name(value: object, what: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"{what} needs a name, not {value!r}")
    return str(value)
