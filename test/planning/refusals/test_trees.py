import random

import networkx as nx
import numpy as np

from mapf_lra_ros.planning.refusals.trees import boxed_in


def can_be_reached(tree, starts, goals):
    """Try every sequence of single moves."""
    seen, waiting = {starts}, [starts]
    for places in waiting:
        for i, place in enumerate(places):
            for free in set(tree[place]) - set(places):
                if (moved := (*places[:i], free, *places[i + 1 :])) not in seen:
                    seen.add(moved)
                    waiting.append(moved)
    return goals in seen


def test_a_group_is_blamed_just_when_no_order_of_moves_brings_it_home():
    rng, refused = random.Random(0), 0
    for _ in range(250):
        size = rng.randint(3, 8)
        tree = nx.Graph((i, rng.randrange(max(i - 3, 0), i)) for i in range(1, size))
        count = rng.randint(2, min(size, 5))
        starts, goals = (np.array(rng.sample(range(size), count)) for _ in range(2))
        group = boxed_in(nx.to_scipy_sparse_array(tree, range(size)), starts, goals)
        assert bool(group) != can_be_reached(tree, tuple(starts), tuple(goals))
        assert not (group and can_be_reached(tree, tuple(starts[group]), tuple(goals[group])))
        refused += bool(group)
    assert 50 < refused < 200
