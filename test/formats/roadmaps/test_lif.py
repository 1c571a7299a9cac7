import json

import numpy as np
import pytest
from formats_support import SAMPLES, arcs, edited, refusal, sample, saved, warned

from mapf_lra_ros.formats import read_roadmap
from mapf_lra_ros.formats.roadmaps.lif_curves import TOLERANCE

NAME = "layout.lif.json"


def changed(folder, change):
    document = json.loads(sample(NAME))
    change(document["layouts"])
    return saved(folder, json.dumps(document))


def curve(layouts):
    return layouts[0]["edges"][0]["vehicleTypeEdgeProperties"][0]["trajectory"]


def test_a_vehicle_type_must_be_chosen():
    message = refusal(read_roadmap, SAMPLES / NAME)
    assert message.startswith("there are 2 vehicle types: tug and fork; choose one with --vehicle-type")


def test_a_curve_becomes_no_wait_vertices_on_it():
    roadmap, warnings = warned(read_roadmap, SAMPLES / NAME, vehicle_type="tug")
    assert roadmap.ids[:3] == ("A", "B", "bend~1")
    assert [vertex.no_wait for vertex in roadmap.vertices] == [False] * 2 + [True] * (len(roadmap.ids) - 2)
    assert [edge.start for edge in roadmap.edges] == ["A", *roadmap.ids[2:]]
    assert [edge.end for edge in roadmap.edges] == [*roadmap.ids[2:], "B"]
    assert {(edge.one_way, edge.speed_limit) for edge in roadmap.edges} == {(True, 0.5)}
    middles = (roadmap.positions[roadmap._arcs["start"]] + roadmap.positions[roadmap._arcs["end"]]) / 2
    assert np.hypot(*roadmap.positions.T) == pytest.approx(2)  # the curve is a quarter circle
    assert np.hypot(*middles.T).min() >= 2 - TOLERANCE
    assert len(roadmap.ids) < 20
    assert not warnings


def test_a_curve_drawn_backwards_is_turned_round(tmp_path):
    path = changed(tmp_path, lambda layouts: curve(layouts)["controlPoints"].reverse())
    roadmap, warnings = warned(read_roadmap, path, vehicle_type="tug")
    assert roadmap.positions == pytest.approx(read_roadmap(SAMPLES / NAME, vehicle_type="tug").positions)
    assert "reversed" in warnings[0]


def test_a_station_is_the_first_of_its_nodes_that_the_vehicle_may_use():
    tug = read_roadmap(SAMPLES / NAME, vehicle_type="tug")
    fork, warnings = warned(read_roadmap, SAMPLES / NAME, vehicle_type="fork", load="loaded")
    assert (tug.ids[tug.index("Küche")], fork.ids[fork.index("Küche")]) == ("B", "C")
    assert warnings[0].endswith("(Küche is C, not B)")


@pytest.mark.parametrize(
    ("load", "limits"), [(None, [0.3, 1.2]), ("unloaded", [1.2]), ("glass", [0.3]), ("loaded", [])]
)
def test_a_load_keeps_the_parallel_edges_that_allow_it(load, limits):
    roadmap, warnings = warned(read_roadmap, SAMPLES / NAME, vehicle_type="fork", load=load)
    assert [arc[2] for arc in arcs(roadmap) if arc[:2] == ("B", "C")] == limits
    assert any("load restrictions are not kept" in warning for warning in warnings) == (load is None)


def test_a_station_may_be_called_by_its_name(tmp_path):
    path = changed(tmp_path, lambda layouts: layouts[0]["stations"][0].update(stationName="Goods in"))
    assert read_roadmap(path, vehicle_type="tug").vertices[1].aliases == ("Küche", "Goods in")


def upstairs(layouts):
    layouts.append({"layoutId": "loft", "layoutLevelId": "1", "nodes": [layouts[0]["nodes"].pop()]})


def test_an_edge_may_end_in_another_layout(tmp_path):
    path = changed(tmp_path, upstairs)
    roadmap, warnings = warned(read_roadmap, path, vehicle_type="fork", load="glass")
    assert [arc[:2] for arc in arcs(roadmap)] == [("A", "B"), ("B", "C")]
    assert [vertex.level for vertex in roadmap.vertices] == ["0", "0", "1"]
    roadmap, warnings = warned(read_roadmap, path, vehicle_type="fork", load="glass", level="hall")
    assert roadmap.ids == ("A", "B")
    assert warnings[0].endswith("(edge full)")


