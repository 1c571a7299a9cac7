"""The planner's roadmap, from a graph in a file or on the `roadmap` topic, an occupancy grid, and a keep-out mask."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from mapf_lra_msgs.msg import Roadmap as RoadmapMessage
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message

from ...core.roadmap import Roadmap
from ...dispatch.dispatcher import Dispatcher
from ...formats import OccupancyMap, collected_warnings, load_roadmap, read_map, restrict_roadmap, roadmap_from_map
from ..common.qos import LATCHED, quiet_subscription
from .incoming import map_from, roadmap_from
from .parameters import Configuration

_REMEMBERED = 16  # messages; the copy from the other subscription follows at once, so a few are enough


class _Graph(NamedTuple):
    roadmap: Roadmap
    frame: str


class _Grid(NamedTuple):
    cells: OccupancyMap
    frame: str


class RoadmapUpdate(NamedTuple):
    """A roadmap that is ready for use, and the graph that it was made from, if any."""

    roadmap: Roadmap
    frame: str
    graph: _Graph | None


class RoadmapSources:
    """The roadmap is the last graph to come, restricted by the grid and the mask, or else is built from those two."""

    def __init__(self, node: Node, dispatcher: Dispatcher, configuration: Callable[[], Configuration]) -> None:
        self._node, self._dispatcher, self._configuration = node, dispatcher, configuration
        self._graph: _Graph | None = None
        self._grid: _Grid | None = None
        self._sent_at: deque[int] = deque(maxlen=_REMEMBERED)

    def start(self) -> None:
        """Read the files that the parameters name, and subscribe."""
        with self._refusing_on_failure():
            self.use(self.prepare(self._configuration()))
        self._subscribe(RoadmapMessage, "roadmap", self._take_roadmap)
        if topic := self._configuration().source.map_topic:
            self._subscribe(OccupancyGrid, topic, self._take_grid)

    @property
    def awaits_grid(self) -> bool:
        """Whether someone publishes `map_topic`, and the first grid has yet to come."""
        topic = self._configuration().source.map_topic
        return bool(topic and self._grid is None and self._node.count_publishers(self._node.resolve_topic_name(topic)))

    def prepare(self, configuration: Configuration) -> RoadmapUpdate | None:
        """Read the files again, and return the roadmap that these parameters give. Nothing is changed yet."""
        source, graph = configuration.source, self._graph
        with self._logging_warnings():
            if source.file:
                choices = {**source.choices, "radius": configuration.roadmap_radius}
                loaded = load_roadmap(source.file, **choices)
                graph = _Graph(loaded.roadmap, loaded.frame or source.frame)
            return self._combine(graph, configuration)

    def use(self, update: RoadmapUpdate | None) -> None:
        if update:
            roadmap, frame, self._graph = update
            if self._dispatcher.set_roadmap(roadmap, frame):
                counts = f"{len(roadmap.ids)} vertices and {len(roadmap._arcs)} arcs"
                self._node.get_logger().info(f"roadmap of {counts} in the frame {frame}")

    def _combine(self, graph: _Graph | None, configuration: Configuration) -> RoadmapUpdate | None:
        choices, radius, grid = configuration.source.choices, configuration.roadmap_radius, self._grid
        walls, keepout = (read_map(choices[name]) if name in choices else None for name in ("map", "keepout"))
        if graph is None:
            if grid is None:
                return None
            roadmap = roadmap_from_map(grid.cells, radius, choices.get("spacing"), choices.get("neighbours"), keepout)
            return RoadmapUpdate(restrict_roadmap(roadmap, walls, None, radius), grid.frame, None)
        level = choices.get("map_level") if graph.roadmap._levels[1:] else None
        roadmap = restrict_roadmap(graph.roadmap, walls, keepout, radius, level)
        if grid and grid.frame.lstrip("/") == graph.frame.lstrip("/"):
            roadmap = restrict_roadmap(roadmap, grid.cells, None, radius, level)
        elif grid:
            self._node.get_logger().warning(
                f"the grid on {configuration.source.map_topic} is in the frame {grid.frame!r} and the roadmap in "
                f"{graph.frame!r}, so the grid's walls close no edge"
            )
        return RoadmapUpdate(roadmap, graph.frame, graph)

    def _subscribe(self, kind: type, topic: str, keep: Callable[[Any], None]) -> None:
        """No one subscription gets both a latched publisher's past and a volatile one's messages, so there are two."""

        def take_once(raw: bytes, info: dict[str, Any]) -> None:
            if not info["source_timestamp"] or info["source_timestamp"] not in self._sent_at:
                self._sent_at.append(info["source_timestamp"])
                with self._refusing_on_failure(), self._logging_warnings():
                    keep(deserialize_message(raw, kind))
                    self.use(self._combine(self._graph, self._configuration()))

        for qos in (LATCHED, QoSProfile(depth=1)):
            quiet_subscription(self._node, kind, topic, take_once, qos, raw=True)

    def _take_roadmap(self, message: RoadmapMessage) -> None:
        frame = message.header.frame_id or self._configuration().source.frame
        self._graph = _Graph(roadmap_from(message), frame)

    def _take_grid(self, message: OccupancyGrid) -> None:
        self._grid = _Grid(map_from(message), message.header.frame_id or self._configuration().source.frame)

    @contextmanager
    def _refusing_on_failure(self) -> Iterator[None]:
        """Turn a failure into a refusal on `fleet_plan`. The roadmap in use stays."""
        try:
            yield
        except Exception as error:
            self._dispatcher.refuse_roadmap(error)

    @contextmanager
    def _logging_warnings(self) -> Iterator[None]:
        with collected_warnings() as sentences:
            yield
        for sentence in dict.fromkeys(sentences):  # a mask behind a file is read twice
            self._node.get_logger().warning(sentence)
