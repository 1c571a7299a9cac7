import math

import networkx as nx
import pytest
from random_problems import random_problem
from sites import compiled, crowded_grid

from mapf_lra_ros import to_networkx
from mapf_lra_ros.search.model.distances import cost_range


def test_tables_from_every_kind_of_queue_are_the_shortest_distances():
    queues = set()
    for problem in [
        *(crowded_grid(9, 3, neighbours=n) for n in (4, 16)),
        *(random_problem(seed, extras=False) for seed in range(40)),
    ]:
        instance, distances = compiled(problem)
        if len(instance.given) or any(
            edge.speed_limit or edge.speed_fraction or edge.duration for edge in problem.roadmap.edges
        ):
            continue
        for number, agent in enumerate(instance.movers):
            metres = nx.shortest_path_length(to_networkx(problem.roadmap), target=agent.goal, weight="length")
            expected = [agent.weight * metres.get(name, math.inf) / agent.speed for name in problem.roadmap.ids]
            assert distances.of(number)[0] == pytest.approx(expected)
            least, most = cost_range(distances.tables.ways_in)
            queues.add("row" if least == most else "buckets" if most < 9 * least else "heap" if least == 0 else "?")
    assert queues >= {"row", "buckets", "heap"}
