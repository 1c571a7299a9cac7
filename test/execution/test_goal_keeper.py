import pytest

from mapf_lra_ros.execution.goal_keeper import GoalKeeper
from mapf_lra_ros.execution.paths import Goal
from mapf_lra_ros.execution.steering import FloorPose

NEAR, FAR = (Goal((FloorPose(0, 0, 0), FloorPose(x, 0, 0)), 0.5) for x in (1, 2))


def holding(goal, *, accepted=True):
    keeper = GoalKeeper()
    keeper.sent(goal, 0.0)
    if accepted:
        keeper.accepted()
    return keeper


def first_sent(keeper, goal):
    return next(tenths / 10 for tenths in range(100) if keeper.should_send(goal, tenths / 10))


def test_a_longer_path_goes_soon_and_the_same_one_is_repeated_for_a_server_that_has_forgotten_it():
    assert first_sent(holding(NEAR), FAR) == 0.5
    assert first_sent(holding(NEAR), NEAR) == first_sent(holding(NEAR, accepted=False), FAR) == 2.0


@pytest.mark.parametrize(("succeeded", "goal", "after"), [(True, FAR, 0), (True, NEAR, 1), (False, FAR, 1)])
def test_the_next_goal_follows_a_success_at_once_and_a_failure_after_a_pause(succeeded, goal, after):
    keeper = holding(NEAR)
    assert keeper.ended(0.0, succeeded=succeeded) is not succeeded
    assert (keeper.busy, first_sent(keeper, goal)) == (False, after)


def test_a_cancel_is_repeated_until_it_is_answered_and_is_no_failure():
    keeper = holding(NEAR)
    keeper.cancelled(1.0)
    assert [keeper.should_cancel(time) for time in (1.1, 1.5)] == [False, True]
    assert not keeper.ended(1.6, succeeded=False)
    assert (keeper.should_cancel(9.0), keeper.should_send(NEAR, 1.6)) == (False, True)


def test_a_cancel_that_overtakes_its_goal_is_not_believed():
    keeper = holding(NEAR, accepted=False)
    keeper.cancelled(0.1)
    keeper.nothing_to_cancel(0.15)
    keeper.accepted()
    assert keeper.busy
    assert keeper.should_cancel(0.2)


def test_a_server_that_is_new_or_back_may_hold_an_old_goal():
    keeper = GoalKeeper()
    assert keeper.should_cancel(0.0)
    keeper.lost_server()
    assert not keeper.busy
    keeper.found_server()
    assert keeper.should_cancel(0.0)
