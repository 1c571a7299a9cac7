"""Building SDF elements."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

Value = str | float | Sequence[float] | dict[str, "Value"]
Colour = tuple[float, float, float]

PAINT = 0.002  # metres: the thickness of one coat on the floor


def add(parent: Element, tag: str, name: str | None = None, /, **children: Value) -> Element:
    """Append an element. Each keyword becomes a child, which holds text, numbers or children of its own."""
    element = SubElement(parent, tag, {"name": name} if name else {})
    for key, value in children.items():
        if isinstance(value, dict):
            add(element, key, **value)
        elif isinstance(value, str):
            SubElement(element, key).text = value
        else:
            numbers = value if isinstance(value, Sequence) else [value]
            SubElement(element, key).text = " ".join(f"{number:.12g}" for number in numbers)
    return element


def add_plugin(parent: Element, library: str, system: str, **settings: Value) -> None:
    """Append one of Gazebo's own systems."""
    add(parent, "plugin", f"gz::sim::systems::{system}", **settings).set("filename", f"gz-sim-{library}-system")


def pose(x: float = 0.0, y: float = 0.0, z: float = 0.0, *, roll: float = 0.0, yaw: float = 0.0) -> Sequence[float]:
    return x, y, z, roll, 0.0, yaw


def paint(colour: Colour) -> Value:
    return {"ambient": (*colour, 1.0), "diffuse": (*colour, 1.0)}


def friction(mu: float) -> Value:
    return {"friction": {"ode": {"mu": mu, "mu2": mu}}}
