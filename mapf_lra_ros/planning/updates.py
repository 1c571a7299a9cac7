"""What an engine reports to the anytime loop, and when it may stop."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.plan import MinStep, Source
from ..search.model.instance import Path

Z3_UNIT = 80  # units of search work that take about as long as one of Z3's
_SAME_COST = 1e-7  # share of a cost within which a bound is that cost; the slack on radii moves it by more


@dataclass(frozen=True)
class Update:
    """The result of a slice of work: the paths if they are new, and the bounds so far."""

    paths: list[Path] | None = None
    bound: float = 0.0
    source: Source = "search"
    minstep: MinStep | None = None


def stated(bound: float, cost: float) -> float:
    """Return the bound to show beside a cost. The anytime loop has checked that it is above by rounding at most."""
    return cost if bound >= cost * (1 - _SAME_COST) else bound


def is_met(cost: float, bound: float, delta: float) -> bool:
    return cost <= (1 + delta) * stated(bound, cost)
