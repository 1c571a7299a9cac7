import pytest
from support import SHARED, needs_shared

from mapf_lra_ros import Options
from mapf_lra_ros.bench import delays
from mapf_lra_ros.bench.instances import nav2_fleet


@needs_shared
@pytest.mark.parametrize("graph", delays.GRAPHS)
def test_twelve_held_up_robots_arrive_untouched_only_with_the_gate(graph):
    assert len(nav2_fleet(SHARED / "data", graph, 0, 0.1).agents) == 12
    gated, free = delays.measure(SHARED / "data", graph, 0, Options(delta=9.0, time_limit=-1.0))
    assert (gated["faults"], gated["contacts"]) == (0, 0)
    assert gated["least_gap_m"] > 0
    assert gated["tracking_error_m"] < 0.04
    assert gated["goal_error_m"] <= 0.05
    assert free["contacts"] > 0
