"""Cheaper plans from Z3, which chooses the order of passage of the whole fleet on a few routes each.

Its guide is a relaxed plan of Lazy CBS. That is cheaper than the plan but collides, and it often has several agents
make way at once, which replanning one agent after another cannot find. Each agent must arrive about when it does in the
guide, and those whose deadlines Z3 refutes get more time. One that has used up its time gets its routes from the plan
and from earlier guides too. Z3 is kept to these routes, so a refutation is no bound.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator

import numpy as np

from ...search.model.instance import Path
from .passage import Passage, retimed
from .subproblems import OVERHEAD, Subproblems

_MOST_MOVES = 1000  # of a guide; every two are compared
_LEAST_SAVING = 0.005  # share of the cost that a guide must promise, since the relaxation leaves out about that much
_REMEMBERED = 3  # guides
# Slack on the deadlines, in units of the time that the guide promises to save.
_FIRST_SLACK, _MOST_SLACK = 0.25, 4.0  # of all agents together
_MOST_OF_ONE, _GROWTH = 0.5, 1.6
_SLICE, _PATIENCE = 5e6, 2e8  # work: of a call of Z3, and for a guide
_SET_UP_WORK, _PAIR_WORK, _Z3_WORK = 2e6, 20, 20  # measured: of a formula, each two moves in it, and a unit of Z3's

_Steps = Generator[float, None, list[Path] | None]  # yields the work done, and returns the plan found


class Sequencing:
    def __init__(self, subproblems: Subproblems, seed: int) -> None:
        self._subproblems, self._seed = subproblems, seed
        self._guides: deque[list[Path]] = deque(maxlen=_REMEMBERED)
        self._steps: _Steps | None = None
        self._patience = 0.0  # work left for the newest guide

    @property
    def is_open(self) -> bool:
        return self._steps is not None

    def offer(self, guide: list[Path]) -> None:
        """Go by these paths from now on, unless they promise too little or their routes have been tried."""
        if self._is_promising(guide) and _routes(guide) not in map(_routes, self._guides):
            self._guides.append(guide)
            self._steps, self._patience = self._follow(guide), _PATIENCE

    def _is_promising(self, guide: list[Path]) -> bool:
        return sum(map(len, guide)) <= _MOST_MOVES and self._subproblems.saving(guide) >= _LEAST_SAVING

    def work(self, work: float) -> tuple[float, list[Path] | None]:
        """Go on for about this much work. Return the work done, and a plan if one is found. It need not be cheaper."""
        done, found = 0.0, None
        try:
            while self._steps and done < min(work, self._patience):
                done += next(self._steps)
        except StopIteration as end:
            self._patience, found = 0.0, end.value
        self._patience -= done
        self._steps = self._steps if self._patience > 0 else None
        return done, found

    def _follow(self, guide: list[Path]) -> _Steps:
        subproblems, instance = self._subproblems, self._subproblems.instance
        arrivals = np.array([max(path["arrive"], default=now) for path, now in zip(guide, instance.agents["since"])])
        promised, widened = subproblems.saving(guide) * instance.prices.total(arrivals), set[int]()
        while self._is_promising(guide):
            routes = {
                (agent, paths[agent]["move"].tobytes()): (agent, paths[agent])
                for agent in range(len(guide))
                for paths in ([*self._guides, subproblems.paths] if agent in widened else [guide])
            }
            passage = Passage(instance, list(routes.values()), self._seed)
            yield _SET_UP_WORK + _PAIR_WORK * sum(len(path) for _, path in routes.values()) ** 2
            slack, stuck = np.full(len(guide), _FIRST_SLACK / len(guide)), set[int]()
            while not stuck:
                if slack.sum() > _MOST_SLACK or not self._is_promising(guide):
                    return None
                before, found = passage.work, passage.solve(arrivals + slack * promised, int(_SLICE / _Z3_WORK))
                if isinstance(found, list):
                    return retimed(instance, found)
                yield OVERHEAD + (passage.work - before) * _Z3_WORK
                slack[list(found or ())] *= _GROWTH
                stuck = {agent for agent in found or () if slack[agent] > _MOST_OF_ONE} - widened
            widened |= stuck
        return None


def _routes(paths: list[Path]) -> list[bytes]:
    return [path["move"].tobytes() for path in paths]
