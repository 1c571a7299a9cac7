import math

import numpy as np
import pytest

from mapf_lra_ros import Agent, Edge, Problem, Roadmap, Vertex
from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.execution.steering import STOP, Command
from mapf_lra_ros.simulation import record as records
from mapf_lra_ros.simulation.record import Record
from mapf_lra_ros.simulation.simulator import Simulator

LINE = Roadmap([Vertex(name, (x, 0)) for x, name in enumerate("abcde")], [Edge(*ends) for ends in ("ab", "bc", "cd")])
RUNNER = Agent("runner", "a", "d")


def recorded(*agents):
    """The runner starts after 1 s, and drives 3 m with a halt between two vertices."""
    simulator = Simulator(Problem(LINE, agents), Driving())
    record = Record.of(simulator, 0.05)
    for command, steps in ((STOP, 20), *((Command(1.0, 0.0), 30), (STOP, 40)) * 2):
        simulator.tell({"runner": command})
        for _ in range(steps):
            simulator.step(0.05)
            record.add(simulator)
    return record


def test_the_plan_of_a_run_is_where_the_robot_was_and_names_the_vertices_passed():
    record = recorded(RUNNER)
    route = record.as_plan(Problem(LINE, [RUNNER]), 0.5)["runner"]
    assert [vertex for vertex in route.vertices if vertex] == list("abcd")
    driven = np.array(record.agents["runner"])[10:, :2]
    assert np.array([route.position_at(0.05 * step) for step in range(len(driven))]) == pytest.approx(driven, abs=0.01)
    assert len(route.vertices) < len(driven) / 4


def test_a_robot_has_come_to_a_place_when_it_is_first_within_five_centimetres():
    record = recorded(RUNNER)
    came = [record.came_to("runner", vertex, 8.0) for vertex in LINE.vertices]
    assert came[:4] == pytest.approx([0, 1 + 1 + 0.45, 4.5 + math.sqrt(2 * 0.45), 7 - math.sqrt(2 * 0.05)], abs=0.06)
    assert came[4] is None


def test_a_record_is_read_as_it_was_written(tmp_path):
    alone, crash = recorded(RUNNER), recorded(RUNNER, Agent("cart", "c"))
    assert alone.least_gap == math.inf
    assert [fault.agents for fault in crash.faults(0.0)] == [("runner", "cart")]
    for record in (alone, crash):
        record.write(tmp_path / "run.json")
        assert Record.read(tmp_path / "run.json") == record
        assert "Infinity" not in (tmp_path / "run.json").read_text()


def test_a_long_run_keeps_its_first_poses_and_all_its_contacts(monkeypatch, caplog):
    monkeypatch.setattr(records, "MOST_POSES", 20)
    record = recorded(RUNNER, Agent("cart", "c"))
    assert (len(record.agents["cart"]), len(record.contacts), record.seconds) == (10, 1, pytest.approx(8))
    assert caplog.text.count("only the first 20 poses") == 1
