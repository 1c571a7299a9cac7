"""The levels of a LIF file's nodes, and the lifts and ramps that its edges make between them.

LIF has no word for either. An edge between two levels is a lift if its ends lie above each other, and a ramp if not.
Both hold one robot at a time, since robots on different levels do not see each other.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..parsing.text_file import TextFile

ABOVE = 0.5  # metres within which the ends of a lift lie, seen from above
RAMP_SPEED = 0.5  # m/s. An edge between levels takes the same time for all robots, so this is a slow one's


class Node(NamedTuple):
    """`level` is its layout's `layoutLevelId` and `map` its `mapId`. Each is empty if there is none."""

    position: tuple[float, float]
    layout: str
    level: str
    map: str


class Link(NamedTuple):
    """The zone of a lift or a ramp."""

    name: str
    is_lift: bool


def levels_of(file: TextFile, nodes: Mapping[str, Node]) -> dict[str, str]:
    """Return the level of each node, or nothing if they lie in one plane."""
    if len({node.level for node in nodes.values()} - {""}) > 1:
        for layout in dict.fromkeys(node.layout for node in nodes.values() if not node.level):
            file.repair("a layout with no layoutLevelId is read as a level of its own", layout)
        return {name: node.level or node.layout or "other" for name, node in nodes.items()}
    maps = dict.fromkeys(node.map for node in nodes.values())
    if len(maps.keys() - {""}) < 2:
        return {}
    if "" in maps or not _maps_overlap(list(nodes.values())):
        why = "some nodes have none" if "" in maps else "their maps lie side by side"
        file.repair(f"nodes that differ in mapId lie in one plane, since {why}; give floors a layoutLevelId each")
        return {}
    for name in maps:
        file.repair("maps that lie above each other are read as levels, whose robots never meet", name)
    return {name: node.map for name, node in nodes.items()}


def _maps_overlap(nodes: Sequence[Node]) -> bool:
    boxes = []
    for _, group in itertools.groupby(sorted(nodes, key=lambda node: node.map), key=lambda node: node.map):
        xs, ys = zip(*(node.position for node in group))
        boxes.append((min(xs), max(xs), min(ys), max(ys)))
    return any(
        a[0] <= b[1] and b[0] <= a[1] and a[2] <= b[3] and b[2] <= a[3] for a, b in itertools.combinations(boxes, 2)
    )


def links_of(nodes: Mapping[str, Node], joining: Sequence[Sequence[str]]) -> dict[str, Link]:
    """Return the link of each end of the `joining` edges. Edges with an end in common make one, named after a node."""
    groups: dict[str, list[str]] = {}
    for ends in joining:
        larger, smaller = sorted((groups.setdefault(end, [end]) for end in ends), key=len, reverse=True)
        if larger is not smaller:
            larger += smaller
            groups.update(dict.fromkeys(smaller, larger))
    links: dict[str, Link] = {}
    for first in (name for name in nodes if name in groups):
        if first not in links:
            is_lift = all(math.dist(nodes[first].position, nodes[name].position) <= ABOVE for name in groups[first])
            links |= dict.fromkeys(groups[first], Link(f"{'lift' if is_lift else 'ramp'}_{first}", is_lift))
    return links
