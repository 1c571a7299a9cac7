"""Files that users may take for a roadmap and that no reader reads. Each is named, with what to give instead."""

from __future__ import annotations

import re
from typing import Any

from ..parsing.fields import Document
from ..parsing.text_file import TextFile, shown
from .benchmark_grids import MOVING_AI_TASKS

_RMF_SITE = "this is a site file of the Open-RMF site editor, which is not read; export its nav graph and give that"
_RON_SITE = re.compile(r"\s*\(\s*format_version\s*:")
_TABLE = re.compile(r"""(?i)\s*"?name"?\s*[,;\t|]\s*"?start""")
_OPENTCS = "this is an openTCS plant model, which is not read; give its points and paths as LIF or GraphML"
_XML_ROOT = re.compile(r"\s*(?:<[?!][^<]*)*<(\w+)")
_BY_XML_ROOT = {
    "model": _OPENTCS,
    "osm": "this is an OpenStreetMap or Lanelet2 file, which is not read; give its lanes as GraphML, in metres",
    "sdf": "this is a Gazebo world or model, not a roadmap; give an occupancy map or a graph of the site",
}


def refuse_known_text(file: TextFile) -> None:
    """Refuse what its first lines show to be something else, before a parser finds some other fault in it."""
    if MOVING_AI_TASKS.match(file.text):
        file.fail("this is a list of tasks, not a roadmap; give its .map file")
    if _TABLE.match(file.text):
        file.fail("this is a table of agents, not a roadmap; give it with --tasks")
    if _RON_SITE.match(file.text):
        file.fail(_RMF_SITE)
    if (root := _XML_ROOT.match(file.text)) and root[1] in _BY_XML_ROOT:
        file.fail(_BY_XML_ROOT[root[1]])


def refuse_known_document(document: Document) -> None:
    """Refuse a JSON or YAML mapping that is something else, even if it shares a key with a format."""
    top, keys = document.value, document.keys
    if any("anchors" in level for level in _mappings(top.get("levels"))) or {"format_version", "levels"} <= keys:
        document.fail(_RMF_SITE)
    if any(_is_rmf_feature(feature) for feature in _mappings(top.get("features"))):
        document.fail(
            "this is an Open-RMF GeoJSON export, not a Nav2 route graph; give the building file or its nav graph"
        )
    nodes = (node for layout in _mappings(top.get("layouts")) for node in _mappings(layout.get("nodes")))
    if {"origins", "metaInformation"} <= keys or any("mobileRobotTypeNodeProperties" in node for node in nodes):
        meta = top.get("metaInformation")
        version = meta.get("lifVersion") if isinstance(meta, dict) else None
        name = f"LIF version {shown(version)}" if version else "LIF version 2 or later"
        document.fail(f"this is {name}, and only the layout of LIF 1.0 is read; export it as LIF 1.0")
    if {"points", "paths"} <= keys:
        document.fail(_OPENTCS)
    if {"orderId", "nodes"} <= keys:
        document.fail("this is a VDA 5050 order, which holds one robot's route; give the site's LIF file")
    if {"lower_bound", "agents"} <= keys:
        document.fail("this is a plan, not a roadmap")


def _mappings(value: Any) -> list[dict[str, Any]]:
    """Return the mappings in a list, or among the values of a mapping."""
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [item for item in items if isinstance(item, dict)]


def _is_rmf_feature(feature: dict[str, Any]) -> bool:
    properties = feature.get("properties")
    return feature.get("feature_type") in ("rmf_vertex", "rmf_lane") or (
        isinstance(properties, dict) and "rmf_type" in properties and "id" not in properties
    )
