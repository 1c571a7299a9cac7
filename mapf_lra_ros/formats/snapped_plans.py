"""Stored plans that start and end on the vertices nearest to their positions, as release 0.1.0 made them on a map.

A roadmap that is built from an occupancy map has vertices at the positions themselves. It still has all that such a
plan drives on, so the plan is judged as it was made: against the same problem with its ends snapped.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from ..core.plan import Plan
from ..core.problem import Problem
from .agent_entries import AgentEntry
from .parsing.repairs import warn
from .roadmaps.loading import LoadedRoadmap
from .snapping import CANDIDATES

if TYPE_CHECKING:
    from ..core.validator import Fault


@dataclass(frozen=True)
class ProblemOnMap(Problem):
    """`_snapped` has the vertex that a position snaps to, by its agent's name and the vertex that it was given."""

    _snapped: Mapping[tuple[str, str | None], str] = field(default_factory=dict, repr=False, hash=False)


def with_snapped_ends(problem: Problem, entries: Sequence[AgentEntry], loaded: LoadedRoadmap) -> Problem:
    """Return the problem, which on a generated roadmap remembers where its positions would snap to."""
    if not (loaded.is_generated and loaded.map):
        return problem
    from scipy.spatial import KDTree  # slow to import, but building the roadmap has done that

    base = loaded.roadmap.positions[: loaded.base_vertices]
    tree, snapped = KDTree(base), {}
    for agent, entry in zip(problem.agents, entries):
        for vertex, given in ((agent.start, entry.start), (agent.goal, entry.goal)):
            if given and given.is_position:
                point = given.at.position()[:2]
                near = tree.query(point, range(1, min(CANDIDATES, len(base)) + 1))[1].tolist()
                near.sort(key=lambda i: (np.linalg.norm(base[i] - point), i))
                seen = (i for i in near if loaded.map.sees(point, base[i]))
                snapped[agent.name, vertex] = loaded.roadmap.ids[next(seen, near[0])]
    return ProblemOnMap(**{each.name: getattr(problem, each.name) for each in fields(Problem)}, _snapped=snapped)


def as_planned(problem: Problem, plan: Plan) -> Problem:
    """Return the problem with its ends snapped, with a warning, if every route has such ends. Or else as it is."""
    snapped = problem._snapped if isinstance(problem, ProblemOnMap) else {}
    agents = []
    for agent in problem.agents if snapped else ():
        start, goal = (snapped.get((agent.name, vertex), vertex) for vertex in (agent.start, agent.goal))
        stops = plan[agent.name].vertices if agent.name in plan else ()
        if (
            not stops
            or agent.stops
            or (stops[0], stops[-1]) != (start, goal or start)
            or not all(stop in problem.roadmap for stop in stops)
        ):
            return problem
        agents.append(replace(agent, start=stops[0], goal=goal))
    if not agents or tuple(agents) == problem.agents:
        return problem
    warn(
        "the plan starts and ends on the vertices nearest to the given positions, as plans of release 0.1.0 do, and is "
        "judged as such; plan again for routes between the positions themselves"
    )
    return replace(problem, agents=tuple(agents))


def validate(problem: Problem, plan: Plan) -> list[Fault]:
    """Return the plan's faults, with the first collision of each pair. A valid plan has none."""
    from ..core import validator  # imports Numba, which reading a scenario does not need

    return validator.validate(as_planned(problem, plan), plan)
