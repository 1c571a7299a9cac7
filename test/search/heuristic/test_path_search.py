from sites import compiled, crowded_grid

from mapf_lra_ros import validate
from mapf_lra_ros.search.heuristic.path_search import PathSearch
from mapf_lra_ros.search.model.distances import Distances


def first_paths(instance, distances):
    search = PathSearch(instance, distances, 0)
    assert search.place(1e10)
    return search, list(search.placed().values())


def test_neighbourhood_search_lowers_the_cost_of_a_crowd():
    instance, distances = compiled(crowded_grid(8, 24))
    search, paths = first_paths(instance, distances)
    before, after = instance.plan(paths), instance.plan(search.improve(2e8, 0.0, 0.0, []))
    assert not validate(instance.problem, after)
    delays = [instance.prices.cost(plan) - distances.alone().sum() for plan in (before, after)]
    assert delays[1] < 0.8 * delays[0]


def test_a_budget_of_one_table_gives_the_same_paths():
    instance, distances = compiled(crowded_grid(8, 16))
    tight = Distances(instance, 1e-9)
    assert len(tight.tables.costs) == 1
    assert instance.plan(first_paths(instance, tight)[1]) == instance.plan(first_paths(instance, distances)[1])


def test_paths_longer_than_their_rows_make_room():
    instance, distances = compiled(crowded_grid(8, 16))
    search = PathSearch(instance, distances, 0)
    search._longest = search._segments = 1
    search._fill({})
    assert search.place(1e10)
    assert not validate(instance.problem, instance.plan(list(search.placed().values())))
