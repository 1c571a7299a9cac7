"""The hybrid engine's first plan: prioritised search, and exact methods for the agents that it cannot place."""

from __future__ import annotations

import math
from collections.abc import Generator

from ..core.plan import Source
from ..search.distances import Distances
from ..search.instance import Instance, Path
from ..search.joint import JointSearch
from ..search.searcher import Searcher
from ..smt.formula import Formula, Verdict
from .feasibility import LARGEST_GROUP, Examiner
from .progress import Z3_UNIT, Progress

_LARGEST_IN_TURN = 12
_FIRST_WORK, _MOST_WORK = 1e7, 1e9
_LARGE = 2e6  # agents × states from which a hasty search pays


class _StuckGroup:
    """The exact methods at work on one group. Each goes on where it stopped."""

    def __init__(self, instance: Instance, distances: Distances, group: list[int], seed: int) -> None:
        self._instance, self._distances, self.group, self._seed = instance, distances, group, seed
        self._searches = [JointSearch(instance, distances, group, "in_turn")] if len(group) <= _LARGEST_IN_TURN else []
        if len(group) <= LARGEST_GROUP:
            self._searches.append(JointSearch(instance, distances, group, "any"))
        self._routes: list[list[Path]] = []
        self._formula: Formula | None = None

    def by_search(self, work: float) -> list[Path] | None:
        for search in list(self._searches):
            if search.run(work):
                self._searches.remove(search)
                if search.solved:
                    self._routes.append(search.routes())
                    if paths := search.paths():
                        return paths
        return None

    def by_z3(self, work: float) -> list[Path] | Verdict:
        self._formula = self._formula or Formula(self._instance, self._distances, self.group, self._seed)
        while self._routes:
            self._formula.include(self._routes.pop())
        return self._formula.findplan(math.inf, int(work / Z3_UNIT), hopeful=True)


def first_plan(
    instance: Instance, distances: Distances, searcher: Searcher, seed: int
) -> Generator[Progress, None, tuple[list[Path], Source]]:
    """Return a path for every agent, or raise `InfeasibleError`. The stuck group only grows, at most to the fleet."""
    count, work, examiner = len(instance.agents), _FIRST_WORK, Examiner(instance, distances)
    haste = 1.1 if count * len(instance.graph.states) > _LARGE else 1.0
    stuck: _StuckGroup | None = None
    source: Source = "search"
    while not searcher.place(2 * work, haste):
        yield Progress()
        work = min(1.5 * work, _MOST_WORK)
        if not (suspects := searcher.stuck()):
            continue
        examiner.examine(suspects, work / 2)
        group = sorted({*suspects, *(stuck.group if stuck else ())})
        if stuck is None or group != stuck.group:
            stuck = _StuckGroup(instance, distances, group, seed)
        if not (paths := stuck.by_search(work / 2)):
            found = stuck.by_z3(work / 2)
            if found is Verdict.REFUTED:
                examiner.examine(group, work)
                examiner.refuse(group)
            if isinstance(found, Verdict):
                continue
            paths, source = found, "smt"
        searcher.impose(dict(zip(group, paths)), pin=True)
    placed = searcher.placed()
    return [placed[agent] for agent in range(count)], source
