import networkx as nx
import pytest
from formats_support import SAMPLES, arcs, at, edited, refusal, saved, warned

from mapf_lra_ros import Edge, InputError, Roadmap, Vertex
from mapf_lra_ros.formats import from_networkx, read_roadmap, read_tasks, to_networkx, write_roadmap

NAME = "plain.graphml"


def test_plain_graphml_keeps_directions_defaults_and_restrictions():
    roadmap = read_roadmap(SAMPLES / NAME)
    assert roadmap.vertices == (Vertex("dock", (0, 0)), Vertex("gate", (2.5, 0), True), Vertex("Küche", (2.5, 3)))
    assert arcs(roadmap) == [("dock", "gate", 0, 0, 0), ("gate", "Küche", 0.4, 0, 0), ("gate", "dock", 0, 0, 0)]


def test_ccbs_has_coords_ignores_weights_and_counts_vertices_in_file_order(tmp_path):
    graph = nx.DiGraph()
    graph.add_nodes_from([("1", {"coords": "70,182.5"}), ("0", {"coords": "-1, 2"})])
    graph.add_edge("1", "0", weight=1.0)
    nx.write_graphml(graph, path := tmp_path / "map.xml.gz")
    roadmap, warnings = warned(read_roadmap, path)
    assert (at(roadmap, "1"), roadmap.edges, warnings) == ([70, 182.5], (Edge("1", "0", one_way=True),), [])
    (agent,) = read_tasks(saved(tmp_path, '<root><agent start_id="0" goal_id="1"/></root>'), roadmap)
    assert (agent.start, agent.goal) == ("1", "0")
    message = refusal(read_tasks, saved(tmp_path, '<root>\n<agent start_id="0" goal_id="2"/></root>'), roadmap)
    assert message == "line 2: the goal of agent a0 is vertex number 2, but the roadmap has 2 vertices"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<data key="d0">0</data>', "", "line 8: vertex 'dock' has no position"),
        (">3<", ">3,5<", "line 11: a coordinate of vertex 'Küche' must be a finite number"),
        ('id="Küche"', 'id="dock"', "line 11: the vertex id 'dock' is repeated"),
        ('"d1">3', '"d0">3', "line 11: the key 'x' is repeated in this node"),
        ('target="gate"', 'target="gat"', "line 9: an edge names the unknown vertex 'gat'; did you mean 'gate'?"),
        (' target="gate"', "", "line 9: <edge> needs the attribute 'target'"),
        (">0.4<", ">slow<", "line 12: speed_limit must be a positive number, not 'slow'"),
        ("</graph>", "</graph><graph/>", "line 13: the file holds several graphs"),
        ("</node>", "</nod>", "line 8: not valid XML: mismatched tag in <node>"),
        ("<graphml", '<!DOCTYPE g [<!ENTITY a "aa">]>\n<graphml', "line 2: the XML entity 'a' is not allowed"),
        ("<graphml", '<!DOCTYPE g [<!ENTITY a SYSTEM "input">]>\n<graphml', "line 2: the XML entity 'a' is not"),
        ("<graph ", "<a>" * 100 + "<graph ", "line 7: the nesting is too deep"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert refusal(read_roadmap, edited(tmp_path, NAME, old, new)).startswith(message)


def test_a_roadmap_survives_networkx_and_its_graphml_reader(tmp_path):
    vertices = [Vertex("a", (0, 0, 0), aliases=("home",)), Vertex("b", (0, 3, 4), no_wait=True)]
    roadmap = Roadmap(vertices, [Edge("a", "b", speed_fraction=0.5), Edge("a", "b", one_way=True, duration=9)])
    graph = to_networkx(roadmap)
    assert nx.shortest_path_length(graph, "b", "a", weight="length") == 5
    write_roadmap(roadmap, path := tmp_path / "out.graphml")
    for again in (from_networkx(graph), from_networkx(nx.read_graphml(path))):
        assert (again.vertices, arcs(again)) == (roadmap.vertices, arcs(roadmap))


def test_an_undirected_graph_has_two_way_edges():
    graph = nx.path_graph(2)
    with pytest.raises(InputError, match="node 0 has no position"):
        from_networkx(graph)
    nx.set_node_attributes(graph, nx.circular_layout(graph), "pos")
    assert from_networkx(graph).edges == (Edge("0", "1"),)


def test_attributes_that_might_restrict_a_robot_get_a_warning(tmp_path):
    graph = nx.Graph()
    graph.add_nodes_from([("a", {"x": 0, "y": 0, "floor": "L1", "label": "A"}), ("b", {"x": 1, "y": 0})])
    graph.add_edge("a", "b", maxspeed=0.2)
    nx.write_graphml(graph, path := tmp_path / "graph.graphml")
    for said in (warned(read_roadmap, path)[1], warned(from_networkx, graph)[1]):
        assert [sentence.endswith("to the planner ('floor' and 'maxspeed')") for sentence in said] == [True]
