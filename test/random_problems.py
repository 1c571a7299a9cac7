"""Seeded small problems that are awkward on purpose: touching disks, coincident and collinear vertices, any scale."""

import itertools
import math
import random
from dataclasses import replace

from mapf_lra_ros import Agent, Edge, Obstacle, Problem, Roadmap, Vertex


def random_problem(seed, *, scale=1.0, extras=True):
    """Vertices lie on a lattice half of the time. `extras` are turn rates, margins, ready times and obstacles."""
    rng = random.Random(seed)
    lattice, height = rng.random() < 0.5, rng.random() < 0.15

    def point():
        coordinates = [rng.randint(0, 4) if lattice else rng.uniform(0, 5) for _ in range(2)]
        return tuple(scale * x for x in coordinates + [rng.randint(0, 1)] * height)

    def sometimes(share, value, otherwise=None):
        return value if rng.random() < share else otherwise

    ids = [f"v{i}" for i in range(rng.randint(4, 10))]
    restricted = sometimes(0.4, 0.15, 0.0)
    vertices = [Vertex(name, point(), no_wait=rng.random() < restricted) for name in ids]
    ends = [(name, rng.choice(ids[:i])) for i, name in enumerate(ids) if i]
    ends += [(rng.choice(ids), rng.choice(ids)) for _ in range(rng.randint(0, len(ids)))]
    edges = [
        Edge(
            *pair,
            one_way=rng.random() < restricted,
            speed_limit=sometimes(restricted, 0.6 * pace(scale)),
            speed_fraction=sometimes(restricted, 0.5),
            duration=sometimes(restricted, rng.uniform(0.5, 4) * scale / pace(scale)),
        )
        for pair in ends
    ]
    count, second = rng.randint(2, min(4, len(ids) - 2)), scale / pace(scale)
    turning, waiting = (extras and rng.random() < 0.25 for _ in range(2))
    agents = [
        Agent(
            f"a{i}",
            start,
            sometimes(0.95, goal),
            radius=scale * rng.choice([0.1, 0.25, 0.5] if lattice else [0.1, 0.2, 0.3]),
            speed=pace(scale) * rng.choice([0.5, 1, 1, 2]),
            weight=rng.choice([1, 1, 1, 3]),
            ready_time=sometimes(0.5 * waiting, rng.uniform(0, 4) * second, 0.0),
            turn_rate=sometimes(0.9 * turning, rng.choice([1, 3]) / second),
            heading=sometimes(0.5, rng.uniform(-math.pi, math.pi)),
        )
        for i, (start, goal) in enumerate(zip(rng.sample(ids, count), rng.sample(ids, count)))
    ]
    if not extras:
        return Problem(Roadmap(vertices, edges), agents)
    times = sorted(rng.uniform(0, 10) * second for _ in range(3))
    obstacle = Obstacle("cart", 0.2 * scale, times, [point() for _ in times], stays=rng.random() < 0.3)
    margins = sometimes(0.15, 0.1 * scale, 0.0), sometimes(0.15, 0.4 * second, 0.0)
    return Problem(Roadmap(vertices, edges), agents, sometimes(0.15, [obstacle], []), *margins)


def pace(scale):
    """The usual speed at a scale: small robots are slow, but not in proportion."""
    return math.sqrt(scale)


def bay_problem(seed):
    """A corridor with bays. The seed's low bits switch on no-wait bays, turns, ready times and an obstacle.

    Some problems also have agents that start inside the margin, agents that make way, and edges that are too narrow.
    """
    rng = random.Random(seed)
    no_wait, turns, ready, obstacle = (bool(seed >> bit & 1) for bit in range(4))
    lane = [f"c{i}" for i in range(rng.randint(4, 6))]
    vertices = [Vertex(name, (i, 0), no_wait and rng.random() < 0.1) for i, name in enumerate(lane)]
    edges = [Edge(a, b) for a, b in itertools.pairwise(lane)]
    for i in rng.sample(range(1, len(lane) - 1), rng.randint(1, 2)):
        vertices.append(Vertex(f"bay{i}", (i, rng.choice([-1, 1]) * rng.choice([0.7, 0.9, 1.5])), no_wait))
        edges.append(Edge(lane[i], f"bay{i}", max_radius=rng.choice([None, None, None, 0.3])))
    count, radius = rng.randint(2, 3), rng.choice([0.25, 0.4])
    agents = []
    for i, (start, goal) in enumerate(zip(rng.sample(lane, count), rng.sample(lane, count))):
        makes_way = rng.random() < 0.2
        agents.append(
            Agent(
                f"a{i}",
                start,
                None if makes_way or rng.random() < 0.05 else goal,
                radius if rng.random() < 0.8 else 0.2,
                ready_time=rng.uniform(0, 3) * ready,
                turn_rate=rng.choice([0.5, 2.0]) if turns else None,
                makes_way=makes_way,
            )
        )
    x, time = rng.uniform(0, len(lane) - 1), rng.uniform(0, 6)
    cart = Obstacle("cart", 0.2, [time, time + 3], [(x, 3), (x, rng.choice([1.2, 0, -3]))], rng.random() < 0.5)
    margins = rng.choice([0, 0, 0.1, 0.55]), rng.choice([0, 0, 0.2])
    return Problem(Roadmap(vertices, edges), agents, [cart] * obstacle, *margins)


