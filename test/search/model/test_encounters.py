import pytest
from sites import CROSSING_DELAY, compiled, crossing

from mapf_lra_ros.search.model.encounters import Encounters


def test_retiming_cuts_waits_and_keeps_the_order():
    instance, distances = compiled(crossing())
    paths = [distances.shortest_path(agent) for agent in (0, 1)]
    for path, delay in zip(paths, (9, 3)):
        path["depart"] += delay
        path["arrive"] += delay
    encounters = Encounters(instance, [0, 1], paths, instance.given)
    assert not len(encounters.colliding())
    arrivals = [path["arrive"][-1] for path in encounters.earliest(encounters.order())]
    assert arrivals == pytest.approx([4 + CROSSING_DELAY, 4])
