import math
import random

import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

from mapf_lra_ros.search.exact.dbm import CLOCK, NOW, ZERO, allow_earlier, allow_later, at_most, includes, set_to_now

TICK = 1e-9


def unbounded(size=4):
    return np.where(np.eye(size, dtype=bool), 0.0, math.inf)


def now_between(low, high):
    dbm = unbounded()
    assert at_most(dbm, ZERO, NOW, -low, TICK) and at_most(dbm, NOW, ZERO, high, TICK)
    return dbm


def test_each_new_bound_leaves_the_matrix_closed_under_shortest_paths():
    rng = random.Random(0)
    for _ in range(50):
        dbm, stated = unbounded(5), unbounded(5)
        for _ in range(12):
            (i, j), bound = rng.sample(range(5), 2), rng.uniform(-2, 5)
            if at_most(dbm, i, j, bound, TICK):
                stated[i, j] = min(stated[i, j], bound)
        assert dbm == pytest.approx(floyd_warshall(csgraph_from_dense(stated, null_value=math.inf)))


def test_a_bound_that_leaves_no_times_is_refused_but_a_rounding_error_is_forgiven():
    assert not at_most(now_between(2, 3), NOW, ZERO, 1.999, TICK)
    dbm = now_between(2, 3)
    assert at_most(dbm, NOW, ZERO, 2 - TICK / 2, TICK)
    assert (dbm[NOW, ZERO], dbm[ZERO, NOW]) == (2, -2)


def test_an_event_keeps_its_date_while_the_present_runs_on():
    dbm = now_between(2, 3)
    set_to_now(dbm, CLOCK)
    allow_later(dbm, NOW)
    assert (-dbm[ZERO, CLOCK], dbm[CLOCK, ZERO], dbm[CLOCK, NOW], dbm[NOW, ZERO]) == (2, 3, 0, math.inf)


def test_a_matrix_includes_another_only_if_it_allows_all_of_its_times():
    wide = now_between(1, 4)
    assert includes(wide, now_between(2, 3), TICK)
    assert not includes(wide, now_between(0, 3), TICK)
    allow_earlier(wide, NOW)
    assert includes(wide, now_between(0, 3), TICK)
    assert not includes(wide, now_between(2, 5), TICK)
