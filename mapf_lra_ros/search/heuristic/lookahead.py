"""Local guidance, after Arita and Okumura ("Local Guidance for Configuration-Based Multi-Agent Pathfinding").

Before each step of PIBT, every agent plans a few hops ahead by A* in space and time, paying for each meeting with the
others' plans. Its first hop is then the one that it prefers. Here a hop counts as one step however long it is, and only
shared vertices and opposed hops are meetings. That is enough for a preference, which PIBT checks against the geometry.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from ..model.graph import duration
from ..model.heap import HEAP_ITEM, pop, push
from ..model.rng import uniform
from .preferences import STAY, Crowd, alignment, is_home, may_take

# Agents plan `window` steps ahead. A step with a meeting costs `meeting` steps more, and one that leaves the goal
# `leaving` more. Row `now` of the ring is the next step.
_SETTINGS = np.dtype(
    [(name, np.int64) for name in ("window", "now", "search", "work")]
    + [(name, np.float64) for name in ("meeting", "leaving")]
)
_EACH_MEETING, _DEEPER = 0.05, 0.01  # in steps; they order ways that cost the same otherwise
# The price of a quarter turn, as a share of the time that it takes or of one step, if that is less. A turn is free
# after a wait, so if a half turn cost a whole step, an agent would put it off for ever.
_TURNING = 0.45
_LABEL = np.dtype([("search", np.int64), ("cost", np.float32), ("hop", np.int32)])
LONGEST_WINDOW = 16  # a power of two, since steps index a ring
_MOST_QUEUED = 4096


class Lookahead(NamedTuple):
    """In the step that is row t of the ring, agent a means to take `hop[a, t]` and then be on `vertex[a, t]`.

    `on_vertex` and `on_hop` count those intentions, and `opposite` is the hop back, or one that is never taken.
    """

    settings: NDArray[Any]
    vertex: NDArray[np.int32]
    hop: NDArray[np.int32]
    on_vertex: NDArray[np.int16]
    on_hop: NDArray[np.int16]
    opposite: NDArray[np.int64]
    labels: NDArray[Any]
    heap: NDArray[Any]


def empty_lookahead(crowd: Crowd) -> Lookahead:
    """Its window is zero, which switches it off."""
    hops, size = crowd.ways.hops, len(crowd.occupant)
    keys, back = (hops[a].astype(np.int64) * size + hops[b] for a, b in (("source", "target"), ("target", "source")))
    order = np.append(np.argsort(keys, kind="stable"), len(hops))
    opposite = order[np.searchsorted(keys[order[:-1]], back)]
    opposite[np.append(keys, -1)[opposite] != back] = len(hops)
    return Lookahead(
        np.zeros(1, _SETTINGS),
        np.full((len(crowd.leg), LONGEST_WINDOW), -1, np.int32),
        np.full((len(crowd.leg), LONGEST_WINDOW), STAY, np.int32),
        np.zeros((size, LONGEST_WINDOW), np.int16),
        np.zeros((len(hops) + 1, LONGEST_WINDOW), np.int16),
        opposite,
        np.zeros((size, LONGEST_WINDOW), _LABEL),
        np.empty(_MOST_QUEUED + int(np.diff(crowd.ways.first).max()) + 2, HEAP_ITEM),
    )


@kernel
def _intend(ahead: Lookahead, a: int, row: int, vertex: int, hop: int) -> None:
    """Replace an agent's intention for one step. A negative vertex means none."""
    if ahead.vertex[a, row] >= 0:
        ahead.on_vertex[ahead.vertex[a, row], row] -= 1
    if ahead.hop[a, row] != STAY:
        ahead.on_hop[ahead.hop[a, row], row] -= 1
    ahead.vertex[a, row], ahead.hop[a, row] = vertex, hop
    if vertex >= 0:
        ahead.on_vertex[vertex, row] += 1
    if hop != STAY:
        ahead.on_hop[hop, row] += 1


@kernel
def forget(crowd: Crowd, ahead: Lookahead) -> None:
    for a in range(len(ahead.vertex)):
        crowd.wish[a] = -1
        for row in range(LONGEST_WINDOW):
            _intend(ahead, a, row, -1, STAY)


