import math
import random
from dataclasses import replace

import numpy as np
import pytest
from fleet_support import lattice
from random_problems import bay_problem, dense_problem, random_problem
from sites import compiled, crowded_grid, roadmap

from mapf_lra_ros import Agent, InfeasibleError, Obstacle, Problem, Roadmap, Stop, validate
from mapf_lra_ros.bench.instances import convoys, on_cells, tee
from mapf_lra_ros.core.commitment import committed
from mapf_lra_ros.planning.refusals.feasibility import check_places, check_reachable
from mapf_lra_ros.search.heuristic import crowd_search
from mapf_lra_ros.search.heuristic.crowd_search import CrowdSearch, Guidance

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def searched(problem):
    instance, distances = compiled(problem)
    check_places(instance)
    check_reachable(instance, distances)
    return instance, CrowdSearch.of(instance, distances, 0, 64) if instance.movers else None


def valid_plan(instance, paths):
    found = instance.plan(paths)
    assert not validate(instance.problem, found)
    return found


def first_plan(problem, work=2e9):
    instance, search = searched(problem)
    paths = search and search.first_plan(work)
    return valid_plan(instance, paths) if paths else None


def changed(problem, change):
    rng = random.Random(0)
    return replace(problem, agents=[replace(agent, **change(rng)) for agent in problem.agents])


def bent(problem):
    rng, old = random.Random(0), problem.roadmap
    moved = [replace(v, position=tuple(x + rng.uniform(-0.07, 0.07) for x in v.position)) for v in old.vertices]
    return replace(changed(problem, lambda _: {"radius": 0.25}), roadmap=Roadmap(moved, old.edges))


CROWD = crowded_grid(10, 75, neighbours=4)


@pytest.mark.parametrize(
    "problem",
    [
        CROWD,
        crowded_grid(10, 75, neighbours=8),
        crowded_grid(10, 50, neighbours=16),
        bent(CROWD),
        changed(CROWD, lambda rng: {"radius": rng.uniform(0.1, 0.45), "speed": rng.uniform(0.5, 2)}),
        replace(changed(CROWD, lambda _: {"turn_rate": 1.0}), margin_m=0.1, margin_s=0.2),
        changed(CROWD, lambda rng: {"ready_time": rng.uniform(0, 5)}),
        changed(CROWD, lambda rng: {"goal": None, "makes_way": True} if rng.random() < 0.5 else {}),
        tee(8),
        convoys(4),
        convoys(3, depth=3, turn_rate=1.0),
    ],
    ids=["grid", "diagonals", "long moves", "bent", "mixed", "turns", "late", "idle", "tee", "bay", "siding"],
)
def test_a_crowd_or_a_corridor_gets_a_valid_plan(problem):
    assert first_plan(problem)


def test_a_row_of_agents_sets_off_at_once():
    row = on_cells([(x, 0) for x in range(7)], [((x, 0), (x + 3, 0)) for x in range(4)])
    assert [route.arrival for route in first_plan(row).routes] == pytest.approx([3] * 4)


def test_a_full_ring_rotates_only_where_the_corners_leave_room():
    trips = list(zip(SQUARE, SQUARE[1:] + SQUARE[:1]))
    assert first_plan(on_cells(SQUARE, trips, radius=math.sqrt(2) / 4)).makespan == pytest.approx(1)
    assert first_plan(on_cells(SQUARE, trips, radius=0.36)) is None
    assert first_plan(replace(on_cells(SQUARE, trips, radius=0.35), margin_s=0.1)) is None


def test_an_agent_pushes_one_that_stands_beside_its_edge():
    places = {"a": (0, 0), "b": (4, 0), "p": (2, 0.3), "q": (2, 2)}
    found = first_plan(Problem(roadmap(places, ["ab", "pq"]), [Agent("x", "a", "b"), Agent("y", "p", "p")]))
    assert found["y"].vertices == ("p", "q", "p")


def test_agents_swap_through_a_bay_behind_no_wait_vertices():
    places = {"a": (0, 0), "m": (2, 0), "b": (4, 0), "u": (2, 0.3), "v": (2.2, 0.6), "s": (2.2, 1.5)}
    found = first_plan(Problem(roadmap(places, ["amb", "muvs"], "uv"), [Agent("x", "a", "b"), Agent("y", "b", "a")]))
    assert any("s" in route.vertices for route in found.routes)


