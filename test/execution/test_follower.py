import math
from collections import deque

import numpy as np
import pytest
from driving_support import RADIUS, assert_differential_drive, fleet, least_gap, track

from mapf_lra_ros.core.errors import InputError
from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.execution.follower import Follower
from mapf_lra_ros.execution.steering import STOP, FloorPose, Measurement
from mapf_lra_ros.simulation.closed_loop import ClosedLoop
from mapf_lra_ros.simulation.simulator import Simulator

CROSSING = {"a": (0, (-4, 0), (4, 0)), "b": (2, (0, -4), (0, 4))}
LINE = {"a": (0, (0, 0), (10, 0)), "b": (0, (0, 2), (10, 2))}


def reports(loop):
    return {each.vehicle.name: each for each in loop.follower.progress(loop.simulator.time)}


def give(loop, *tracks):
    loop.follower.take(tracks, 0.1, loop.simulator.time)


def finished(loop, speed=1.0):
    run = loop.finish()
    assert run.faults == []
    assert_differential_drive(run.poses, run.period, speed)
    return run


@pytest.mark.parametrize("speed", [0.2, 0.5, 2.0])
@pytest.mark.parametrize("degrees", [2, 10, 19, 45, 90, 180])
def test_a_robot_keeps_to_its_path_round_any_corner(speed, degrees):
    onward = (3 + 2 * math.cos(math.radians(degrees)), 2 * math.sin(math.radians(degrees)))
    run = finished(ClosedLoop(*fleet(speed=speed, a=(0, (0, 0), (3, 0), onward)), delay_probability=0.3), speed)
    assert run.tracking_error < 0.025
    assert run.goal_error < 0.01


def test_a_curve_of_slight_bends_is_driven_without_stopping():
    arc = [(4 * math.sin(angle), 4 - 4 * math.cos(angle)) for angle in np.arange(0, 1.5, 0.06)]
    run = finished(ClosedLoop(*fleet(speed=0.5, a=(0, *arc))), 0.5)
    speeds = np.linalg.norm(np.diff(np.array(run.poses["a"])[:, :2], axis=0), axis=1) / run.period
    assert speeds[20:-25].min() > 0.2


def test_a_robot_is_never_ahead_of_its_plan():
    problem, plan = fleet(a=(1.5, (0, 0), (3, 0), (3, 3)))
    run = finished(ClosedLoop(problem, plan))
    for step, (x, y, _) in enumerate(run.poses["a"]):
        assert x + y <= plan["a"].position_at(step * run.period).sum() + 0.005


def test_a_robot_stopped_for_a_minute_causes_waiting_and_then_all_arrive():
    loop = ClosedLoop(*fleet(**CROSSING))
    loop.run_for(3.0)
    loop.simulator.bodies["a"].stopped = True
    loop.run_for(60.0)
    assert loop.simulator.bodies["b"].pose.y == pytest.approx(-0.58, abs=0.01)
    loop.simulator.bodies["a"].stopped = False
    assert least_gap(finished(loop).poses, RADIUS) > 0.07


def test_without_the_gate_the_same_stop_causes_contact():
    loop = ClosedLoop(*fleet(**CROSSING), gated=False)
    loop.run_for(4.0)
    loop.simulator.bodies["a"].stopped = True
    loop.run_for(10.0)
    loop.simulator.bodies["a"].stopped = False
    run = loop.finish()
    assert run.contacts == 1
    assert "a and b touch" in run.faults[0]
    assert least_gap(run.poses, RADIUS) < 0


def test_a_robot_with_stale_odometry_stops_and_is_waited_for():
    loop = ClosedLoop(*fleet(**CROSSING))
    loop.run_for(3.0)
    loop.blind.add("a")
    loop.run_for(1.7)
    assert loop.simulator.bodies["a"].velocity == STOP
    loop.run_for(10.0)
    assert loop.simulator.bodies["b"].pose.y < -0.5
    assert reports(loop)["a"].pose is None
    assert reports(loop)["a"].moving  # nobody knows where it came to rest
    loop.blind.clear()
    finished(loop)


