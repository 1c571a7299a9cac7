"""The typed face of the search kernels. Work is counted, never timed; a unit is about two nanoseconds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .chance import seeded
from .distances import Distances
from .instance import Instance, Path
from .neighbourhoods import improve, no_lessons, save_if_best
from .priorities import full_queue, place_agents, take_place
from .traffic import book_row, empty_traffic

_FEW_FAILURES = 8


class Searcher:
    """Finds a first path for every agent, then cheaper ones."""

    def __init__(self, instance: Instance, distances: Distances, seed: int) -> None:
        self._instance, self._distances, self._alone = instance, distances, distances.alone()
        self._chance = seeded(seed)
        self._longest = 16 + 2 * int(len(instance.problem.roadmap.ids) ** 0.5)
        self._queue = full_queue(np.argsort(self._alone, kind="stable"))
        self._fill({})

    def _fill(self, paths: Mapping[int, Path]) -> None:
        """Make new traffic of these paths, with as much room as they need."""
        self._longest = max([self._longest, *map(len, paths.values())])
        while True:
            self._traffic = empty_traffic(self._instance, self._distances, self._longest, self._chance)
            for agent, path in paths.items():
                self._instance.stop.check()
                book_row(self._traffic, self._write(agent, path), True)
            if not self._is_full:
                break
            self._longest *= 2
        self._lessons = no_lessons(self._traffic, self._alone)

    @property
    def _is_full(self) -> bool:
        return bool(self._traffic.table.layout[0]["full"])

    def _make_room(self, paths: Mapping[int, Path]) -> None:
        self._longest *= 2
        self._fill(paths)

    def _write(self, agent: int, path: Path, spare: bool = False) -> int:
        traffic = self._traffic
        row = int(traffic.row[agent]) ^ spare
        traffic.steps[row, : len(path)] = path
        traffic.length[row], traffic.cost[row] = len(path), self._instance.cost(agent, path)
        return row

    def _until(self, work: float) -> int:
        return int(self._traffic.table.layout[0]["work"] + work / 2)  # the kernels count in units twice as long

    def placed(self) -> dict[int, Path]:
        """Return the paths placed so far, which do not collide."""
        steps, count = self._traffic.steps, self._traffic.length
        rows = self._traffic.row[self._queue.placed].tolist()
        return {row // 2: steps[row, : count[row]].copy() for row in rows}

    def place(self, work: float, haste: float) -> bool:
        """Go on placing agents, each at up to `haste` times its least cost. Tell whether all have a path."""
        while True:
            self._traffic.frontier.query["haste"] = haste
            place_agents(self._traffic, self._queue, self._until(work))
            self._instance.stop.check()
            if not self._is_full:
                return not self._queue.size[0]
            self._make_room(self.placed())

    def impose(self, paths: Mapping[int, Path], *, pin: bool) -> None:
        """Place these paths, unplacing whoever is in their way. No later agent pushes out a pinned one."""
        queue, agents = self._queue, np.array(list(paths), np.intp)
        if any(len(path) > self._longest for path in paths.values()):
            self._longest = max(map(len, paths.values()))
            self._fill(self.placed())
        for agent in paths:
            if queue.placed[agent]:
                book_row(self._traffic, int(self._traffic.row[agent]), False)
                queue.placed[agent] = False
        waiting = [agent for agent in queue.waiting[: queue.size[0]].tolist() if agent not in paths]
        queue.waiting[: len(waiting)], queue.size[0] = waiting, len(waiting)
        for agent, path in paths.items():
            self._write(agent, path)
            # The paths may touch each other more closely than search would, so they are not tested against each other.
            self._traffic.table.live[self._traffic.row[agents]] = False
            self._instance.stop.check()
            take_place(self._traffic, queue, agent)
            if self._is_full:
                self._make_room(self.placed())
        self._traffic.table.live[self._traffic.row[agents]] = True
        queue.pinned[agents] = pin

    def stuck(self) -> list[set[int]]:
        """Return each agent that has failed often since it was last named, with the one that it last pushed out."""
        failures, rival = self._queue.failures, self._queue.rival
        often = np.flatnonzero(failures > max(failures.max() / 4, _FEW_FAILURES)).tolist()
        failures[often] = 0
        return [{agent, int(rival[agent])} - {-1} for agent in often]

    def restart(self, paths: Sequence[Path]) -> None:
        """Carry on from a whole plan."""
        lessons = self._lessons
        self._queue.placed[:], self._queue.size[0] = True, 0
        self._fill(dict(enumerate(paths)))
        self._lessons.gain[:], self._lessons.effort[:] = lessons.gain, lessons.effort

    def improve(
        self, work: float, temperature: float, enough: float, proposals: Sequence[Mapping[int, Path]]
    ) -> list[Path] | None:
        """Search neighbourhoods, stopping early at a cost of `enough`. Return the paths if they are the best yet.

        First try each proposal: paths for a group, around which those in their way are planned again.
        """
        traffic, lessons, makespan = self._traffic, self._lessons, self._instance.prices.is_makespan
        traffic.frontier.query["haste"] = 1.0
        until = self._until(work)
        save_if_best(traffic, lessons, makespan)
        before = lessons.total.copy()
        for paths in proposals:
            if len(paths) < len(lessons.group) and max(map(len, paths.values())) <= self._longest:
                for i, (agent, path) in enumerate(paths.items()):
                    lessons.group[i] = agent
                    self._write(agent, path, spare=True)
                improve(traffic, lessons, makespan, temperature, enough, self._until(1), len(paths))
        improve(traffic, lessons, makespan, temperature, enough, until, 0)
        improved = not np.array_equal(before, lessons.total)
        if not (improved or self._is_full):
            return None
        best = [steps[:count].copy() for steps, count in zip(lessons.best_steps, lessons.best_count)]
        if self._is_full:
            self._make_room(dict(enumerate(best)))
        return best if improved else None
