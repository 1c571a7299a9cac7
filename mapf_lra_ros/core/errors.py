"""The errors that the planner raises on purpose. Each message is a sentence fit to show to a user."""

from __future__ import annotations

import difflib
import itertools
import math
import numbers
from collections.abc import Iterable, Sequence

_MOST_CANDIDATES = 5000  # keeps a suggestion quick on a large roadmap
_MOST_NAMES = 12


class MapfError(Exception):
    """Base of every error below."""


class InputError(MapfError, ValueError):
    """A file, a value or a request is malformed."""


class InfeasibleError(MapfError):
    """It is proved that no plan exists. `agents` names a group that already has none."""

    def __init__(self, message: str, agents: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.agents = tuple(agents)


class NoPlanError(MapfError):
    """Planning stopped before the first plan. A plan may still exist."""

    def __init__(self, message: str, *, cancelled: bool = False) -> None:
        super().__init__(message)
        self.cancelled = cancelled


class SolverError(MapfError):
    """Z3 or a compiled kernel failed. The input is not to blame."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" for the known word nearest to `word`, or nothing."""
    nearest = difflib.get_close_matches(word[:200], list(itertools.islice(known, _MOST_CANDIDATES)), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


def listed(names: Sequence[str]) -> str:
    """Join names as a sentence does: "a, b and c"."""
    if len(names) > _MOST_NAMES:
        names = [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def finite(value: object, what: str) -> float:
    """Return `value` as a float, or refuse it as `what`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not abs(float(value)) < math.inf:
        raise InputError(f"{what} must be a finite number, not {value!r}")
    return float(value)


def positive(value: object, what: str) -> float:
    """Return `value` as a float above zero, or refuse it as `what`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{what} must be a positive number, not {value!r}")
    return float(value)


def not_negative(value: object, what: str) -> float:
    """Return `value` as a float of zero or more, or refuse it as `what`."""
    number = finite(value, what)
    if number < 0:
        raise InputError(f"{what} must be zero or more, not {value!r}")
    return number
