import math
import random

import numpy as np
import pytest
from sites import CROSSING_DELAY, compiled, crossing, crowded_grid

from mapf_lra_ros.core.geometry import lag_interval, move_between, passing_interval
from mapf_lra_ros.search.heuristic.reservations import (
    SPAN,
    empty_reservations,
    release,
    reserve,
    start_spans,
    stay_spans,
)

ALWAYS = -math.inf, math.inf
# The planners' origin is the crossing's western end.
EASTWARD, NORTHWARD = (
    move_between((0.0, 0.0, 0.0), (4.0, 0.0, 0.0), 4.0),
    move_between((2.0, -2.0, 0.0), (2.0, 2.0, 0.0), 4.0),
)


def spans(query, table, shape, agent, window=ALWAYS):
    found = np.empty(len(table.segments), SPAN)
    return found[: query(table, shape, 0, agent, window, found)].tolist()


def crossed(**margins):
    """Return a table in which slot 1 drives north from time 10 on, and an agent to ask with."""
    instance = compiled(crossing(**margins))[0]
    table = empty_reservations(instance, 2, 8)
    reserve(table, 1, NORTHWARD, 10.0, instance.agents[1], 0)
    table.live[1] = True
    return table, instance.agents[0]


@pytest.mark.parametrize("lag", [0.0, 0.3])
def test_a_move_forbids_standing_and_crossing_for_as_long_as_geometry_says(lag):
    table, agent = crossed(margin_s=lag)
    assert spans(stay_spans, table, (2.0, 0.0, 0.0), agent) == [pytest.approx((11.5 - lag, 12.5 + lag, 1))]
    apart = CROSSING_DELAY + lag
    assert spans(start_spans, table, EASTWARD, agent) == [pytest.approx((10 - apart, 10 + apart, 1))]
    assert spans(start_spans, table, EASTWARD, agent, (10 + apart, 99.0)) == []
    assert spans(stay_spans, table, (2.5, 0.0, 0.0), agent) == []


def test_a_slot_that_is_switched_off_or_released_forbids_nothing():
    table, agent = crossed()
    table.live[1] = False
    assert spans(start_spans, table, EASTWARD, agent) == []
    table.live[1] = True
    release(table, 1)
    assert spans(start_spans, table, EASTWARD, agent) == []


def test_running_out_of_room_is_flagged_and_released_room_is_used_again():
    table, agent = crossed()
    for _ in range(20):
        reserve(table, 0, EASTWARD, 0.0, agent, 0)
        release(table, 0)
    assert not table.status[0]["full"]
    for _ in range(8):
        reserve(table, 0, EASTWARD, 0.0, agent, 0)
    assert table.status[0]["full"]


def test_queries_agree_with_testing_every_segment():
    """Moves are of any length, and some run outside the grid. Slots come and go."""
    rng, instance = random.Random(0), compiled(crowded_grid(6, 2))[0]
    table, agent, held, hits = empty_reservations(instance, 12, 400), instance.agents[0], {}, 0
    table.live[:], apart = True, 2 * agent["radius"]

    def some_move():
        a, b = ((rng.uniform(-2, 7), rng.uniform(-2, 7), 0.0) for _ in range(2))
        return move_between(a, rng.choice([a, b, b]), rng.uniform(0.5, 9))

    for _ in range(300):
        slot = rng.randrange(12)
        release(table, slot)
        held[slot] = [(some_move(), rng.uniform(0, 30)) for _ in range(3)]
        for move, begin in held[slot]:
            reserve(table, slot, move, begin, agent, 0)
        mine, early = some_move(), rng.uniform(0, 30)
        window = early, early + rng.choice([0, 3, math.inf])
        for query, shape, interval in ((start_spans, mine, lag_interval), (stay_spans, mine[0], passing_interval)):
            every = [(*np.add(interval(shape, move, apart), begin), k) for k in held for move, begin in held[k]]
            expected = sorted(span for span in every if span[0] < window[1] and span[1] > window[0])
            found = [
                span for span in spans(query, table, shape, agent, window) if span[0] < window[1] and span[1] > early
            ]
            assert found == [pytest.approx(span, abs=1e-6) for span in expected]
            hits += len(found)
    assert hits > 300
