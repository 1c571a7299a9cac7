import math

import pytest

from mapf_lra_ros import Options, Plan, Route
from mapf_lra_ros.bench.lifelong import IdealFleet, lifelong
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.dispatch.requests import Report, Status
from mapf_lra_ros.dispatch.schedule import Schedule
from mapf_lra_ros.dispatch.settings import Settings


@pytest.mark.parametrize("driving", [{}, {"turn_rate": 1.5, "margin_m": 0.1, "margin_s": 0.3}])
def test_every_goal_is_reached_with_no_contact_and_no_jump(driving):
    row = lifelong(12, 25, Settings(radius=0.35, **driving), Options(delta=1.0, time_limit=-1.0, threads=1))
    assert (row["reached"], row["refused"], row["contacts"], row["largest_jump_m"]) == (25, 0, 0, 0.0)
    assert row["least_gap_m"] >= driving.get("margin_m", 0.0) - 2e-6


def report(stamp, **lines):
    routes = [Route(name, 0.25, ("a", "b"), line, (0.0, 4.0), (0.0, math.inf)) for name, line in lines.items()]
    return Report(Status.RUNNING, "", True, stamp, "map", Schedule(plan=Plan(routes), robots=dict.fromkeys(lines)))


def test_the_ideal_fleet_sees_a_contact_between_waypoints_and_a_jump_between_plans():
    fleet = IdealFleet()
    fleet.publish(report(0, r1=[(-2, 0), (2, 0)], r2=[(2, 0.4), (-2, 0.4)]))
    fleet.publish(report(3 * SECOND, r1=[(-2, 0.7), (2, 0.7)]))
    assert (fleet.contacts, fleet.least_gap, fleet.largest_jump) == (1, pytest.approx(-0.1), pytest.approx(0.7))