@pytest.mark.parametrize(("latency", "odometry_every"), [(0.0, 1), (0.3, 1), (0.1, 6)])
def test_latency_slow_odometry_and_noise_stay_within_the_tolerance(latency, odometry_every):
    problem, plan = fleet(a=(0, (-4, 0), (0, 0), (2, 0.3), (2, 3)), b=(3, (0, -4), (0, 4)))
    driving, random = Driving(latency=latency), np.random.default_rng(0)
    simulator, follower = Simulator(problem, driving, 0.3), Follower(driving)
    follower.take([driver.track for driver in ClosedLoop(problem, plan).follower.drivers.values()], 0.1, 0.0)
    on_the_way = deque([{}] * round(latency / driving.period))
    for step in range(1200):
        for name, body in simulator.bodies.items() if step % odometry_every == 0 else ():
            follower.see(name, Measurement(simulator.time, FloorPose(*(body.pose + random.normal(0, 0.002, 3)))))
        on_the_way.append(follower.step(simulator.time))
        simulator.tell(on_the_way.popleft())
        simulator.step(driving.period)
        assert not follower.standing
    assert simulator.least_gap > 0.05
    assert math.dist(simulator.bodies["a"].pose[:2], (2, 3)) < 0.02
    assert math.dist(simulator.bodies["b"].pose[:2], (0, 4)) < 0.02


def test_a_revision_takes_over_with_no_braking_although_the_robot_is_late():
    loop = ClosedLoop(*fleet(a=(0, (0, 0), (10, 0))))
    loop.simulator.bodies["a"].stopped = True
    loop.run_for(5.0)
    loop.simulator.bodies["a"].stopped = False
    loop.run_for(2.0)
    give(loop, track("a", (0, 0, 0), (10, 10, 0), (11.6, 10, 0), (14.6, 10, 3)))
    for _ in range(40):
        loop.step()
        assert loop.simulator.bodies["a"].velocity.speed == pytest.approx(1.0)
    assert finished(loop).poses["a"][-1][:2] == pytest.approx((10, 3), abs=0.01)


def test_a_plan_that_drops_released_motion_is_refused_and_in_the_end_taken_at_rest():
    loop = ClosedLoop(*fleet(**LINE))
    loop.run_for(3.0)
    released = reports(loop)["a"].released
    loop.follower.take([track("a", (0, 0, 0), (10, 0, -10)), track("b", (0, 0, 2), (10, 10, 2))], 0.1, 3.0, (7, 1))
    loop.run_for(0.9)
    a, b = loop.simulator.bodies.values()
    assert (loop.follower.refused_key, b.velocity.speed) == ((7, 1), pytest.approx(1.0))
    loop.run_for(3.5)
    assert (a.velocity, b.velocity, loop.follower.standing) == (STOP, STOP, False)
    assert a.pose[:2] == pytest.approx((released, 0), abs=0.01)
    loop.run_for(1.0)
    assert [report.lost for report in reports(loop).values()] == [True, False]


def test_however_late_a_robot_is_it_is_released_only_a_little_beyond_where_it_could_stop():
    loop = ClosedLoop(*fleet(**LINE))
    loop.simulator.bodies["a"].stopped = True
    loop.run_for(30.0)
    assert 0.5 < reports(loop)["a"].released < 1.5


@pytest.mark.parametrize(("crosses_at", "refused"), [(9.0, True), (30.0, False)])
def test_a_plan_with_the_same_way_and_other_times_takes_over_unless_another_robot_would_cross_first(
    crosses_at, refused
):
    loop = ClosedLoop(*fleet(a=(0, (0, 0), (10, 0)), b=(99, (1, -2), (1, 2))))
    loop.simulator.bodies["a"].stopped = True
    loop.run_for(5.0)
    tracks = [track("a", (20, 0, 0), (30, 10, 0)), track("b", (crosses_at - 2, 1, -2), (crosses_at + 2, 1, 2))]
    loop.follower.take(tracks, 0.1, loop.simulator.time, (7, 1))
    assert (loop.follower.refused_key if refused else loop.follower.plan_key) == (7, 1)


def test_a_restarted_planner_with_the_old_starts_is_not_taken_for_the_old_plan():
    loop = ClosedLoop(*fleet(**LINE))
    loop.run_for(3.0)
    give(loop, track("a", (4, 0, 0), (14, 10, 0), id=2), track("b", (4, 0, 2), (14, 10, 2), id=2))
    loop.run_for(2.0)
    assert [(each.track_id, each.lost, each.moving) for each in reports(loop).values()] == [(2, True, False)] * 2


