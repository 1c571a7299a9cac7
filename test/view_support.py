"""Scenes whose pictures can be worked out by hand."""

import math

import numpy as np

from mapf_lra_ros import Agent, Edge, Obstacle, Plan, Problem, Result, Revision, Roadmap, Route, Vertex, validate
from mapf_lra_ros.formats import OccupancyMap
from mapf_lra_ros.view.scene import Scene

AWKWARD = "</script><img src=x onerror=alert(1)><!-- $script & \"é'"
PLACES = {"w": (-4, 0), "e": (4, 0), "s": (0, -4), "n": (0, 4)}


def crossing(wait=2.0, names=("a", "b"), shift=(0, 0), occupancy=None, obstacles=()):
    """The first robot, of radius 0.5 m, drives east from time 0; the second, of 0.25 m, drives north after `wait`."""
    at = {name: (x + shift[0], y + shift[1]) for name, (x, y) in PLACES.items()}
    roadmap = Roadmap([Vertex(*vertex) for vertex in at.items()], [Edge("w", "e"), Edge("s", "n", one_way=True)])
    problem = Problem(roadmap, [Agent(names[0], "w", "e", 0.5), Agent(names[1], "s", "n", 0.25)], obstacles)
    routes = [
        Route(names[0], 0.5, "we", [at["w"], at["e"]], [0, 8], [0, math.inf]),
        Route(names[1], 0.25, "sn", [at["s"], at["n"]], [0, 8 + wait], [wait, math.inf]),
    ]
    revisions = Revision(0.1, 24, 16, "search"), Revision(0.4, 16 + wait, 16, "search")
    result = Result(Plan(routes), "time_limit", "global", "sum_of_costs", 16 + wait, 16, 1.0, revisions)
    return Scene(names[0], problem, result, validate(problem, result.plan), occupancy)


def restricted(occupancy=None):
    """Of three lanes, the lowest is open, the middle one fits the small robot only, and the top one fits neither.

    The small robot has no goal and makes way along the middle lane. The large one is parked.
    """
    vertices = [Vertex(f"{side}{y}", (x, y)) for y in (0, 2, 4) for side, x in (("w", 0), ("e", 4))]
    edges = [Edge(f"w{y}", f"e{y}", max_radius=widest) for y, widest in ((0, 0.5), (2, 0.3), (4, 0.1))]
    problem = Problem(Roadmap(vertices, edges), [Agent("small", "w2", makes_way=True), Agent("large", "w0", None, 0.5)])
    routes = [
        Route("small", 0.25, ("w2", "e2"), [(0, 2), (4, 2)], [0, 4], [0, math.inf]),
        Route("large", 0.5, ("w0",), [(0, 0)], [0], [math.inf]),
    ]
    return Scene(
        "lanes", problem, Result(Plan(routes), "bound_met", "global", "sum_of_costs", 4, 4, 0.0), (), occupancy
    )


def clinic(upper_start=30.0, occupancy=None):
    """A porter goes through a door, dwells 3 s at `hall` until 9 s, rides a lift from 15 s to 17 s, and drives back.

    On the upper level, right above it, a nurse drives the other way from `upper_start`.
    """
    places = {"desk": (0, 0), "hall": (4, 0), "car": (8, 0), "side": (4, 4)}
    vertices = [
        Vertex(name + mark, at, zones=("lift",) * (name == "car"), level=level)
        for level, mark in (("ground", ""), ("upper", "'"))
        for name, at in places.items()
    ]
    lift = {"zones": ("lift",), "device": "lift"}
    edges = [Edge("desk", "hall", delay=2, device="door"), Edge("hall", "car", delay=2, **lift), Edge("hall", "side")]
    edges += [Edge("car", "car'", duration=2, **lift), Edge("car'", "hall'"), Edge("hall'", "desk'")]
    edges += [Edge("hall'", "side'")]
    agents = [
        Agent("porter", "desk", "desk'", 0.5, stops=[("hall", 3)]),
        Agent("nurse", "side'", "car'", 0.5, stops=["hall'"]),
    ]
    problem = Problem(Roadmap(vertices, edges), agents, [Obstacle("pillar", 0.4, [0], [[0, 4]])])

    def route(name, stays):
        vertices, arrive, depart = zip(*stays)
        return Route(name, 0.5, vertices, [places[vertex.strip("'")] for vertex in vertices], arrive, depart)

    porter = [("desk", 0, 2), ("hall", 6, 11), ("car", 15, 15), ("car'", 17, 17), ("hall'", 21, 21)]
    nurse = [
        ("side'", 0, upper_start),
        ("hall'", upper_start + 4, upper_start + 4),
        ("car'", upper_start + 8, math.inf),
    ]
    plan = Plan([route("porter", [*porter, ("desk'", 25, math.inf)]), route("nurse", nurse)])
    result = Result(plan, "bound_met", "global", "sum_of_costs", 33 + upper_start, 33, 0.0)
    return Scene("clinic", problem, result, validate(problem, plan), occupancy, "upper" if occupancy else None)


def turned_map():
    """A map turned a quarter to the left, whose one wall covers x from -4 to -2 and y from 1 to 3."""
    free = np.ones((80, 80), dtype=bool)
    free[60:80, 50:70] = False
    return OccupancyMap(free, np.where(free, 254, 0).astype(np.uint8), 0.1, (4.0, -4.0, math.pi / 2))


def patch(picture, colour, slack=12):
    """Return the centre (x, y) of the pixels of a colour, and their number."""
    wanted = [int(colour[i : i + 2], 16) for i in (1, 3, 5)]
    rows, columns = np.nonzero(np.abs(np.asarray(picture.convert("RGB"), dtype=int) - wanted).max(axis=2) <= slack)
    return (np.array([np.median(columns), np.median(rows)]) if len(rows) else None), len(rows)
