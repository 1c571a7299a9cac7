"""Occupancy maps: a `map_server` YAML file with its image, or the cells of a `nav_msgs/OccupancyGrid`."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.errors import InputError, finite, positive
from ...core.roadmap import MAX_COORDINATE
from ..parsing import limits
from ..parsing.fields import Document, Field
from ..parsing.files import PathLike, read_bytes
from ..parsing.limits import check_count
from ..parsing.text_file import opened

FREE_BELOW = 25  # percent; map_server's usual threshold
_UNKNOWN_GREY = 205  # what map savers write for unmapped cells
_GREY_SLACK = 2  # shades by which converting or compressing an image may change it
_KEEPOUT_GREY = 160  # in pictures: darker than unmapped space, lighter than a wall
_SAME_BORDER = 1e-6  # cells
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")


@dataclass(frozen=True, eq=False)
class OccupancyMap:
    """Square cells of `resolution` metres, as `[row, column]` with row 0 at the bottom.

    `origin` is the x, y and yaw of the outer corner of the first cell. Robots stay out of all cells that are not
    `free`, unknown ones too. `grey` is a picture of the same cells. All beyond the cells is blocked on a map, and
    free on a keep-out mask, which has `free_outside`.
    """

    free: NDArray[np.bool_]
    grey: NDArray[np.uint8]
    resolution: float
    origin: tuple[float, float, float]
    free_outside: bool = False

    def __post_init__(self) -> None:
        if not 1e-6 <= positive(self.resolution, "the map's resolution") <= 1e6:
            raise InputError(f"the map's resolution must be in metres for each cell, not {self.resolution:g}")
        if any(abs(finite(number, "the map's origin")) > MAX_COORDINATE for number in self.origin):
            raise InputError(f"the map's origin must be within {MAX_COORDINATE:g} m of zero, not {self.origin}")

    @classmethod
    def from_grid(
        cls, data: ArrayLike, width: int, height: int, resolution: float, origin: Sequence[float] = (0.0, 0.0, 0.0)
    ) -> OccupancyMap:
        """Take the cells of a `nav_msgs/OccupancyGrid`: occupancy in percent, or -1 for unknown, row by row."""
        cells = np.asarray(data)
        if width <= 0 or height <= 0:
            raise InputError("the map is empty: it has no cells")
        if width * height > limits.MAP_CELLS:
            raise InputError(f"the map has too many cells; the limit is {limits.MAP_CELLS:,}")
        if cells.size != width * height:
            raise InputError(f"the map is {width} by {height} cells, but holds {cells.size} values")
        cells = cells.reshape(height, width)
        known = (cells >= 0) & (cells <= 100)
        grey = np.where(known, 254 - np.where(known, cells, 0).astype(np.uint16) * 254 // 100, _UNKNOWN_GREY)
        x, y, yaw = (*origin, 0.0)[:3]
        return cls(known & (cells < FREE_BELOW), grey.astype(np.uint8), resolution, (x, y, yaw))

    @property
    def _rotation(self) -> NDArray[np.float64]:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, sin], [-sin, cos]])

    def to_cells(self, points: ArrayLike) -> NDArray[np.float64]:
        """Return positions in cells, as (column, row), with the centre of each cell at whole numbers."""
        return (np.asarray(points)[..., :2] - self.origin[:2]) @ self._rotation.T / self.resolution - 0.5

    def to_metres(self, cells: ArrayLike) -> NDArray[np.float64]:
        return (np.asarray(cells) + 0.5) * self.resolution @ self._rotation + self.origin[:2]

    def is_free(self, cells: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Tell which of the positions, given in cells, lie on a free cell."""
        height, width = self.free.shape
        column, row = np.rint(np.clip(cells, -1, (width, height))).astype(np.intp).T
        inside = (column >= 0) & (column < width) & (row >= 0) & (row < height)
        return np.where(inside, self.free[row % height, column % width], self.free_outside)

    def sees(self, start: ArrayLike, end: ArrayLike) -> bool:
        """Tell whether the line between two positions runs over free cells, looking four times in each."""
        first, last = self.to_cells(start), self.to_cells(end)
        samples = 2 + int(4 * min(np.abs(last - first).max(), sum(self.free.shape)))
        return bool(self.is_free(np.linspace(first, last, samples)).all())

    def as_mask(self) -> OccupancyMap:
        """Return the same cells as a keep-out mask, which forbids nothing beyond its rim."""
        return replace(self, free_outside=True)

    def without(self, mask: OccupancyMap) -> OccupancyMap:
        """Return the map with every cell blocked that overlaps a cell which the keep-out mask does not leave free."""
        if not math.isclose(mask.origin[2], self.origin[2], abs_tol=1e-9):
            raise InputError(f"the keep-out mask has the yaw {mask.origin[2]:g}, but the map has {self.origin[2]:g}")
        marked, corner = ~mask.free, mask.to_cells(self.origin) + 0.5
        for axis, first in ((0, corner[1]), (1, corner[0])):
            borders = first + np.arange(self.free.shape[axis] + 1) * self.resolution / mask.resolution
            low, high = (
                np.clip(ends, 0, marked.shape[axis]).astype(np.intp)
                for ends in (np.floor(borders[:-1] + _SAME_BORDER), np.ceil(borders[1:] - _SAME_BORDER))
            )
            sums = np.insert(marked.cumsum(axis, dtype=np.int32), 0, 0, axis)
            marked = sums.take(high, axis) > sums.take(low, axis)
        grey = np.where(marked & self.free, np.uint8(_KEEPOUT_GREY), self.grey)
        return replace(self, free=self.free & ~marked, grey=grey)