def test_a_hold_brings_robots_to_rest_where_their_progress_says_and_they_restart_from_there():
    loop = ClosedLoop(*fleet(**LINE))
    loop.run_for(3.0)
    loop.follower.holding = True
    assert reports(loop)["a"].moving
    loop.run_for(1.5)
    x = reports(loop)["a"].clock
    assert not reports(loop)["a"].moving
    assert loop.simulator.bodies["a"].pose.x == pytest.approx(x, abs=1e-6)
    loop.follower.holding = False
    give(loop, track("a", (9, x, 0), (9 + x, 0, 0), id=2), track("b", (5, x, 2), id=2))
    assert finished(loop).poses["a"][-1][:2] == pytest.approx((0, 0), abs=0.01)


def test_a_robot_that_leaves_brakes_while_the_others_drive_on():
    loop = ClosedLoop(*fleet(**LINE))
    loop.run_for(3.0)
    give(loop, track("b", (0, 0, 2), (10, 10, 2)))
    loop.run_for(2.0)
    assert [body.velocity.speed for body in loop.simulator.bodies.values()] == [0.0, pytest.approx(1.0)]
    assert list(loop.follower.drivers) == list(reports(loop)) == ["b"]


def test_after_a_withdrawal_robots_stop_and_are_still_reported():
    loop = ClosedLoop(*fleet(**LINE))
    loop.run_for(3.0)
    give(loop)
    loop.run_for(2.0)
    assert [(each.track_id, each.moving, each.pose.y) for each in reports(loop).values()] == [
        (0, False, 0),
        (0, False, 2),
    ]


def test_a_robot_pushed_off_its_path_stops_the_fleet_until_it_is_back():
    loop = ClosedLoop(*fleet(**LINE))
    loop.run_for(3.0)
    a, b = loop.simulator.bodies.values()
    before, a.pose = a.pose, a.pose._replace(y=0.3)
    loop.run_for(3.0)
    assert (a.velocity, b.velocity) == (STOP, STOP)
    assert reports(loop)["a"].lost
    a.pose = before
    assert loop.finish().faults == []


@pytest.mark.parametrize(("back", "drives_on"), [(0.01, True), (2.0, False)])
def test_a_clock_that_jumps_back_drops_the_plan_but_a_slight_correction_does_not(back, drives_on):
    loop = ClosedLoop(*fleet(**LINE))
    loop.run_for(3.0)
    loop.simulator.time -= 0.05 + back
    loop.run_for(4.0)
    assert (loop.simulator.bodies["a"].velocity != STOP) == drives_on
    assert reports(loop)["a"].track_id == int(drives_on)


def test_a_robot_turns_to_its_final_heading():
    loop = ClosedLoop(*fleet(a=(0, (0, 0), (2, 0))))
    give(loop, track("a", (0, 0, 0), (2, 2, 0), final_heading=-2.0))
    assert finished(loop).poses["a"][-1].yaw == pytest.approx(-2.0, abs=0.02)


def test_released_paths_end_where_a_robot_must_wait_or_turn_or_its_release_ends():
    follower = Follower(Driving(), steers=False)
    east = track("a", (0, -4, 0), (4, 0, 0), (8, 4, 0), (10, 4, 0), (12, 4, 2))
    follower.take([east, track("b", (2, 0, -4), (10, 0, 4))], 0.1, 0.0)

    def ends(now, x, y=-4):
        for _ in range(2):
            follower.see("a", Measurement(now, FloorPose(x, 0, 0)))
            follower.see("b", Measurement(now, FloorPose(0, y, 0)))
            follower.step(now)
        return [(d.goal.corners[-1] if d.goal else d.stands_at)[:2] for d in follower.drivers.values()]

    assert ends(0.0, -4) == [(-1, 0), (0, -4)]
    assert ends(2.0, -4) == [(-1, 0), (0, -1)]
    assert ends(3.0, -1.5, -2)[1] == pytest.approx((0, -0.58), abs=1e-5)
    assert ends(6.1, 1.4, -2) == [(4, 0), (0, 1)]
    follower.holding = True
    follower.step(6.1)
    assert [(driver.goal, driver.stands_at) for driver in follower.drivers.values()] == [(None, None)] * 2


@pytest.mark.parametrize("wrong", [{"period": 0}, {"latency": -1}, {"acceleration": math.nan}])
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Driving(**wrong)
