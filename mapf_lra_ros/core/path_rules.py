"""The zones, devices and delays that a route meets, and how far a ride in a lift counts along it.

A route's *pieces* are its stays and moves in turn: piece 2i is the stay on waypoint i, and piece 2i + 1 the move from
it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .labels import BLANK, Label
from .plan import Route
from .roadmap import Roadmap, in_space
from .segments import nearest_on_segment

_ON_LANE = 0.3  # metres within which a point that is no vertex takes the rules of the nearest lane
_SAME_PLACE = 1e-6  # metres
_STRAIGHT_UP = 0.01  # metres over the floor for each storey; a steeper move is a ride, and a flatter one is driven


class PathRule(NamedTuple):
    """The zones and device `at` a waypoint and on the move `onward`, and the seconds to stand before that move."""

    at: Label = BLANK
    onward: Label = BLANK
    delay: float = 0.0

    def of_stay(self) -> PathRule:
        """Return the rule from the arrival on the waypoint to the departure from it."""
        return PathRule(self.at, self.at) if self.at != BLANK else NO_RULE


NO_RULE = PathRule()


def are_rides(floor: NDArray[np.float64], storeys: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Tell which moves, over so many metres of floor and so many storeys, a robot makes without driving."""
    return floor < _STRAIGHT_UP * np.abs(storeys)


def move_lengths(floor: NDArray[np.float64], storeys: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return what each move adds to the distance along a track. A ride counts a metre for each storey."""
    return np.where(are_rides(floor, storeys), np.abs(storeys), floor)


def pieces(rules: Iterable[PathRule]) -> list[Label]:
    return [label for rule in rules for label in (rule.at, rule.onward)][:-1]


def zone_runs(labels: Sequence[Label]) -> Iterator[tuple[str, int, int]]:
    """Yield each passage through a zone, with the numbers of its first and last piece."""
    entered: dict[str, int] = {}
    for piece, label in enumerate((*labels, BLANK)):
        for zone in [zone for zone in entered if zone not in label.zones]:
            yield zone, entered.pop(zone), piece - 1
        for zone in label.zones:
            entered.setdefault(zone, piece)


class RuleFinder:
    """Finds the rules along routes on one roadmap. A waypoint that is no vertex has those of a lane `within` reach."""

    def __init__(self, roadmap: Roadmap, within: float = _ON_LANE) -> None:
        self.roadmap, self._within = roadmap, within
        self._labels = [label._replace(level=None) for label in roadmap._labels]
        self.has_any = any(label != BLANK for label in self._labels) or bool(roadmap._arcs["delay"].any())

    @cached_property
    def cabins(self) -> dict[int, str]:
        """The lift of each vertex at which a robot is inside one."""
        arcs, places = self.roadmap._arcs, self.roadmap._space
        joining = arcs[(arcs["label"] > 0) & (places[arcs["start"], 2] != places[arcs["end"], 2])]
        rows = joining[["start", "end", "label"]].tolist()
        return {end: device for *ends, label in rows if (device := self._labels[label].device) for end in ends}

    def along(self, route: Route) -> list[PathRule]:
        if not self.has_any:
            return [NO_RULE] * len(route.vertices)
        roadmap, places = self.roadmap, in_space(route.positions)
        numbers = np.array([roadmap._index.get(vertex, -1) for vertex in route.vertices])
        steps = np.diff(places, axis=0, append=places[-1:])
        first, last = roadmap._arcs_between(numbers, np.append(numbers[1:], -1))
        rules = []
        for i, number in enumerate(numbers.tolist()):
            heading = steps[i] if steps[i].any() else steps[i - 1]
            at = self._of_vertex(number) if number >= 0 else self.at(places[i], heading)
            if i + 1 == len(numbers):
                rules.append(PathRule(at))
            elif first[i] < last[i] and numbers[i + 1] >= 0:
                arc = roadmap._arcs[first[i]]
                rules.append(PathRule(at, self._labels[arc["label"]], float(arc["delay"])))
            else:
                rules.append(PathRule(at, *self._of_part(places[i] + steps[i] / 2, steps[i], number)))
        return rules

    def at(self, place: Sequence[float] | NDArray[np.float64], heading: NDArray[np.float64] | None = None) -> Label:
        """Return the zones and the device at a place of a roadmap with no levels."""
        found = self._lane_at(in_space(np.array([place]))[0], np.zeros(3) if heading is None else heading)
        if found is None:
            return BLANK
        arc, foot = found
        for end in (arc["start"], arc["end"]):
            if np.linalg.norm(foot - self.roadmap._space[end]) <= _SAME_PLACE:
                return self._of_vertex(int(end))
        return self._labels[arc["label"]]

    def _of_vertex(self, number: int) -> Label:
        return self._labels[self.roadmap._vertex_labels[number]]._replace(device=self.cabins.get(number))

    def _of_part(self, middle: NDArray[np.float64], step: NDArray[np.float64], start: int) -> tuple[Label, float]:
        """Return the label of a move along part of a lane, and the lane's delay if it begins at the lane's start."""
        found = self._lane_at(middle, step)
        return self.at(middle, step), float(found[0]["delay"]) if found and found[0]["start"] == start else 0.0

    def _lane_at(self, place: NDArray[np.float64], heading: NDArray[np.float64]) -> tuple[np.void, NDArray] | None:
        """Return the nearest arc and the nearest place on it. Of arcs that cross there, the heading chooses one."""
        if not self.has_any:
            return None
        (arcs, starts, ends), within = self._lanes, self._within
        near = ((np.minimum(starts, ends) <= place + within) & (np.maximum(starts, ends) >= place - within)).all(1)
        arcs, starts, ends = arcs[near], starts[near], ends[near]
        feet = nearest_on_segment(place, starts, ends)
        apart = np.linalg.norm(feet - place, axis=1)
        if not len(arcs) or apart.min() > within:
            return None
        along = (ends - starts) @ heading / np.maximum(np.linalg.norm(ends - starts, axis=1), _SAME_PLACE)
        best = int(np.where(apart <= apart.min() + _SAME_PLACE, along, -np.inf).argmax())
        return arcs[best], feet[best]

    @cached_property
    def _lanes(self) -> tuple[NDArray[np.void], NDArray[np.float64], NDArray[np.float64]]:
        arcs, places = self.roadmap._arcs, self.roadmap._space
        return arcs, places[arcs["start"]], places[arcs["end"]]
