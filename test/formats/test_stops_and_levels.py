"""Stops, accelerations, zones, levels and delays in scenarios and tables."""

import numpy as np
import pytest
from formats_support import SAMPLES, content, edited, refusal, saved, saved_map

from mapf_lra_ros import Agent, Edge, Stop, Vertex
from mapf_lra_ros.formats import (
    from_networkx,
    read_roadmap,
    read_scenario,
    read_tasks,
    to_networkx,
    write_roadmap,
    write_scenario,
)

PROBLEM = read_scenario(SAMPLES / "two_floors.yaml")
PORTER_STOPS = (Stop("hall"), Stop("yard"), Stop("landing", 5))
AGENTS = (
    Agent("porter", "desk", "room", turn_rate=1, stops=PORTER_STOPS, acceleration=0.8, turn_acceleration=3),
    Agent("sweeper", "room", turn_rate=1, stops=(Stop("landing", 2),), acceleration=0.5),
)


def test_every_key_is_read():
    assert PROBLEM.agents == AGENTS
    assert PROBLEM.roadmap.vertices[5] == Vertex("landing", (4, 0), zones=("stairs",), level="upper")
    assert PROBLEM.roadmap.edges[0] == Edge("desk", "hall")
    assert PROBLEM.roadmap.edges[2] == Edge("hall", "cabin0", delay=4, zones=("lift", "lobby"), device="lift")
    assert PROBLEM.obstacles[0].level == "upper"


def test_a_table_says_the_same():
    assert read_tasks(SAMPLES / "two_floors.csv", PROBLEM.roadmap) == AGENTS


@pytest.mark.parametrize(
    ("cell", "stops"),
    [("hall", ["hall"]), ("[hall,yard]", ["hall", "yard"]), ("[4, 20], [0, 0.3]", ["yard", "room"]), ("[]", [])],
)
def test_a_cell_of_stops_needs_no_brackets(tmp_path, cell, stops):
    (agent,) = read_tasks(saved(tmp_path, f'name,start,stops\nr,desk,"{cell}"'), PROBLEM.roadmap)
    assert [stop.at for stop in agent.stops] == stops


@pytest.mark.parametrize("suffix", [".yaml", ".json"])
def test_a_scenario_is_written_whole(tmp_path, suffix):
    write_scenario(PROBLEM, path := tmp_path / f"scenario{suffix}")
    assert content(read_scenario(path)) == content(PROBLEM)


def test_graphml_and_networkx_keep_zones_levels_delays_and_devices(tmp_path):
    def one_way_edges(roadmap):
        return [roadmap._edge(row) for row in roadmap._arcs.tolist()]

    write_roadmap(PROBLEM.roadmap, path := tmp_path / "roadmap.graphml")
    for roadmap in (read_roadmap(path), from_networkx(to_networkx(PROBLEM.roadmap))):
        assert roadmap.vertices == PROBLEM.roadmap.vertices
        assert one_way_edges(roadmap) == one_way_edges(PROBLEM.roadmap)


def test_a_stop_on_an_occupancy_map_gets_a_vertex(tmp_path):
    saved_map(tmp_path, np.full((60, 60), 254))
    agent = "{name: r, start: [1, 1], stops: [[2.33, 4.17], {at: [4.61, 2.02], dwell: 3}, [2.33, 4.17]]}"
    problem = read_scenario(saved(tmp_path, f"roadmap: map.yaml\nagents: [{agent}]"))
    places = [problem.roadmap.positions[problem.roadmap.index(stop.at)].tolist() for stop in problem.agents[0].stops]
    assert places == [[2.33, 4.17], [4.61, 2.02], [2.33, 4.17]]


def test_ends_on_different_levels_do_not_conflict_when_they_snap(tmp_path):
    rows = "name,start_x,start_y,start_level\na,4.1,0,ground\nb,4.1,0.1,upper"
    assert [agent.start for agent in read_tasks(saved(tmp_path, rows), PROBLEM.roadmap)] == ["hall", "landing"]


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("{at: [0.1, 0], level: ground}", "[0.1, 0]", "line 20: the start of agent porter, [0.1, 0.0], is ambiguous"),
        ("[4, 20], {at", "[4, 0], {at", "line 21: stop 2 of agent porter, [4.0, 0.0], is ambiguous"),
        ("0], level: upper}\n    turn", "0], level: top}\n    turn", "level 'top', but the roadmap has only 'ground'"),
        ("{at: [0.1, 0], level: ground}", "{at: room, level: ground}", "'room', is not on level 'ground'"),
        ("[0.1, 0], level: ground", "[4, 20], level: upper", "is 20 m from the nearest vertex, 'landing'"),
        ("[0.1, 0], level: ground", "[0.1, 0], dwell: 3", "line 20: unknown key 'dwell'"),
        ("[2, -2], level: upper", "[2, -2], level: roof", "line 26: obstacle trolley is on level 'roof'"),
        ("dwell: 5", "dwell: -5", "line 21: the dwell at stop 3 of agent porter must be zero or more"),
        ("[hall, [4", "[hell, [4", "line 21: stop 1 of agent porter: unknown vertex 'hell'"),
        ("[{at: landing, dwell: 2}]", "landing", "line 24: stops must be a list"),
        ("zones: stairs", "no_wait: true", "line 21: stop 3 of agent porter has a dwell, but its vertex 'landing'"),
        ("zones: stairs", "zones: [[a]]", "line 8: each item of zones must be a name"),
        ("duration: 3, ", "", "edge cabin0 -> cabin1 joins two levels, so it needs a duration"),
        ("delay: 4", "delay: -4", "line 13: delay must be zero or more"),
        ("acceleration: 0.8", "acceleration: 0", "line 17: defaults: acceleration must be a positive number"),
    ],
)
def test_a_fault_is_refused_at_its_place(tmp_path, old, new, says):
    assert says in refusal(read_scenario, edited(tmp_path, "two_floors.yaml", old, new))


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("m/s^2", "g", "line 1: acceleration must be in m/s², not in 'g'"),
        ("dwell: 2}", "dwell: 2", "line 3: not valid YAML"),
        (",,,,0.5", ",,,upper,0.5", "line 3: this row has a goal_level, but no goal"),
        ("0,ground", "0,", "line 2: the start of agent porter, [0.1, 0.0], is ambiguous"),
    ],
)
def test_a_fault_in_a_table_is_refused_at_its_line(tmp_path, old, new, says):
    assert says in refusal(read_tasks, edited(tmp_path, "two_floors.csv", old, new), PROBLEM.roadmap)
