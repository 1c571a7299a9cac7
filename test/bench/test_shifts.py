import pytest
from fleet_support import lattice

from mapf_lra_ros import Agent, Problem
from mapf_lra_ros.bench.shifts import measure
from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.simulation import live_fleet


@pytest.mark.parametrize("breakdown", [False, True])
def test_a_short_shift_reaches_every_goal_with_no_contact_and_no_stop(monkeypatch, breakdown):
    ticks = iter(range(10**9))
    monkeypatch.setattr(live_fleet, "process_time", lambda: 0.02 * next(ticks))
    agents = [Agent(f"r{i}", start, speed=0.5) for i, start in enumerate(["a0", "c0", "a1"], 1)]
    row = measure(Problem(lattice(3, 2), agents), ["b0", "c1"], 100.0, 0, breakdown, Driving(period=0.1))
    assert [row[key] for key in ("refused", "stuck", "contacts", "fleet_stood_s")] == [0, 0, 0, 0]
    assert row["reached"] >= 6
    assert row["trip_over_lone"] > 1
