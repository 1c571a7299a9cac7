from fleet_support import Fleet, go

from mapf_lra_ros.dispatch.requests import Status


def test_reading_the_state_after_the_clock_has_jumped_back_changes_and_publishes_nothing():
    fleet = Fleet()
    fleet.plan(go("r1", "a0", "e0"))
    state, before, published = fleet.state, fleet.schedule, len(fleet.reports)
    fleet.wait(-100)
    assert state.now() == state.snapshot().time == state.report(Status.RUNNING, "").stamp
    assert (state.schedule, len(fleet.reports)) == (before, published)
    state.check_clock()
    assert fleet.reports[-1].status == Status.WITHDRAWN
