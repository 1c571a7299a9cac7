"""The planner's three sources of a roadmap: a file, the `roadmap` topic, and an occupancy grid."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mapf_lra_msgs.msg import Roadmap as RoadmapMessage
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message

from ...core.roadmap import Roadmap
from ...dispatch.dispatcher import Dispatcher
from ...formats import OccupancyMap, collected_warnings, load_roadmap, restrict_roadmap, roadmap_from_map
from ..common.qos import LATCHED, quiet_subscription
from .messages import map_from, roadmap_from
from .parameters import Configuration


class Roadmaps:
    """A graph from a file or a topic wins over the occupancy grid, whose walls then restrict its edges."""

    def __init__(self, node: Node, dispatcher: Dispatcher, configured: Callable[[], Configuration]) -> None:
        self._node, self._dispatcher, self._configured = node, dispatcher, configured
        self._graph: tuple[Roadmap, str] | None = None
        self._grid: tuple[OccupancyMap, str] | None = None
        self._sent_at: deque[int] = deque(maxlen=16)

    def listen(self) -> None:
        self._listen(RoadmapMessage, "roadmap", self._take_roadmap)
        if topic := self._configured().source.map_topic:
            self._listen(OccupancyGrid, topic, self._take_grid)

    def _listen(self, kind: type, topic: str, take: Callable[[Any], None]) -> None:
        """No one subscription gets both a latched publisher's past and a volatile one's messages, so there are two."""

        def once(raw: bytes, info: dict[str, Any]) -> None:
            if not info["source_timestamp"] or info["source_timestamp"] not in self._sent_at:
                self._sent_at.append(info["source_timestamp"])
                with self.reporting():
                    take(deserialize_message(raw, kind))

        for qos in (LATCHED, QoSProfile(depth=1)):
            quiet_subscription(self._node, kind, topic, once, qos, raw=True)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn a failure into a refusal on `fleet_plan`. The roadmap in use stays."""
        try:
            yield
        except Exception as error:
            self._dispatcher.refuse_roadmap(error)

    def read(self, configuration: Configuration) -> tuple[Roadmap, str]:
        source = configuration.source
        with self._logging_warnings():
            site = load_roadmap(
                os.path.expanduser(source.file), **{**source.choices, "radius": _clearance(configuration)}
            )
        return site.roadmap, site.frame or source.frame

    def use(self, roadmap: Roadmap, frame: str) -> None:
        self._graph = roadmap, frame
        if self._grid and self._grid[1] == frame:
            with self._logging_warnings():
                roadmap = restrict_roadmap(roadmap, self._grid[0], radius=_clearance(self._configured()))
        self._put_in_use(roadmap, frame)

    def _take_roadmap(self, message: RoadmapMessage) -> None:
        self.use(roadmap_from(message), message.header.frame_id or self._configured().source.frame)

    def _take_grid(self, message: OccupancyGrid) -> None:
        configuration = self._configured()
        grid, frame = self._grid = map_from(message), message.header.frame_id or configuration.source.frame
        if self._graph:
            self.use(*self._graph)
            return
        with self._logging_warnings():
            roadmap = roadmap_from_map(grid, _clearance(configuration), configuration.source.choices.get("spacing"))
        self._put_in_use(roadmap, frame)

    def _put_in_use(self, roadmap: Roadmap, frame: str) -> None:
        if self._dispatcher.set_roadmap(roadmap, frame):
            counts = f"{len(roadmap.ids)} vertices and {len(roadmap._arcs)} arcs"
            self._node.get_logger().info(f"roadmap of {counts} in the frame {frame}")

    @contextmanager
    def _logging_warnings(self) -> Iterator[None]:
        with collected_warnings() as sentences:
            yield
        for sentence in sentences:
            self._node.get_logger().warning(sentence)


def _clearance(configuration: Configuration) -> float:
    """Return the radius that roadmaps are built and checked for: as given, or else the largest robot's."""
    settings = configuration.settings
    largest = max([settings.radius, *(settings.of(name, "radius") for name in settings.own)])
    return float(configuration.source.choices.get("radius", largest))