def dense_problem(seed):
    """A small, bent grid with holes, of which agents fill a third to three quarters."""
    rng = random.Random(seed)
    bend, restricted, mixed, turns, late = (rng.random() < 0.3 for _ in range(5))
    cells = [(x, y) for x in range(rng.randint(3, 5)) for y in range(3) if y == 1 or rng.random() < 0.85]
    vertices = {
        cell: Vertex(f"x{cell[0]}y{cell[1]}", tuple(c + bend * rng.uniform(-0.1, 0.1) for c in cell)) for cell in cells
    }
    places, edges = [vertex.id for vertex in vertices.values()], []
    for (x, y), (dx, dy) in itertools.product(cells, [(1, 0), (0, 1), (1, 1)][: rng.choice([2, 2, 3])]):
        if (x + dx, y + dy) in vertices:
            ends = [vertices[x, y].id, vertices[x + dx, y + dy].id]
            if restricted and rng.random() < 0.2:
                middle = vertices[x, y, dx, dy] = Vertex("-".join(ends), (x + dx / 2 + 0.1 * dy, y + dy / 2), True)
                ends.insert(1, middle.id)
            one_way = restricted and rng.random() < 0.1
            edges += [Edge(a, b, one_way) for a, b in itertools.pairwise(ends)]
    count, radius = max(int(len(places) * rng.uniform(0.34, 0.75)), 2), 0.25 if bend else math.sqrt(2) / 4
    agents = []
    for i, (start, goal) in enumerate(zip(rng.sample(places, count), rng.sample(places, count))):
        makes_way = rng.random() < 0.1
        agents.append(
            Agent(
                f"a{i}",
                start,
                None if makes_way or rng.random() < 0.03 else goal,
                rng.uniform(0.1, radius) if mixed else radius,
                rng.choice([0.5, 1, 2]) if mixed else 1,
                ready_time=late * rng.choice([0, rng.uniform(0, 3)]),
                turn_rate=1.5 if turns else None,
                makes_way=makes_way,
            )
        )
    cart = Obstacle("cart", 0.1, [1, 6], [(1.5, -1), (1.5, rng.choice([1.5, 4]))], rng.random() < 0.5)
    margins = rng.choice([0, 0, 0, 0.1, 0.32]), rng.choice([0, 0, 0.2])
    return Problem(Roadmap(vertices.values(), edges), agents, [cart] * (rng.random() < 0.15), *margins)


def with_tasks(problem, seed):
    """Add to any problem some of: stops, acceleration, zones, delays and levels. The seed's low bits say which."""
    rng, roadmap = random.Random(seed), problem.roadmap
    stops, acceleration, zones, delays, levels = (bool((seed % 31 + 1) >> bit & 1) for bit in range(5))
    second, levels = problem.agents[0].radius * 4 / problem.agents[0].speed, levels and roadmap.dimensions == 2

    def some_zones(share):
        return tuple(zone for zone in "ZY"[: 1 + seed % 2] if zones and rng.random() < share)

    middle = sorted(roadmap.positions[:, 0])[len(roadmap.ids) // 2]
    vertices = {
        v.id: replace(v, zones=some_zones(0.15), level=f"L{int(v.position[0] < middle)}" if levels else None)
        for v in roadmap.vertices
    }
    edges = []
    for edge in roadmap.edges:
        start, end = vertices[edge.start], vertices[edge.end]
        duration = edge.duration or (rng.choice([0.5, 1, 3]) * second if start.level != end.level else None)
        along = rng.choice([start.zones, end.zones, ()]) + some_zones(0.1)
        delay = rng.choice([0.3, 2]) * second if delays and rng.random() < 0.3 else None
        edges.append(replace(edge, duration=duration, zones=along, delay=delay))
    agents = []
    for agent in problem.agents:
        if stops and rng.random() < 3 / (len(problem.agents) + 1):
            places = rng.choices(list(vertices.values()), k=rng.randint(1, 3))
            due = [(v.id, 0 if v.no_wait else rng.choice([0, 0.5, 2]) * second) for v in places]
            agent = replace(agent, stops=due, goal=rng.choice([agent.goal, None]))
        if acceleration and rng.random() < 0.8:
            speeding, swing = rng.choice([None, 1, 3, 3]), rng.choice([None, 1, 9])
            agent = replace(
                agent,
                acceleration=speeding and speeding * agent.speed / second,
                turn_acceleration=swing and swing / second**2,
            )
        agents.append(agent)
    obstacles = [replace(o, level=rng.choice([None, vertices[roadmap.ids[0]].level])) for o in problem.obstacles]
    return replace(problem, roadmap=Roadmap(vertices.values(), edges), agents=agents, obstacles=obstacles)
