"""Motion that robots are committed to: cutting a route there, and checking that a new plan keeps it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .plan import Plan, Route
from .problem import Agent
from .roadmap import Roadmap

_SAME_TIME = 1e-9  # seconds


@dataclass(frozen=True)
class Commitment:
    """Robots drive `plan`, waits included, until the time `until`, and finish the moves that they have begun."""

    plan: Plan
    until: float

    def kept_by(self, plan: Plan) -> bool:
        """Tell whether every agent that is in both plans has the same committed motion in both."""
        return all(_keeps(old, plan[old.name], self.until) for old in self.plan.routes if old.name in plan)


def _moves_begun(route: Route, until: float) -> int:
    return int(np.searchsorted(route.depart, until, "left"))


def _keeps(old: Route, new: Route, until: float) -> bool:
    if old is new:
        return True
    begun = _moves_begun(old, until)
    return (
        old.vertices[: begun + 1] == new.vertices[: begun + 1]
        and new.depart[begun] >= until - _SAME_TIME
        and bool((np.abs(old.depart[:begun] - new.depart[:begun]) <= _SAME_TIME).all())
        and bool((np.abs(old.arrive[1 : begun + 1] - new.arrive[1 : begun + 1]) <= _SAME_TIME).all())
    )


def committed(roadmap: Roadmap, agent: Agent, route: Route, until: float) -> Agent:
    """Return the agent as it is once it has driven `route` until the given time, free from then on.

    It first drives on to a vertex of the roadmap at which it may wait.
    """
    given = agent._first_planned
    last = max(_moves_begun(route, until), given)
    if last == given:
        return replace(agent, ready_time=max(agent.ready_time, until), _turn_from=agent._turn_begins)
    while last < len(route.vertices) - 1:
        vertex = route.vertices[last]
        if vertex in roadmap and not roadmap._no_wait[roadmap.index(vertex)]:
            break
        last += 1
    heading = float(route._slice(given, last)._headings(agent.heading)[-1])
    due = agent.stops[sum(made.waypoint < last for made in agent._stops_made(route)) :]
    return replace(
        agent,
        stops=due,
        makes_way=agent._ends_anywhere,
        start=route.vertices[last],
        ready_time=max(until, 0.0),
        heading=None if math.isnan(heading) else heading,
        _lead_in=route._slice(0, last),
        _turn_from=float(route.arrive[last]),
    )
