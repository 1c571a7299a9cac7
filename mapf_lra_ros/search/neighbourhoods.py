"""Large neighbourhood search: take a few agents out, plan them again in some order, and keep what is cheaper.

A way of picking a group and a size make an arm. Arms are drawn by what they have lately gained for their work. With a
temperature, a slightly dearer result is kept too, and the best plan seen is stored apart.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.jit import kernel
from .chance import below, roulette, shuffle, uniform
from .instance import STEP
from .reservations import stay_spans
from .traffic import Traffic, add_blockers, book_row, draw_detour, go_straight, join, piece, search

_DELAYED, _JUNCTION, _FOLLOWERS, _RANDOM = range(4)
_WAYS = 4
_SIZES = (4, 5, 7, 10)
_MEMORY = 0.995  # share of an arm's record that survives each use
_EXPLORING = 0.05  # the least weight of an arm, as a share of the greatest
_GENTLE = 0.8  # share of tries
_DETOURS = 0.15  # share of tries in which the first agent makes a random detour


class Lessons(NamedTuple):
    """What the search keeps between calls. `total` is the best plan's (largest, summed) cost."""

    alone: NDArray[np.float64]
    gain: NDArray[np.float64]
    effort: NDArray[np.float64]
    weights: NDArray[np.float64]
    group: NDArray[np.int64]
    displaced: NDArray[np.int64]
    best_steps: NDArray[Any]
    best_count: NDArray[np.int64]
    unsaved: NDArray[np.bool_]
    total: NDArray[np.float64]


def no_lessons(traffic: Traffic, alone: NDArray[np.float64]) -> Lessons:
    n, arms = len(alone), _WAYS * len(_SIZES)
    return Lessons(
        alone,
        np.zeros(arms),
        np.ones(arms),
        np.zeros(max(n, arms)),
        np.zeros(2 * max(_SIZES), np.int64),
        np.zeros(2 * max(_SIZES), np.int64),
        np.empty((n, traffic.steps.shape[1]), STEP),
        np.zeros(n, np.int64),
        np.ones(n, np.bool_),
        np.full(2, math.inf),
    )


@kernel
def _draw_arm(lessons: Lessons, chance: NDArray) -> int:
    weights, most = lessons.weights[: len(lessons.gain)], 1e-300
    for arm in range(len(weights)):
        most = max(most, lessons.gain[arm] / lessons.effort[arm])
    for arm in range(len(weights)):
        weights[arm] = max(lessons.gain[arm] / lessons.effort[arm], _EXPLORING * most)
    return roulette(chance, weights)


@kernel
def _draw_delayed(cost: NDArray, row: NDArray, lessons: Lessons, chance: NDArray, at_least: float) -> int:
    """Draw an agent by its delay, among those that cost `at_least`."""
    for a in range(len(row)):
        lessons.weights[a] = math.sqrt(max(cost[row[a]] - lessons.alone[a], 1e-12)) * (cost[row[a]] >= at_least)
    return roulette(chance, lessons.weights[: len(row)])


