"""Prioritised planning (Erdmann and Lozano-Pérez, 1987) that repairs its order as it goes.

An agent that finds no path takes one anyway, past as few placed agents as it can, and those are placed again after it.
One that keeps failing also tries detours, since two agents in a dead end may both have to give way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.rng import shuffle, uniform
from .path_table import PathTable, add_blockers, book_row, draw_detour, go_straight, search

_PLAIN_TRIES = 2  # failures of an agent before it tries detours
_DETOURS_IF_MUTUAL, _DETOURS = 0.8, 0.15  # how often it then does: if it and its rival push each other out, and if not
_LONGER = 3  # a detour has up to so many moves more than one, on average
_AGENT_WORK = 200


class Queue(NamedTuple):
    """The first `size[0]` of `waiting` are a stack of agents to place. `rival` is whom each last pushed out."""

    waiting: NDArray[np.int64]
    size: NDArray[np.int64]
    placed: NDArray[np.bool_]
    pinned: NDArray[np.bool_]
    failures: NDArray[np.int64]
    rival: NDArray[np.int64]
    group: NDArray[np.int64]


def full_queue(order: NDArray[np.int64]) -> Queue:
    n = len(order)
    flags, counts = np.zeros((2, n), np.bool_), np.zeros((2, n), np.int64)
    return Queue(order[::-1].copy(), np.array([n]), flags[0], flags[1], counts[0], np.full(n, -1), counts[1])


@kernel
def _switch(live: NDArray, row: NDArray, queue: Queue, on: bool) -> None:
    for a in range(len(row)):
        live[row[a]] = queue.placed[a] and (on or queue.pinned[a])


@kernel
def take_place(fleet: PathTable, queue: Queue, a: int) -> None:
    """Place the path in an unplaced agent's row, and send those in its way back to the queue."""
    size = add_blockers(fleet, fleet.row[a], 0.0, queue.group, 0)
    for other in queue.group[:size]:
        book_row(fleet, fleet.row[other], False)
        queue.placed[other], queue.pinned[other], queue.rival[a] = False, False, other
        queue.waiting[queue.size[0]] = other
        queue.size[0] += 1
    book_row(fleet, fleet.row[a], True)
    queue.placed[a] = True


@kernel
def place_agents(fleet: PathTable, queue: Queue, work: int) -> None:
    """Place waiting agents until none is left or the count of work done reaches `work`."""
    status, live, rng = fleet.table.status[0], fleet.table.live, fleet.frontier.rng
    while queue.size[0] and status.work < work and not (status.full or fleet.stop[0]):
        a = queue.waiting[queue.size[0] - 1]
        status.work += _AGENT_WORK
        go_straight(fleet.frontier)
        blockers, ignored = -1, 0
        # First among everyone, then alone to see who is in the way, then ignoring more and more of those.
        while True:
            found = search(fleet, fleet.row[a], math.inf)
            if blockers < 0 and not found:
                queue.failures[a] += 1
                mutual = queue.rival[a] >= 0 and queue.rival[queue.rival[a]] == a
                if queue.failures[a] > _PLAIN_TRIES and uniform(rng) < (_DETOURS_IF_MUTUAL if mutual else _DETOURS):
                    draw_detour(fleet.graph, fleet.frontier, fleet.agents[a], 1 + _LONGER * uniform(rng))
                _switch(live, fleet.row, queue, False)
                blockers = 0
                continue
            if blockers == 0 and found:
                _switch(live, fleet.row, queue, True)
                blockers = add_blockers(fleet, fleet.row[a], 0.0, queue.group, 0)
                shuffle(rng, queue.group[:blockers])
                found = blockers <= 1
            if found or ignored == blockers:
                break
            for other in queue.group[ignored : min(2 * ignored + 1, blockers)]:
                live[fleet.row[other]] = False
                ignored += 1
        if blockers >= 0:
            _switch(live, fleet.row, queue, True)
        if found:
            queue.size[0] -= 1
            take_place(fleet, queue, a)
        elif queue.size[0] > 1:  # it waits at the bottom, so that it does not hold up the others
            for i in range(queue.size[0] - 1, 0, -1):
                queue.waiting[i] = queue.waiting[i - 1]
            queue.waiting[0] = a
