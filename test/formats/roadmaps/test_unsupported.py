import pytest
from formats_support import refusal, sample, saved

from mapf_lra_ros.formats import read_roadmap, read_scenario

NEWER_NODES = '"layouts": [{"nodes": [{"nodeId": "a", "mobileRobotTypeNodeProperties": []}]}]'
DOCUMENTS = [
    ('{"metaInformation": {"lifVersion": "2.0.0"}, "origins": []}', "this is LIF version '2.0.0'"),
    (f"{{{NEWER_NODES}}}", "this is LIF version 2 or later"),
    ('{"format_version": "0.1", "levels": {"1": {"anchors": {}}}}', "a site file of the Open-RMF site editor"),
    ('{"features": [{"feature_type": "rmf_vertex", "properties": {}}]}', "an Open-RMF GeoJSON export"),
    ('{"name": "plant", "points": [], "paths": []}', "an openTCS plant model"),
    ('{"orderId": "7", "nodes": [], "edges": []}', "a VDA 5050 order"),
]
OTHERS = [
    ('(\n  format_version: "0.1",\n)', "a site file of the Open-RMF site editor"),
    ('<model version="6.0.0" name="plant"><point name="p" positionX="0"/></model>', "an openTCS plant model"),
    ('<osm version="0.6"><node id="1" lat="0" lon="0"/></osm>', "an OpenStreetMap or Lanelet2 file"),
    ("<sdf><world/></sdf>", "a Gazebo world"),
    (sample("agents.csv"), "a table of agents"),
    (sample("grid.scen"), "a list of tasks"),
    (sample("grid_tasks.xml"), "a list of tasks"),
    (sample("plan_format_1.json"), "a plan, not a roadmap"),
    ("<html><body/></html>", "this XML file is no roadmap; a roadmap is vertices and edges, or one of: Nav2"),
    ("colour: red", "this is no roadmap: it holds the keys 'colour'"),
]


@pytest.mark.parametrize(("text", "name"), DOCUMENTS + OTHERS, ids=[name for _, name in DOCUMENTS + OTHERS])
def test_a_file_that_is_something_else_is_named_as_such(tmp_path, text, name):
    assert name in refusal(read_roadmap, saved(tmp_path, text))


@pytest.mark.parametrize(("text", "name"), DOCUMENTS, ids=[name for _, name in DOCUMENTS])
def test_it_is_also_named_when_it_is_given_as_a_scenario(tmp_path, text, name):
    assert name in refusal(read_scenario, saved(tmp_path, text))
