"""The benchmark's problems: those that are made here, and those read from the public data."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx as nx

from ..core.problem import Agent, Problem
from ..core.roadmap import Edge, Roadmap, Vertex
from ..formats import collected_warnings, load_tasks, read_roadmap

Cell = tuple[int, int]

RADIUS = math.sqrt(2) / 4  # of the agents in the paper and in the peers' results


def bottleneck(agents: int) -> Problem:
    """Return the paper's bottleneck: starts on a quarter circle of 50 m, goals opposite, and one vertex between."""
    vertices, fleet = [Vertex("centre", (0.0, 0.0))], []
    for i in range(agents):
        x, y = 50 * math.cos(i * math.pi / (2 * agents)), 50 * math.sin(i * math.pi / (2 * agents))
        vertices += [Vertex(f"start{i}", (x, y)), Vertex(f"goal{i}", (-x, -y))]
        fleet.append(Agent(f"a{i}", f"start{i}", f"goal{i}", RADIUS))
    return Problem(Roadmap(vertices, [Edge("centre", vertex.id) for vertex in vertices[1:]]), tuple(fleet))


def cramped_tree(seed: int) -> Problem:
    """Return a tree of 8 to 13 vertices with 3 or 4 agents of mixed size and speed, of whom one must back out."""
    rng = random.Random(seed)
    while True:
        points, tree, size = [(0.0, 0.0)], nx.Graph(), rng.randint(8, 13)
        while len(points) < size:
            parent, angle, length = rng.randrange(len(points)), rng.uniform(0, math.tau), rng.uniform(1, 3)
            point = points[parent][0] + length * math.cos(angle), points[parent][1] + length * math.sin(angle)
            if all(math.dist(point, other) >= 1 for other in points):
                tree.add_edge(parent, len(points))
                points.append(point)
        count = rng.randint(3, 4)
        trips = list(zip(rng.sample(range(size), count), rng.sample(range(size), count)))
        ways = [set(nx.shortest_path(tree, *trip)) for trip in trips]
        # One agent's whole trip lies on another's, so it has to leave its own way to let that one by.
        if any(mine is not theirs and mine <= theirs for mine in ways for theirs in ways):
            break
    roadmap = Roadmap(
        [Vertex(str(i), at) for i, at in enumerate(points)], [Edge(str(a), str(b)) for a, b in tree.edges]
    )
    agents = [
        Agent(f"a{i}", str(start), str(goal), rng.uniform(0.15, 0.35), rng.uniform(0.5, 2))
        for i, (start, goal) in enumerate(trips)
    ]
    return Problem(roadmap, tuple(agents))


def on_cells(cells: Sequence[Cell], trips: Sequence[tuple[Cell, Cell]], radius: float = 0.3, **agent: Any) -> Problem:
    """Return agents on unit cells with four neighbours. Each trip is a start and a goal."""
    names = {cell: f"x{cell[0]}y{cell[1]}" for cell in cells}
    edges = [Edge(names[x, y], names[to]) for x, y in cells for to in ((x + 1, y), (x, y + 1)) if to in names]
    agents = [Agent(f"r{i}", names[start], names[goal], radius, **agent) for i, (start, goal) in enumerate(trips)]
    return Problem(Roadmap([Vertex(name, cell) for cell, name in names.items()], edges), tuple(agents))


def tee(count: int) -> Problem:
    """Return agents that fill one arm of a T, and must reverse their order."""
    cells = [(x, 0) for x in range(2 * count + 1)] + [(count, y + 1) for y in range(count)]
    return on_cells(cells, [((i, 0), (count - 1 - i, 0)) for i in range(count)])


def convoys(count: int, depth: int = 1, **agent: Any) -> Problem:
    """Return two convoys that swap the ends of a corridor, which has one siding of this depth in the middle."""
    cells = [(x, 0) for x in range(4 * count + 1)] + [(2 * count, y + 1) for y in range(depth)]
    trips = [((i, 0), (3 * count + 1 + i, 0)) for i in range(count)]
    return on_cells(cells, trips + [(goal, start) for start, goal in trips], **agent)


def published(data: Path, family: str, task: int, agents: int) -> Problem:
    """Return the first agents of a public task. Families are named as in the peers' tables."""
    if family == "bottleneck":
        return bottleneck(agents)
    neighbours: int | None = 8
    if family.startswith("empty-16-16_n"):
        files = "ccbs/empty-16-16/map.xml", f"ccbs/empty-16-16/empty-16-16-random-{task}.xml"
        neighbours = 2 ** int(family[-1])
    elif family == "roadmap-sparse":
        files, neighbours = ("ccbs/sparse/map.xml", f"ccbs/sparse/{task}_task.xml"), None
    else:
        files = f"movingai/{family}.map", f"movingai/{family}-random-{task}.scen"
    with collected_warnings():
        return load_tasks(data / files[0], data / files[1], count=agents, neighbours=neighbours).problem


def nav2_fleet(data: Path, site: str, seed: int, margin_m: float = 0.0) -> Problem:
    """Return 12 robots of radius 0.22 m at 0.5 m/s on one of Nav2's graphs, with starts and goals `margin_m` apart."""
    with collected_warnings():
        roadmap = read_roadmap(data / "nav2" / f"{site}_graph.geojson")
    rng, points, radius = random.Random(seed), roadmap.positions, 0.22

    def places() -> list[str]:
        chosen: list[int] = []
        for vertex in rng.sample(range(len(points)), len(points)):
            if all(math.dist(points[vertex], points[other]) >= 2 * radius + margin_m for other in chosen):
                chosen.append(vertex)
        return [roadmap.ids[vertex] for vertex in chosen[:12]]

    trips = enumerate(zip(places(), places()), 1)
    return Problem(roadmap, tuple(Agent(f"r{i}", start, goal, radius, 0.5) for i, (start, goal) in trips))
