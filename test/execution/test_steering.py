import itertools
import math

import numpy as np
import pytest
from driving_support import RADIUS, assert_differential_drive, least_gap, track

from mapf_lra_ros import Agent, Edge, Options, Problem, Roadmap, Vertex, plan
from mapf_lra_ros.core.stops import Stop
from mapf_lra_ros.execution.driving import drivable
from mapf_lra_ros.execution.pace import Pace
from mapf_lra_ros.execution.steering import STOP, Command
from mapf_lra_ros.simulation.closed_loop import ClosedLoop

PERIOD = 0.05


def corners(*degrees, length=3.0):
    """Return a lane that turns by each of these angles."""
    headings = np.radians(np.cumsum([0, *degrees]))
    return [(0.0, 0.0), *map(tuple, np.cumsum(length * np.column_stack([np.cos(headings), np.sin(headings)]), axis=0))]


def on_lanes(*lanes, **given):
    """Return a loop with a robot on each lane, which are `r0` and so on, and whose vertices are `r0.0` and so on."""
    vertices, edges, agents = [], [], []
    for number, lane in enumerate(lanes):
        ids = [f"r{number}.{k}" for k in range(len(lane))]
        vertices += [Vertex(*vertex) for vertex in zip(ids, lane)]
        edges += [Edge(*ends) for ends in itertools.pairwise(ids)]
        agents.append(Agent(f"r{number}", ids[0], ids[-1], RADIUS, **given))
    problem = drivable(Problem(Roadmap(vertices, edges), agents))
    return ClosedLoop(problem, plan(problem, Options(time_limit=600)).plan)


def speeds(run, name="r0"):
    return np.linalg.norm(np.diff(np.array(run.poses[name])[:, :2], axis=0), axis=1) / PERIOD


def off_lane(poses, lane):
    places, begin, step = np.array(poses)[:, None, :2], np.array(lane[:-1]), np.diff(lane, axis=0)
    share = np.clip(((places - begin) * step).sum(axis=2) / (step**2).sum(axis=1), 0, 1)
    return np.linalg.norm(places - begin - share[..., None] * step, axis=2).min(axis=1).max()


def longest_stand(run, place):
    """Return the most seconds for which r0 did not move at all within 1 cm of a place."""
    there = np.linalg.norm(np.array(run.poses["r0"])[1:, :2] - place, axis=1) < 0.01
    return PERIOD * max(len(list(steps)) * still for still, steps in itertools.groupby(there & (speeds(run) == 0)))


def finished(loop):
    run = loop.finish()
    assert run.faults == []
    return run


@pytest.mark.parametrize("speed", [0.5, 1.0])
@pytest.mark.parametrize("degrees", [3, 10, 20, 25, 45, 90, 180])
def test_lateness_does_not_add_up_over_many_corners(speed, degrees):
    lane = corners(*[degrees, -degrees] * 5)
    run = finished(on_lanes(lane, speed=speed))
    assert -0.2 < run.lateness["r0"] < 0.6
    assert off_lane(run.poses["r0"], lane) < 0.02
    assert_differential_drive(run.poses, PERIOD, speed)


@pytest.mark.parametrize("limits", [(0.3, 0.4, 0.6, 0.8), (0.5, 0.75, 0.6, 1.5), (1.5, 0.6, 1, 2), (2, 2.5, 2, 8)])
def test_a_robot_keeps_time_within_limits_of_its_own(limits):
    speed, acceleration, turn_rate, turn_acceleration = limits
    own = {"turn_rate": turn_rate, "acceleration": acceleration, "turn_acceleration": turn_acceleration}
    lane = corners(90, -135, 40, 180, -60, length=8.0)
    run = finished(on_lanes(lane, speed=speed, **own))
    assert -0.2 < run.lateness["r0"] < speed / (2 * acceleration) + 0.2  # it brakes through its last stamp
    assert off_lane(run.poses["r0"], lane) < 0.02
    assert_differential_drive(run.poses, PERIOD, speed, **own)
    assert np.diff(speeds(run)).max() == pytest.approx(acceleration * PERIOD)


