"""Cheaper plans from Z3, which chooses the order of passage of the whole fleet on a few routes each.

The routes are those of the plan, of the relaxed plans that Lazy CBS finds, and of the groups' own best plans. Those are
cheaper but collide, and they often need several agents to change their order at once, which replanning one agent after
another cannot do. Z3 is kept to these routes, so a refutation proves nothing and only ends the work until more come.
"""

from __future__ import annotations

from collections.abc import Mapping

from ...search.model.encounters import Encounters
from ...search.model.instance import Path
from ...smt.formula import Formula, Verdict
from ..updates import Z3_UNIT
from .subproblems import OVERHEAD, Subproblems

_MOST_MOVES = 600  # in the plan; on more, Z3 does not get as far as a first answer
_MOVE_WORK = 5e4  # of putting one into the formula
_LEAST_GAIN = 0.002  # share of the cost
_NEWEST = 2  # offers that go into a formula
_PATIENCE = 2e6  # Z3's work, after which a formula makes way for newer routes


class Sequencing:
    def __init__(self, subproblems: Subproblems, seed: int) -> None:
        self._subproblems, self._seed = subproblems, seed
        self._routes: list[Mapping[int, Path]] = []
        self._formula: Formula | None = None
        self._saved = 0.0  # work that may still be spent; below zero after a set-up

    @property
    def is_open(self) -> bool:
        return bool(self._routes or self._formula)

    def offer(self, routes: Mapping[int, Path]) -> None:
        """Give some agents a further route each."""
        if sum(map(len, self._subproblems.paths)) <= _MOST_MOVES:
            self._routes = [*self._routes, routes][-_NEWEST:]

    def retime(self, relaxed: list[Path]) -> list[Path] | None:
        """Return the plan with the routes and the order of a relaxed one, if there is one and it is cheaper."""
        instance = self._subproblems.instance
        encounters = Encounters(instance, range(len(relaxed)), relaxed, instance.given)
        paths = encounters.earliest(encounters.order())
        return paths if paths and self._is_cheaper(paths) else None

    def _is_cheaper(self, paths: list[Path]) -> bool:
        instance = self._subproblems.instance
        return instance.cost_of(paths) < instance.total(self._subproblems.costs) * (1 - 1e-7)

    def work(self, work: float) -> tuple[float, list[Path] | None]:
        """Go on for about this much work on average. Return the work done, and a cheaper plan if one is found."""
        subproblems, instance, done = self._subproblems, self._subproblems.instance, 0.0
        self._saved += work
        if self._saved <= 0:
            return 0.0, None
        if self._formula is None:
            self._formula = Formula(instance, subproblems.distances, sorted(subproblems.fleet), self._seed)
            for routes in ({}, *self._routes):
                self._formula.include([routes.get(agent, path) for agent, path in enumerate(subproblems.paths)])
            self._routes, done = [], _MOVE_WORK * self._formula.size
        formula, before = self._formula, self._formula.work
        limit = subproblems.share(subproblems.fleet) * (1 - _LEAST_GAIN)
        found = formula.findplan(limit, int(self._saved / Z3_UNIT) + 1, hopeful=True, widen=False)
        done += (formula.work - before) * Z3_UNIT + OVERHEAD
        self._saved -= done
        if found is Verdict.REFUTED or (self._routes and formula.work > _PATIENCE):
            self._formula = None
        return done, found if isinstance(found, list) and self._is_cheaper(found) else None
