"""Every real plan must satisfy every clause that Lazy CBS derives, which is far more than not undercutting its bound.

Outside CI, `PYTHONPATH=test python test/search/lazy_cbs/test_soundness.py FIRST LAST` checks a range of seeds.
"""

import itertools
import math
import random
import sys
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from random_problems import bay_problem, dense_problem, random_problem, with_tasks
from sites import compiled

from mapf_lra_ros import Agent, Edge, InfeasibleError, Options, Problem, Roadmap, Vertex, validate
from mapf_lra_ros.core.commitment import committed
from mapf_lra_ros.planning.bounds.passage import retimed
from mapf_lra_ros.planning.contributions import Contributions
from mapf_lra_ros.planning.hybrid import hybrid
from mapf_lra_ros.planning.refusals.feasibility import check_places, check_reachable
from mapf_lra_ros.search.lazy_cbs import lazy_cbs
from mapf_lra_ros.search.lazy_cbs.bans import BEFORE_START, CORRIDOR, LANE, PLACE
from mapf_lra_ros.search.lazy_cbs.lazy_cbs import LazyCbs
from mapf_lra_ros.search.lazy_cbs.trail import NONE

OBJECTIVES = ("sum_of_costs", "sum_of_costs", "sum_of_costs", "makespan", "energy")


def aisle_problem(seed):
    """A ring of aisles with dead ends, in which one vertex has a twin that all but coincides with it."""
    rng = random.Random(seed)
    count, turns, mixed, late = rng.randint(5, 8), *(rng.random() < 0.3 for _ in range(3))
    places = {f"r{i}": (3 * math.cos(math.tau * i / count), 3 * math.sin(math.tau * i / count)) for i in range(count)}
    ends = [(f"r{i}", f"r{(i + 1) % count}") for i in range(count - (rng.random() < 0.3))]
    for i in rng.sample(range(count), rng.randint(1, 3)):
        chain = [f"r{i}", *(f"d{i}_{k}" for k in range(rng.randint(1, 3)))]
        places |= {name: tuple(x * (1 + 0.4 * k) for x in places[f"r{i}"]) for k, name in enumerate(chain)}
        ends += itertools.pairwise(chain)
    ids = list(places)
    places["twin"] = places["r1"][0] + rng.choice([0, 0.004]), places["r1"][1]
    ends += [("r0", "twin"), ("twin", rng.choice(["r1", "r2"]))]
    agents = []
    for i, (start, goal) in enumerate(zip(rng.sample(ids, rng.randint(3, 5)), rng.sample(ids, 5))):
        makes_way = rng.random() < 0.1
        sizes = (rng.uniform(0.1, 0.4), rng.choice([0.5, 1, 2]), rng.choice([1, 3])) if mixed else ()
        timing = {"ready_time": late * rng.uniform(0, 4), "turn_rate": 1.5 if turns else None}
        agents.append(Agent(f"a{i}", start, None if makes_way else goal, *sizes, makes_way=makes_way, **timing))
    roadmap = Roadmap([Vertex(*item) for item in places.items()], [Edge(*pair) for pair in ends])
    return Problem(roadmap, agents, margin_m=rng.choice([0, 0, 0.1]), margin_s=rng.choice([0, 0, 0.3]))


def some_plans(instance, distances, rounds):
    try:
        check_places(instance)
        check_reachable(instance, distances)
        updates = (
            hybrid(instance, distances, Options(delta=0.01, threads=1), {}, Contributions()) if instance.movers else ()
        )
        return [update.paths for update in itertools.islice(updates, rounds) if update.paths]
    except InfeasibleError:
        return []


