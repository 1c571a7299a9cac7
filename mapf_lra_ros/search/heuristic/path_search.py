"""Prioritised and neighbourhood search as a Python class. Work is counted, never timed; a unit is about 2 ns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.distances import Distances
from ..model.graph import ANYWHERE
from ..model.instance import Instance, Path
from ..model.rng import seeded
from .beat import NO_BEAT, Beat
from .lns import improve, new_lns_state, save_if_best
from .path_table import PATH_TOO_LONG, book_row, empty_path_table, search
from .priorities import full_queue, place_agents, take_place
from .settling import open_paths, settle_all

KERNEL_UNIT = 2  # units of work, in one that the kernels count
_SEGMENTS_A_MOVE = 2  # the move and a wait
_FEW_FAILURES = 8  # of one agent to be placed, which do not yet mean that it is stuck
_WEIGHT, _LARGE = 1.2, 2e6  # weight of the heuristic, which pays from so many agents × states on
_ALLOWANCE = 2e6  # work, which is enough to place most small fleets


class PathSearch:
    """Finds a first path for every agent, then cheaper ones.

    An agent with a finite time in `holds` has an open path, as in `settling.py`. Only `settled` then gives a plan.
    With a `beat` it leaves out the paths that do not keep it, so that finding none proves nothing.
    """

    def __init__(
        self,
        instance: Instance,
        distances: Distances,
        seed: int,
        holds: NDArray[np.float64] | float = math.inf,
        beat: Beat = NO_BEAT,
    ) -> None:
        self._holds, self._beat = holds, beat
        self._instance, self._distances, self._alone = instance, distances, distances.alone()
        self._rng = seeded(seed)
        self._longest = 16 + 2 * int(len(instance.problem.roadmap.ids) ** 0.5)
        is_idle = (instance.agents["goal"] == ANYWHERE) & (instance.agents["stops"] == 0)
        self._queue = full_queue(np.lexsort((self._alone, is_idle)))
        self._segments = len(instance.agents) * self._longest // 2
        self._placing = 0.0  # the work spent on that
        self.is_over_budget = False
        self._fill({})

    def _fill(self, paths: Mapping[int, Path]) -> None:
        """Make a new path table of these paths, with as much room as they need."""
        self._longest = max([self._longest, *(len(path) * 5 // 4 for path in paths.values())])
        self._segments = max(self._segments, _SEGMENTS_A_MOVE * sum(map(len, paths.values())))
        while True:
            self._fleet = empty_path_table(self._instance, self._distances, self._longest, self._segments, self._rng)
            self._fleet.hold[:], self._fleet.frontier.query[["beat", "phase"]] = self._holds, self._beat
            for agent, path in paths.items():
                self._instance.stop.check()
                book_row(self._fleet, self._write(agent, path), True)
            if not self._is_full:
                break
            self._segments *= 2
        self._lns = new_lns_state(self._fleet, self._alone)

    @property
    def _is_full(self) -> bool:
        return bool(self._fleet.table.status[0]["full"])

    def _make_room(self, paths: Mapping[int, Path]) -> None:
        if self._fleet.table.status[0]["full"] == PATH_TOO_LONG:
            self._longest *= 2
        else:
            self._segments *= 2
        self._fill(paths)

    def _write(self, agent: int, path: Path, spare: bool = False) -> int:
        fleet = self._fleet
        row = int(fleet.row[agent]) ^ spare
        fleet.steps[row, : len(path)] = path
        fleet.length[row], fleet.cost[row] = len(path), self._instance.cost(agent, path)
        return row

    def _until(self, work: float) -> int:
        return int(self._fleet.table.status[0]["work"] + work / KERNEL_UNIT)

    @property
    def is_complete(self) -> bool:
        """Whether every agent has a path."""
        return not self._queue.size[0]

    @property
    def has_begun(self) -> bool:
        return bool(self._queue.placed.any())

    def place_within_budget(self, work: float, per_move: float) -> bool:
        """Do as `place`, but stop early if the search has taken more than `per_move` work for each move that it placed.

        That is for a roadmap with four moves out of each state, and a small allowance comes on top.
        """
        graph, until = self._instance.graph, self._placing + work
        per_move *= max(len(graph.moves) / len(graph.states) / 4, 1.0)
        while (allowed := min(self._allowance(per_move), until) - self._placing) > 0:
            if self.place(max(allowed, _ALLOWANCE / 8)):
                return True
        self.is_over_budget = self._placing < until
        return False

    def _allowance(self, per_move: float) -> float:
        return _ALLOWANCE + per_move * int(self._fleet.length[self._fleet.row[self._queue.placed]].sum())

    def placed(self) -> dict[int, Path]:
        """Return the paths placed so far, which do not collide."""
        steps, count = self._fleet.steps, self._fleet.length
        rows = self._fleet.row[self._queue.placed].tolist()
        return {row // 2: steps[row, : count[row]].copy() for row in rows}

    def place(self, work: float) -> bool:
        """Go on placing agents by prioritised planning. Tell whether all have a path."""
        self._placing += work
        weight = _WEIGHT if len(self._alone) * len(self._instance.graph.states) > _LARGE else 1.0
        while True:
            self._fleet.frontier.query["weight"] = weight
            place_agents(self._fleet, self._queue, self._until(work))
            self._instance.stop.check()
            if not self._is_full:
                return self.is_complete
            self._make_room(self.placed())

    def impose(self, paths: Mapping[int, Path], *, pin: bool) -> None:
        """Place these paths, unplacing whoever is in their way. No later agent pushes out a pinned one."""
        queue, agents = self._queue, np.array(list(paths), np.intp)
        if any(len(path) > self._longest for path in paths.values()):
            self._longest = max(map(len, paths.values()))
            self._fill(self.placed())
        for agent in paths:
            if queue.placed[agent]:
                book_row(self._fleet, int(self._fleet.row[agent]), False)
                queue.placed[agent] = False
        waiting = [agent for agent in queue.waiting[: queue.size[0]].tolist() if agent not in paths]
        queue.waiting[: len(waiting)], queue.size[0] = waiting, len(waiting)
        for agent, path in paths.items():
            self._write(agent, path)
            # The paths may touch each other more closely than search would, so they are not tested against each other.
            self._fleet.table.live[self._fleet.row[agents]] = False
            self._instance.stop.check()
            take_place(self._fleet, queue, agent)
            if self._is_full:
                self._make_room(self.placed())
        self._fleet.table.live[self._fleet.row[agents]] = True
        queue.pinned[agents] = pin

    @property
    def costs(self) -> NDArray[np.float64]:
        """What each agent's present path costs."""
        return self._fleet.cost[self._fleet.row]

    def open_ends(self) -> None:
        """Cut off the tails of the placed paths that may be open."""
        self._fleet.hold[:] = self._holds
        open_paths(self._fleet, self._queue.placed)
        if self._is_full:
            self._make_room(self.placed())
        self._lns.total[:], self._lns.unsaved[:] = math.inf, True

    def settled(self, work: float) -> list[Path] | None:
        """Return all the paths with tails, if so much work finds them. The search goes on from them, still open."""
        before = self.placed()
        while True:
            self._queue.failures[:] = 0
            done = settle_all(self._fleet, self._queue, np.zeros_like(self._queue.failures), self._until(work))
            self._instance.stop.check()
            if done:
                paths = list(self.placed().values())
                self.open_ends()
                return paths
            if not self._is_full:
                self.restart(list(before.values()))
                return None
            self._queue.placed[:], self._queue.size[0] = True, 0
            self._make_room(before)

    def has_no_path(self, agent: int) -> bool:
        """Tell whether it is proved that an agent cannot get past the given motion, even with no other agent about."""
        fleet = self._fleet
        live = fleet.table.live.copy()
        fleet.table.live[: len(fleet.length)] = False
        fleet.frontier.query["detour"], fleet.frontier.query["pause_at"], fleet.frontier.query["weight"] = 0, -1, 1.0
        found = search(fleet, int(fleet.row[agent]) ^ 1, math.inf)
        fleet.table.live[:] = live
        self._instance.stop.check()
        return not (found or self._is_full or fleet.frontier.query[0]["cut_short"])

    def stuck(self) -> list[set[int]]:
        """Return each agent that has failed often since it was last named, with the one that it last pushed out."""
        failures, rival = self._queue.failures, self._queue.rival
        often = np.flatnonzero(failures > max(failures.max() / 4, _FEW_FAILURES)).tolist()
        failures[often] = 0
        return [{agent, int(rival[agent])} - {-1} for agent in often]

    def restart(self, paths: Sequence[Path]) -> None:
        """Carry on from a whole plan."""
        lns = self._lns
        self._queue.placed[:], self._queue.size[0] = True, 0
        self._fill(dict(enumerate(paths)))
        self._lns.gain[:], self._lns.effort[:] = lns.gain, lns.effort

    def improve(
        self, work: float, temperature: float, enough: float, proposals: Sequence[Mapping[int, Path]]
    ) -> list[Path] | None:
        """Search neighbourhoods, stopping early at a cost of `enough`. Return the paths if they are the best yet.

        First try each proposal: paths for a group, around which those in their way are planned again.
        """
        fleet, lns, makespan = self._fleet, self._lns, self._instance.prices.is_makespan
        fleet.frontier.query["weight"] = 1.0
        until = self._until(work)
        save_if_best(fleet, lns, makespan)
        before = lns.total.copy()
        for paths in proposals:
            if len(paths) < len(lns.group) and max(map(len, paths.values())) <= self._longest:
                for i, (agent, path) in enumerate(paths.items()):
                    lns.group[i] = agent
                    self._write(agent, path, spare=True)
                improve(fleet, lns, makespan, temperature, enough, self._until(1), len(paths))
        improve(fleet, lns, makespan, temperature, enough, until, 0)
        improved = not np.array_equal(before, lns.total)
        if not (improved or self._is_full):
            return None
        best = [steps[:count].copy() for steps, count in zip(lns.best_steps, lns.best_count)]
        if self._is_full:
            self._make_room(dict(enumerate(best)))
        return best if improved else None