@pytest.mark.parametrize("speed", [0.5, 1.0])
@pytest.mark.parametrize(("radius", "pieces"), [(0.5, 8), (1, 6), (1, 40), (4, 25)])
def test_a_curve_is_driven_on_time_at_an_even_speed(speed, radius, pieces):
    arc = [(3 + radius * math.sin(a), radius - radius * math.cos(a)) for a in np.linspace(0, math.pi / 2, pieces + 1)]
    lane = [(0, 0), *arc, (3 + radius, 3 + radius)]
    run = finished(on_lanes(lane, speed=speed))
    inside = [3 + radius / 3 < x < 3 + 0.9 * radius for x, _, _ in run.poses["r0"][1:]]
    assert speeds(run)[inside] == pytest.approx(1 / (1 / speed + 1 / radius), rel=0.25)
    assert np.abs(np.diff(speeds(run)[inside])).sum() < 0.2
    assert abs(run.lateness["r0"]) < 0.4
    assert off_lane(run.poses["r0"], lane) < 0.02


def test_a_robot_slows_down_for_a_short_wait_and_stands_for_a_long_one():
    loop = on_lanes([(0, 0), (12, 0)])
    waits = (0, 0, 0), (0.5, 0, 0), (4.5, 4, 0), (4.9, 4, 0), (8.9, 8, 0), (11.9, 8, 0), (15.9, 12, 0)
    loop.follower.take([track("r0", *waits, acceleration=1.0)], 0.1, 0.0)
    run = finished(loop)
    assert speeds(run)[30:160].min() == pytest.approx(0.6, abs=0.1)
    assert longest_stand(run, (8, 0)) == pytest.approx(2.0, abs=0.5)
    assert run.arrivals["r0"] == pytest.approx(16.1, abs=0.3)


def test_a_late_robot_catches_up_at_corners():
    loop = on_lanes(corners(*[90, -90] * 5))
    loop.simulator.bodies["r0"].stopped = True
    loop.run_for(1.0)
    loop.simulator.bodies["r0"].stopped = False
    assert finished(loop).lateness["r0"] < 0.5


def test_robots_that_cross_as_closely_as_planned_do_not_make_each_other_late():
    lanes = [[(-4, 0), (-1, 0), (6, 0)], [(0, -4), (0, -1), (0, 6)], [(-3, -3), (-0.8, -0.8), (4, 4)]]
    run = finished(on_lanes(*lanes))
    assert max(run.lateness.values()) < 0.6
    assert least_gap(run.poses, RADIUS) > 0.08


@pytest.mark.parametrize("degrees", [4, 10, 20, 60])
def test_a_robot_that_is_made_to_brake_straight_on_stays_within_the_tolerance(degrees):
    lane = corners(degrees, length=1.5)
    for seconds in np.arange(1.2, 3.6 if degrees > 20 else 2.8, 0.1):
        loop = on_lanes(lane)
        loop.run_for(seconds)
        loop.simulator.bodies["r0"].stopped = True
        loop.run_for(1.5)
        loop.simulator.bodies["r0"].stopped = False
        assert off_lane(finished(loop).poses["r0"], lane) < 0.036


@pytest.mark.parametrize("late", [0.0, 30.0])
@pytest.mark.parametrize("degrees", [0, 15, 90])
@pytest.mark.parametrize("dwell", [0.3, 15.0])
def test_a_robot_stands_for_the_whole_of_a_dwell(late, degrees, dwell):
    lane = corners(degrees)
    loop = on_lanes(lane, stops=(Stop("r0.1", dwell),))
    loop.simulator.bodies["r0"].stopped = True
    loop.run_for(late)
    loop.simulator.bodies["r0"].stopped = False
    run = finished(loop)
    assert longest_stand(run, lane[1]) >= dwell - 1e-9
    assert run.lateness["r0"] < late + 0.8


def test_a_robot_does_not_move_before_its_ready_time():
    run = finished(on_lanes(corners(), ready_time=2.0))
    assert np.flatnonzero(speeds(run))[0] * PERIOD == pytest.approx(2.05, abs=0.051)


