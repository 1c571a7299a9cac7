"""One HTML page that plays the plan and needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
import html
import itertools
import json
import math
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .scene import MOST_STOPS_SHOWN, ZONE_COLOURS, ZONE_OPACITY, Scene

_SCRIPTS = ("plan.js", "camera.js", "stage.js", "marks.js", "timeline.js", "chart.js", "player.js")


def page(scene: Scene) -> str:
    """Return the page. Text from the user's files reaches it only as JSON, which the script never treats as markup."""
    script = '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    return Template(_asset("page.html")).substitute(
        title=html.escape(scene.title.encode(errors="replace").decode()),
        style=_asset("page.css"),
        data=json.dumps(_data(scene), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _decimals(unit: float) -> int:
    return 3 - math.floor(math.log10(unit))


def _rounded(values: ArrayLike, unit: float) -> Any:
    """Return a flat list, exact to a thousandth of `unit` or better."""
    return np.round(np.asarray(values), _decimals(unit)).ravel().tolist()


def _building(scene: Scene) -> dict[str, Any]:
    panels, fittings = scene.panels, scene.fittings
    return {
        "levels": [
            {"name": name, "frame": frame.ravel().tolist(), "offset": offset.tolist()}
            for name, frame, offset in zip(panels.names, panels.frames, panels.offsets)
        ],
        "levelOf": scene.level_of.tolist() if panels.names else [],
        "zones": [
            {"colour": colour, "pieces": zone.pieces.ravel().tolist()}
            for zone, colour in zip(fittings.zones, itertools.cycle(ZONE_COLOURS))
        ],
        "zoneOpacity": ZONE_OPACITY,
        "doors": fittings.doors.ravel().tolist(),
        "landings": fittings.landings.tolist(),
        "tags": fittings.tags,
        "reach": scene.reach,
        "key": scene.key,
    }


def _data(scene: Scene) -> dict[str, Any]:
    result, floor = scene.result, scene.floor(whole=True)
    metre = min(robot.radius for robot in scene.robots)
    second = min(max(scene.duration, 1e-6) / 10, 1.0)
    numbers = {robot.name: number for number, robot in enumerate(scene.robots) if not robot.is_echo}
    places = {id(fault): _rounded(place, metre) for _, place, fault in scene.collisions}
    return {
        "duration": _rounded(scene.duration, second)[0],
        "origin": scene.origin.tolist(),
        "bounds": scene.bounds.ravel().tolist(),
        "fromAbove": scene.roadmap.dimensions == 3,
        "points": _rounded(scene.points, metre),
        "names": scene.names,
        "noWait": np.flatnonzero(scene.roadmap._no_wait).tolist(),
        "open": scene.lanes[~scene.closed & ~scene.narrow].ravel().tolist(),
        "narrow": scene.lanes[scene.narrow].ravel().tolist(),
        "closed": scene.lanes[scene.closed].ravel().tolist(),
        "legend": scene.legend,
        "oneWay": scene.lanes[scene.one_way].ravel().tolist(),
        "floor": floor
        and {"url": floor.url, "corner": floor.corner.tolist(), "size": floor.size.tolist(), "yaw": floor.yaw},
        "floorOffsets": scene.floor_offsets.tolist(),
        **_building(scene),
        "mostStopsShown": MOST_STOPS_SHOWN,
        "robots": [
            {
                "name": robot.name,
                "radius": robot.radius,
                "colour": robot.colour,
                "goal": robot.goal,
                "waypoints": robot.waypoints.tolist(),
                "stops": [(point, done and round(done, _decimals(second))) for point, done in robot.stops],
                "isEcho": robot.is_echo,
                "times": _rounded(robot.times, second),
                "present": robot.present,
                "makesWay": robot.makes_way,
            }
            for robot in scene.robots
        ],
        "faults": [
            {
                "message": fault.message,
                "robots": [numbers[name] for name in fault.agents if name in numbers],
                "time": fault.time,
                "place": places.get(id(fault)),
            }
            for fault in scene.faults
        ],
        "status": result.status,
        "objective": result.objective,
        "cost": result.cost,
        "lowerBound": result.lower_bound,
        "steps": result.minstep and result.minstep.steps,
        "seconds": result.seconds,
        "revisions": [[revision.seconds, revision.cost, revision.lower_bound] for revision in result.revisions],
    }
