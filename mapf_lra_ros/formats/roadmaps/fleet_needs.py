"""What the agents ask of a roadmap that is built or checked for them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...core.problem import Agent
from .choices import Choices


class Place(NamedTuple):
    """A start, stop or goal that is given as a position, with the radius of its agent. Metres."""

    x: float
    y: float
    radius: float


@dataclass(frozen=True)
class FleetNeeds:
    """All is empty when a roadmap is read with no agents."""

    radii: frozenset[float] = frozenset()
    margin_m: float = 0.0
    places: tuple[Place, ...] = ()

    def build_radii(self, choices: Choices, default: float = Agent.radius) -> list[float]:
        """Return the radii to build for, largest first. The chosen radius raises an agent's, and never lowers it."""
        raised = {max(radius, choices.radius or 0.0) for radius in self.radii}
        return sorted(raised, reverse=True) or [choices.radius or default]
