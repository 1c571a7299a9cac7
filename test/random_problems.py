"""Seeded small problems that are awkward on purpose: touching disks, coincident and collinear vertices, any scale."""

import math
import random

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
