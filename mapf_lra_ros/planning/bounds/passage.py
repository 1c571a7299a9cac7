"""The order of passage of a whole fleet on a few routes each, as a job shop for Z3.

Each agent takes one of its routes and must arrive by a deadline, and in each encounter one of the two goes first. With
no sum of costs, all constraints are differences of two times, which Z3 decides far sooner than the general formula.
An encounter is stated only once the deadlines leave room for it to collide. Times are whole ticks, rounded so that no
plan is lost, and an order that Z3 finds is timed again exactly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...search.model.encounters import GIVEN, Encounters
from ...search.model.instance import Instance, Path
from ...smt.solver import Solver

_TICKS_A_MOVE = 10_000  # of mean duration


def retimed(instance: Instance, paths: Sequence[Path]) -> list[Path] | None:
    """Return the routes of some paths, which may collide, at the earliest times that keep their order, if any do."""
    encounters = Encounters(instance, range(len(paths)), paths, instance.given)
    return encounters.earliest(encounters.order())


def _numeral(ticks: float) -> str:
    return f"{ticks:.0f}.0" if ticks >= 0 else f"(- {-ticks:.0f}.0)"


class Passage(Encounters):
    """The encounters among all routes, and the formula on them. Each agent needs at least one route."""

    def __init__(self, instance: Instance, routes: Sequence[tuple[int, Path]], seed: int) -> None:
        self._owner = owner = np.array([agent for agent, _ in routes])
        self._routes = [path for _, path in routes]
        super().__init__(instance, owner.tolist(), self._routes, instance.given)
        self._solver = solver = Solver(instance.stop, seed)
        self._tick = float(self._took.sum() or 1.0) / max(len(self._took), 1) / _TICKS_A_MOVE
        self._times = ["0.0", *(solver.new("Real") for _ in self._steps)]
        self._taken = [solver.new("Bool") for _ in routes]
        self._deadlines: dict[tuple[int, float], str] = {}
        self._unstated = (self.rows["b"] == GIVEN) | (owner[self.rows["a"]] != owner[self.rows["b"]])
        self._soonest = np.zeros(len(self._steps) + 2)  # of each time, with no wait
        self._soonest[-1], self._arrival = math.inf, self._agents["since"].copy()
        for route, (first, last) in enumerate(zip(self._first.tolist(), self._first[1:].tolist())):
            self._soonest[first + 1 : last + 1] = np.cumsum(self._least[first:last])
            for step in range(first, last):
                before = step if step > first else 0
                solver.add(self._gap(before, step + 1, self._least[step]))
                if self._exact[step]:
                    solver.add(self._gap(step + 1, before, -self._least[step]))
                self._arrival[route] = self._soonest[step + 1] + self._took[step]

    @property
    def work(self) -> int:
        return self._solver.work

    def _gap(self, first: int, second: int, seconds: float) -> str:
        """Return the formula for one time coming at least so long after another. The last time is never."""
        if first == len(self._times) or seconds == math.inf:
            return "false"
        return f"(>= (- {self._times[second]} {self._times[first]}) {_numeral(seconds // self._tick)})"

    def _deadline(self, agent: int, time: float) -> str:
        if (agent, time) not in self._deadlines:
            literal = self._deadlines[agent, time] = self._solver.new("Bool")
            routes = np.flatnonzero(self._owner == agent).tolist()
            self._solver.forbid([literal], *(self._taken[route] for route in routes))
            for route in routes:
                if self._arrival[route] > time:
                    self._solver.forbid([literal, self._taken[route]])
                elif len(self._routes[route]):
                    last = self._first[route + 1]
                    self._solver.forbid([literal, self._taken[route]], self._gap(last, 0, self._took[last - 1] - time))
        return self._deadlines[agent, time]

    def _state_encounters(self, deadlines: NDArray[np.float64]) -> None:
        rows, soonest, spare = self.rows, self._soonest, deadlines[self._owner] - self._arrival
        latest = soonest + np.concatenate([[0.0], np.repeat(spare, np.diff(self._first)), [0.0]])
        mine, theirs = self._mine, self._theirs
        after, before = rows["high"] - mine.offset, -rows["low"] - theirs.offset
        is_due = self._unstated & (spare[rows["a"]] >= 0) & ((rows["b"] == GIVEN) | (spare[rows["b"]] >= 0))
        is_due &= soonest[mine.begin] - latest[theirs.end] < after
        is_due &= soonest[theirs.begin] - latest[mine.end] < before
        self._unstated &= ~is_due
        columns = rows["a"], rows["b"], theirs.end, mine.begin, after, mine.end, theirs.begin, before
        for a, b, *gaps in zip(*(column[is_due].tolist() for column in columns)):
            taken = [self._taken[route] for route in (a, b) if route != GIVEN]
            self._solver.forbid(taken, self._gap(*gaps[:3]), self._gap(*gaps[3:]))

    def solve(self, deadlines: NDArray[np.float64], work: int) -> list[Path] | set[int] | None:
        """Return paths that keep the deadlines to a few ticks, or agents whose deadlines cannot all be kept.

        Return None if `work` is spent first.
        """
        solver = self._solver
        self._state_encounters(deadlines)
        agents = {self._deadline(agent, deadlines[agent]): agent for agent in range(len(deadlines))}
        if (answer := solver.check(list(agents), work)) is None:
            return None
        if not answer:
            return {agents[literal] for literal in solver.core(list(agents))}
        taken = {self._owner[route]: route for route, literal in enumerate(self._taken) if solver.holds(literal)}
        return [self._timed(taken[agent]) for agent in agents.values()]

    def _timed(self, route: int) -> Path:
        path, first = self._routes[route].copy(), self._first[route]
        path["depart"] = [self._solver.value(name) * self._tick for name in self._times[first + 1 :][: len(path)]]
        path["arrive"] = path["depart"] + self._took[first : first + len(path)]
        return path
