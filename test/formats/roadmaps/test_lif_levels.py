import re

import numpy as np
import pytest
from formats_support import SAMPLES, sample, saved, saved_map, warned

from mapf_lra_ros import Edge
from mapf_lra_ros.formats import read_roadmap

NAME = "floors.lif.json"
BY_MAP = re.sub(r'"layoutLevelId": "\d",', "", sample(NAME))


def levels(roadmap):
    return [vertex.level for vertex in roadmap.vertices]


def test_an_edge_between_levels_is_a_lift_or_a_ramp_for_one_robot():
    roadmap, warnings = warned(read_roadmap, SAMPLES / NAME, floor_time=3)
    lift, ramp = ("lift_hoist",), ("ramp_foot",)
    assert levels(roadmap) == ["0", "0", "0", "1", "1"]
    assert [vertex.zones for vertex in roadmap.vertices] == [(), lift, ramp, lift, ramp]
    assert roadmap.edges == (
        Edge("till", "hoist", True, zones=lift, device="lift_hoist"),
        Edge("hoist", "top", True, duration=3, zones=lift, device="lift_hoist"),
        Edge("foot", "till", True),
        Edge("top", "rack", True, zones=lift, device="lift_hoist"),
        Edge("rack", "foot", True, duration=5 / 0.5, zones=ramp),
    )
    assert warnings[-1].endswith("at no more than 0.5 m/s (edge down)")


def test_maps_that_lie_above_each_other_are_levels(tmp_path):
    roadmap, warnings = warned(read_roadmap, saved(tmp_path, BY_MAP))
    assert levels(roadmap) == ["low", "low", "low", "high", "high"]
    assert any("read as levels" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("old", "new"), [('"high", "nodePosition": {"x": ', '"high", "nodePosition": {"x": 1'), ('"low"', '""')]
)
def test_maps_that_may_share_a_floor_stay_in_one_plane(tmp_path, old, new):
    assert set(levels(read_roadmap(saved(tmp_path, BY_MAP.replace(old, new))))) == {None}


def test_a_map_that_names_no_level_lies_behind_all_with_a_warning(tmp_path):
    walls = saved_map(tmp_path, np.full((80, 100), 254), origin=(-1, -1, 0))
    roadmap, warnings = warned(read_roadmap, SAMPLES / NAME, map=walls)
    assert [edge.max_radius for edge in roadmap.edges] == [1, None, 1, 1, None]
    assert any("behind every level" in warning for warning in warnings)
