"""Robots in real Gazebo, stepped by the test, so that nothing depends on how fast the machine is."""

import math

import numpy as np
import pytest
from gazebo_support import in_gazebo

from mapf_lra_ros import Agent, Obstacle, Problem, Roadmap, Vertex
from mapf_lra_ros.execution.steering import Command
from mapf_lra_ros.formats import OccupancyMap

PERIOD = 0.05


def drive(simulator, seconds, **commands):
    simulator.tell({name: Command(*command) for name, command in commands.items()})
    for _ in range(round(seconds / PERIOD)):
        simulator.step(PERIOD)


def test_robots_keep_their_own_limits_and_report_what_they_touch():
    rows = {"slow": 0, "turner": 2, "to_wall": 4, "to_crate": 6, "to_robot": 8}
    roadmap = Roadmap([*(Vertex(name, (0, y)) for name, y in rows.items()), Vertex("parked", (1.2, 8))], [])
    limits = {"slow": {"speed": 0.5, "acceleration": 0.25}, "turner": {"turn_rate": 0.8, "turn_acceleration": 0.5}}
    agents = [Agent(name, name, radius=0.3, **limits.get(name, {})) for name in roadmap.ids]
    cells = np.zeros((100, 40))
    cells[35:45, 8:10] = 100
    occupancy = OccupancyMap.from_grid(cells, 40, 100, 0.1)
    with in_gazebo(Problem(roadmap, agents, [Obstacle("crate", 0.4, [0], [(1.2, 6)])]), occupancy) as simulator:
        drive(simulator, 0.9, slow=(9, 0), turner=(0, 9), to_wall=(1, 0), to_crate=(1, 0), to_robot=(1, 0))
        assert not simulator.contacts
        drive(simulator, 2.1)
    bodies = simulator.bodies
    assert bodies["slow"].pose == pytest.approx((0.5 + 0.5, 0, 0), abs=0.02)
    assert bodies["slow"].velocity == pytest.approx((0.5, 0), abs=0.005)
    assert bodies["turner"].pose == pytest.approx((0, 2, 0.64 + 1.4 * 0.8), abs=0.03)
    assert set(simulator.contacts) == {("to_wall", "a wall"), ("to_crate", "crate"), ("to_robot", "parked")}
    assert simulator.contacts["to_wall", "a wall"].time == pytest.approx(math.sqrt(2 * 0.5), abs=2 * PERIOD)
    assert bodies["to_wall"].pose.x == pytest.approx(0.5, abs=0.01)
