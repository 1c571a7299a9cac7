"""The exact search for small groups as a Python class."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Literal

import numpy as np

from ..model.distances import Distances
from ..model.encounters import GIVEN, Encounters
from ..model.heap import HEAP_ITEM
from ..model.instance import STEP, Instance, Path
from .dbm import CLOCK
from .estimates import ABSENT, FRESH, MOVING, NODE, SETTINGS, STOP_MADE, SearchTree
from .events import explore, hash_nodes, keep_draft
from .goal_blocking import goal_tables

_GREED = 3.0  # weight of the cost to go in a search for any plan, as in weighted A*
_FIRST_ROWS = 1024  # enough for most pairs
_MOST_BUCKETS = 1 << 20  # a larger hash table takes longer to clear than it saves


def _most_stops_in_a_row(instance: Instance, group: Sequence[int]) -> int:
    """Return the most stops that one of the agents can make in one stay."""
    runs = (groupby(stop.at for stop in instance.movers[agent].stops) for agent in group)
    return max((len(list(run)) for each in runs for _, run in each), default=0)


class ExactSearch:
    """A search that can be continued. It looks for one of three things.

    - `cheapest`: the cheapest plan below `limit`, with a rising `bound` on the way.
    - `any`: some plan, greedily. If it ends with none, the group has none.
    - `in_turn`: some plan in which one agent moves at a time, which suits larger groups but proves nothing.
    """

    def __init__(
        self,
        instance: Instance,
        distances: Distances,
        group: Sequence[int],
        aim: Literal["cheapest", "any", "in_turn"],
        limit: float = math.inf,
        megabytes: float = 200.0,
    ) -> None:
        self._instance, self.group = instance, list(group)
        self._found, self._most_bytes = -1, megabytes * 1e6
        states, k = instance.graph.states, len(group)
        moves = int((states["last"] - states["first"]).max()) * (1 + _most_stops_in_a_row(instance, group))
        self._spare = (k * (moves + 1) << (0 if aim == "in_turn" else k - 1)) + 2
        settings = np.zeros(1, SETTINGS)
        greed = 0.0 if aim == "cheapest" else _GREED
        settings[0] = greed, limit, math.inf, instance.lag, instance.tick, aim == "in_turn", 0, 0, 0, 0
        settings["makespan"] = instance.prices.is_makespan
        agents, costs = instance.agents[self.group], np.concatenate([distances.of(agent) for agent in group])
        table = np.cumsum(agents["stops"] + 1, dtype=np.int64) - agents["stops"] - 1
        blocking = goal_tables(instance, self.group if aim == "cheapest" else [])
        self._tree = SearchTree(
            settings, agents, costs, table, *self._rows(self._spare + _FIRST_ROWS), blocking, np.empty((4, k))
        )
        self._tree.nodes[0] = 0.0, 0.0, 0.0, -1, 0, 0, -1, 0
        self._tree.places[0] = 4 * agents["start"] + np.where(agents["since"] > 0, ABSENT, FRESH)
        self._tree.dbms[0] = math.inf
        self._tree.dbms[0, :CLOCK, :CLOCK] = 0.0
        np.fill_diagonal(self._tree.dbms[0], 0.0)
        keep_draft(instance.graph, self._tree)

    def _rows(self, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        k = len(self.group)
        places, dbms = np.empty((count, k), np.int64), np.empty((count, k + CLOCK, k + CLOCK))
        return (
            np.empty(count, NODE),
            places,
            dbms,
            np.full(min(count, _MOST_BUCKETS), -1, np.int32),
            np.empty(count + 1, HEAP_ITEM),
        )

    def _get(self, name: str) -> int:
        return int(self._tree.settings[0][name])

    @property
    def work(self) -> int:
        return self._get("work")

    @property
    def solved(self) -> bool:
        return self._found >= 0

    @property
    def exhausted(self) -> bool:
        """Whether the search has ended with no plan."""
        return not self.solved and not self._get("heap")

    @property
    def out_of_memory(self) -> bool:
        return self._is_full and 2 * self._tree.dbms.nbytes > self._most_bytes

    @property
    def _is_full(self) -> bool:
        return self._get("nodes") + self._spare >= len(self._tree.nodes)

    @property
    def bound(self) -> float:
        """A lower bound on the group's cost, from a search for the `cheapest`."""
        tree = self._tree
        least = tree.nodes[self._found]["estimate"] if self.solved else math.inf
        top = tree.heap[0]["key"] if self._get("heap") else math.inf
        return float(min(least, top, tree.settings[0]["dropped"])) * (1 - 1e-9)

    def run(self, work: float) -> bool:
        """Search on for about this much work. Tell whether the search is over."""
        until, instance = int(self.work + work), self._instance
        while not (self.solved or self.exhausted or self.out_of_memory):
            if self.work >= until:
                return False
            if self._is_full:
                self._grow()
            self._found = explore(instance.graph, self._tree, until, self._spare, instance.stop.flag)
            instance.stop.check()
        return True

    def _grow(self) -> None:
        old, used = self._tree, self._get("nodes")
        most = int(self._most_bytes / old.dbms[0].nbytes)
        rows = self._rows(8 * len(old.nodes) if 32 * len(old.nodes) < most else most)  # unused rows cost no memory
        self._tree = tree = SearchTree(old.settings, old.agents, old.costs, old.table, *rows, old.blocking, old.scratch)
        for name in ("nodes", "places", "dbms", "heap"):
            getattr(tree, name)[:used] = getattr(old, name)[:used]
            self._instance.stop.check()
        hash_nodes(tree, 0, used)

    def _events(self) -> list[tuple[int, int, int]]:
        """Return the plan's events in order: the agent, its new place, and whom it goes ahead of."""
        events, index = [], self._found
        while index > 0:
            node = self._tree.nodes[index]
            events.append((int(node["agent"]), int(self._tree.places[index, node["agent"]]), int(node["ahead"])))
            index = node["parent"]
        return events[::-1]

    def routes(self) -> list[Path]:
        """Return the moves of the plan that was found, with no times."""
        moves = [
            (i, where % STOP_MADE // 4, where // STOP_MADE) for i, where, _ in self._events() if where % 4 == MOVING
        ]
        return [np.array([(0, 0, *step) for i, *step in moves if i == agent], STEP) for agent in range(len(self.group))]

    def paths(self) -> list[Path] | None:
        """Return the plan that was found, or None if it does not survive what the search relaxed."""
        events, routes = self._events(), self.routes()
        # When each piece of each path begins, as a number of events, and whom it then goes ahead of.
        begins = np.full((len(routes), 2 * max(map(len, routes)) + 2), len(events))
        aheads, count = np.zeros_like(begins), [0] * len(routes)
        begins[:, 0] = -1
        for number, (i, where, ahead) in enumerate(events):
            count[i] += where % 4 != FRESH
            begins[i, count[i]], aheads[i, count[i]] = number, ahead
        encounters = Encounters(self._instance, self.group, routes, self._instance.given)
        rows = encounters.rows
        a, mine, given = rows["a"], rows["piece"], rows["b"] == GIVEN
        b, theirs = np.where(given, 0, rows["b"]), np.where(given, 0, rows["other"])
        # Whichever piece begins later comes after the other, unless it went ahead while the other was under way.
        overtakes = (aheads[a, mine] >> b & 1 == 1) & (begins[a, mine] < begins[b, theirs + 1])
        overtaken = (aheads[b, theirs] >> a & 1 == 1) & (begins[b, theirs] < begins[a, mine + 1])
        after = np.where(begins[a, mine] > begins[b, theirs], ~overtakes, overtaken)
        ready = self._instance.agents["ready"][self.group][a]
        return encounters.earliest(np.where(given, (mine > 0) | (rows["high"] <= ready + self._instance.tick), after))