@kernel
def _plan(crowd: Crowd, ahead: Lookahead, a: int) -> None:
    """Replace an agent's intentions with its cheapest way through the window."""
    settings, agent, hops, first, to_go = (
        ahead.settings[0],
        crowd.agents[a],
        crowd.ways.hops,
        crowd.ways.first,
        crowd.to_go[crowd.leg[a]],
    )
    for t in range(settings.window):
        _intend(ahead, a, (settings.now + t) % LONGEST_WINDOW, -1, STAY)
    here, t, cost, size, step, unit = int(crowd.at[a]), 0, 0.0, 0, math.inf, crowd.unit[crowd.leg[a]]
    for h in range(first[here], first[here + 1]):
        step = min(step, duration(hops[h], agent) if duration(hops[h], agent) > 0 else math.inf)
    step, settings.search = step if step < math.inf else 1.0, settings.search + 1
    quarter_turn = _TURNING * min(math.pi / 2 * agent.turn + agent.restart, step)
    while t < settings.window and size < _MOST_QUEUED:
        row = (settings.now + t) % LONGEST_WINDOW
        settings.work += 12 * (first[here + 1] - first[here] + 1)
        came_by = ahead.labels[here, t - 1].hop if t else crowd.came_by[a]
        turning = 0.0 if t and came_by == STAY else quarter_turn
        for h in range(first[here] - 1, first[here + 1]):
            hop, there, price, meetings = STAY, here, step * (not is_home(agent, here)), 0
            if h >= first[here]:
                if not may_take(crowd, a, hops[h]):
                    continue
                hop, there, price = h, hops[h].target, duration(hops[h], agent) * crowd.weight[h]
                if turning:
                    price += turning * (1 - alignment(crowd, a, came_by, hops[h]))
                meetings = ahead.on_hop[ahead.opposite[h], row]
                price += settings.leaving * step * (here == agent.goal)
            meetings += ahead.on_vertex[there, row]
            price += cost + step * (settings.meeting * (meetings > 0) + _EACH_MEETING * meetings)
            label = ahead.labels[there, t]
            if label.search != settings.search or price < label.cost - 1e-3 * step:
                label.search, label.cost, label.hop = settings.search, price, hop
                key = price + unit * to_go[there] + step * _DEEPER * (0.9 * uniform(crowd.rng) - t)
                size = push(ahead.heap, size, key, there, t + 1)
        _, here, t, size = pop(ahead.heap, size)
        cost = ahead.labels[here, t - 1].cost
    while t:
        t -= 1
        hop = ahead.labels[here, t].hop
        _intend(ahead, a, (settings.now + t) % LONGEST_WINDOW, here, hop)
        crowd.wish[a], here = here, here if hop == STAY else hops[hop].source


@kernel
def _rests_undisturbed(crowd: Crowd, ahead: Lookahead, a: int) -> bool:
    """Tell whether an agent is home and no one means to come there. If so, it intends to stay."""
    settings, here = ahead.settings[0], crowd.at[a]
    if not is_home(crowd.agents[a], here):
        return False
    for t in range(settings.window):
        row = (settings.now + t) % LONGEST_WINDOW
        if ahead.on_vertex[here, row] > (ahead.vertex[a, row] == here):
            return False
    for t in range(settings.window):
        _intend(ahead, a, (settings.now + t) % LONGEST_WINDOW, here, STAY)
    return True


@kernel
def look_ahead(crowd: Crowd, ahead: Lookahead, order: NDArray) -> int:
    """Move the window on by one step, set every agent's wish, and return the work done."""
    settings = ahead.settings[0]
    settings.work = 0
    if not settings.window:
        return 0
    for a in order:
        _intend(ahead, a, settings.now, -1, STAY)
    settings.now = (settings.now + 1) % LONGEST_WINDOW
    for a in order:
        crowd.wish[a] = -1
        settings.work += 30
        if not _rests_undisturbed(crowd, ahead, a):
            _plan(crowd, ahead, a)
    return settings.work
