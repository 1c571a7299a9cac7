import math

import pytest

from mapf_lra_ros import Agent, Obstacle, Problem, Roadmap, Vertex
from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.execution.steering import STOP, Command
from mapf_lra_ros.simulation.simulator import Simulator


def passing(beside):
    """Return a simulator in which "mover" faces along the x axis, and "post" stands 2 m ahead and to its left."""
    roadmap = Roadmap([Vertex("a", (0, 0)), Vertex("b", (2, beside))], [])
    return Simulator(Problem(roadmap, (Agent("mover", "a", speed=2.0), Agent("post", "b"))), Driving())


@pytest.mark.parametrize(("beside", "touching"), [(0.45, [("mover", "post")]), (0.55, [])])
def test_the_least_gap_is_found_between_the_ends_of_a_step(beside, touching):
    simulator = passing(beside)
    simulator.tell({"mover": Command(2.0, 0.0)})
    simulator.step(2.0)
    assert simulator.bodies["mover"].pose.x == 4.0
    assert (list(simulator.contacts), simulator.least_gap) == (touching, pytest.approx(beside - 0.5))


def test_a_robot_keeps_to_its_limits_and_stops_on_a_command_that_is_not_finite():
    simulator, speeds = passing(9.0), []
    simulator.tell({"mover": Command(50.0, 0.0)})
    for _ in range(3):
        simulator.step(1.0)
        speeds.append(simulator.bodies["mover"].velocity.speed)
    simulator.tell({"mover": Command(math.nan, 0.0)})
    assert (speeds, simulator.bodies["mover"].command) == ([1.0, 2.0, 2.0], STOP)


def test_a_robot_that_drives_into_an_obstacle_touches_it():
    pallets = [Obstacle(name, 0.3, [0], [[2, y]]) for name, y in (("pallet", 0.5), ("crate", 0.6))]
    simulator = Simulator(Problem(Roadmap([Vertex("a", (0, 0))], []), [Agent("r1", "a")], pallets), Driving())
    simulator.tell({"r1": Command(1.0)})
    for _ in range(80):
        simulator.step(0.05)
    assert list(simulator.contacts) == [("r1", "pallet")]
    assert simulator.least_gap == pytest.approx(-0.05)
