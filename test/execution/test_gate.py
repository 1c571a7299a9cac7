import itertools
import math

import numpy as np
import pytest
from driving_support import RADIUS, track

from mapf_lra_ros.execution.gate import Gate

EAST = track("east", (0, -4, 0), (8, 4, 0))
NORTH = track("north", (2, 0, -4), (10, 0, 4))


def release(tracks, clocks, until=100.0, margin_m=0.1):
    return Gate(tracks, margin_m).release(clocks, clocks, until)


def test_a_robot_stops_short_of_a_crossing_that_another_has_yet_to_pass():
    first, second = release([EAST, NORTH], [0.0, 2.0])
    assert first == 100.0
    assert NORTH.point_at(second) == pytest.approx((0, -0.58), abs=1e-5)


def test_it_goes_on_once_the_other_has_passed():
    assert release([EAST, NORTH], [4.6, 2.0]) == [100.0, 100.0]


def test_a_convoy_shares_one_edge():
    leader, second = track("a", (0, 1, 0), (20, 21, 0)), track("b", (0, 0, 0), (20, 20, 0))
    assert second.point_at(release([leader, second], [7.0, 3.0])[1])[0] == pytest.approx(8 - 0.58, abs=1e-5)


def test_no_release_passes_the_given_time_or_is_taken_back():
    assert Gate([EAST, NORTH], 0.1).release([0.0, 0.0], [1.5, 0.0], 1.0) == [1.5, 1.0]


def test_robots_that_only_touch_do_not_block_each_other():
    lanes = [track("a", (0, 0, 0), (10, 10, 0)), track("b", (0, 10, 0.5), (10, 0, 0.5))]
    assert release(lanes, [0.0, 0.0], margin_m=0.0) == [100.0, 100.0]


def test_robots_that_start_closer_than_the_margin_can_leave():
    pair = [track("a", (0, 0.52, 0), (5, 5.52, 0)), track("b", (0, 0, 0), (5, 5, 0))]
    first, second = release(pair, [0.0, 0.0])
    assert first == 100.0
    assert 0 < second < 0.02


@pytest.mark.parametrize("seed", range(5))
def test_under_any_delays_a_close_pair_keeps_most_of_its_gap_round_a_corner_and_both_finish(seed):
    first = track("a", (0, 0.52, 0), (3, 3.52, 0), (4, 3.52, 0), (7, 3.52, 3))
    second = track("b", (0, 0, 0), (3, 3, 0), (4.6, 3, 0), (5.12, 3.52, 0), (7.12, 3.52, 2))
    random, gate = np.random.default_rng(seed), Gate([first, second], 0.1)
    clocks, releases = [0.0, 0.0], [0.0, 0.0]
    for robot in random.integers(2, size=3000):
        releases = gate.release(clocks, releases, 8.0)
        clocks[robot] = min(releases[robot], clocks[robot] + random.exponential(0.3))
        assert math.dist(first.point_at(clocks[0]), second.point_at(clocks[1])) > 2 * RADIUS + 0.0159
    assert clocks == [8.0, 8.0]


def test_a_plan_that_collides_jams_with_no_contact():
    pair = [track("a", (0, 0, 0), (4, 4, 0)), track("b", (0, 4, 0), (4, 0, 0))]
    gate = Gate(pair, 0.1)
    assert gate.release([0.0, 0.0], [0.0, 0.0], 9.0) == [0.0, 0.0]
    assert gate.jammed == {0, 1}


def test_a_robot_put_down_in_the_way_of_a_late_one_is_not_hit():
    assert EAST.point_at(release([EAST, track("new", (50, 0, 0))], [0.0, 50.0])[0])[0] == pytest.approx(-0.5, abs=1e-5)


def test_a_robot_enters_a_no_wait_stretch_only_when_it_can_leave_it():
    through = track("through", (0, 0, -6), (2, 0, -4), (4, 0, -2, True), (10, 0, 4))
    assert release([EAST, through], [0.0, 0.0], until=3.0)[1] == 2.0
    assert release([EAST, through], [4.6, 0.0], until=3.0)[1] == 3.0


def test_robots_outside_two_stretches_do_not_wait_for_each_other_for_ever():
    # Each crosses the start of the other's stretch near the end of its own.
    a = track("a", (0, -1, 0), (5, 4, 0, True), (9, 4, 4), (9, 4, 4))
    b = track("b", (0, 5, 3), (5, 0, 3, True), (9, 0, -1))
    gate, clocks = Gate([a, b], 0.1), [0.0, 0.0]
    assert gate.release(clocks, clocks, 20.0) == clocks
    for _ in range(4):
        clocks = gate.release(clocks, clocks, 20.0)
        assert not gate.jammed
    assert clocks == [20.0, 20.0]


def random_tracks(random, count=5, margin=0.1):
    """Return wandering tracks that keep the margin at every sampled time."""
    times, tracks, places = np.arange(0, 40, 0.02), [], []
    while len(tracks) < count:
        time, point, waypoints = 0.0, random.integers(0, 5, 2).astype(float), []
        for _ in range(random.integers(1, 6)):
            wait = random.choice([0.0, 0.0, 2.5])
            no_wait = not wait and random.random() < 0.5
            waypoints += [(time, *point, no_wait), (time + wait, *point, no_wait)]
            onward = random.integers(0, 5, 2).astype(float)
            time, point = time + wait + math.dist(point, onward), onward
        columns = np.array([waypoint[:3] for waypoint in waypoints]).T
        place = np.interp(times, columns[0], columns[1] + 1j * columns[2])
        if all(np.abs(place - other).min() > 2 * RADIUS + margin + 0.02 for other in places):
            tracks.append(track(f"r{len(tracks)}", *waypoints))
            places.append(place)
    return tracks


@pytest.mark.parametrize("seed", range(25))
def test_under_any_delays_released_motion_stays_apart_and_every_robot_finishes(seed):
    random = np.random.default_rng(seed)
    tracks = random_tracks(random)
    gate, clocks, releases = Gate(tracks, 0.1), [0.0] * 5, [0.0] * 5
    for _ in range(2000):
        releases = gate.release(clocks, releases, 40.0)
        assert not gate.jammed
        held = [
            np.array([complex(*each.point_at(time)) for time in np.linspace(clock, end, 40)])
            for each, clock, end in zip(tracks, clocks, releases)
        ]
        assert min(np.abs(a[:, None] - b).min() for a, b in itertools.combinations(held, 2)) > 2 * RADIUS + 0.0799
        if min(clocks) == 40.0:
            break
        robot = random.integers(5)
        clocks[robot] = min(releases[robot], clocks[robot] + random.exponential(3.0))
    assert clocks == [40.0] * 5
