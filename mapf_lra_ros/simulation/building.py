"""The level of each simulated robot, and a watch on zones and doors that goes by where the robots really are."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from ..core.labels import BLANK, Label
from ..core.path_rules import RuleFinder
from ..core.problem import Problem
from ..core.roadmap import STOREY
from ..dispatch.lane_map import LaneMap
from ..execution.devices import DeviceRequest
from ..execution.steering import FloorPose
from .devices import SimulatedDevices

_ON_VERTEX, _NEAR_VERTEX = 0.004, 0.05  # metres within which a robot is surely on a vertex, and may be
_JUMP = 0.5  # metres in one step; a robot that moves further was put down there


class Building:
    """`breaches` holds the first time that each robot passed each shut device, or shared a zone with each other."""

    def __init__(self, problem: Problem, lateness: float, seed: int) -> None:
        self._map = LaneMap.of(problem.roadmap, "")
        self._rules, roadmap = RuleFinder(self._map.roadmap, _NEAR_VERTEX), problem.roadmap
        self.levels = {agent.name: roadmap.vertices[roadmap.index(agent.start)].level or "" for agent in problem.agents}
        self.devices = SimulatedDevices(set(self._rules.cabins.values()), lateness, seed)
        self.breaches: dict[str, str] = {}
        self._in_device: set[str] = set()
        self._last_poses: Mapping[str, FloorPose] = {}
        self._labels: dict[str, tuple[tuple[float, ...], Label]] = {}

    def serve(self, requests: Iterable[DeviceRequest], now: float) -> list[tuple[int, bool]]:
        """Answer a follower's requests. A lift takes its robot along."""
        requests = [request for request in requests if request.robot in self.levels]
        self._in_device = {request.robot for request in requests if request.rides and not request.through}
        answers = self.devices.answer(requests, now)
        self.hear_of(self.devices.levels_reached(now), by_lift=True)
        return answers

    def hear_of(self, levels: Mapping[str, str], by_lift: bool = False) -> None:
        """Take a follower's word for its robots' levels. Wheels show no ramp, and no lift that it does not ask."""
        for name, level in levels.items():
            if name in self.levels and level in self._map.levels and (by_lift or name not in self._in_device):
                self.levels[name] = level

    def watch(self, poses: Mapping[str, FloorPose], now: float) -> None:
        if not self._rules.has_any:
            return
        holders: dict[str, str] = {}
        for name, pose in poses.items():
            label, level = self._label(name, pose), self.levels[name]
            drives = 0 < math.dist(self._last_poses.get(name, pose)[:2], pose[:2]) < _JUMP
            for zone in label.zones:
                if (other := holders.setdefault(zone, name)) != name:
                    self._note(f"{other} and {name} are both in the zone {zone}", now)
            if drives and label.device and not self.devices.is_open(label.device, level, now):
                self._note(f"{name} passes {label.device} while it is shut", now)
        self._last_poses = poses

    def _note(self, breach: str, now: float) -> None:
        self.breaches.setdefault(breach, f"{breach} at t={now:.2f} s")

    def nearest(self, name: str, pose: FloorPose) -> tuple[str, float]:
        """Return the vertex on a robot's level that is nearest to its pose, and the metres to it."""
        return self._map.roadmap.nearest(self._place(name, pose))

    def _place(self, name: str, pose: FloorPose) -> tuple[float, float, float]:
        if self._map.is_building:
            return pose.x, pose.y, STOREY * self._map.levels.index(self.levels[name])
        return pose.x, pose.y, self._map.roadmap.positions[0, 2:].sum()

    def _label(self, name: str, pose: FloorPose) -> Label:
        """Return the zones that a robot is surely in, and the device whose edge it is on."""
        roadmap, place = self._map.roadmap, self._place(name, pose)
        seen_at, label = self._labels.get(name, ((math.inf,) * 3, BLANK))
        if place != seen_at:
            (vertex, distance), label = roadmap.nearest(place), self._rules.at(place)
            if distance <= _NEAR_VERTEX:
                zones = roadmap._labels[roadmap._vertex_labels[roadmap.index(vertex)]].zones
                label = Label(tuple(zone for zone in zones if distance <= _ON_VERTEX or zone in label.zones))
            self._labels[name] = place, label
        return label
