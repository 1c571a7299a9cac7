"""Zones that are held by robots which will not move, and doors and lifts that do not answer."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.labels import Label
from ..core.path_rules import RuleFinder
from ..core.plan import Route
from ..core.roadmap import Roadmap

_SHORT_OF_VERTEX = 0.5  # seconds of driving before a vertex in a zone at which a route is ended


class Barriers(NamedTuple):
    """No robot may enter these."""

    zones: frozenset[str] = frozenset()
    devices: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.zones or self.devices)

    def with_zones(self, labels: Iterable[Label]) -> Barriers:
        return self._replace(zones=self.zones.union(*(label.zones for label in labels)))

    def bar(self, label: Label) -> bool:
        return label.device in self.devices or not self.zones.isdisjoint(label.zones)

    def around(self, roadmap: Roadmap) -> Roadmap:
        """Return the roadmap without the arcs that enter them."""
        if not self:
            return roadmap
        barred, arcs = np.array([self.bar(label) for label in roadmap._labels]), roadmap._arcs
        return roadmap._with_edges(arcs[~(barred[arcs["label"]] | barred[roadmap._vertex_labels[arcs["end"]]])])

    def first_met(self, rules: RuleFinder, route: Route, since: float) -> float:
        """Return the time at which a route must end to stay out of them after `since`; infinity if it need not."""
        along = rules.along(route) if self else []
        for i, (rule, then) in enumerate(pairwise(along)):
            if route.depart[i] >= since and self.bar(rule.onward):
                return float(route.depart[i])
            if route.arrive[i + 1] > since and not self.zones.isdisjoint(then.at.zones):
                return float(max(route.depart[i], route.arrive[i + 1] - _SHORT_OF_VERTEX))
        return math.inf
