import gc
import itertools
import threading
from dataclasses import replace

import pytest
from numba.core import event
from numba.core.dispatcher import Dispatcher
from random_problems import random_problem
from sites import crossing, crowded_grid, revisions_within, siding

from mapf_lra_ros import Agent, MapfError, NoPlanError, Options, Plan, Problem, SolverError, plan, revisions, validate
from mapf_lra_ros.bench.instances import convoys, tee
from mapf_lra_ros.core.commitment import Commitment, committed
from mapf_lra_ros.core.stop_signal import StoppedError, StopSignal
from mapf_lra_ros.planning.anytime import live_revisions, warm_up
from mapf_lra_ros.search.heuristic.crowd_search import CrowdSearch
from mapf_lra_ros.search.heuristic.path_search import PathSearch
from mapf_lra_ros.smt.solver import Solver

ENDLESS = Options(delta=0, time_limit=-1)


def test_one_seed_gives_the_same_revisions_on_one_thread_and_two():
    def story(**options):
        results = itertools.islice(revisions(crowded_grid(8, 20), replace(ENDLESS, **options)), 6)
        return [(result.plan, result.lower_bound) for result in results]

    assert story(threads=1) == story(threads=2) == story(threads=2)
    assert story(seed=1) != story(seed=0)


@pytest.mark.parametrize("engine", ["hybrid", "smt"])
def test_cancelling_keeps_the_best_plan(engine):
    problem, cancel = crowded_grid(8, 14), threading.Event()
    for result in revisions(problem, replace(ENDLESS, engine=engine), cancel=cancel):
        cancel.set()
        last = result
    assert last.status == "cancelled"
    assert not validate(problem, last.plan)


def test_cancelling_reaches_into_z3(monkeypatch):
    """Z3 is given no limit on its work, and a problem that it cannot finish: 15 pigeons in 14 holes."""
    cancel = threading.Event()
    with StopSignal(cancel=cancel) as stop:
        solver = Solver(stop, 0)
        holes = [[solver.new("Bool") for _ in range(14)] for _ in range(15)]
        for pigeon in holes:
            solver.forbid([], *pigeon)
        for hole in zip(*holes):
            for pair in itertools.combinations(hole, 2):
                solver.forbid(pair)
        calling = stop.calling
        monkeypatch.setattr(stop, "calling", lambda interrupt: cancel.set() or calling(interrupt))
        with pytest.raises(StoppedError):
            solver.check([], 2**32)


def test_cancelling_before_the_first_plan_says_so():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(NoPlanError) as caught:
        plan(crossing(), ENDLESS, cancel=cancel)
    assert caught.value.cancelled


def test_the_time_limit_ends_with_the_best_plan(monkeypatch):
    costs = []
    monkeypatch.setattr(StopSignal, "seconds", property(lambda _: len(costs)))  # the clock ticks once for each revision
    for result in revisions(crowded_grid(10, 40), Options(delta=0, time_limit=3)):
        costs.append(result.cost)
    assert (result.status, len(costs), result.cost) == ("time_limit", 4, min(costs))


def test_leaving_the_iterator_ends_its_threads():
    before = set(threading.enumerate())
    results = revisions(crowded_grid(8, 20), ENDLESS)
    list(itertools.islice(results, 3))
    started = set(threading.enumerate()) - before
    results.close()
    for thread in started:
        thread.join(30)
    assert started
    assert not any(thread.is_alive() for thread in started)


def test_preprocessing_that_cannot_look_up_is_left_behind():
    cancel, never = threading.Event(), threading.Event()
    with StopSignal(cancel=cancel) as stop:
        assert stop.wait_for(lambda: 7) == 7
        with pytest.raises(StoppedError):
            stop.wait_for(lambda: cancel.set() or never.wait(60))
    never.set()


def test_two_blocks_of_robots_cross_a_crowded_room():
    grid = crowded_grid(8, 1, neighbours=4).roadmap
    agents = [Agent(f"r{x}{y}", f"x{x}y{y}", f"x{7 - x}y{7 - y}", 0.4) for x in range(3) for y in range(8)]
    problem = Problem(grid, agents)
    assert not validate(problem, next(revisions(problem, Options(time_limit=120))).plan)


def test_a_crowd_gets_a_plan_at_once_and_its_cost_falls_quickly():
    problem = crowded_grid(12, 110, neighbours=4)
    first, *_, last = revisions_within(24, problem, Options(threads=1))
    assert not validate(problem, last.plan)
    assert last.cost < 0.85 * first.cost


@pytest.mark.parametrize(("problem", "most"), [(tee(5), 66), (convoys(3), 149)], ids=["tee", "bay"])
def test_robots_in_a_corridor_cost_no_more_than_with_whole_steps(problem, most):
    assert revisions_within(22, problem, Options(threads=1))[-1].cost <= most


def test_a_crowd_of_points_and_disks_gets_a_valid_plan():
    crowd = crowded_grid(10, 80, neighbours=4)
    problem = replace(
        crowd, agents=[replace(a, radius=0.3 if i % 4 == 0 else 1e-7) for i, a in enumerate(crowd.agents)]
    )
    assert not validate(problem, next(revisions(problem, ENDLESS)).plan)