def test_a_slow_lane_is_driven_no_faster_than_it_allows():
    vertices = [Vertex(name, (x, 0)) for name, x in zip("abcd", (0, 3, 4, 7))]
    roadmap = Roadmap(vertices, [Edge("a", "b"), Edge("b", "c", speed_limit=0.3), Edge("c", "d")])
    problem = drivable(Problem(roadmap, [Agent("r0", "a", "d")]))
    run = finished(ClosedLoop(problem, plan(problem).plan))
    assert speeds(run)[[3.03 < x < 3.9 for x, _, _ in run.poses["r0"][1:]]] == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("start", [0.0, 1.8e9])
def test_the_pace_is_the_moving_average_of_the_plan(start):
    stamps = (0, 0, 0), (1, 0, 0), (3, 2, 0), (3.3, 2, 0), (5.3, 3, 0), (9, 3, 0), (9.2, 3.2, 0)
    planned = track("a", *((start + time, x, y) for time, x, y in stamps), acceleration=0.5)
    pace, (times, places, _) = Pace(planned, 0.5, 0.0), zip(*stamps)
    for time in np.arange(-1, 12, 0.37):
        window = np.interp(time + np.linspace(-1, 1, 2001), times, places)
        assert pace.at(start + time) == pytest.approx((window.mean(), (window[-1] - window[0]) / 2), abs=1e-3)


def test_a_track_that_takes_over_from_a_driving_robot_does_not_slow_it_down():
    assert Pace(track("a", (5, 0, 0), (15, 10, 0), acceleration=1.0), 1.0, 0.0).at(5.1) == pytest.approx((0.1, 1.0))


@pytest.mark.parametrize("speed", [0.5, 1.2, 2.0])
@pytest.mark.parametrize("every", [1, 2])
def test_a_robot_does_not_overshoot_if_commands_take_all_the_latency_and_every_other_is_lost(speed, every):
    """Its wheels also take a period to reach each speed, as Gazebo's do."""
    lane = corners(90, -90, 180, 45, length=5.03)
    loop = on_lanes(lane, speed=speed)
    simulator, tell, on_the_way = loop.simulator, loop.simulator.tell, [{}]
    body, before = simulator.bodies["r0"], [STOP]

    def tell_later(commands):
        on_the_way.append(commands)
        tell(on_the_way[-2] if len(on_the_way) % every == 0 else {})

    def move_on_a_ramp(seconds):
        body.pose = body.pose.after(Command(*np.mean([before.pop(), body.velocity], axis=0)), seconds)
        before.append(body.velocity)

    simulator.tell, simulator.move = tell_later, move_on_a_ramp
    run = finished(loop)
    assert off_lane(run.poses["r0"], lane) < 0.025
    assert run.lateness["r0"] < speed / 2 + 0.4


@pytest.mark.parametrize("gap", [0.002, 0.02])
@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("lane", [[(1, 1), (-3, 1)], [(1, 1), (1, 3), (3, 3), (3, 1), (-3, 1)]])
def test_robots_that_start_close_keep_their_gap_as_one_turns_drives_off_and_comes_by_again(gap, side, lane):
    lane = [(x, 1 + side * (y - 1)) for x, y in lane]
    ids, beside = [f"v{k}" for k in range(len(lane))], Vertex("beside", (1, 1 - side * (2 * RADIUS + gap)))
    roadmap = Roadmap([*map(Vertex, ids, lane), beside], [Edge(*ends) for ends in itertools.pairwise(ids)])
    agents = [Agent("r0", "v0", ids[-1], RADIUS, heading=-side * 1.5), Agent("r1", "beside", radius=RADIUS)]
    problem = drivable(Problem(roadmap, agents))
    loop = ClosedLoop(problem, plan(problem).plan)
    loop.simulator.bodies["r0"].stopped = True
    loop.run_for(3.0)  # only a late robot is in a hurry
    loop.simulator.bodies["r0"].stopped = False
    run = finished(loop)
    assert run.least_gap > 0.6 * gap
    assert run.lateness["r0"] < 3 + 2
