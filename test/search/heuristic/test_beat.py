"""Finding the beat that a fleet on a grid can keep."""

import math
from dataclasses import replace

import pytest
from fleet_support import lattice

from mapf_lra_ros import Agent, Problem, Roadmap, Route, Stop
from mapf_lra_ros.core.objective import Prices
from mapf_lra_ros.core.stop_signal import StopSignal
from mapf_lra_ros.search.heuristic.beat import NO_BEAT, beat_of
from mapf_lra_ros.search.model.instance import Instance

FLOOR = lattice(3, 5, 1.0)
AGENTS = [
    Agent(f"r{i}", f"b{i}", radius=0.35, speed=0.5, turn_rate=math.pi / 4, heading=0.0, stops=[Stop(f"c{i}", 4.0)])
    for i in range(5)
]


def beat(agents=AGENTS, floor=FLOOR, **margins):
    problem = Problem(floor, agents, **margins)
    return beat_of(Instance(problem, Prices.of(problem, "sum_of_costs"), StopSignal()))


def test_a_fleet_at_rest_sets_out_on_a_beat_of_one_move_if_most_of_it_faces_along_the_lanes():
    askew = [replace(agent, heading=0.3) for agent in AGENTS]
    for agents in (AGENTS, askew[:2] + AGENTS[2:]):
        seconds, phase = beat(agents)
        assert (seconds, math.remainder(phase, 2)) == pytest.approx((2.0, 0.0))
    assert beat(askew) == NO_BEAT


@pytest.mark.parametrize(
    "change", [{"speed": 1.0}, {"radius": 0.25}, {"radius": 0.4}, {"stops": [Stop("c0", 0.2)]}, {"acceleration": 9.0}]
)
def test_one_agent_that_does_not_fit_the_beat_ends_it(change):
    assert beat([replace(AGENTS[0], **change), *AGENTS[1:]]) == NO_BEAT


def test_there_is_none_with_odd_turns_uneven_lanes_or_a_margin_that_outlasts_it():
    uneven = Roadmap([replace(v, position=(-0.5, 0)) if v.id == "a0" else v for v in FLOOR.vertices], FLOOR.edges)
    assert beat([replace(agent, turn_rate=1.0) for agent in AGENTS]) == NO_BEAT
    assert beat([replace(agent, turn_rate=None) for agent in AGENTS], uneven) == beat(margin_s=0.2) == NO_BEAT


@pytest.mark.parametrize(
    ("arrivals", "expected"), [([0.4, 1.1, 2.4, 0.4, 0.9], (2.0, 0.4)), ([0.4, 1.1, 0.4, 0.7, 0.9], NO_BEAT)]
)
def test_a_moving_fleet_has_the_phase_that_most_of_it_keeps(arrivals, expected):
    agents = [
        replace(a, _lead_in=Route(a.name, 0.35, (f"a{i}", a.start), [(0, i), (1, i)], [-2, time], [time - 2, 0]))
        for i, (a, time) in enumerate(zip(AGENTS, arrivals))
    ]
    seconds, phase = beat(agents)
    assert (seconds, phase % 2) == pytest.approx(expected)
