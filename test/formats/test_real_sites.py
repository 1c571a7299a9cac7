"""The public files in ../shared: their counts, and a fleet planned on each site and judged by an outside checker."""

import csv
import json
import runpy

import numpy as np
import pytest
from formats_support import at, lengths, refusal, saved
from scipy.sparse.csgraph import connected_components, dijkstra
from support import SHARED, needs_shared

from mapf_lra_ros import Options, plan
from mapf_lra_ros.bench.sites import hotel_fleet
from mapf_lra_ros.formats import (
    load_roadmap,
    read_map,
    read_roadmap,
    read_scenario,
    read_tasks,
    write_plan,
    write_scenario,
)
from mapf_lra_ros.formats.occupancy.clearance import edge_clearances

pytestmark = needs_shared
DATA = SHARED / "data"


@pytest.mark.parametrize(
    ("name", "choices", "vertices", "arcs"),
    [
        ("nav2/depot_graph.geojson", {}, 34, 78),
        ("nav2/warehouse_graph.geojson", {}, 96, 172),
        ("nav2/aws_graph.geojson", {}, 40, 83),
        ("nav2/sample_graph.geojson", {}, 9, 24),
        ("rmf/office.building.yaml", {}, 29, 60),
        ("rmf/office_nav.yaml", {}, 24, 54),
        ("rmf/airport_terminal.building.yaml", {"graph": 2}, 126, 278),
        ("rmf/hotel.building.yaml", {"level": "L1", "graph": 0}, 21, 40),
        ("rmf/hotel.building.yaml", {"graph": 0}, 55, 112),
        ("rmf/campus.building.yaml", {}, 145, 181),
        ("lif/continua_example.lif.json", {"vehicle_type": "vehicle-002"}, 2, 1),
        ("lif/spec_10_7_station_two_nodes.lif.json", {}, 5, 6),
        ("lif/spec_10_10_three_vehicle_types.lif.json", {"vehicle_type": "Vehicle_Type_1"}, 4, 4),
        ("lif/spec_10_11_load_restrictions.lif.json", {}, 5, 8),
        ("lif/spec_10_12_parallel_edges.lif.json", {}, 3, 3),
        ("lif/spec_10_14_two_levels.lif.json", {}, 4, 5),
        ("ccbs/sparse/map.xml", {}, 170, 698),
        ("movingai/den520d.map", {}, 28178, 214004),
    ],
)
def test_a_real_file_has_its_known_counts(name, choices, vertices, arcs):
    roadmap = read_roadmap(DATA / name, **choices)
    assert (len(roadmap.ids), len(roadmap._arcs)) == (vertices, arcs)


def test_the_curve_in_the_lif_specification_misses_its_nodes():
    assert "misses its end nodes" in refusal(read_roadmap, DATA / "lif/spec_10_17_nurbs_edge.lif.json")


def test_the_lifts_of_the_hotel_line_up_across_its_levels():
    ground, upper = (read_roadmap(DATA / "rmf/hotel.building.yaml", level=level, graph=0) for level in ("L1", "L2"))
    for cabin in ("94", "95"):
        assert upper.nearest(at(ground, cabin))[1] < 0.3


@pytest.mark.parametrize(("site", "to_centres"), [("depot", 0.33), ("warehouse", 0.78)])
def test_the_nearest_wall_to_a_nav2_graph_is_where_it_was_measured(site, to_centres):
    occupancy = read_map(DATA / f"occupancy/{site}.yaml")
    nearest = edge_clearances(read_roadmap(DATA / f"nav2/{site}_graph.geojson"), occupancy, 1.0).min()
    assert to_centres - occupancy.resolution < nearest <= to_centres


def test_the_keep_out_zones_of_the_depot_close_the_lanes_that_come_near_them():
    graph, mask = DATA / "nav2/depot_graph.geojson", DATA / "occupancy/depot_keepout.yaml"
    roadmap = read_roadmap(graph, map=DATA / "occupancy/depot.yaml", keepout=mask)
    closed = {frozenset((edge.start, edge.end)) for edge in roadmap.edges if edge.max_radius < 0.2}
    assert closed == {frozenset(pair) for pair in (("23", "24"), ("12", "13"), ("13", "14"))}


