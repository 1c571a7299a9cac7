"""Zones, levels and delays, on problems whose optima can be worked out on paper."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from sites import compiled, revisions_within

from mapf_lra_ros import (
    Agent,
    Edge,
    InfeasibleError,
    InputError,
    Obstacle,
    Options,
    Problem,
    Roadmap,
    Vertex,
    plan,
    validate,
)
from mapf_lra_ros.formats import grid_roadmap
from mapf_lra_ros.planning.bounds.queueing import queue_bounds
from mapf_lra_ros.search.heuristic.crowd_search import CrowdSearch

engines = pytest.mark.parametrize("engine", ["hybrid", "smt"])


def best(problem, engine="hybrid"):
    result = plan(problem, Options(delta=1e-5, engine=engine, time_limit=-1))
    assert not validate(problem, result.plan)
    return result


def lanes(count=2, on_vertices=(), on_edges=(), **margins):
    """Lanes of 3 m, far apart, with an agent on each. The vertices and edges with these numbers are in one zone."""
    vertices = [
        Vertex(f"{lane}.{x}", (x, 5 * lane), zones=("Z",) * (x in on_vertices))
        for lane in range(count)
        for x in range(4)
    ]
    edges = [
        Edge(f"{lane}.{x}", f"{lane}.{x + 1}", zones=("Z",) * (x in on_edges))
        for lane in range(count)
        for x in range(3)
    ]
    return Problem(Roadmap(vertices, edges), [Agent(f"r{n}", f"{n}.0", f"{n}.3") for n in range(count)], **margins)


@engines
@pytest.mark.parametrize(
    ("zone", "delay"),
    [
        ({"on_edges": [1]}, 1),
        ({"on_edges": [0, 1, 2]}, 3),
        ({"on_edges": [0, 1, 2], "on_vertices": [1, 2]}, 3),
        ({"on_edges": [1], "margin_s": 0.25}, 1.25),
        ({"on_vertices": [1]}, 0),
        ({"on_vertices": [1], "margin_s": 0.5}, 0.5),
    ],
)
def test_a_zone_holds_one_agent_at_a_time(zone, delay, engine):
    assert best(lanes(**zone), engine).cost == pytest.approx(6 + delay, rel=1e-4)


@engines
def test_an_agent_may_not_pass_a_vertex_of_a_zone_while_another_stands_on_one(engine):
    problem = lanes(on_vertices=[0, 1])
    first, second = problem.agents
    agents = [replace(first, start="0.1", ready_time=5), replace(second, start="1.3", goal="1.0")]
    assert best(replace(problem, agents=agents), engine).cost == pytest.approx(7 + 6, rel=1e-4)


def test_the_validator_sees_a_shared_zone_even_as_one_agent_goes_from_edge_to_edge():
    together = best(lanes()).plan
    assert [str(fault) for fault in validate(lanes(on_edges=[1]), together)] == [
        "r0 and r1 are both in the zone Z at t=1.0000 s"
    ]
    site = lanes().roadmap
    vertices = [replace(v, zones=("Z",) * (v.id in ("0.1", "1.1"))) for v in site.vertices]
    edges = [replace(edge, zones=("Z",) * edge.start.startswith("0")) for edge in site.edges]
    assert len(validate(replace(lanes(), roadmap=Roadmap(vertices, edges)), together)) == 1


@pytest.mark.parametrize(
    ("zone", "goals", "cause"),
    [
        ({"on_vertices": [0]}, None, "r0 and r1 are both in the zone Z at t=0"),
        ({"on_vertices": [3]}, None, r"r0 and r1 would both end in the zone Z \(0.3 and 1.3\)"),
        ({"on_vertices": [0], "on_edges": [2]}, "parked", "r1 cannot reach its goal 1.3 from 1.1: r0 is parked"),
    ],
)
def test_a_zone_that_two_need_for_good_is_refused(zone, goals, cause):
    problem = lanes(**zone)
    if goals:
        problem = replace(problem, agents=[Agent("r0", "0.0"), Agent("r1", "1.1", "1.3")])
    with pytest.raises(InfeasibleError, match=cause):
        plan(problem)


def test_a_zone_that_all_must_pass_gives_a_queueing_bound():
    problem = lanes(12, on_edges=[1], margin_s=0.5)
    instance, distances = compiled(problem)
    bounds = queue_bounds(instance, distances, [distances.shortest_path(agent) for agent in range(12)])
    assert max(value for _, value in bounds) == pytest.approx(12 * 3 + 66 * 1.5)
    assert revisions_within(4, problem, Options(delta=1e-3))[-1].status == "bound_met"


@engines
def test_a_delay_is_stood_after_the_turn_even_on_a_no_wait_vertex(engine):
    vertices = [Vertex("a", (0, 0)), Vertex("b", (2, 0), no_wait=True), Vertex("c", (2, 2))]
    site = Roadmap(vertices, [Edge("a", "b", delay=1), Edge("b", "c", delay=3, device="door")])
    route = best(Problem(site, [Agent("x", "a", "c", turn_rate=np.pi / 4)]), engine).plan["x"]
    assert (route.depart - route.arrive)[:2] == pytest.approx([1, 5], rel=1e-4)


def floors(**lift):
    """Two floors with the same corridor, and a lift at its end."""
    vertices = [Vertex(f"{level}{x}", (2 * x, 0), level=level) for level in "GU" for x in range(3)]
    edges = [Edge(f"{level}{x}", f"{level}{x + 1}") for level in "GU" for x in range(2)]
    return Roadmap(vertices, [*edges, Edge("G2", "U2", **lift)])


@engines
def test_agents_on_different_levels_never_meet(engine):
    swapping = [Agent("x", "G0", "G2"), Agent("y", "U2", "U0")]
    assert best(Problem(floors(duration=5), swapping, margin_m=0.2), engine).cost == pytest.approx(8)
    assert best(Problem(floors(duration=5), [Agent("x", "G0", "U1"), Agent("y", "U0")]), engine).cost == pytest.approx(
        11
    )


def test_an_obstacle_is_on_its_level_or_else_on_all():
    def outcome(level):
        pallet = Obstacle("pallet", 0.3, [0], [(2, 0)], level=level)
        return plan(Problem(floors(duration=5), [Agent("x", "U0", "U2")], [pallet])).cost

    assert outcome("G") == 4
    for level in ("U", None):
        with pytest.raises(InfeasibleError, match="pallet is parked in the way"):
            outcome(level)
    with pytest.raises(InputError, match="the roadmap has no level 'Up'"):
        outcome("Up")


def test_a_malformed_building_is_named():
    with pytest.raises(InputError, match="edge G2 -> U2 joins two levels, so it needs a duration"):
        floors()
    with pytest.raises(InputError, match="positions have two coordinates"):
        Roadmap([Vertex("a", (0, 0, 1), level="G")], [])
    with pytest.raises(InputError, match="vertex a: a zone needs a name"):
        Roadmap([Vertex("a", (0, 0), zones=[""])], [])


def test_parallel_edges_share_their_zones_and_their_longest_delay():
    site = lanes().roadmap
    doubled = Roadmap(site.vertices, [*site.edges, *(Edge(f"{n}.0", f"{n}.1", zones=["Z"], delay=2) for n in "01")])
    assert best(replace(lanes(), roadmap=doubled)).cost == pytest.approx(6 + 2 * 2 + 1, rel=1e-4)


@pytest.mark.parametrize("on_edges", [False, True])
def test_the_configuration_search_takes_a_crowd_through_zones(on_edges):
    grid, rng = grid_roadmap(np.ones((8, 8), bool), 4), random.Random(0)
    zones = {v.id: (f"Z{v.position[1] // 3:g}",) * (v.position[0] in (3, 4)) for v in grid.vertices}
    edges = [replace(edge, zones=(zones[edge.start] + zones[edge.end]) * on_edges) for edge in grid.edges]
    site = Roadmap([replace(v, zones=zones[v.id]) for v in grid.vertices], edges)
    outside = [name for name in site.ids if not zones[name]]
    trips = zip(itertools.count(), rng.sample(outside, 24), rng.sample(outside, 24))
    problem = Problem(site, [Agent(f"r{i}", start, goal, 0.35) for i, start, goal in trips])
    instance, distances = compiled(problem)
    assert not validate(problem, instance.plan(CrowdSearch.of(instance, distances, 0, 64).first_plan(1e9)))
