"""Gazebo's window: the whole site from above, with no grid and no side panel."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import NDArray

from .sdf import Value, add

_FIELD_OF_VIEW = 40.0  # degrees across; a narrow one keeps walls from hiding the floor
_ASPECT = 1.3  # width over height of the view in the window as it opens, at most
_ROOM = 1.04
_AMBIENT, _BACKGROUND = (0.6, 0.6, 0.6), (0.1, 0.11, 0.13)
_DOWN = math.pi / 2 - 0.01  # looking straight down leaves the view's "up" undefined

Property = str | float | bool


def add_window(world: Element, bounds: NDArray[np.float64], tallest: float, *, controls: bool) -> None:
    """Frame the rectangle between two corners, and all on it up to a height. `controls` pause and time it."""
    add(world, "scene", grid="false", origin_visual="false", ambient=(*_AMBIENT, 1), background=(*_BACKGROUND, 1))
    add(world, "gz:policies", include_gui_default_plugins="false")
    gui = add(world, "gui")
    (x, y), (width, depth) = bounds.mean(axis=0).tolist(), (bounds[1] - bounds[0]).tolist()
    height = tallest + _ROOM * max(width, _ASPECT * depth) / 2 / math.tan(math.radians(_FIELD_OF_VIEW) / 2)
    _add_panel(
        gui,
        "MinimalScene",
        {"state": "docked"},
        engine="ogre2",
        scene="scene",
        ambient_light=_AMBIENT,
        background_color=_BACKGROUND,
        camera_pose=(x, y - height / math.tan(_DOWN), height, 0.0, _DOWN, math.pi / 2),
        camera_clip={"near": height / 100, "far": 10 * height},
        horizontal_fov=_FIELD_OF_VIEW,
    )
    for unseen in ("GzSceneManager", "InteractiveViewControl", "CameraTracking"):
        _add_panel(gui, unseen, _floating(5, 5))
    if controls:
        _anchor(_add_panel(gui, "WorldStats", _floating(290, 110), sim_time="true", real_time_factor="true"), "right")
        _anchor(_add_panel(gui, "WorldControl", _floating(72, 72), play_pause="true", use_event="true"), "left")


def _floating(width: float, height: float) -> dict[str, Property]:
    return {"state": "floating", "resizable": False, "width": width, "height": height, "z": 1}


def _add_panel(gui: Element, plugin: str, properties: dict[str, Property], **settings: Value) -> Element:
    """Append one of the window's plugins, and return the element that places it."""
    element = add(gui, "plugin", plugin, **settings)
    element.set("filename", plugin)
    placing = add(element, "gz-gui", title=plugin)
    for key, value in {"showTitleBar": False, **properties}.items():
        kind = "bool" if isinstance(value, bool) else "string" if isinstance(value, str) else "double"
        SubElement(placing, "property", key=key, type=kind).text = str(value).lower()
    return placing


def _anchor(placing: Element, side: str) -> None:
    anchors = SubElement(placing, "anchors", target="MinimalScene")
    for edge in (side, "bottom"):
        SubElement(anchors, "line", own=edge, target=edge)
