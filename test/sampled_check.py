"""A plan checker that shares nothing with the package: it reads both files itself, and looks at many moments."""

import itertools
import json
import math

import numpy as np
import yaml

CLOSE = 1e-5


def faults_of(scenario_file, plan_file):
    """Return what is wrong with a plan. The scenario has an inline roadmap of plain two-way edges."""
    scenario, plan = yaml.safe_load(scenario_file.read_text()), json.loads(plan_file.read_text())
    places, edges = scenario["roadmap"]["vertices"], [set(edge) for edge in scenario["roadmap"]["edges"]]
    routes = {agent["name"]: agent["waypoints"] for agent in plan["agents"]}
    moments = np.linspace(0, max(route[-1]["arrive"] for route in routes.values()) + 1, 20_000)
    faults, disks = [], {}
    for agent in ({**scenario["defaults"], **given} for given in scenario["agents"]):
        name, route = agent["name"], routes[agent["name"]]
        end = route[-1]["vertex"] if agent.get("makes_way") else agent.get("goal", agent["start"])
        if (route[0]["vertex"], route[-1]["vertex"]) != (agent["start"], end):
            faults.append(f"{name} has the wrong ends")
        for here, there in itertools.pairwise(route):
            needed = math.dist(places[here["vertex"]], places[there["vertex"]]) / agent["speed"]
            if {here["vertex"], there["vertex"]} not in edges or here["depart"] < here["arrive"] - CLOSE:
                faults.append(f"{name} makes a move that it cannot")
            if abs(there["arrive"] - here["depart"] - needed) > CLOSE:
                faults.append(f"{name} has the wrong speed")
        knots = [(stop[key], *places[stop["vertex"]]) for stop in route for key in ("arrive", "depart")][:-1]
        times, xs, ys = zip(*knots)
        disks[name] = agent["radius"], np.interp(moments, times, xs) + 1j * np.interp(moments, times, ys)
    for (a, (r, mine)), (b, (s, theirs)) in itertools.combinations(disks.items(), 2):
        gaps = np.abs(mine - theirs) - r - s
        if gaps.min() < min(scenario.get("margin_m", 0), gaps[0]) - CLOSE:
            faults.append(f"{a} and {b} come too close")
    if abs(sum(route[-1]["arrive"] for route in routes.values()) - plan["cost"]) > CLOSE:
        faults.append("the cost is misstated")
    return faults
