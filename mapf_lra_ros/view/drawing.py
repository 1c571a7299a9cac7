"""What the still and the animation show, drawn with a `Pen` that each of them supplies."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray
from PIL import ImageColor

from .scene import MOST_STOPS_SHOWN, ZONE_COLOURS, ZONE_OPACITY, Floor, Scene

PAPER, INK, FAINT, LANE, VERTEX, ALARM = "#fbfcfe", "#1b2433", "#667085", "#d5dbe5", "#b4bdcc", "#e11d2e"
RESTRICTED = "#9a3412"  # lanes that are closed to a robot
DOOR = "#475569"

Pixels = NDArray[np.float64]
Anchor = Literal["start", "middle", "end"]

_PANEL = "#ffffff"
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
_DIAMOND = np.array([[0, -1], [1, 0], [0, 1], [-1, 0]])
_MARGIN, _CAPTION, _NARROWEST = 28, 34, 560  # pixels
_KEY, _ROW = 18, 13  # pixels of height for the key, and for each label of one place
_STOPS_AHEAD = 3  # shown of each robot when there are too many to show all
_MOST_NAMED = 40  # in a larger fleet, names and whole routes would hide the robots
_MOST_DOTS = 5000
_DASH = 5  # pixels
_SHORTEST_WITH_ARROW, _SHORTEST_WITH_DOTS = 18, 10  # pixels of a lane
_LONGEST_BAR = 64  # pixels of the scale bar


class Pen(Protocol):
    """Draws in pixels, with y down."""

    def floor(self, floor: Floor, corner: Pixels, scale: float) -> None: ...
    def lines(self, lines: Sequence[Pixels] | Pixels, colour: str, width: float, opacity: float = 1.0) -> None: ...
    def disk(self, at: Pixels, radius: float, colour: str, name: str = "") -> None: ...
    def polygon(self, corners: Pixels, fill: str, outline: str, width: float) -> None: ...
    def ring(self, at: Pixels, radius: float, colour: str, width: float) -> None: ...
    def text(self, at: Pixels, text: str, size: float, colour: str, anchor: Anchor = "middle") -> None: ...


class Drawing:
    """A scene fitted into at most `width` by `height` pixels."""

    def __init__(self, scene: Scene, width: int, height: int) -> None:
        self.scene, self._footer = scene, _CAPTION + _KEY * bool(scene.key)
        extent = scene.bounds[1] - scene.bounds[0]
        self.scale = float(((np.array([width, height - self._footer]) - 2 * _MARGIN) / extent).min())
        self.width = max(math.ceil(extent[0] * self.scale) + 2 * _MARGIN, _NARROWEST)
        self.height = math.ceil(extent[1] * self.scale) + 2 * _MARGIN + self._footer
        self._few = len(scene.robots) <= _MOST_NAMED

    def pixels(self, places: NDArray[np.float64]) -> Pixels:
        middle = np.array([self.width, self.height - self._footer]) / 2
        return (places - self.scene.bounds.mean(axis=0)) * [self.scale, -self.scale] + middle

    def site(self, pen: Pen) -> None:
        """Draw what never moves."""
        scene = self.scene
        points = self.pixels(scene.points)
        self._levels(pen)
        self._zones(pen, points)
        if floor := scene.floor(whole=False):
            for offset in scene.floor_offsets:
                pen.floor(floor, self.pixels(floor.corner + offset), self.scale)
            # The corners of a turned map reach beyond the frame, and would lie under the caption.
            pen.lines([np.array([[0, self.height], [self.width, self.height]])], PAPER, 2 * self._footer)
        lanes = points[scene.lanes]
        lengths = np.linalg.norm(lanes[:, 1] - lanes[:, 0], axis=1)
        usual = float(np.median(lengths)) if len(lanes) else 30.0
        width = min(max(usual / 12, 0.5), 3.0)
        pen.lines(lanes[~scene.closed & ~scene.narrow], LANE, width)
        pen.lines(lanes[scene.narrow], RESTRICTED, width, 0.35)
        pen.lines(_dashes(lanes[scene.closed]), RESTRICTED, min(width, 1.5))
        pen.lines(_arrows(lanes[scene.one_way & (lengths > _SHORTEST_WITH_ARROW)]), VERTEX, 1.5)
        if len(points) <= _MOST_DOTS and usual > _SHORTEST_WITH_DOTS:
            for point in points[: len(scene.roadmap.ids)]:
                pen.disk(point, min(usual / 10, 2.6), VERTEX)
        self._fittings(pen, points)
        for robot in scene.robots:
            if robot.goal is not None:
                pen.ring(points[robot.goal], robot.radius * self.scale, robot.colour, 1.5 if self._few else 0.6)
        self._scale_bar(pen)
        if scene.legend:
            pen.text(np.array([_MARGIN, _MARGIN / 2]), scene.legend, 11, RESTRICTED, "start")
        if scene.key:
            pen.text(np.array([_MARGIN, self.height - _CAPTION - _KEY / 2]), scene.key, 10, FAINT, "start")

    def _levels(self, pen: Pen) -> None:
        panels = self.scene.panels
        for name, ((left, bottom), (right, top)) in zip(panels.names, self.pixels(panels.frames)):
            pen.polygon(np.array([[left, top], [right, top], [right, bottom], [left, bottom]]), _PANEL, LANE, 1.0)
            pen.text(np.array([left + 8, top + 13]), _shortened(name, 24), 13, INK, "start")

    def _zones(self, pen: Pen, points: Pixels) -> None:
        """Shade the zones. The tints are opaque, so that the pieces of one zone do not darken each other."""
        width, ground = max(2 * self.scene.reach * self.scale + 8, 14), np.array(ImageColor.getrgb(PAPER))
        for zone, colour in zip(self.scene.fittings.zones, itertools.cycle(ZONE_COLOURS)):
            mixed = ground + ZONE_OPACITY * (np.array(ImageColor.getrgb(colour)) - ground)
            tint = "#" + bytes(mixed.round().astype(np.uint8)).hex()
            is_vertex = zone.pieces[:, 0] == zone.pieces[:, 1]
            lanes = points[zone.pieces[~is_vertex]]
            for (start, end), across in zip(lanes, _across(lanes, width / 2)):
                pen.polygon(np.array([start - across, end - across, end + across, start + across]), tint, tint, 0.5)
            for point in points[zone.pieces[is_vertex, 0]]:
                pen.disk(point, width / 2, tint)

    def _fittings(self, pen: Pen, points: Pixels) -> None:
        """Draw a bar across each lane with a door, a square where a robot can change level, and the names."""
        fittings, half = self.scene.fittings, max(self.scene.reach * self.scale + 2, 6)
        lanes = points[fittings.doors]
        across = _across(lanes, half)
        pen.lines(np.stack([lanes.mean(axis=1) - across, lanes.mean(axis=1) + across], axis=1), DOOR, 3.0)
        pen.lines(points[fittings.landings][:, None] + half * _SQUARE, DOOR, 1.5)
        taken: Counter[tuple[int, int]] = Counter()
        for name, start, end, side in fittings.tags if len(fittings.tags) <= _MOST_NAMED else ():
            row = _ROW * taken[start, end]
            shift = {"right": (half + 5, row), "below": (0, half + 10 + row), "above": (0, -half - 9 - row)}[side]
            at = points[[start, end]].mean(axis=0) + shift
            pen.text(at, _shortened(name, 24), 10, DOOR, "start" if side == "right" else "middle")
            taken[start, end] += 1

    def stops(self, pen: Pen, time: float) -> None:
        """Draw a diamond for each stop, filled if it has been made by `time`, with its number and when it is made."""
        scene, taken = self.scene, Counter[int]()
        show_all = sum(len(robot.stops) for robot in scene.robots) <= MOST_STOPS_SHOWN
        for robot in scene.robots if show_all or self._few else ():
            made = bisect.bisect(robot.stops, time, key=lambda stop: math.inf if stop.done is None else stop.done)
            for i in range(len(robot.stops))[slice(None) if show_all else slice(made, made + _STOPS_AHEAD)]:
                point, done = robot.stops[i]
                at, row = self.pixels(scene.points[point]), taken[point]
                beside = at + np.array([scene.reach * self.scale + 11, -9 - _ROW * row])
                corners = beside + 4 * _DIAMOND if row else at + 6 * _DIAMOND  # a shared stop is listed beside
                pen.polygon(corners, robot.colour if i < made else PAPER, robot.colour, 2.0)
                if show_all:
                    words = f"{i + 1}: {'missed' if done is None else f'{done:.1f} s'}"
                    pen.text(beside + np.array([8 if row else -5, 0]), words, 10, INK, "start")
                taken[point] += 1

    def routes(self, pen: Pen, time: float) -> None:
        """Draw what is left of each route at `time`."""
        for robot in self.scene.robots:
            lines = [self.pixels(line) for line in self.scene.way_ahead(robot, time)]
            pen.lines(lines, robot.colour, 3.0 if self._few else 1.0, 0.5 if self._few else 0.25)

    def fleet(self, pen: Pen, time: float) -> None:
        """Draw the robots at their true size, as they stand at `time`."""
        scene = self.scene
        shown = [(robot, self.pixels(scene.locate(robot, time)[0])) for robot in scene.robots if robot.is_there(time)]
        for robot, at in shown:
            pen.disk(at, max(robot.radius * self.scale, 1.0), robot.colour, robot.name)
        for robot, at in shown if self._few else ():
            radius = robot.radius * self.scale
            if radius >= 3.6 * len(robot.name) + 2.5:
                pen.text(at, robot.name, 11, "#ffffff")
            else:
                pen.text(at - [0, radius + 9], _shortened(robot.name, 24), 11, INK)

    def collisions(self, pen: Pen, until: float = math.inf) -> None:
        """Mark the collisions that have happened by then."""
        collisions = self.scene.collisions
        for time, place, _ in collisions:
            if time <= until:
                at = self.pixels(place)
                pen.lines(at + np.array([[[-5, -5], [5, 5]], [[-5, 5], [5, -5]]]), ALARM, 2.5)
                pen.ring(at, 12, ALARM, 2.0)
                if len(collisions) <= _MOST_NAMED:
                    pen.text(at + np.array([0, 23]), f"collision at {time:.2f} s", 11, ALARM)

    def caption(self, pen: Pen, clock: str) -> None:
        """Write the plan's figures, and the given words on time, under the picture."""
        result, line = self.scene.result, self.height - _CAPTION / 2 - 4
        words = f"{result.objective.replace('_', ' ')} {result.cost:.2f} · lower bound {result.lower_bound:.2f}"
        if self.scene.faults:
            words = f"invalid plan · faults: {len(self.scene.faults)}"
        pen.text(np.array([_MARGIN, line]), words, 12, ALARM if self.scene.faults else FAINT, "start")
        pen.text(np.array([self.width - _MARGIN - 124, line]), clock, 12, INK, "end")

    def _scale_bar(self, pen: Pen) -> None:
        power = 10.0 ** math.floor(math.log10(_LONGEST_BAR / self.scale))
        metres = max((step * power for step in (2, 5) if step * power * self.scale <= _LONGEST_BAR), default=power)
        right, line = self.width - _MARGIN, self.height - _CAPTION / 2 - 4
        left = right - metres * self.scale
        pen.lines([np.array([[left, line - 3], [left, line + 3], [right, line + 3], [right, line - 3]])], FAINT, 1.0)
        pen.text(np.array([left - 6, line]), f"{metres:g} m", 11, FAINT, "end")


def _across(lanes: Pixels, length: float) -> Pixels:
    """Return a vector of this length at right angles to each lane."""
    across = (lanes[:, 1] - lanes[:, 0])[:, ::-1] * [-1, 1]
    return across * length / np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-9)


def _arrows(lanes: Pixels) -> Pixels:
    """Return a chevron in the middle of each lane, pointing along it."""
    along = lanes[:, 1] - lanes[:, 0]
    along *= 4 / np.linalg.norm(along, axis=1, keepdims=True)
    middle, across = lanes.mean(axis=1), _across(lanes, 4)
    return np.stack([middle - along / 2 + across, middle + along / 2, middle - along / 2 - across], axis=1)


def _dashes(lanes: Pixels) -> list[Pixels]:
    """Return the pieces of dashed lines that begin and end with a dash."""
    dashes: list[Pixels] = []
    for start, end in lanes:
        count = max(round(math.dist(start, end) / (2 * _DASH)), 2)
        dashes += list(np.linspace(start, end, 2 * count).reshape(count, 2, 2))
    return dashes


def _shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
