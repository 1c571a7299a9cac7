"""Cheaper plans for a crowd from the configuration search, which gains more at a stroke than neighbourhood search can.

A small fleet's search simply goes on, and finds short cuts between the configurations that it knows. A large fleet's is
run again and again with guidance: agents look ahead, and avoid the arcs that were busy or opposed in the runs before.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..search.heuristic.crowd_search import SMALL_FLEET, CrowdSearch, Guidance
from ..search.heuristic.path_search import PathSearch
from ..search.model.distances import Distances
from ..search.model.instance import Instance, Path
from .traffic import Traffic

_POLISH = 0.25  # work of neighbourhood search on a small fleet's new plan, as a share of the work that found it
_SLICE = 2e4  # work for each agent, between checks on whether a run has gone astray
_ASTRAY = 2.5  # a run is given up once it has made this many times the steps of the shortest so far
_WORTHWHILE = 0.003  # share of the cost that a run must gain to count as progress
_FEW_RUNS = 4  # in a row with no progress, that are always allowed
# The first settings, found by trial on grids. Two are prices in steps: on an empty roadmap, their change as it fills,
# and their least. Two are what typical opposed flow, and typical flow of any kind, add to the weight of an arc.
_MEETING, _LEAVING, _OPPOSED, _BUSY = (3, -2), (4, -8, 0.1), 0.25, 0.25
_SPREAD = 0.3  # of the logarithm of the factor by which each setting is varied


class CrowdImprover:
    """Call `work` for as long as it `is_promising`, and `renew` to give it another turn later."""

    def __init__(self, instance: Instance, distances: Distances, search: CrowdSearch, seed: int) -> None:
        self._instance, self._distances, self._search, self._seed = instance, distances, search, seed
        self._rng = np.random.default_rng(seed % 2**64)
        self._traffic = Traffic(instance)
        # The fuller the roadmap, the less an agent can afford to avoid others, or to keep still on its goal.
        filled = len(instance.agents) / len(instance.problem.roadmap.ids)
        meeting, leaving = _MEETING[0] + _MEETING[1] * filled, max(_LEAVING[0] + _LEAVING[1] * filled, _LEAVING[2])
        self._best = self._trying = np.array([meeting, leaving, _OPPOSED, _BUSY])
        self._running, self._least_cost, self._least_steps = False, math.inf, math.inf
        self._spent = self._spent_at_gain = 0.0
        self._misses = 0

    @property
    def is_promising(self) -> bool:
        """Whether it has worked less since its last gain than before it, or too briefly to tell."""
        if len(self._instance.agents) <= SMALL_FLEET:
            return not self._search.is_over and (self._misses < _FEW_RUNS or self._spent < 4 * self._spent_at_gain)
        return self._misses < _FEW_RUNS or self._spent < 2 * self._spent_at_gain

    def renew(self) -> None:
        self._misses = 0

    def work(self, work: float, paths: Sequence[Path]) -> list[Path] | None:
        """Go on for some work. Return a plan if it is the best from here yet, even if `paths` is better."""
        if len(self._instance.agents) <= SMALL_FLEET:
            return self._find_short_cuts(work)
        best, until = None, self._spent + work
        if not self._traffic.is_measured:
            self._traffic.measure(paths)
            self._least_steps = self._search.steps if self._search.is_solved else math.inf
        while self._spent < until and self.is_promising:
            best = self._run_on() or best
        return best

    def _judge(self, paths: list[Path] | None) -> bool:
        """Tell whether a plan is the best from here yet."""
        cost = self._instance.cost_of(paths) if paths else math.inf
        self._misses += 1
        if cost < self._least_cost * (1 - _WORTHWHILE):
            self._misses, self._spent_at_gain = 0, self._spent
        is_best, self._least_cost = cost < self._least_cost, min(cost, self._least_cost)
        return is_best

    def _find_short_cuts(self, work: float) -> list[Path] | None:
        paths = self._search.find(work)
        self._spent += work
        if not self._judge(paths) or paths is None:
            return None
        polisher = PathSearch(self._instance, self._distances, self._seed)
        polisher.restart(paths)
        return polisher.improve(_POLISH * work, 0.0, 0.0, []) or paths

    def _run_on(self) -> list[Path] | None:
        """Do a slice of a guided run. Return its plan if it ends with the best yet."""
        search, before = self._search, self._search.work
        if not self._running:
            meeting, leaving, *flows = self._trying.tolist()
            search.begin(Guidance(meeting, leaving, self._traffic.weights(*flows)))
        paths = search.find(_SLICE * len(self._instance.agents))
        self._spent += search.work - before
        self._running = not (paths or search.is_over or search.steps > _ASTRAY * self._least_steps)
        if self._running:
            return None
        if paths:
            self._traffic.measure(paths)
            self._least_steps = min(self._least_steps, search.steps)
        if is_best := self._judge(paths):
            self._best = self._trying
        self._trying = self._best * self._rng.lognormal(0.0, _SPREAD, len(self._best))
        return paths if is_best else None
