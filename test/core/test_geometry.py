import math
import random

import numpy as np
import pytest

from mapf_lra_ros.core.geometry import lag_interval, move_between, passing_interval


def move(origin, target, duration):
    return move_between(*(tuple(map(float, (*point, 0)[:3])) for point in (origin, target)), float(duration))


def least_distance(a, b, lag):
    """By sampling, with `a` starting `lag` after `b`."""
    times = np.linspace(max(lag, 0), min(lag + a[2], b[2]), 2001)[:, None]
    return np.linalg.norm(np.add(a[0], (times - lag) * a[1]) - np.add(b[0], times * b[1]), axis=1).min()


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (move((-2, 0), (2, 0), 4), move((0, -2), (0, 2), 4), (-math.sqrt(0.5), math.sqrt(0.5))),
        (move((0, 0), (4, 0), 4), move((0, 0), (4, 0), 4), (-0.5, 0.5)),
        (move((0, 0), (4, 0), 4), move((4, 0), (0, 0), 4), (-4, 4)),
        (move((0, 0), (4, 0), 2), move((0, 0), (4, 0), 4), (-0.25, 2.25)),
        (move((1, 0), (1, 0), 0), move((0, 0), (4, 0), 4), (0.5, 1.5)),
        (move((0, 0.3), (4, 0.3), 4), move((0, 0), (4, 0), 4), (-0.4, 0.4)),
    ],
    ids=["right angle", "convoy", "head on", "overtaking", "zero length", "parallel lanes"],
)
def test_the_unsafe_lags_of_two_moves_are_exact(a, b, expected):
    assert lag_interval(a, b, 0.5) == pytest.approx(expected)


def test_touching_is_safe():
    low, high = lag_interval(move((0, 0), (4, 0), 4), move((4, 0.5), (0, 0.5), 4), 0.5)
    assert low > high
    low, high = passing_interval((2.0, 0.0, 0.5), move((0, 0), (4, 0), 4), 0.5)
    assert low > high


def test_a_small_disk_on_a_long_edge_keeps_its_precision():
    low, high = passing_interval((5e4, 6e-4, 0.0), move((0, 0), (1e5, 0), 1e5), 1e-3)
    assert (low - 5e4, high - 5e4) == pytest.approx((-8e-4, 8e-4), abs=1e-9)


def test_unsafe_lags_agree_with_sampling():
    chance, unsafe = random.Random(1), 0
    for _ in range(300):
        depth = chance.choice([0, 1])
        ends = [(chance.randint(0, 3), chance.randint(0, 3), chance.randint(0, depth)) for _ in range(4)]
        a, b = move(*ends[:2], chance.choice([1, 2, 2.7])), move(*ends[2:], chance.choice([1, 2, 0.6]))
        low, high = lag_interval(a, b, 0.8)
        for lag in np.linspace(-a[2], b[2], 23)[1:-1]:
            distance = least_distance(a, b, lag)
            if abs(distance - 0.8) > 5e-3:
                assert (low < lag < high) == (distance < 0.8)
                unsafe += distance < 0.8
    assert unsafe > 500
