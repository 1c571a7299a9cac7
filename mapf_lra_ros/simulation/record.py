"""What the simulator node writes down of a run, and the same motion as a plan that can be drawn."""

from __future__ import annotations

import json
import logging
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..core.plan import Plan, Route
from ..core.problem import Agent, Problem
from ..core.roadmap import STOREY, Vertex
from ..core.segments import distance_to_segment
from ..core.validator import Fault
from ..formats import write_atomically
from .simulator import Contact, Simulator

MOST_POSES = 1_000_000  # so that the node can write them as it ends; 80 minutes of ten robots
ON_VERTEX = 0.05  # metres

_DIGITS = 4
_BETWEEN_POINTS = 0.25  # seconds, in a plan that is drawn


@dataclass
class Record:
    """Each robot's x, y and yaw once a `period`, every contact, and the least metres between two rims.

    In a building, `levels` has each robot's first level and each change, with the number of the pose. `breaches` tells
    of shared zones and shut doors.
    """

    period: float
    agents: dict[str, list[list[float]]]
    seconds: float = 0.0
    contacts: list[Contact] = field(default_factory=list)
    least_gap: float = math.inf
    levels: dict[str, list[tuple[int, str]]] = field(default_factory=dict)
    breaches: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, simulator: Simulator, period: float) -> Record:
        record = cls(period, {name: [] for name in simulator.bodies})
        record.add(simulator)
        return record

    def add(self, simulator: Simulator) -> None:
        self.seconds, self.least_gap = simulator.time, simulator.least_gap
        self.contacts, self.breaches = list(simulator.contacts.values()), list(simulator.building.breaches.values())
        room = MOST_POSES // len(self.agents) - round(self.seconds / self.period)
        if room > 0:
            for name, body in simulator.bodies.items():
                if (level := simulator.building.levels[name]) != self.levels.get(name, [(0, "")])[-1][1]:
                    self.levels.setdefault(name, []).append((len(self.agents[name]), level))
                self.agents[name].append([round(value, _DIGITS) for value in body.pose])
        elif room == 0:
            logging.getLogger(__name__).warning(f"only the first {MOST_POSES:,} poses are written down")

    def write(self, path: str | Path) -> None:
        gap = self.least_gap if math.isfinite(self.least_gap) else None
        write_atomically(path, json.dumps({**vars(self), "least_gap": gap}, default=vars) + "\n")

    @classmethod
    def read(cls, path: Path) -> Record:
        record = cls(**(written := json.loads(path.read_text("utf-8"))))
        record.contacts = [Contact(tuple(c["agents"]), c["time"], tuple(c["position"])) for c in written["contacts"]]
        record.least_gap = math.inf if written["least_gap"] is None else written["least_gap"]
        return record

    def faults(self, start: float) -> list[Fault]:
        return [Fault(str(each), each.agents, max(each.time - start, 0.0), each.position) for each in self.contacts]

    def came_to(self, name: str, vertex: Vertex, about: float) -> float | None:
        """Return when the stay within `ON_VERTEX` of a vertex began that is nearest to the time `about`, if any."""
        track = np.array(self.agents[name])[:, :2]
        away = distance_to_segment(np.array(vertex.position[:2]), np.vstack([track[:1], track[:-1]]), track)
        on_level = np.full(len(track), not vertex.level)
        for step, level in self.levels.get(name, ()):
            on_level[step:] = level == (vertex.level or "")
        there = np.flatnonzero((away <= ON_VERTEX) & on_level)
        if not len(there) or about > len(track) * self.period:
            return None
        begins = there[np.append(True, np.diff(there) > 1)]
        return float(begins[begins <= there[np.abs(there * self.period - about).argmin()]][-1] * self.period)

    def as_plan(self, problem: Problem, start: float) -> Plan:
        """Return the motion from the time `start` on. Its points are nameless, but for those on a vertex."""
        vertices, first = (
            KDTree(_raised(problem.roadmap.positions, problem.roadmap._level_of)),
            round(start / self.period),
        )
        return Plan(tuple(self._route(problem, agent, vertices, first) for agent in problem.agents))

    def _route(self, problem: Problem, agent: Agent, vertices: KDTree, first: int) -> Route:
        poses = np.array(self.agents[agent.name])
        storeys = np.zeros(len(poses))
        for step, level in self.levels.get(agent.name, ()):
            storeys[step:] = problem.roadmap._levels.index(level or None)
        places = np.round(_raised(poses, storeys)[min(first, len(poses) - 1) :], 3)
        arrive = np.flatnonzero(np.append(True, np.diff(places, axis=0).any(axis=1)))
        depart, places = np.append(arrive[1:] - 1, arrive[-1]), places[arrive]
        away, nearest = vertices.query(places)
        on_vertex = _least_of_each_run(away, np.where(away <= ON_VERTEX + agent.speed * self.period / 2, nearest, -1))
        keep = on_vertex | (depart > arrive) | (arrive % round(_BETWEEN_POINTS / self.period) == 0)
        keep[-1] = True
        names = [problem.roadmap.ids[vertex] if on else "" for vertex, on in zip(nearest[keep], on_vertex[keep])]
        times = (steps[keep] * self.period for steps in (arrive, depart))
        return Route(agent.name, agent.radius, tuple(names), places[keep, :2], *times)


def _raised(places: NDArray[np.float64], storeys: NDArray[Any]) -> NDArray[np.float64]:
    return np.column_stack([places[:, :2], STOREY * storeys])


def _least_of_each_run(values: NDArray[np.float64], labels: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Mark the least value in each run of equal labels, except where the label is negative."""
    runs = np.append(0, np.diff(labels) != 0).cumsum()
    order = np.lexsort((values, runs))
    marked = np.zeros(len(values), dtype=np.bool_)
    marked[order[np.append(True, np.diff(runs[order]) != 0)]] = True
    return marked & (labels >= 0)
