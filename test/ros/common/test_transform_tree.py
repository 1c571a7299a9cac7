"""The tree is given bytes, so these tests need no tf2_msgs. test_transforms.py holds them against real messages."""

import math
import random

import numpy as np
import pytest
from ros.common.serialised_transforms import serialised

from mapf_lra_ros import InputError
from mapf_lra_ros.ros.common import transform_tree
from mapf_lra_ros.ros.common.transform_tree import TransformTree


def tree_of(*links, order="<"):
    tree = TransformTree()
    tree.take(serialised(*links, order=order), static=False)
    return tree


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("padding", range(8))
def test_a_chain_goes_up_to_the_common_frame_and_down_again(order, padding):
    odom, dock = "odom" + "x" * padding, "dock"
    links = ("map", odom, 5, 10, 0, math.pi / 2), (odom, "base", 4, 2, 0, 0), ("/map", dock, 3, 10, 5, math.pi)
    rotation, shift, stamps = tree_of(*links, order=order).chain("base", dock)
    assert shift == pytest.approx((0, 3, 0))
    assert rotation @ (1, 0, 0) == pytest.approx((0, -1, 0))
    assert stamps == [4e9, 5e9, 3e9]


def test_an_older_or_broken_transform_is_ignored():
    tree = tree_of(("map", "odom", 5, 1, 0, 0))
    for link in (("map", "odom", 4, 2, 0, 0), ("map", "odom", 6, math.inf, 0, 0), ("map", "odom", 6, 2, 0, math.nan)):
        tree.take(serialised(link), static=False)
    assert tree.chain("odom", "map").shift[0] == 1


def test_only_static_links_outlast_a_jump_of_the_clock():
    tree = tree_of(("map", "odom", 5, 1, 0, 0))
    tree.take(serialised(("map", "dock", 5, 1, 0, 0)), static=True)
    tree.forget_moving_links()
    assert tree.chain("dock", "map").stamps == []
    tree.take(serialised(("map", "odom", 1, 2, 0, 0)), static=False)
    assert tree.chain("odom", "map").shift[0] == 2


@pytest.mark.parametrize(("source", "cause"), [("a", "not part of the same tree"), ("c", "no transform names 'c'")])
def test_a_loop_or_an_unknown_frame_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        tree_of(("a", "b", 1, 0, 0, 0), ("b", "a", 1, 0, 0, 0), ("map", "odom", 1, 0, 0, 0)).chain(source, "map")


def test_damaged_messages_raise_nothing_and_leave_the_tree_usable():
    rng, whole = random.Random(0), serialised(("a", "b", 1, 1, 2, 3), ("b", "c", 1, 1, 2, 3))
    tree = tree_of(("map", "odom", 1, 1, 0, 0))
    for _ in range(2000):
        damaged = bytearray(whole[: rng.randint(1, len(whole))])
        damaged[rng.randrange(len(damaged))] = rng.randrange(256)
        tree.take(bytes(damaged), static=False)
    assert np.array_equal(tree.chain("odom", "map").shift, (1, 0, 0))


def test_a_full_tree_takes_no_new_frame_and_keeps_its_own_up_to_date(monkeypatch):
    monkeypatch.setattr(transform_tree, "MOST_FRAMES", 2)
    tree = tree_of(*(("map", child, 1, 0, 0, 0) for child in "abc"), ("map", "a", 2, 7, 0, 0))
    assert ("c" in tree, tree.chain("a", "map").shift[0]) == (False, 7)
