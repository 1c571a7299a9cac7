"""GraphML, as CCBS, networkx and others write it. Travel time follows from geometry, so weights are ignored."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable

from ...core.roadmap import MAX_COORDINATE, RESTRICTIONS, Roadmap
from ..parsing.fields import FLAGS
from ..parsing.text_file import TextFile, shown, to_number
from ..parsing.xml_elements import Element, elements
from .builder import RoadmapBuilder

POSITION_KEYS = ("pos", "position", "coords", "coordinates")

UNKNOWN_ATTRIBUTES = "ignored attributes that mean nothing to the planner"

# What is read, and what only names, describes or draws.
_KNOWN = {*POSITION_KEYS, *"xyz", "no_wait", "aliases", "one_way", *RESTRICTIONS, "weight", "length", "id", "key"}
_KNOWN |= {"zones", "level", "device"}
_KNOWN |= {"name", "label", "description", "url", "color", "colour", "size", *"rgb"}

Data = dict[str, Element]


def read_graphml(file: TextFile) -> Roadmap:
    builder = RoadmapBuilder(file)
    names: dict[str, str] = {}  # of keys, by their id
    defaults: dict[str, Data] = {"node": {}, "edge": {}}
    data: Data = {}
    aliases: list[tuple[Element, int]] = []
    early: list[tuple[Element, Data]] = []  # edges that come before their nodes
    graphs = 0
    for element in elements(file, ("key", "default", "data", "node", "edge", "hyperedge", "graph")):
        tag, parent = element.tag, element.parent
        if tag == "data" and parent and parent.tag in defaults:
            name = names.get(element["key"]) or element["key"].lower()
            if name not in _KNOWN and element.text.strip():
                file.repair(UNKNOWN_ATTRIBUTES, shown(name))
            if data.setdefault(name, element) is not element:
                element.fail(f"the key {shown(name)} is repeated in this {parent.tag}")
        elif tag == "node":
            data = defaults["node"] | data
            position, label = _position(element, data), _label(builder, element, data, "level")
            index = builder.vertex(element, element["id"], position, _flag(data, "no_wait"), label)
            aliases += [(data["aliases"], index)] if "aliases" in data else []
            data = {}
        elif tag == "edge":
            if element["source"] in builder and element["target"] in builder:
                _add_edge(builder, element, defaults["edge"] | data)
            else:
                early.append((element, defaults["edge"] | data))
            data = {}
        elif tag == "key":
            if element["id"] in names:
                element.fail(f"the key {shown(element['id'])} is repeated")
            names[element["id"]] = _key_name(element)
        elif tag == "default" and parent and parent.tag == "key":
            for name in unknown_attributes([_key_name(parent)] if element.text.strip() else []):
                file.repair(UNKNOWN_ATTRIBUTES, name)
            for kind in defaults:
                if parent.attributes.get("for", "all") in (kind, "all"):
                    defaults[kind][_key_name(parent)] = element
        elif tag == "hyperedge":
            element.fail("a hyperedge has no meaning in a roadmap; use edges")
        elif tag == "graph" and (graphs := graphs + 1) > 1:
            element.fail("the file holds several graphs, or one inside another; keep one flat graph")
    for element, data in early:
        _add_edge(builder, element, data)
    for element, index in aliases:
        for alias in _names(element, "aliases"):
            builder.alias(element, alias, index)
    return builder.finish()


def unknown_attributes(names: Iterable[object]) -> list[str]:
    """Return the attributes of a node or an edge that are not read, and might be meant to restrict a robot."""
    return [shown(name) for name in names if str(name).lower() not in _KNOWN]


def _key_name(key: Element) -> str:
    return key.attributes.get("attr.name", key["id"]).strip().lower()


def _position(node: Element, data: Data) -> list[float]:
    whole = next((data[key] for key in POSITION_KEYS if key in data), None)
    if "x" in data and "y" in data:
        words = [(data[axis], data[axis].text.strip()) for axis in "xyz" if axis in data]
    elif whole:
        words = [(whole, word) for word in re.split(r"\s*[,;\s]\s*", whole.text.strip(" \t\n()[]"), maxsplit=4)]
        if not 2 <= len(words) <= 3 or (len(words) == 3 and re.search(r",\S+[; ]|[; ]\S+,", whole.text.strip())):
            whole.fail(
                f"vertex {shown(node['id'])} needs 'x,y' or 'x,y,z' with decimal points, not {shown(whole.text)}"
            )
    else:
        node.fail(f"vertex {shown(node['id'])} has no position; give it the data x and y in metres, or coords as 'x,y'")
    position = []
    for element, word in words:
        number = to_number(word)
        if number is None or abs(number) > MAX_COORDINATE:
            wanted = f"a finite number within {MAX_COORDINATE:g} m of zero"
            element.fail(f"a coordinate of vertex {shown(node['id'])} must be {wanted}, not {shown(word)}")
        position.append(number)
    return position


def _flag(data: Data, name: str) -> bool:
    return name in data and _truth(data[name], name, data[name].text or "false")


def _truth(element: Element, name: str, text: str) -> bool:
    flag = FLAGS.get(text.strip().lower())
    return element.fail(f"{name} must be true or false, not {shown(text)}") if flag is None else flag


def _label(builder: RoadmapBuilder, owner: Element, data: Data, key: str) -> int:
    """Return the label of a node, whose own `key` is its level, or of an edge, whose own is its device."""
    if "zones" not in data and key not in data:
        return 0
    text = data["zones"].text.strip() if "zones" in data else ""
    zones = _names(data["zones"], "zones") if text.startswith("[") else [text] if text else []
    name = data[key].text if key in data and data[key].text.strip() else None
    return builder.label(owner, zones, **{key: name})


def _names(element: Element, key: str) -> list[str]:
    try:
        names = json.loads(element.text or "[]")
    except (ValueError, RecursionError):
        names = None
    if not isinstance(names, list) or not all(isinstance(name, str) and name for name in names):
        element.fail(f'{key} must be a JSON list of names, such as ["dock"], not {shown(element.text)}')
    return names


def _add_edge(builder: RoadmapBuilder, edge: Element, data: Data) -> None:
    if "directed" in edge.attributes:
        one_way = _truth(edge, "directed", edge["directed"])
    else:
        default = edge.parent.attributes.get("edgedefault", "undirected").lower() if edge.parent else ""
        if default not in ("directed", "undirected"):
            (edge.parent or edge).fail(f"edgedefault must be directed or undirected, not {shown(default)}")
        one_way = default == "directed"
    restrictions = {}
    for name in data.keys() & RESTRICTIONS:
        number = to_number(data[name].text or "0")
        if number is None or number < 0:
            data[name].fail(f"{name} must be a positive number, not {shown(data[name].text)}")
        restrictions[name] = number
    if "weight" in data and to_number(data["weight"].text) != 1:
        builder.file.repair("ignored edge weights: travel time follows from length, speed_limit and duration")
    start, end = builder.find(edge, edge["source"]), builder.find(edge, edge["target"])
    label = _label(builder, edge, data, "device")
    builder.edge(edge, start, end, one_way or _flag(data, "one_way"), label=label, **restrictions)
