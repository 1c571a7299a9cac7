"""Small roadmaps whose right answers can be worked out by hand."""

import contextlib
import itertools
import math
import random
from dataclasses import replace
from unittest import mock

import numpy as np

from mapf_lra_ros import Agent, Edge, Problem, Roadmap, Vertex
from mapf_lra_ros.core.objective import Prices
from mapf_lra_ros.core.stop_signal import StopSignal
from mapf_lra_ros.formats import grid_roadmap
from mapf_lra_ros.planning import anytime
from mapf_lra_ros.search.model.distances import Distances
from mapf_lra_ros.search.model.instance import Instance

CROSSING_DELAY = 0.5 * math.sqrt(2)  # for two disks of radius 0.25 m that cross at right angles at 1 m/s


def roadmap(places, lanes, no_wait=""):
    """`lanes` holds Edges, and strings of one-letter ids that are joined in a row."""
    edges = []
    for lane in lanes:
        edges += [lane] if isinstance(lane, Edge) else [Edge(a, b) for a, b in itertools.pairwise(lane)]
    return Roadmap([Vertex(name, at, name in no_wait) for name, at in places.items()], edges)


def crossing(a=None, b=None, no_wait="", **margins):
    """Agent a goes from west to east and b from south to north, 4 m each, through one vertex."""
    places = {"w": (-2, 0), "e": (2, 0), "s": (0, -2), "n": (0, 2), "c": (0, 0)}
    agents = replace(Agent("a", "w", "e"), **(a or {})), replace(Agent("b", "s", "n"), **(b or {}))
    return Problem(roadmap(places, ["wce", "scn"], no_wait), agents, **margins)


def siding(depth=1.0):
    """Two agents swap the ends of a corridor of 4 m that has a siding in the middle."""
    places = {"a": (0, 0), "m": (2, 0), "b": (4, 0), "s": (2, depth)}
    return Problem(roadmap(places, ["amb", "ms"]), [Agent("x", "a", "b"), Agent("y", "b", "a")])


def crowded_grid(side, agents, seed=0, neighbours=8):
    grid, rng = grid_roadmap(np.ones((side, side), bool), neighbours), random.Random(seed)
    trips = zip(rng.sample(grid.ids, agents), rng.sample(grid.ids, agents))
    return Problem(grid, [Agent(f"r{i}", start, goal, 0.35) for i, (start, goal) in enumerate(trips)])


def compiled(problem, objective="sum_of_costs"):
    """Return the planners' view of a problem, and its distance tables."""
    instance = Instance(problem, Prices.of(problem, objective), StopSignal())
    return instance, Distances(instance, 64)


def revisions_within(slices, problem, options):
    """Return the revisions of a run that ends after so many slices of counted work, however long those take."""
    run_engine = anytime.run_engine

    def limited(*arguments):
        with contextlib.closing(run_engine(*arguments)) as run:
            yield from itertools.islice(run, slices)

    with mock.patch.object(anytime, "run_engine", limited):
        return list(anytime.revisions(problem, replace(options, time_limit=-1)))
