"""The coordinates of an Open-RMF building file, turned into the metres that its nav graphs use."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.roadmap import MAX_COORDINATE
from ..parsing.fields import Field
from ..parsing.text_file import shown

Points = NDArray[np.complex128]  # x + iy, so that one product turns and scales

_MOST_FIDUCIALS = 200


def to_metres(building: Field, level: str, points: Sequence[tuple[float, float]]) -> list[list[float]]:
    field = building.get("coordinate_system")
    system = field.one_of(("reference_image", "cartesian_meters", "wgs84")) if field else "reference_image"
    given = np.array([complex(*point) for point in points])
    with np.errstate(all="ignore"):
        if system == "reference_image":
            given = _from_pixels(building, level, given.conj())
        elif system == "wgs84":
            given = _from_degrees(building, given)
        for i in np.flatnonzero(~(np.abs(given) <= MAX_COORDINATE))[:1]:
            problem = f"the vertex at {list(points[i])} is not within {MAX_COORDINATE:g} m of zero in {system}"
            building["levels"][level]["vertices"].fail(problem)
    return np.column_stack([given.real, given.imag]).tolist()


def reference_level(building: Field) -> str:
    levels, field = building["levels"].mapping(), building.get("reference_level_name")
    reference = field.text() if field and field.value else next(iter(levels))
    if field and reference not in levels:
        field.refuse("the name of a level")
    return reference


def _from_pixels(building: Field, name: str, points: Points) -> Points:
    levels, reference = dict(building["levels"].entries()), reference_level(building)
    scale = _scale(reference, levels[reference])
    if name == reference:
        return points * scale
    ours, theirs = _fiducials(levels[name]), _fiducials(levels[reference])
    shared = [key for key in ours if key in theirs][:_MOST_FIDUCIALS]
    ratios = [
        (ours[a] - ours[b]) / (theirs[a] - theirs[b])
        for a, b in itertools.combinations(shared, 2)
        if ours[a] != ours[b] and theirs[a] != theirs[b]
    ]
    if not ratios:
        apart = f"level {name} shares no two fiducials with level {reference}"
        building.file.repair(f"{apart}, so its own measurements give its scale, and the two are not aligned")
        return points * _scale(name, levels[name])
    # The mean scale and the mean bearing over all pairs, as Open-RMF takes them, so that both agree on positions.
    stretch = np.mean(np.abs(ratios)) * np.exp(1j * np.angle(np.sum(ratios / np.abs(ratios))))
    shift = np.mean([theirs[key] - ours[key] / stretch for key in shared])
    return (points / stretch + shift) * scale


def _scale(name: str, level: Field) -> float:
    """Return the metres in a pixel."""
    vertices, scales = list(level.each("vertices")), []
    for measurement in level.each("measurements"):
        *ends, parameters = measurement.row(3, 3, "[vertex, vertex, {distance: [3, metres]}]")
        for end in ends:
            if not 0 <= end.whole() < len(vertices):
                end.fail(f"a measurement names the unknown vertex {end.whole()}")
        pixels = math.dist(*([x.number() for x in vertices[end.whole()].row(2, 5, "a vertex")[:2]] for end in ends))
        if not 0 < pixels < math.inf:
            measurement.fail("a measurement must join two different places")
        scales.append(parameters["distance"].row(2, 2, "[type, value]")[1].positive("distance") / pixels)
    if not scales:
        level.fail(f"level {name} is in pixels and has no measurement, so its scale is unknown; add one in the editor")
    return sum(scales) / len(scales)


def _fiducials(level: Field) -> dict[str, np.complex128]:
    rows = (fiducial.row(3, 3, "[x, y, name]") for fiducial in level.each("fiducials"))
    return {name.text(): np.complex128(complex(x.number(), -y.number())) for x, y, name in rows if name.value}


def _from_degrees(building: Field, points: Points) -> Points:
    """Project longitude and latitude to the building's own `generate_crs`, or else to its UTM zone."""
    try:
        import pyproj
    except ImportError:
        building["coordinate_system"].fail("a wgs84 building needs the Python package pyproj; install it")
    for point in points[~((np.abs(points.real) <= 180) & (np.abs(points.imag) <= 90))][:1]:
        building["coordinate_system"].fail(f"[{point.real:g}, {point.imag:g}] is no longitude and latitude")
    parameters = building.get("parameters")
    field = parameters.get("generate_crs") if parameters else None
    if field:
        name = field.row(2, 2, "[type, value]")[1].text("generate_crs")
    else:
        name = f"EPSG:{(32601 if points[0].imag >= 0 else 32701) + int((points[0].real + 180) // 6) % 60}"
        building.file.repair(f"there is no generate_crs, so positions are projected to their UTM zone, {name}")
    try:
        crs = pyproj.CRS.from_user_input(name)
        in_metres = crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1
        x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(
            points.real.tolist(), points.imag.tolist()
        )
    except pyproj.exceptions.ProjError:
        in_metres = False
    if not in_metres:
        (field or building).fail(f"generate_crs must be a projection in metres, such as EPSG:3414, not {shown(name)}")
    return np.array(x) + 1j * np.array(y)
