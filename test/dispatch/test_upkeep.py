from dataclasses import replace

from fleet_support import Fleet, go

from mapf_lra_ros import Options
from mapf_lra_ros.dispatch.upkeep import Upkeep


def test_each_retry_for_robots_that_stop_short_gets_more_time_until_one_succeeds():
    fleet, upkeep, usual = Fleet(), Upkeep(), Options(time_limit=3.0)
    fleet.plan(go("r1", "a0", "b0"))
    whole = fleet.state.snapshot()
    short, limits = replace(whole, schedule=replace(whole.schedule, conceded=True)), []
    for snapshot in [short] * 4 + [whole, short]:
        upkeep.reason(snapshot, 0.0, busy=False)
        limits.append(upkeep.options(usual).time_limit)
    assert limits == [6, 12, 24, 30, 3, 6]
    assert upkeep.options(Options(time_limit=-1.0)).time_limit == -1
