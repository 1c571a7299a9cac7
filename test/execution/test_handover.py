"""Where a track comes near a robot that its gate does not know."""

import math

import pytest

from mapf_lra_ros.execution.handover import first_near
from mapf_lra_ros.execution.track import Track, Vehicle, Waypoint

VEHICLE = Vehicle(name="r1", radius=0.25, speed=1.0)


def track(*places):
    return Track(VEHICLE, [Waypoint(time, x, y, storey=storey) for x, y, storey, time in places], levels=("0", "1"))


@pytest.mark.parametrize(
    ("place", "clock", "expected"),
    [
        ((2.0, 0.0, 0), 0.0, 1.4),
        ((2.0, 0.5, 0), 1.9, 1.9),
        ((2.0, 0.5, 0), 2.1, math.inf),
        ((2.0, 0.7, 0), 0.0, math.inf),
        ((2.0, 0.0, 1), 0.0, math.inf),
        ((4.0, 0.0, 1), 0.0, 4.0),
    ],
    ids=["ahead", "near already", "passed", "beside", "upstairs", "in the cabin upstairs"],
)
def test_only_closing_in_on_its_level_counts(place, clock, expected):
    ride = track((0, 0, 0, 0.0), (4, 0, 0, 4.0), (4, 0, 1, 9.0))
    assert first_near(ride, clock, track((*place, 0.0)), 0.1) == pytest.approx(expected)
