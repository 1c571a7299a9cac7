"""Lazy CBS (Gange, Harabor and Stuckey, "Lazy CBS: Implicit Conflict-Based Search Using Lazy Clause Generation", 2019).

Conflict-based search splits on each conflict between the agents' own best paths. Here, as in that paper, a
clause-learning solver takes the place of its tree, and the bound rises by cores: delays that cannot all stay low are
replaced by their sum. What differs is that time is continuous, that a split is about a whole interval on a lane, a
place or a corridor (see `bans`), and that it solves a relaxation (see `relaxation`), so its paths must be timed again.

Sums have two terms, the smallest of a core. Each new sum is first raised with only its own agents present, for as long
as that is easy. Its bound then prunes all later search.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..model.distances import Distances
from ..model.instance import STEP, Instance, Path
from .delays import DelayScale, delay_scale
from .relaxation import Relaxation, relax
from .solving import FULL, IMPOSSIBLE, PAUSED, REFUTED, SATISFIED, empty_search, solve
from .trail import DECIDED, NONE, assign, at_most, backtrack, new_variable

_CALL_WORK = 4e4  # of one call into the solver
_EASY = 2e6, 2e7  # a step of a new sum may take half of all work so far, within these limits
# Steps get longer after one that took less than the first share of all work so far, and shorter after the second.
_QUICK, _SLOW = 0.15, 0.5
_LONGER, _SHORTER = 1.25, 0.7
_FEWEST_STEPS = 48  # from the bottom of the scale to its top


@dataclass(frozen=True, eq=False)
class _Attempt:
    """Assumptions whose refutation raises a bound by `step` levels. It is given up once all work comes to `until`."""

    assumptions: NDArray[np.int32]
    step: int
    aim: float  # the fleet's bound that follows, for makespan
    began: float
    until: float


class LazyCbs:
    """A search that can be continued until it is `finished`. Make one with `of`. Costs are of the agents that move."""

    @classmethod
    def of(cls, instance: Instance, distances: Distances, ceiling: float) -> LazyCbs | None:
        """Return a search whose bounds hold for plans that cost no more than `ceiling`, if the problem suits one."""
        if len(instance.agents) < 2 or not (found := instance.in_bulk(partial(relax, instance))):
            return None
        scale = delay_scale(instance, distances, *found, ceiling)
        return cls(instance, *found, scale) if scale else None

    def __init__(self, instance: Instance, relaxed: Relaxation, tick: float, scale: DelayScale) -> None:
        self._instance, self._tick, self.scale = instance, tick, scale
        self._search = empty_search(relaxed, scale.periods, scale.levels)
        self._solver = self._search.solver
        self._members: dict[int, frozenset[int]] = {}  # the agents of each delay and each sum
        self._least: dict[int, float] = {}
        self._roots = [self._new_delay(frozenset([agent])) for agent in range(len(scale.least))]  # in no sum
        self._new_sum: int | None = None  # the one that is being raised alone
        self._attempt: _Attempt | None = None
        self._step, self._calls = scale.levels / _FEWEST_STEPS / 2 + 1, 0
        self.bound = instance.prices.total(scale.least) * (1 - 1e-9)
        self.finished = False

    def _new_delay(self, agents: frozenset[int]) -> int:
        number = new_variable(self._solver, self.scale.levels)
        assign(self._solver, at_most(self._solver.variables[number], self.scale.levels - 1), DECIDED)
        self._members[number], self._least[number] = agents, float(self.scale.least[sorted(agents)].sum())
        return number

    @property
    def work(self) -> float:
        return float(self._solver.counts[0]["work"] + self._search.frontier.tally[0]["work"] + _CALL_WORK * self._calls)

    def _low(self, number: int) -> int:
        """Return the lower bound of a variable that rests on no decision."""
        trail, variable = self._solver.trail, self._solver.variables[number]
        low, event = variable["low"], variable["raised"]
        while event != NONE and trail[event]["level"]:
            low, event = trail[event]["old"], trail[event]["previous"]
        return int(low)

    def group_bounds(self) -> Iterator[tuple[frozenset[int], float]]:
        """Yield disjoint groups, and the least that each pays in a plan of the whole fleet."""
        for root in self._roots:
            yield self._members[root], (self._least[root] + self.scale.unit * self._low(root)) * (1 - 1e-9)

    def raise_bound(self, work: float, enough: float) -> list[Path] | None:
        """Go on for about this much work, or until the bound is `enough`. Return relaxed paths if some are found."""
        until, stop, paths = self.work + work, self._instance.stop, None
        while self.work < until and self.bound < enough and not (self.finished or paths):
            attempt = self._attempt = self._attempt or self._begin(enough)
            limit = min(until, attempt.until) - _CALL_WORK * self._calls
            outcome = solve(self._search, attempt.assumptions, math.ceil(limit), stop.flag)
            stop.check()
            self._calls += 1
            if outcome != PAUSED or self.work >= attempt.until:
                self._attempt, paths = None, self._conclude(attempt, outcome)
            parts = np.array([bound for _, bound in self.group_bounds()])
            self.bound = max(self.bound, self._instance.prices.total(parts))
        return paths

    def _begin(self, enough: float) -> _Attempt:
        """Assume that no delay or sum rises by a step, or by as much as would make the bound `enough`."""
        backtrack(self._solver, 0)
        scale, work, roots, present = self.scale, self.work, self._roots, self._search.present
        step = max(math.ceil(min(int(self._step), (enough - self.bound) / scale.unit)), 1)
        patience = max(work, _EASY[0]) if step > 1 else math.inf
        present[:] = self._new_sum is None
        if self._new_sum is not None:
            roots, patience = [self._new_sum], min(max(work / 2, _EASY[0]), _EASY[1])
            present[sorted(self._members[self._new_sum])] = True
        aim = self.bound + step * scale.unit
        if self._instance.prices.is_makespan:
            most = [max(math.ceil((aim - least) / scale.unit) - 1, 0) for least in scale.least]
        else:
            most = [self._low(root) + step - 1 for root in roots]
        literals = [at_most(self._solver.variables[r], min(k, scale.levels - 1)) for r, k in zip(roots, most)]
        return _Attempt(np.array(literals[::-1], np.int32), step, aim, work, work + patience)

    def _conclude(self, attempt: _Attempt, outcome: int) -> list[Path] | None:
        self.finished = outcome in (IMPOSSIBLE, FULL)
        if self._new_sum is not None:
            self._new_sum = self._new_sum if outcome == REFUTED else None
        elif outcome == PAUSED:
            self._step = attempt.step / 2
        elif outcome == SATISFIED:
            self.finished, self._step = attempt.step == 1, max(attempt.step / 4, 1.0)
            return self._paths()
        elif outcome == REFUTED:
            core = list(dict.fromkeys(self._search.clause[: self._search.progress[0]["core"]].tolist()))
            if self._instance.prices.is_makespan:
                self.bound = max(self.bound, attempt.aim * (1 - 1e-9))
            elif len(core) > 1:
                self._add_sum(*sorted(core, key=lambda root: len(self._members[root]))[:2])
                return None
            share = 1 - attempt.began / self.work
            self._step *= _LONGER if share < _QUICK else _SHORTER if share > _SLOW else 1.0
            self._step = min(max(self._step, 1.0), self.scale.levels / _FEWEST_STEPS + 1)
        return None

    def _add_sum(self, first: int, second: int) -> None:
        backtrack(self._solver, 0)
        variables, total = self._solver.variables, self._new_delay(self._members[first] | self._members[second])
        variables[total]["child"], variables[first]["sibling"] = first, second
        variables[first]["parent"] = variables[second]["parent"] = total
        if low := min(self._low(first) + self._low(second), self.scale.levels - 1):
            assign(self._solver, at_most(variables[total], low - 1) ^ 1, DECIDED)  # its negation
        self._roots = [root for root in self._roots if root not in (first, second)] + [total]
        self._new_sum = total if len(self._roots) > 1 else None

    def _paths(self) -> list[Path]:
        paths = []
        for visits, length in zip(self._search.paths, self._search.lengths):
            path = np.zeros(length - 1, STEP)
            path["move"] = visits["move"][1:length]
            path["depart"], path["arrive"] = (visits[name][1:length] * self._tick for name in ("enter", "arrive"))
            paths.append(path)
        return paths
