import numpy as np
import pytest
from fleet_support import lattice

from mapf_lra_ros import Agent, Problem, Stop
from mapf_lra_ros.core.objective import Prices
from mapf_lra_ros.core.stop_signal import StopSignal
from mapf_lra_ros.search.model import distances as module
from mapf_lra_ros.search.model.distances import Distances
from mapf_lra_ros.search.model.instance import Instance
from mapf_lra_ros.search.model.table_memory import TableMemory

FLOOR = lattice(5, 4)


def fleet(start="a0", heading=0.3, goal="e3", dwell=2.0, speed=1.0, parked="c1"):
    first = Agent("r1", start, goal, speed=speed, turn_rate=1.0, heading=heading, stops=[Stop("b2", dwell), "a0"])
    problem = Problem(FLOOR, [first, Agent("r2", "e0", turn_rate=1.0, stops=["a3"]), Agent("parked", parked)])
    return Instance(problem, Prices.of(problem, "sum_of_costs"), StopSignal())


@pytest.mark.parametrize(
    ("change", "made_again"),
    [
        ({}, 0),
        ({"start": "b2", "heading": 2.0}, 0),
        ({"goal": "d3"}, 1),
        ({"dwell": 1.0}, 1),
        ({"speed": 0.5}, 1),
        ({"parked": "c2"}, 2),
    ],
)
def test_remembered_tables_are_those_that_would_be_made(monkeypatch, change, made_again):
    memory, first, second, made = TableMemory(), fleet(), fleet(**change), []
    memory.fill(first, Distances(first, 1.0))
    table_row, remembered = module.table_row, Distances(second, 1.0)
    with monkeypatch.context() as patch:
        patch.setattr(module, "table_row", lambda *arguments: made.append(1) or table_row(*arguments))
        memory.fill(second, remembered)
    assert (len(made), remembered.holds_all) == (made_again, True)
    for agent in range(2):
        np.testing.assert_allclose(remembered.of(agent), Distances(second, 1.0).of(agent))