@kernel
def _add_passers(traffic: Traffic, row: int, group: NDArray, size: int) -> int:
    """Add the agents that pass a random vertex of a row's path, the nearest in time first."""
    agent, spans, path = traffic.agents[row // 2], traffic.frontier.spans, traffic.steps[row, : traffic.length[row]]
    stay, when = piece(traffic.graph, agent, path, 2 * below(traffic.frontier.chance, len(path) + 1))
    count = stay_spans(traffic.table, stay[0], agent.radius, spans)
    while size < len(group):
        nearest, least = -1, math.inf
        for i in range(count):
            apart = max(spans[i].low - when, when - spans[i].high)
            if spans[i].slot < len(traffic.length) and apart < least:
                nearest, least = i, apart
        if nearest < 0:
            break
        size = join(group, size, spans[nearest].slot // 2)
        spans[nearest].slot = len(traffic.length)
    return size


@kernel
def _add_in_the_way(traffic: Traffic, a: int, group: NDArray, size: int) -> int:
    """Add the agents that are in the way of a path that `a` would take alone."""
    live, spare = traffic.table.live, traffic.row[a] ^ 1
    for row in traffic.row:
        live[row] = False
    if uniform(traffic.frontier.chance) < 0.3:
        draw_detour(traffic.graph, traffic.frontier, traffic.agents[a], 1.0)
        traffic.frontier.query[0].pause_at = -1
    found = search(traffic, spare, math.inf)
    go_straight(traffic.frontier)
    for row in traffic.row:
        live[row] = True
    return add_blockers(traffic, spare, 0.0, group, size) if found else size


@kernel
def _gather(traffic: Traffic, way: int, group: NDArray) -> int:
    """Fill a group around its first agent, and return its size."""
    chance, size = traffic.frontier.chance, 1
    for attempt in range(len(group) + 1):
        if size == len(group):
            break
        a = group[below(chance, size)] if attempt else group[0]
        agent = traffic.agents[a]
        if way == _RANDOM:
            size = join(group, size, below(chance, len(traffic.row)))
        elif way == _JUNCTION:
            size = _add_passers(traffic, traffic.row[a], group, size)
        elif way == _DELAYED and attempt < 3:
            size = _add_in_the_way(traffic, a, group, size)
        else:
            near = traffic.table.layout[0].lag + uniform(chance) * (1 + attempt) * agent.radius / agent.speed
            size = add_blockers(traffic, traffic.row[a], near, group, size)
    return size


@kernel
def _displace(traffic: Traffic, new: int, later: Sequence[int], displaced: NDArray, size: int) -> int:
    """Add those of the `later` agents whose old paths a new one hits, unless a path as cheap passes them all."""
    for a in later:
        traffic.table.live[traffic.row[a]] = a not in displaced[:size]
    more = add_blockers(traffic, new, 0.0, displaced, size)
    if more > size and search(traffic, new, traffic.cost[new] * (1 + 1e-9)):
        more = size
    for a in later:
        traffic.table.live[traffic.row[a]] = False
    return more


@kernel
def _replan(traffic: Traffic, lessons: Lessons, group: Sequence[int], written: int, budget: float, cap: float) -> bool:
    """Plan a group again in its order, at less than `budget` in all and `cap` each, or leave it as it was.

    The first `written` agents have their new paths in their spare rows already. In a gentle try an agent keeps its old
    path unless a new one displaces it or it can do better, so that a large group costs little and loses nothing.
    """
    row, live, alone, chance = traffic.row, traffic.table.live, lessons.alone, traffic.frontier.chance
    for a in group:
        live[row[a]] = False
        budget -= alone[a]
    gentle, displaced, found = uniform(chance) < _GENTLE, 0, True
    if not written and uniform(chance) < _DETOURS:
        draw_detour(traffic.graph, traffic.frontier, traffic.agents[group[0]], 2 * uniform(chance))
        displaced = join(lessons.displaced, displaced, group[0])
    for i, a in enumerate(group):
        old, new = row[a], row[a] ^ 1
        limit = min(budget + alone[a], max(cap, traffic.cost[old] * (i > 0) * (1 + 1e-13)))
        may_stay = gentle and i >= written and a not in lessons.displaced[:displaced] and traffic.cost[old] < limit
        limit = traffic.cost[old] * (1 - 1e-9) if may_stay else limit
        found = traffic.cost[new] < limit if i < written else limit > alone[a] and search(traffic, new, limit)
        go_straight(traffic.frontier)
        if found:
            if gentle and i + 1 < len(group):
                displaced = _displace(traffic, new, group[i + 1 :], lessons.displaced, displaced)
            book_row(traffic, new, True)
        elif may_stay and i > 0:
            live[old] = found = True
        else:
            break
        budget -= traffic.cost[new if live[new] else old] - alone[a]
    for a in group:
        if live[row[a] ^ 1]:
            row[a] ^= found
            book_row(traffic, row[a] ^ 1, False)
        live[row[a]] = True
    return found


@kernel
def save_if_best(traffic: Traffic, lessons: Lessons, makespan: bool) -> tuple[float, float]:
    """Store the present paths if they are the best yet. Return their largest and summed cost."""
    largest, total = 0.0, 0.0
    for row in traffic.row:
        largest, total = max(largest, traffic.cost[row]), total + traffic.cost[row]
    better = total < lessons.total[1] * (1 - 1e-9)
    if makespan:
        better = largest < lessons.total[0] * (1 - 1e-9) or (better and largest <= lessons.total[0] * (1 + 1e-12))
    if better:
        lessons.total[0], lessons.total[1] = largest, total
        for a, row in enumerate(traffic.row):
            if lessons.unsaved[a]:
                lessons.unsaved[a], lessons.best_count[a] = False, traffic.length[row]
                for i in range(traffic.length[row]):
                    lessons.best_steps[a, i] = traffic.steps[row, i]
    return largest, total


@kernel
def improve(
    traffic: Traffic, lessons: Lessons, makespan: bool, temperature: float, enough: float, work: int, written: int
) -> None:
    """Replan groups until the count of work done reaches `work`, or the best plan costs `enough` or less.

    If `written` is not zero, that many agents of `lessons.group` have paths proposed in their spare rows.
    """
    layout, chance = traffic.table.layout[0], traffic.frontier.chance
    largest, total = save_if_best(traffic, lessons, makespan)
    go_straight(traffic.frontier)
    while layout.work < work and lessons.total[1 - makespan] > enough and not (layout.full or traffic.stop[0]):
        began, arm = layout.work, _draw_arm(lessons, chance)
        layout.work += 200 + 8 * len(traffic.row)
        critical, size = makespan and not written and uniform(chance) < 0.7, written
        for i in range(written):
            size = add_blockers(traffic, traffic.row[lessons.group[i]] ^ 1, 0.0, lessons.group, size)
        if size == len(lessons.group):
            return  # someone in the way may have been left out
        if not written:
            at_least = largest * (1 - 1e-9) * critical
            lessons.group[0] = _draw_delayed(traffic.cost, traffic.row, lessons, chance, at_least)
            size = _gather(traffic, arm % _WAYS, lessons.group[: min(_SIZES[arm // _WAYS], len(traffic.row))])
        group: Any = lessons.group[:size]
        shuffle(chance, group[max(written, int(critical or uniform(chance) < 0.5)) :])
        budget, cap = -temperature * math.log(1 - uniform(chance)), largest * (1 + 1e-13) if makespan else math.inf
        for a in group:
            budget += traffic.cost[traffic.row[a]] * (1 + 1e-12)
        if critical:
            budget, cap = math.inf, largest * (1 - 1e-6)
        gain = 0.0
        if _replan(traffic, lessons, group, written, budget, cap) and not layout.full:
            for a in group:
                lessons.unsaved[a] = True
            before = total
            largest, total = save_if_best(traffic, lessons, makespan)
            gain = max(before - total, 0.0) + critical * largest
        lessons.gain[arm] = _MEMORY * lessons.gain[arm] + gain
        lessons.effort[arm] = _MEMORY * lessons.effort[arm] + layout.work - began
