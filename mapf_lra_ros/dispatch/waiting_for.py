"""Which robots the kept motion waits for: those that stand, at their cuts, where it has yet to pass."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..core.contact import TOLERANCE
from ..core.path_rules import RuleFinder, pieces, zone_runs
from ..core.plan import Route
from ..core.segments import nearest_on_segment


class KeptMotion:
    """The routes of a valid plan, in which robots a and b keep `margins[a, b]` metres."""

    def __init__(self, routes: Sequence[Route], margins: NDArray[np.float64], rules: RuleFinder) -> None:
        counts = np.array([len(route.vertices) for route in routes])
        self._first, self._last_cut = np.cumsum(counts) - counts, counts - 1
        self._owner = np.repeat(np.arange(len(routes)), counts)
        self._places, self._arrive, self._depart = (
            np.concatenate([getattr(route, name) for route in routes]) for name in ("positions", "arrive", "depart")
        )
        radii = np.array([route.radius for route in routes])
        self._reach = radii[:, None] + radii + margins - TOLERANCE
        np.fill_diagonal(self._reach, 0.0)
        self._labels = [pieces(rules.along(route)) for route in routes] if rules.roadmap._zones else []

    def waited_for(self, cuts: Sequence[int]) -> list[int]:
        """Return the numbers of the robots that cannot stay on the waypoints at which their routes are cut."""
        ends = self._first + cuts
        must_leave = self._are_passed(ends)
        must_leave[self._in_wanted_zones(cuts)] = True
        return np.flatnonzero(must_leave & (cuts < self._last_cut)).tolist()

    def _are_passed(self, ends: NDArray[np.intp]) -> NDArray[np.bool_]:
        places, passed = self._places, np.zeros(len(ends), np.bool_)
        moves = np.flatnonzero(np.arange(len(places)) < ends[self._owner])
        middles, lengths = (places[moves] + places[moves + 1]) / 2, _norm(places[moves + 1] - places[moves])
        near = KDTree(places[ends]).query_ball_point(middles, lengths / 2 + self._reach.max())
        pairs = np.repeat(np.arange(len(moves)), [len(each) for each in near])
        move, robot = moves[pairs], np.array([number for each in near for number in each], np.intp)
        stands = ends[robot]
        nearest = nearest_on_segment(places[stands], places[move], places[move + 1])
        share = _norm(nearest - places[move]) / np.maximum(lengths[pairs], TOLERANCE)
        is_later = self._depart[move] + share * (self._arrive[move + 1] - self._depart[move]) > self._arrive[stands]
        passed[robot[is_later & (_norm(nearest - places[stands]) < self._reach[robot, self._owner[move]])]] = True
        return passed

    def _in_wanted_zones(self, cuts: Sequence[int]) -> list[int]:
        entries: dict[str, list[tuple[float, int]]] = {}
        for robot, (labels, cut) in enumerate(zip(self._labels, cuts)):
            for zone, piece, _ in zone_runs(labels[: 2 * cut + 1]):
                begins = (self._depart if piece % 2 else self._arrive)[self._first[robot] + piece // 2]
                entries.setdefault(zone, []).append((begins, robot))
        return [
            robot
            for robot, (labels, cut) in enumerate(zip(self._labels, cuts))
            if any(max(entries[zone])[1] != robot for zone in labels[2 * cut].zones)
        ]


def _norm(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.linalg.norm(vectors, axis=1)
