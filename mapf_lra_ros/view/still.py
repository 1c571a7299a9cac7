"""A still SVG: every robot at its start, with its route, stops and goal."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Sequence

from .drawing import PAPER, Anchor, Drawing, Pixels
from .scene import Floor, Scene

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LINES_A_PATH = 20_000  # XML parsers limit the length of an attribute


def still(scene: Scene) -> str:
    """Return the SVG document."""
    drawing, pen = Drawing(scene, 1100, 900), _SvgPen()
    drawing.site(pen)
    drawing.routes(pen, 0.0)
    drawing.stops(pen, 0.0)
    drawing.fleet(pen, 0.0)
    drawing.collisions(pen)
    drawing.caption(pen, f"last arrival {scene.duration:.1f} s")
    width, height = drawing.width, drawing.height
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        'font-family="system-ui, sans-serif" stroke-linecap="round" stroke-linejoin="round">'
    )
    ground = f'<rect width="{width}" height="{height}" fill="{PAPER}"/>'
    return "\n".join([head, f"<title>{_text(scene.title)}</title>", ground, *pen.elements, "</svg>\n"])


def _text(text: str) -> str:
    return html.escape(_NOT_IN_XML.sub("\ufffd", text))


def _circle(at: Pixels, radius: float) -> str:
    return f'circle cx="{at[0]:.2f}" cy="{at[1]:.2f}" r="{radius:.2f}"'


class _SvgPen:
    def __init__(self) -> None:
        self.elements: list[str] = []

    def floor(self, floor: Floor, corner: Pixels, scale: float) -> None:
        width, height = floor.size * scale
        self.elements.append(
            f'<image transform="translate({corner[0]:.2f} {corner[1]:.2f}) rotate({-math.degrees(floor.yaw):.4f})" '
            f'y="{-height:.2f}" width="{width:.2f}" height="{height:.2f}" preserveAspectRatio="none" '
            f'href="{floor.url}"/>'
        )

    def lines(self, lines: Sequence[Pixels] | Pixels, colour: str, width: float, opacity: float = 1.0) -> None:
        for first in range(0, len(lines), _LINES_A_PATH):
            some = lines[first : first + _LINES_A_PATH]
            path = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in line.tolist()) for line in some)
            self.elements.append(
                f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:.2f}" opacity="{opacity}"/>'
            )

    def disk(self, at: Pixels, radius: float, colour: str, name: str = "") -> None:
        title = f"<title>{_text(name)}</title>" if name else ""
        self.elements.append(f'<{_circle(at, radius)} fill="{colour}">{title}</circle>')

    def polygon(self, corners: Pixels, fill: str, outline: str, width: float) -> None:
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in corners.tolist())
        self.elements.append(f'<polygon points="{points}" fill="{fill}" stroke="{outline}" stroke-width="{width}"/>')

    def ring(self, at: Pixels, radius: float, colour: str, width: float) -> None:
        self.elements.append(f'<{_circle(at, radius)} fill="none" stroke="{colour}" stroke-width="{width}"/>')

    def text(self, at: Pixels, text: str, size: float, colour: str, anchor: Anchor = "middle") -> None:
        self.elements.append(
            f'<text x="{at[0]:.1f}" y="{at[1] + 0.36 * size:.1f}" font-size="{size}" fill="{colour}" '
            f'text-anchor="{anchor}">{_text(text)}</text>'
        )
