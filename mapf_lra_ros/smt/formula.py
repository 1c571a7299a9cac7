"""The formula for a group of agents, and Algorithm 2 of MAPF-LRA (Kolárik, Ratschan and Surynek, arXiv 2312.08051).

Z3 proposes pre-plans, which ignore collisions, and a clause is added for each collision in them. Unlike in the paper,
moves too are added only as they are needed (see `unrolling`), so the formula also works with no limit on the steps.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence

import numpy as np

from ..core.errors import SolverError
from ..search.model.distances import Distances
from ..search.model.encounters import GIVEN, Encounters
from ..search.model.instance import Instance, Path
from .clauses import Clauses, Visit
from .rationals import above, below
from .solver import Solver
from .unrolling import Node, Unrolling, Walk

_ROUNDING = 2e-7  # metres that two disks may gain on each other through the rounding of an interval's end
_MOST_ROUNDING = 1e-6  # seconds, the validator's tolerance
_ZONE_ROUNDING = 2e-7  # seconds; it must fit between the handovers of planned and of given motion
_FINER = 32  # durations are rounded this much more finely than intervals, since their errors add up along a path


class Verdict(enum.Enum):
    REFUTED = enum.auto()
    UNDECIDED = enum.auto()


class Formula:
    """A group's pre-plans, with the collision clauses learnt so far. Limits are assumptions, so nothing is unlearnt.

    Costs are the group's own: the sum of its agents' costs, or for makespan the largest.
    """

    def __init__(self, instance: Instance, distances: Distances, group: Sequence[int], seed: int) -> None:
        self._instance, self.group = instance, list(group)
        self._solver = solver = Solver(instance.stop, seed)
        coarse = min(_ROUNDING / (2 * instance.top_speed), _MOST_ROUNDING)
        coarse = min(coarse, _ZONE_ROUNDING) if len(instance.graph.zones) > 1 else coarse
        self._fine = coarse / _FINER
        self._clauses = Clauses(solver, instance.graph, instance.lag, coarse, self._fine)
        self._agents = [Unrolling(solver, instance, distances, agent, self._fine) for agent in group]
        self._alone = np.array([distances.alone_of(agent) for agent in group])
        self._horizon: list[str] = []
        self._limits: dict[float, str] = {}
        self._allowed: set[str | None] = set()
        self._bounds: dict[tuple[int, ...], float] = {}
        for agent, alone in zip(self.group, self._alone):
            self.know([agent], alone)

    @property
    def work(self) -> int:
        return self._solver.work

    @property
    def size(self) -> int:
        """The number of moves in the formula."""
        return sum(agent.size for agent in self._agents)

    def _cost(self, agents: Sequence[Unrolling], relation: str, limit: str) -> str:
        if self._instance.prices.is_makespan:
            each = " ".join(f"({relation} {agent.cost} {limit})" for agent in agents)
            return f"({'and' if relation == '<=' else 'or'} {each})"
        terms = " ".join(f"(* {below(agent.price, 1e-12 * agent.price or 1.0)} {agent.cost})" for agent in agents)
        return f"({relation} (+ 0.0 {terms}) {limit})"

    def know(self, part: Sequence[int], bound: float) -> None:
        """Add a proved lower bound on the cost of a part of the group."""
        if bound <= self._bounds.get(tuple(part), -math.inf):
            return
        self._bounds[tuple(part)] = bound
        agents = [self._agents[self.group.index(agent)] for agent in part]
        self._solver.add(self._cost(agents, ">=", below(bound * (1 - 1e-11), self._fine)))

    def include(self, paths: Sequence[Path]) -> None:
        """Make sure that these routes, one for each agent, are among the pre-plans from the start."""
        for agent, path in zip(self._agents, paths):
            agent.include(path)

    def limit_steps(self, horizon: int) -> None:
        """From now on consider only plans of at most this many moves an agent. The horizon may only rise."""
        self._horizon = [self._solver.new("Bool")]
        for agent in self._agents:
            agent.limit_steps(horizon, self._horizon[0])

    def start_at_once(self) -> None:
        """Assert that some agent leaves at time zero, if nothing ties the plan to the clock."""
        agents = self._instance.agents[self.group]
        only_parked = len(self._instance.given) == len(self._instance.parked)
        if only_parked and not (agents["ready"].any() or agents["pauses"].any()):
            self._solver.forbid([], *(f"(<= {agent.depart[0]} 0.0)" for agent in self._agents))

    def _limit(self, limit: float) -> list[str]:
        if limit < math.inf and limit not in self._limits:
            self._limits[limit] = self._solver.new("Bool")
            rounded = above(limit, max(1e-9 * limit, 1e-12))
            self._solver.forbid([self._limits[limit]], self._cost(self._agents, "<=", rounded))
        return [self._limits[limit]] if limit < math.inf else []

    def findplan(self, limit: float, work: int, *, hopeful: bool) -> list[Path] | Verdict:
        """Return collision-free paths that cost `limit` or less, or refute them, within about `work` units.

        An exit stands for the moves that are not in the formula yet (see `unrolling`). Each is forbidden until it turns
        up in an unsatisfiable core. A `hopeful` call, which expects a plan, then turns it into moves; any other only
        allows it, in case the refutation holds all the same.
        """
        solver, until = self._solver, self.work + work
        for agent in self._agents:
            if not (agent.root.links or agent.root.rest):
                agent.open(agent.root)
        while self.work < until:
            for agent in self._agents:
                agent.state_choices()
            shut = {f"-{n.exit}": (a, n) for a in self._agents for n in a.exits() if n.exit not in self._allowed}
            answer = solver.check([*self._horizon, *self._limit(limit), *shut], until - self.work)
            if answer is None:
                break
            if answer:
                walks = [agent.walk() for agent in self._agents]
                encounters = Encounters(self._instance, self.group, [walk.path for walk in walks], self._instance.given)
                if not self._refine(walks, encounters):
                    return encounters.earliest(encounters.order()) or [walk.path for walk in walks]
            elif not (core := solver.core(list(shut))):
                return Verdict.REFUTED
            else:
                blamed = [shut[name] for name in shut if name in core]
                if not (hopeful and self._widen(blamed, limit)):
                    self._allowed.update(node.exit for _, node in blamed)
        return Verdict.UNDECIDED

    def _widen(self, exits: list[tuple[Unrolling, Node]], limit: float) -> bool:
        """Open some of the exits that a refutation blames. Tell whether any is cheap enough to matter."""
        size, makespan = self.size, self._instance.prices.is_makespan
        for agent, alone in zip(self._agents, self._alone):
            most = limit if makespan else limit - self._alone.sum() + alone
            blamed = sorted((node for owner, node in exits if owner is agent), key=agent.estimate)
            for node in blamed[: 2 + len(blamed) // 3]:
                if agent.estimate(node) <= most:
                    agent.open(node)
        return self.size > size

    def _refine(self, walks: list[Walk], encounters: Encounters) -> bool:
        """Add a clause for every collision of a pre-plan, and open the exits it took. Tell whether it had a fault."""
        known, faulty = len(self._clauses), False
        vanishes = {(a, 2 * len(walk.links)) for a, walk in enumerate(walks) if not walk.whole}
        for a, piece, b, other, _, _ in encounters.colliding().tolist():
            if (a, piece) in vanishes or (b, other) in vanishes:
                continue  # the agent has vanished, so it does not wait there for ever
            visit, faulty = Visit(self._agents[a], walks[a].nodes[piece // 2]), True
            if b == GIVEN:
                self._clauses.with_given(visit, other, self._instance.given[other])
            else:
                self._clauses.between(visit, Visit(self._agents[b], walks[b].nodes[other // 2]))
        if faulty and len(self._clauses) == known:
            raise SolverError("Z3 repeated a collision that it was told to avoid")
        for agent, walk in zip(self._agents, walks):
            if not walk.whole:
                estimate, faulty = agent.estimate(walk.nodes[-1]), True
                agent.open(walk.nodes[-1])
                agent.widen(estimate)
        return faulty