def read_map(path: PathLike) -> OccupancyMap:
    """Read a `map_server` YAML file and the image that it names."""
    with opened(path) as file:
        return map_of(Document.parse(file))


def map_of(document: Document) -> OccupancyMap:
    image, resolution = document["image"], document["resolution"].positive()
    x, y, yaw = (*document["origin"].position(), 0.0)[:3]
    mode = field.one_of(("trinary", "scale", "raw")) if (field := document.get("mode")) else "trinary"
    negate = (field := document.get("negate")) is not None and field.flag()
    free_below, occupied_above = (_threshold(document[key]) for key in ("free_thresh", "occupied_thresh"))
    if free_below > occupied_above:
        document["free_thresh"].refuse(f"at most occupied_thresh, {occupied_above:g}")
    grey, opaque = _pixels(image)
    shades = np.arange(256)
    occupancy = shades / 100 if mode == "raw" else shades / 255 if negate else (255 - shades) / 255
    is_floor = (occupancy < free_below) | (occupancy == 0)
    unmapped = (np.abs((shades if negate else 255 - shades) - (255 - _UNKNOWN_GREY)) <= _GREY_SLACK) & (mode != "raw")
    free = (is_floor & ~unmapped)[grey] & opaque
    if count := np.count_nonzero((is_floor & unmapped)[grey] & opaque):
        document.file.repair(
            f"free_thresh {free_below:g} would make floor of {count:,} cells in the grey that map savers write for "
            "unmapped space; robots stay out of them, so paint any that are floor white"
        )
    picture = np.where(occupancy <= 1, np.rint(255 * (1 - occupancy)), _UNKNOWN_GREY).astype(np.uint8)[grey]
    with document["resolution"].blamed():
        return OccupancyMap(free, np.where(opaque, picture, np.uint8(_UNKNOWN_GREY)), resolution, (x, y, yaw))


def _threshold(field: Field) -> float:
    number = field.number()
    return number if 0 <= number <= 1 else field.refuse("between 0 and 1")


def _pixels(field: Field) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Return the image's shades and where it is opaque, bottom row first."""
    from PIL import Image

    path = field.path()
    data = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of damaged metadata, and of sizes that are refused below
            image = Image.open(io.BytesIO(data), formats=_IMAGE_FORMATS)
            check_count(field, image.width * image.height, limits.MAP_CELLS, f"cells in {path}")
            opaque = np.ones((image.height, image.width), dtype=np.bool_)
            if image.mode.startswith("I"):
                grey = np.clip(np.asarray(image) // 257, 0, 255)
            elif image.mode in ("L", "1") and "transparency" not in image.info:
                grey = np.asarray(image.convert("L"))
            else:
                colours = np.asarray(image.convert("RGBA"))
                grey, opaque = (colours[..., :3].sum(axis=2, dtype=np.uint16) + 1) // 3, colours[..., 3] == 255
    except InputError:
        raise
    except Image.DecompressionBombError:
        field.fail(f"there are too many cells in {path}; the limit is {limits.MAP_CELLS:,}")
    except Image.UnidentifiedImageError:
        field.fail(f"{path} is {'not a PGM, PNG, BMP, JPEG, TIFF or GIF image' if data else 'empty'}")
    except Exception as error:  # Pillow's decoders raise many kinds
        field.fail(f"the image {path} is damaged or cut short: {error}")
    return grey.astype(np.uint8)[::-1], opaque[::-1]