def test_a_colliding_plan_from_an_engine_is_never_handed_out(monkeypatch):
    monkeypatch.setattr(PathSearch, "placed", lambda self: {a: self._distances.shortest_path(a) for a in (0, 1)})
    with pytest.raises(SolverError, match="a and b collide"):
        next(revisions(crossing()))


def test_a_failing_kernel_becomes_a_solver_error(monkeypatch):
    plan(crossing())
    monkeypatch.setattr(PathSearch, "place", lambda *_: 1 / 0)
    with pytest.raises(SolverError, match="ZeroDivisionError"):
        plan(crossing())


def test_z3_alone_raises_the_bound_to_the_optimum(monkeypatch):
    problem = crowded_grid(4, 6, seed=1)
    best = plan(problem, Options(delta=1e-4, time_limit=120))
    monkeypatch.setattr("mapf_lra_ros.planning.bounds.partition._LARGEST_SEARCHED", 0)
    monkeypatch.setattr("mapf_lra_ros.planning.bounds.small_groups.LARGEST_GROUP", 0)
    monkeypatch.setattr("mapf_lra_ros.planning.bounds.whole_fleet._MOST_AGENTS", 0)
    result = plan(problem, Options(delta=1e-4, time_limit=120))
    assert result.revisions[0].lower_bound < 0.99 * best.cost
    assert (result.status, result.cost) == ("bound_met", pytest.approx(best.cost, rel=2e-4))


def test_z3_places_a_group_that_no_search_can(monkeypatch):
    plan(crossing())
    monkeypatch.setattr("mapf_lra_ros.planning.first_plan._StuckGroup.by_search", lambda *_: None)
    monkeypatch.setattr(PathSearch, "place", lambda self, *_: not self._queue.size[0])
    monkeypatch.setattr(PathSearch, "place_within_budget", lambda *_: False)
    monkeypatch.setattr(CrowdSearch, "of", lambda *_: None)
    monkeypatch.setattr(PathSearch, "stuck", lambda self: [{0}, {1}])
    assert next(revisions(siding())).revisions[0].source == "smt"


def test_a_hint_keeps_the_routes_that_still_fit():
    problem = crowded_grid(10, 12)
    old = plan(problem, Options(time_limit=120)).plan
    free = next(vertex for vertex in problem.roadmap.ids if all(vertex not in r.vertices for r in old.routes))
    first, *others = problem.agents
    changed = replace(problem, agents=[replace(first, goal=free), *others])
    new = next(live_revisions(changed, Options(seed=5), hint=old)).plan
    assert new[first.name].vertices[-1] == free
    assert all(new[agent.name] == old[agent.name] for agent in others)


@pytest.mark.parametrize(("engine", "agents"), [("hybrid", 24), ("smt", 9)])
def test_revisions_keep_committed_motion_and_the_bound_of_the_whole_request(engine, agents):
    problem, in_force, costs = crowded_grid(8, agents), [], []
    options = Options(engine=engine, delta=0, time_limit=120)
    for result in live_revisions(problem, options, commitment=lambda: in_force[-1] if in_force else None):
        assert all(binding.kept_by(result.plan) for binding in in_force[-1:])
        assert not validate(problem, result.plan)
        costs.append(result.cost)
        in_force.append(Commitment(result.plan, 0.7 if len(set(costs)) < 2 else 1e3))
    assert costs[-1] < costs[0]
    assert result.status == "time_limit"
    assert result.seconds < options.time_limit
    assert result.lower_bound <= plan(problem, Options(delta=0.2, time_limit=120)).cost


def test_a_committed_agent_drives_on_to_a_vertex_where_it_may_wait():
    problem = crossing(no_wait="c")
    route = plan(problem).plan["a"]
    agent = committed(problem.roadmap, problem.agents[0], route, route.depart[0] + 0.1)
    assert (agent.start, agent._lead_in.vertices) == ("e", ("w", "c", "e"))
    back = plan(replace(problem, agents=[replace(agent, goal="w"), Agent("b", "s")])).plan
    assert back["a"].vertices == ("w", "c", "e", "c", "w")
    assert Commitment(Plan([route]), route.depart[0] + 0.1).kept_by(back)


def test_nothing_compiles_after_the_warm_up():
    warm_up()
    kernels = [item for item in gc.get_objects() if isinstance(item, Dispatcher)]
    before = [len(kernel.signatures) for kernel in kernels]
    with event.install_recorder("numba:compile") as compiles:
        for problem in [
            crowded_grid(6, 14),
            crowded_grid(6, 27, neighbours=4),
            siding(),
            convoys(2),
            *map(random_problem, range(20)),
        ]:
            for options in (Options(objective="energy"), Options(objective="makespan"), Options(engine="smt")):
                try:
                    revisions_within(2 if options.engine == "smt" else 6, problem, replace(options, delta=0))
                except MapfError:
                    continue
    assert [kernel for kernel, count in zip(kernels, before) if len(kernel.signatures) != count] == []
    assert not compiles.buffer
