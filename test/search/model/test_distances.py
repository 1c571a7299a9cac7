import math

import networkx as nx
import pytest
from random_problems import random_problem
from sites import compiled, crowded_grid

from mapf_lra_ros import to_networkx
from mapf_lra_ros.search.model.distances import bucket_width


def test_tables_from_buckets_and_from_the_heap_are_the_shortest_distances():
    in_buckets = set()
    for problem in [crowded_grid(9, 3, neighbours=16), *(random_problem(seed, extras=False) for seed in range(40))]:
        instance, distances = compiled(problem)
        if len(instance.given) or any(
            edge.speed_limit or edge.speed_fraction or edge.duration for edge in problem.roadmap.edges
        ):
            continue
        for number, agent in enumerate(instance.movers):
            metres = nx.shortest_path_length(to_networkx(problem.roadmap), target=agent.goal, weight="length")
            expected = [agent.weight * metres.get(name, math.inf) / agent.speed for name in problem.roadmap.ids]
            assert distances.of(number) == pytest.approx(expected)
            in_buckets.add(bucket_width(distances.tables.ways_in) > 0)
    assert in_buckets == {True, False}
