"""Large neighbourhood search, after MAPF-LNS (Li et al., "Anytime Multi-Agent Path Finding via Large Neighborhood
Search", IJCAI 2021): take a few agents out, plan them again in some order, and keep what is cheaper.

Here a way of picking a group and a size together make one arm of a bandit. Arms are drawn by what they have lately
gained for their work. With a temperature it is simulated annealing, and the best plan seen is stored apart.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.geometry import TINY
from ...core.jit import kernel
from ..model.instance import STEP
from ..model.motion import piece, zones_of
from ..model.rng import below, roulette, shuffle, uniform
from .path_table import PathTable, add_blockers, book_row, draw_detour, go_straight, join, search
from .reservations import stay_spans
from .settling import leaves_ways_out

_DELAYED, _JUNCTION, _FOLLOWERS, _RANDOM = range(4)
_WAYS = 4
_SIZES = (4, 5, 7, 10)
_MEMORY = 0.995  # share of an arm's record that survives each use
_EXPLORING = 0.05  # the least weight of an arm, as a share of the greatest
_GENTLE = 0.8  # share of tries in which agents keep their old paths where they can
_OTHER_ROUTE = 0.3  # share of searches for who is in the way that begin with a random detour
_WALKS = 3  # such searches for one group
_CRITICAL = 0.7  # share of tries that aim at the last arrival, when that is the objective
_TRY_WORK, _AGENT_WORK = 200, 8  # the overhead of a try, and of each agent of the fleet in it
_DETOURS = 0.15  # share of tries in which the first agent makes a random detour


class LnsState(NamedTuple):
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


def new_lns_state(fleet: PathTable, alone: NDArray[np.float64]) -> LnsState:
    n, arms = len(alone), _WAYS * len(_SIZES)
    return LnsState(
        alone,
        np.zeros(arms),
        np.ones(arms),
        np.zeros(max(n, arms)),
        np.zeros(2 * max(_SIZES), np.int64),
        np.zeros(2 * max(_SIZES), np.int64),
        np.empty((n, fleet.steps.shape[1]), STEP),
        np.zeros(n, np.int64),
        np.ones(n, np.bool_),
        np.full(2, math.inf),
    )


@kernel
def _draw_arm(lns: LnsState, rng: NDArray) -> int:
    weights, most = lns.weights[: len(lns.gain)], TINY
    for arm in range(len(weights)):
        most = max(most, lns.gain[arm] / lns.effort[arm])
    for arm in range(len(weights)):
        weights[arm] = max(lns.gain[arm] / lns.effort[arm], _EXPLORING * most)
    return roulette(rng, weights)


@kernel
def _draw_delayed(cost: NDArray, row: NDArray, lns: LnsState, rng: NDArray, at_least: float) -> int:
    """Draw an agent by its delay, among those that cost `at_least`."""
    for a in range(len(row)):
        lns.weights[a] = math.sqrt(max(cost[row[a]] - lns.alone[a], 1e-12)) * (cost[row[a]] >= at_least)
    return roulette(rng, lns.weights[: len(row)])


@kernel
def _add_passers(fleet: PathTable, row: int, group: NDArray, size: int) -> int:
    """Add the agents that pass a random vertex of a row's path, the nearest in time first."""
    agent, spans, path = fleet.agents[row // 2], fleet.frontier.spans, fleet.steps[row, : fleet.length[row]]
    index = 2 * below(fleet.frontier.rng, len(path) + 1)
    (stay, when), zones = piece(fleet.graph, agent, path, index), zones_of(fleet.graph, agent, path, index)
    count = stay_spans(fleet.table, stay[0], zones, agent, (-math.inf, math.inf), spans)
    while size < len(group):
        nearest, least = -1, math.inf
        for i in range(count):
            apart = max(spans[i].low - when, when - spans[i].high)
            if spans[i].slot < len(fleet.length) and apart < least:
                nearest, least = i, apart
        if nearest < 0:
            break
        size = join(group, size, spans[nearest].slot // 2)
        spans[nearest].slot = len(fleet.length)
    return size


@kernel
def _add_in_the_way(fleet: PathTable, a: int, group: NDArray, size: int) -> int:
    """Add the agents that are in the way of a path that `a` would take alone."""
    live, spare = fleet.table.live, fleet.row[a] ^ 1
    for row in fleet.row:
        live[row] = False
    if uniform(fleet.frontier.rng) < _OTHER_ROUTE:
        draw_detour(fleet.graph, fleet.frontier, fleet.agents[a], 1.0)
        fleet.frontier.query[0].pause_at = -1
    found = search(fleet, spare, math.inf)
    go_straight(fleet.frontier)
    for row in fleet.row:
        live[row] = True
    return add_blockers(fleet, spare, 0.0, group, size) if found else size


@kernel
def _gather(fleet: PathTable, way: int, group: NDArray) -> int:
    """Fill a group around its first agent, and return its size."""
    rng, size = fleet.frontier.rng, 1
    for tries in range(len(group) + 1):
        if size == len(group):
            break
        a = group[below(rng, size)] if tries else group[0]
        agent = fleet.agents[a]
        if way == _RANDOM:
            size = join(group, size, below(rng, len(fleet.row)))
        elif way == _JUNCTION:
            size = _add_passers(fleet, fleet.row[a], group, size)
        elif way == _DELAYED and tries < _WALKS:
            size = _add_in_the_way(fleet, a, group, size)
        else:
            near = fleet.table.status[0].lag + uniform(rng) * (1 + tries) * agent.radius / agent.speed
            size = add_blockers(fleet, fleet.row[a], near, group, size)
    return size


@kernel
def _displace(fleet: PathTable, new: int, later: Sequence[int], displaced: NDArray, size: int) -> int:
    """Add those of the `later` agents whose old paths a new one hits, unless a path as cheap passes them all."""
    for a in later:
        fleet.table.live[fleet.row[a]] = a not in displaced[:size]
    more = add_blockers(fleet, new, 0.0, displaced, size)
    if more > size and search(fleet, new, fleet.cost[new] * (1 + 1e-9)):
        more = size
    for a in later:
        fleet.table.live[fleet.row[a]] = False
    return more


@kernel
def _replan(fleet: PathTable, lns: LnsState, group: Sequence[int], written: int, budget: float, cap: float) -> bool:
    """Plan a group again in its order, at less than `budget` in all and `cap` each, or leave it as it was.

    The first `written` agents have their new paths in their spare rows already. In a gentle try an agent keeps its old
    path unless a new one displaces it or it can do better, so that a large group costs little and loses nothing.
    """
    row, live, alone, rng = fleet.row, fleet.table.live, lns.alone, fleet.frontier.rng
    for a in group:
        live[row[a]] = False
        budget -= alone[a]
    gentle, displaced, found = uniform(rng) < _GENTLE, 0, True
    if not written and uniform(rng) < _DETOURS:
        draw_detour(fleet.graph, fleet.frontier, fleet.agents[group[0]], 2 * uniform(rng))
        displaced = join(lns.displaced, displaced, group[0])
    for i, a in enumerate(group):
        old, new = row[a], row[a] ^ 1
        limit = min(budget + alone[a], max(cap, fleet.cost[old] * (i > 0) * (1 + 1e-13)))
        may_stay = gentle and i >= written and a not in lns.displaced[:displaced] and fleet.cost[old] < limit
        limit = fleet.cost[old] * (1 - 1e-9) if may_stay else limit
        found = fleet.cost[new] < limit if i < written else limit > alone[a] and search(fleet, new, limit)
        go_straight(fleet.frontier)
        if found:
            if gentle and i + 1 < len(group):
                displaced = _displace(fleet, new, group[i + 1 :], lns.displaced, displaced)
            book_row(fleet, new, True)
        elif may_stay and i > 0:
            live[old] = found = True
        else:
            break
        budget -= fleet.cost[new if live[new] else old] - alone[a]
    for a in group:
        if found and live[row[a] ^ 1]:
            found = leaves_ways_out(fleet, row[a] ^ 1)
    for a in group:
        if live[row[a] ^ 1]:
            row[a] ^= found
            book_row(fleet, row[a] ^ 1, False)
        live[row[a]] = True
    return found


@kernel
def save_if_best(fleet: PathTable, lns: LnsState, makespan: bool) -> tuple[float, float]:
    """Store the present paths if they are the best yet. Return their largest and summed cost."""
    largest, total = 0.0, 0.0
    for row in fleet.row:
        largest, total = max(largest, fleet.cost[row]), total + fleet.cost[row]
    better = total < lns.total[1] * (1 - 1e-9)
    if makespan:
        better = largest < lns.total[0] * (1 - 1e-9) or (better and largest <= lns.total[0] * (1 + 1e-12))
    if better:
        lns.total[0], lns.total[1] = largest, total
        for a, row in enumerate(fleet.row):
            if lns.unsaved[a]:
                lns.unsaved[a], lns.best_count[a] = False, fleet.length[row]
                for i in range(fleet.length[row]):
                    lns.best_steps[a, i] = fleet.steps[row, i]
    return largest, total


@kernel
def improve(
    fleet: PathTable, lns: LnsState, makespan: bool, temperature: float, enough: float, work: int, written: int
) -> None:
    """Replan groups until the count of work done reaches `work`, or the best plan costs `enough` or less.

    If `written` is not zero, that many agents of `lns.group` have paths proposed in their spare rows.
    """
    status, rng = fleet.table.status[0], fleet.frontier.rng
    largest, total = save_if_best(fleet, lns, makespan)
    go_straight(fleet.frontier)
    while status.work < work and lns.total[1 - makespan] > enough and not (status.full or fleet.stop[0]):
        began, arm = status.work, _draw_arm(lns, rng)
        status.work += _TRY_WORK + _AGENT_WORK * len(fleet.row)
        critical, size = makespan and not written and uniform(rng) < _CRITICAL, written
        for i in range(written):
            size = add_blockers(fleet, fleet.row[lns.group[i]] ^ 1, 0.0, lns.group, size)
        if size == len(lns.group):
            return  # someone in the way may have been left out
        if not written:
            at_least = largest * (1 - 1e-9) * critical
            lns.group[0] = _draw_delayed(fleet.cost, fleet.row, lns, rng, at_least)
            size = _gather(fleet, arm % _WAYS, lns.group[: min(_SIZES[arm // _WAYS], len(fleet.row))])
        group: Any = lns.group[:size]
        shuffle(rng, group[max(written, int(critical or uniform(rng) < 0.5)) :])
        budget, cap = -temperature * math.log(1 - uniform(rng)), largest * (1 + 1e-13) if makespan else math.inf
        for a in group:
            budget += fleet.cost[fleet.row[a]] * (1 + 1e-12)
        if critical:
            budget, cap = math.inf, largest * (1 - 1e-6)
        gain = 0.0
        if _replan(fleet, lns, group, written, budget, cap) and not status.full:
            for a in group:
                lns.unsaved[a] = True
            before = total
            largest, total = save_if_best(fleet, lns, makespan)
            gain = max(before - total, 0.0) + critical * largest
        lns.gain[arm] = _MEMORY * lns.gain[arm] + gain
        lns.effort[arm] = _MEMORY * lns.effort[arm] + status.work - began
