"""An animated GIF that plays the plan in a loop of at most twelve seconds."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from .drawing import PAPER, Anchor, Drawing, Pixels
from .scene import Floor, Scene

_FRAME_MS, _PAUSE_MS, _MOST_FRAMES = 60, 1200, 200
_FINE = 2  # Pillow does not smooth edges, so frames are drawn this much larger and then shrunk
_MOST_ROUTES = 40  # more would hide the robots


def animation(scene: Scene) -> bytes:
    """Return the GIF file."""
    drawing = Drawing(scene, 880, 700)
    site = Image.new("RGB", (drawing.width * _FINE, drawing.height * _FINE), PAPER)
    drawing.site(_PixelPen(site))

    def frame(time: float) -> Image.Image:
        pen = _PixelPen(site.copy())
        if len(scene.robots) <= _MOST_ROUTES:
            drawing.routes(pen, time)
        drawing.stops(pen, time)
        drawing.fleet(pen, time)
        drawing.collisions(pen, time)
        drawing.caption(pen, f"{time:.1f} s")
        return pen.picture.reduce(_FINE)

    times = np.linspace(0.0, scene.duration, min(math.ceil(1000 * scene.duration / _FRAME_MS) + 1, _MOST_FRAMES))
    palette = _palette([frame(share * scene.duration) for share in (0.0, 0.3, 0.6, 1.0)])
    frames = [frame(time).quantize(palette=palette, dither=Image.Dither.NONE) for time in times]
    lengths = [_FRAME_MS] * len(frames)
    lengths[0], lengths[-1] = _PAUSE_MS // 2, _PAUSE_MS
    data = io.BytesIO()
    duration = lengths if len(frames) > 1 else _PAUSE_MS
    frames[0].save(data, "GIF", save_all=True, append_images=frames[1:], duration=duration, loop=0, optimize=True)
    return data.getvalue()


def _palette(samples: Sequence[Image.Image]) -> Image.Image:
    """Return one palette for all frames, so that nothing flickers and only what moves is stored."""
    return Image.fromarray(np.vstack([np.asarray(sample) for sample in samples])).quantize(
        200, Image.Quantize.FASTOCTREE
    )


@cache
def _font(size: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Return Matplotlib's font, or else the system's of that name: it has far more letters than Pillow's own."""
    matplotlib = find_spec("matplotlib")  # importing it is slow, and complains if the home folder is read-only
    folder = Path(matplotlib.origin).parent if matplotlib and matplotlib.origin else Path()
    try:
        return ImageFont.truetype(str(folder / "mpl-data/fonts/ttf/DejaVuSans.ttf"), size)
    except OSError:
        return ImageFont.load_default(size)


class _PixelPen:
    def __init__(self, picture: Image.Image) -> None:
        self.picture = picture
        self._draw = ImageDraw.Draw(picture, "RGBA")

    def floor(self, floor: Floor, corner: Pixels, scale: float) -> None:
        width, height = np.maximum(np.rint(floor.size * scale * _FINE).astype(int), 1).tolist()
        sized = floor.picture.resize((width, height), Image.Resampling.BOX)
        cos, sin = math.cos(floor.yaw), math.sin(floor.yaw)
        x, y = corner * _FINE
        source_of_pixel = (cos, -sin, sin * y - cos * x, sin, cos, height - sin * x - cos * y)
        placed = sized.transform(self.picture.size, Image.Transform.AFFINE, source_of_pixel)
        self.picture.paste(placed, mask=placed)

    def lines(self, lines: Sequence[Pixels] | Pixels, colour: str, width: float, opacity: float = 1.0) -> None:
        ink = (*ImageColor.getrgb(colour)[:3], round(255 * opacity))
        for line in lines:
            self._draw.line((line * _FINE).ravel().tolist(), ink, max(round(width * _FINE), 1))

    def disk(self, at: Pixels, radius: float, colour: str, name: str = "") -> None:
        self._draw.ellipse(_box(at, radius), fill=colour)

    def polygon(self, corners: Pixels, fill: str, outline: str, width: float) -> None:
        self._draw.polygon((corners * _FINE).ravel().tolist(), fill)
        self.lines([np.vstack([corners, corners[:1]])], outline, width)

    def ring(self, at: Pixels, radius: float, colour: str, width: float) -> None:
        self._draw.ellipse(_box(at, radius + width / 2), outline=colour, width=max(round(width * _FINE), 1))

    def text(self, at: Pixels, text: str, size: float, colour: str, anchor: Anchor = "middle") -> None:
        side = {"start": "lm", "middle": "mm", "end": "rm"}[anchor]
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        self._draw.text(tuple(at * _FINE), printable, colour, _font(size * _FINE), side)


def _box(at: Pixels, radius: float) -> list[float]:
    return (np.concatenate([at - radius, at + radius]) * _FINE).round().tolist()