@pytest.mark.parametrize(("depth", "station"), [(1, -1), (3, -1), (3, -3), (6, -6)])
@pytest.mark.parametrize("visitors", [1, 5])
def test_agents_that_make_way_are_led_out_of_a_dead_end_with_little_search(depth, station, visitors):
    hall, dead_end = [(x, y) for x in range(-3, 4) for y in (0, -1)], [(0, y) for y in range(1, 7)]
    problem = on_cells(hall + dead_end, [(cell, cell) for cell in hall[:visitors] + dead_end[-depth:]])
    agents = [replace(agent, goal=None, makes_way=True) for agent in problem.agents]
    agents[:visitors] = [replace(agent, stops=[Stop(agents[station].start)]) for agent in agents[:visitors]]
    instance, search = searched(replace(problem, agents=agents))
    assert valid_plan(instance, search.first_plan(2e9))
    assert (search.runs, search.steps < 150) == (1, True)  # the plan itself takes about 100


def test_agents_first_get_out_of_the_way_of_an_obstacle():
    cart = Obstacle("cart", 0.2, [2, 14], [(2, -3), (2, 9)], stays=False)
    assert first_plan(replace(crowded_grid(6, 12, neighbours=4), obstacles=[cart]))


def test_a_crowd_under_way_keeps_its_lead_ins():
    problem = crowded_grid(8, 24, neighbours=4)
    old = first_plan(problem)
    under_way = [committed(problem.roadmap, agent, old[agent.name], 2.4) for agent in problem.agents]
    homeward = [replace(agent, goal=first.start) for agent, first in zip(under_way, problem.agents)]
    assert any(agent._lead_in for agent in homeward)
    assert first_plan(replace(problem, agents=homeward))


def test_a_run_that_drags_on_is_begun_again(monkeypatch):
    monkeypatch.setattr(crowd_search, "_LEAST_RUN", 3)
    monkeypatch.setattr(crowd_search, "_RUN", 0)
    instance, search = searched(CROWD)
    valid_plan(instance, search.first_plan(2e9))
    assert search.runs > 1


def test_searching_on_finds_short_cuts():
    instance, search = searched(convoys(3))
    first, later = (instance.prices.cost(valid_plan(instance, search.find(work))) for work in (1e9, 3e8))
    assert later < min(0.7 * first, 156)


def test_looking_ahead_makes_a_crowd_cheaper():
    instance, search = searched(crowded_grid(16, 100, neighbours=4))
    plain = instance.cost_of(search.find(1e9))
    search.begin(Guidance(2.0, 2.0, np.ones(len(instance.graph.moves))))
    assert instance.prices.cost(valid_plan(instance, search.find(1e9))) < 0.92 * plain


@pytest.mark.parametrize("looks_ahead", [False, True])
@pytest.mark.parametrize("heading", [0.0, math.pi / 2])
def test_an_agent_sets_out_as_it_faces_and_turns_once(heading, looks_ahead):
    instance, search = searched(Problem(lattice(5, 5, 1.0), [Agent("r1", "a0", "e4", turn_rate=1.0, heading=heading)]))
    for _ in range(5):
        search.begin(Guidance(2.0, 2.0, np.ones(80)) if looks_ahead else None)
        assert instance.cost_of(search.find(1e9)) == pytest.approx(8 + math.pi / 2)


@pytest.mark.parametrize("limits", [{}, {"turn_rate": 0.2}, {"turn_rate": 1.5, "acceleration": 0.3}])
def test_an_agent_that_looks_ahead_puts_off_no_turn_however_slow_it_or_some_door_is(limits):
    floor = lattice(5, 5, 1.0)
    edges = [replace(edge, delay=10.0 * (edge.start == "a4")) for edge in floor.edges]
    agent = Agent("r1", "a0", "e3", heading=math.pi, **limits)
    _, search = searched(Problem(Roadmap(floor.vertices, edges), [agent]))
    search.begin(Guidance(2.0, 2.0, np.ones(80)))
    assert search.find(1e9)
    assert search.steps == 7


@pytest.mark.parametrize("draw", [random_problem, bay_problem, dense_problem])
def test_whatever_it_finds_is_valid(draw):
    planned = 0
    for seed in range(150):
        try:
            planned += bool(first_plan(draw(seed), 2e6))
        except InfeasibleError:
            continue
    assert planned >= 30