def test_shortest_paths_add_up_to_what_other_planners_report():
    with (DATA / "peers/psipp.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["family"] != "bottleneck" and row["agents"] == "64"]
    assert len({row["family"] for row in rows}) >= 3
    for row in rows:
        if row["family"] == "roadmap-sparse":
            roadmap, tasks = read_roadmap(DATA / "ccbs/sparse/map.xml"), f"sparse/{row['task']}_task.xml"
        else:
            roadmap = read_roadmap(DATA / "ccbs/empty-16-16/map.xml", neighbours=2 ** int(row["family"][-1]))
            tasks = f"empty-16-16/empty-16-16-random-{row['task']}.xml"
        distances = dijkstra(lengths(roadmap))
        agents = read_tasks(DATA / "ccbs" / tasks, roadmap, count=64)
        total = sum(distances[roadmap.index(agent.start), roadmap.index(agent.goal)] for agent in agents)
        assert total == pytest.approx(float(row["lower_bound"]), rel=1e-6)


@pytest.mark.parametrize("name", ["den520d", "room-64-64-8", "warehouse-10-20-10-2-1"])
def test_paths_among_walls_have_the_lengths_that_moving_ai_lists(name):
    roadmap, tasks = read_roadmap(DATA / f"movingai/{name}.map"), DATA / f"movingai/{name}-random-1.scen"
    agents = read_tasks(tasks, roadmap, count=10)
    distances = dijkstra(lengths(roadmap), indices=[roadmap.index(agent.start) for agent in agents])
    found = [row[roadmap.index(agent.goal)] for row, agent in zip(distances, agents)]
    assert found == pytest.approx([float(line.split()[-1]) for line in tasks.read_text().splitlines()[1:11]])


def spread(roadmap, count, seed):
    """Return vertices of the largest part, at least a metre apart."""
    parts = connected_components(lengths(roadmap), connection="strong")[1]
    chosen = []
    for i in np.random.default_rng(seed).permutation(np.flatnonzero(parts == np.bincount(parts).argmax())):
        if all(np.linalg.norm(roadmap.positions[i] - roadmap.positions[j]) > 1 for j in chosen[:count]):
            chosen.append(i)
    return [roadmap.ids[i] for i in chosen[:count]]


def checked(folder, scenario):
    """Plan a scenario, and return its cost once the outside checker has found no fault."""
    problem = read_scenario(saved(folder, json.dumps(scenario)))
    write_scenario(problem, folder / "inline.yaml")
    write_plan(plan(problem, Options(delta=10, time_limit=60)), folder / "plan.json")
    checker = runpy.run_path(str(SHARED / "check_plan.py"))
    faults, costs = checker["check"](*(checker["load"](folder / name) for name in ("inline.yaml", "plan.json")))
    assert faults == []
    return costs["sum_of_costs"]


@pytest.mark.parametrize(
    ("name", "choices", "count"),
    [
        ("rmf/office.building.yaml", {}, 5),
        ("rmf/office_nav.yaml", {}, 4),
        ("rmf/hotel.building.yaml", {"level": "L1", "graph": 0}, 3),
        ("rmf/airport_terminal.building.yaml", {"graph": 2}, 12),
        ("rmf/campus.building.yaml", {}, 6),
        ("occupancy/depot.yaml", {"radius": 0.3}, 20),
    ],
)
def test_a_fleet_is_planned_on_a_real_site(tmp_path, name, choices, count):
    roadmap = load_roadmap(DATA / name, **choices).roadmap
    tasks = zip(spread(roadmap, count, 1), spread(roadmap, count, 2))
    agents = [{"name": f"r{i}", "start": start, "goal": goal} for i, (start, goal) in enumerate(tasks)]
    assert len(agents) == count
    scenario = {"roadmap": {"file": str(DATA / name), **choices}, "defaults": {"radius": 0.3, "speed": 0.5}}
    assert checked(tmp_path, {**scenario, "agents": agents}) > 0


@pytest.mark.parametrize("seed", range(3))
def test_six_robots_are_planned_to_other_floors_of_the_hotel(tmp_path, seed):
    problem = hotel_fleet(DATA, 6, seed, drivable=seed == 2)
    level = {vertex.id: vertex.level for vertex in problem.roadmap.vertices}
    assert all(level[agent.start] != level[agent.goal] for agent in problem.agents)
    write_scenario(problem, path := tmp_path / "hotel.json")
    assert checked(tmp_path, json.loads(path.read_text())) > 6 * (4 + 1 + 4)


def test_a_fleet_is_planned_to_a_lif_station(tmp_path):
    agents = [{"name": "r1", "start": "N3", "goal": "S01"}, {"name": "r2", "start": "N11", "goal": "N21"}]
    assert checked(tmp_path, {"roadmap": str(DATA / "lif/spec_10_7_station_two_nodes.lif.json"), "agents": agents}) > 30


def test_utm_coordinates_give_the_cost_of_the_same_site_at_the_origin(tmp_path):
    costs = []
    for east, north in ((0, 0), (691_234.567, 9_876_543.21)):
        points = {"w": (-2, 0), "e": (2, 0), "s": (0, -2), "n": (0, 2)}
        vertices = {name: [east + x, north + y] for name, (x, y) in points.items()}
        agents = [{"name": "r1", "start": "w", "goal": "e"}, {"name": "r2", "start": "s", "goal": "n"}]
        roadmap = {"vertices": vertices, "edges": [["w", "e"], ["s", "n"]]}
        costs.append(checked(tmp_path, {"roadmap": roadmap, "agents": agents}))
    assert costs == pytest.approx([8 + 0.5**0.5] * 2, abs=1e-4)