def test_levels_that_nothing_joins_are_a_choice(tmp_path):
    path = changed(tmp_path, lambda layouts: (upstairs(layouts), layouts[0].update(edges=[])))
    assert refusal(read_roadmap, path, vehicle_type="fork").startswith("there are 2 levels: 0 and 1")
    assert read_roadmap(path, vehicle_type="fork", level=1).ids == ("C",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{"x": 0, "y": 2}', '{"x": 0, "y": 3}', "line 10: the trajectory of edge bend misses its end nodes"),
        ("[0, 0, 0, 1, 1, 1]", "[0, 1]", "line 10: the knotVector needs 6 knots"),
        ("[0, 0, 0, 1, 1, 1]", "[1, 1, 1, 0, 0, 0]", "line 10: the knotVector must rise"),
        ('"nodeId": "C"', '"nodeId": "A"', "line 7: the nodeId 'A' is repeated"),
        ('"endNodeId": "B"', '"endNodeId": "D"', "line 9: edge bend names the unknown node 'D'"),
        ('["C", "B"]', '["D"]', "line 18: station Küche names the unknown node 'D'"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert refusal(read_roadmap, edited(tmp_path, NAME, old, new), vehicle_type="tug").startswith(message)


def line(folder, nodes=({}, {}), edge=None, node_types=("tug", "tug"), edge_type="tug", version="1.0.0"):
    """Save the layout a -> b. `nodes` and `edge` are further properties, but for a node's `mapId` and `nodeName`."""

    def properties(kind, more):
        return [] if kind is None else [{"vehicleTypeId": kind, **more}]

    layout = {"layoutId": "hall", "nodes": [], "edges": [{"edgeId": "e", "startNodeId": "a", "endNodeId": "b"}]}
    layout["edges"][0]["vehicleTypeEdgeProperties"] = properties(edge_type, edge or {})
    for x, (name, kind, more) in enumerate(zip("ab", node_types, map(dict, nodes))):
        own = {key: more.pop(key) for key in ("mapId", "nodeName") if key in more}
        node = {"nodeId": name, "nodePosition": {"x": x, "y": 0}, **own}
        layout["nodes"].append({**node, "vehicleTypeNodeProperties": properties(kind, more)})
    return saved(folder, json.dumps({"metaInformation": {"lifVersion": version}, "layouts": [layout]}))


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        ({"node_types": (None, None), "edge_type": None}, "no node or edge lists a vehicle type"),
        ({"node_types": ("", ""), "edge_type": ""}, "no node or edge lists a vehicle type"),
        ({"node_types": (None, None)}, "no node lists a vehicle type"),
        ({"edge_type": None}, "no edge lists a vehicle type"),
        ({"nodes": ({"theta": 0}, {})}, "theta, the heading that a node requires, is not kept"),
        ({"nodes": ({"mapId": "ground"}, {"mapId": "loft"})}, "nodes that differ in mapId lie in one plane"),
        ({"nodes": ({"loadRestriction": {"loaded": False}}, {})}, "loadRestriction is not kept (node a)"),
        ({"edge": {"maxHeight": 2}}, "maxHeight is not kept (edge e)"),
        ({"edge": {"maximumSpeed": 2}}, "maximumSpeed is not kept (edge e)"),
        ({"edge": {"reentryAllowed": False}}, "reentryAllowed is not kept"),
        ({"edge": {"orientationType": "GLOBAL", "vehicleOrientation": 0}}, "rules on orientation"),
        ({"edge": {"actions": [{"requirementType": "CONDITIONAL"}]}}, "no time for conditional actions"),
        ({"version": "2.1.0"}, "says that it is LIF '2.1.0'"),
    ],
)
def test_what_is_repaired_or_not_kept_gets_one_warning(tmp_path, given, warning):
    roadmap, warnings = warned(read_roadmap, line(tmp_path, **given))
    assert arcs(roadmap) == [("a", "b", 0, 0, 0)]
    assert [warning in sentence for sentence in warnings] == [True]


def test_a_node_that_lists_no_type_among_nodes_that_do_is_left_out_with_a_warning(tmp_path):
    roadmap, warnings = warned(read_roadmap, line(tmp_path, node_types=("tug", None)))
    assert roadmap.ids == ("a",)
    assert warnings[0].endswith("left out nodes that list no vehicle type, as others do (b)")


def test_a_node_may_be_called_by_its_name(tmp_path):
    roadmap = read_roadmap(line(tmp_path, nodes=({"nodeName": "Goods in"}, {"nodeName": "a"})))
    assert [vertex.aliases for vertex in roadmap.vertices] == [("Goods in",), ()]