def values_in(plan, search):
    """Return the value that a real plan gives to each of the solver's variables, worked out from their definitions."""
    relaxed, meaning, solver = search._search.relaxed, search._search.meaning, search._solver
    values, entered, occupied = [], [], defaultdict(list)
    for agent, (mover, path) in enumerate(zip(relaxed.movers, plan)):
        links, enters = relaxed.links[path["move"]], np.floor(path["depart"] / search._tick + 1e-6)
        drives = relaxed.timings[agent, path["move"]]["drive"]
        arrivals, departures = [mover["since"], *(enters + drives)], [*enters, math.inf]
        for state, arrival, departure in zip([mover["start"], *links["target"]], arrivals, departures):
            occupied[relaxed.spots[state]["place"]].append((agent, arrival, departure + mover["headway"]))
        for i, lane in enumerate(links["lane"]):
            goes_on = i + 1 < len(links) and links[i + 1]["lane"] != lane ^ 1
            extra = min(mover["headway"], drives[i + 1]) if goes_on else 0
            occupied[lane].append((agent, enters[i], departures[i + 1] + extra))
        entered.append([BEFORE_START, *enters[relaxed.spots[links["source"]]["corridor"] == NONE]][-1])
        values.append(int((arrivals[-1] - mover["soonest"]) // meaning.periods[agent]))
    for number in range(len(plan), solver.counts[0]["variables"]):
        begin, end, kind, resource, owner, _ = meaning.statements[number].tolist()
        if number in search._members:
            values.append(sum(values[agent] for agent in search._members[number]))
        elif kind == CORRIDOR:
            values.append(entered[owner] <= begin)
        else:
            values.append(any(b <= begin and e > end and owner in (NONE, a) for a, b, e in occupied[resource]))
    return np.array(values)


def check(instance, distances, plans, work):
    """Hold a search against some plans, and count what it has made."""
    costs = [instance.prices.total(instance.costs(plan)) for plan in plans]
    if not (search := LazyCbs.of(instance, distances, 1.2 * max(costs))):
        return Counter()
    while search.work < work and not search.finished:
        if (relaxed := search.raise_bound(work, math.inf)) and (paths := retimed(instance, relaxed)):
            assert not validate(instance.problem, instance.plan(paths)), "an invalid plan"
            if (cost := instance.prices.total(instance.costs(paths))) <= max(costs):
                plans, costs = [*plans, paths], [*costs, cost]
    assert search.bound <= min(costs), "a false bound"
    solver, counts = search._solver, search._solver.counts[0]
    variable = solver.atoms["variable"][: counts["atoms"]]
    threshold = np.arange(counts["atoms"]) - solver.variables["atom"][variable] + 1
    events = solver.trail[: counts["events"]]
    for plan in plans:
        atoms = values_in(plan, search)[variable] >= threshold
        holds = np.column_stack([atoms, ~atoms]).ravel()
        assert holds[events["literal"][events["level"] == 0]].all(), "a false fact"
        for start, size, *_ in solver.clauses[: counts["clauses"]].tolist():
            assert holds[solver.literals[start : start + size]].any(), "a false clause"
        for group, bound in search.group_bounds():
            assert bound <= instance.costs(plan)[sorted(group)].sum(), "a false bound"
    booleans = np.flatnonzero(solver.variables["size"][: counts["variables"]] == 1)
    return Counter(search._search.meaning.statements["kind"][booleans].tolist()) + Counter(searches=1)


def check_seed(seed, rounds=6, work=3e6):
    """Check a problem, and the same one with its agents under way."""
    scale = (1, 1e-3, 1e3)[seed % 3]
    kinds = aisle_problem, dense_problem, aisle_problem, bay_problem, lambda seed: random_problem(seed, scale=scale)
    problem, made = kinds[seed % 5](seed // 5), Counter()
    if seed % 4 == 3:
        problem = with_tasks(problem, seed // 4)
        problem = replace(problem, agents=[replace(agent, stops=()) for agent in problem.agents])
    for _ in range(2):
        instance, distances = compiled(problem, OBJECTIVES[seed // 7 % 5])
        if not (plans := some_plans(instance, distances, rounds)):
            break
        made += check(instance, distances, plans, work)
        plan = instance.plan(plans[0])
        cut = 0.2 * max(route.arrival for route in plan.routes)
        agents = [committed(problem.roadmap, agent, plan[agent.name], cut) for agent in problem.agents]
        problem = replace(problem, agents=agents)
    return made


def test_real_plans_satisfy_all_that_is_derived():
    made = sum(map(check_seed, range(45)), Counter())
    assert min(made[kind] for kind in ("searches", LANE, PLACE, CORRIDOR)) >= 15


def test_a_headway_that_is_a_third_too_long_is_caught(monkeypatch):
    honest = lazy_cbs.relax

    def too_strict(instance):
        found = honest(instance)
        if found:
            found[0].movers["headway"] = np.floor(1.33 * found[0].movers["headway"])
        return found

    monkeypatch.setattr(lazy_cbs, "relax", too_strict)
    with pytest.raises(AssertionError, match="a false"):
        for seed in range(60):
            check_seed(seed)


if __name__ == "__main__":
    tally = Counter()
    for number in range(*map(int, sys.argv[1:])):
        try:
            tally += check_seed(number, 8, 1e7)
        except AssertionError as error:
            print(f"seed {number}: {error!r}", flush=True)
            tally["faults"] += 1
    print(dict(tally))
    sys.exit(bool(tally["faults"]))
