"""Raises the global bound, sharing its work among its sources by what each has lately gained."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.plan import Source
from ...search.model.distances import Distances
from ...search.model.encounters import GIVEN
from ...search.model.instance import Instance, Path
from ..contributions import Contributions
from .partition import EXACT_SEARCH, Z3_ON_GROUPS, Partition
from .passage import retimed
from .queueing import queue_bounds
from .rates import RecentRate
from .sequencing import Sequencing
from .small_groups import LARGEST_GROUP, SmallGroups
from .subproblems import Subproblems
from .whole_fleet import WholeFleet

_MEMORY = 0.8  # share of the small groups' and the partition's rates that survives each round
_LEAST_SHARE = 0.15  # of the work on groups, for either of those two
_LEAST_FLEET_SHARE, _MOST_FLEET_SHARE = 0.04, 0.92  # of all work, for Lazy CBS
# The exact search often settles a fleet this small outright, so it has this much work before Lazy CBS begins.
_SMALL_FLEET, _HEAD_START = 4, 2e7
_SAME_COST = 1e-7  # share of the cost that is no gain
_ORDER_SHARE = 0.7  # of all work, while Z3 has a relaxed plan to go by
_Z3_PATIENCE = 2e7  # work with no refutation, after which the partition of a large fleet gets only its least share
_QUEUEING, _LAZY_CBS, _Z3_ON_ORDER = "queueing", "Lazy CBS", "Z3 on the order of passage"


class Prover:
    """Call `adopt` with each new plan of the fleet, and `work` to go on. `source` names who last raised the bound."""

    def __init__(
        self, instance: Instance, distances: Distances, delta: float, seed: int, contributions: Contributions
    ) -> None:
        self._subproblems = subproblems = Subproblems(instance, distances)
        self._small, self._partition = SmallGroups(subproblems), Partition(subproblems, delta, seed, contributions)
        self._fleet, self._sequencing = WholeFleet(subproblems), Sequencing(subproblems, seed)
        self._delta, self._alone, self._begun = delta, self.bound, False
        self._head_start = _HEAD_START if len(subproblems.fleet) <= _SMALL_FLEET else 0.0
        self._rates = [0.0, 0.0]  # of the small groups and the partition
        self._fleet_rate, self._group_rate = RecentRate(), RecentRate()
        self._bound, self._cost = self.bound, 0.0  # when a method was last credited
        self.source: Source = "search"
        self._contributions = contributions

    @property
    def bound(self) -> float:
        """The bound on the agents that move."""
        return self._subproblems.bounds.fleet_bound()

    def adopt(self, paths: Sequence[Path]) -> None:
        self._subproblems.adopt(paths)
        self._cost = self._subproblems.share(self._subproblems.fleet)

    def take_proposals(self) -> list[dict[int, Path]]:
        """Return the groups' plans that were found since the last call and are cheaper than in the fleet's plan."""
        proposals, self._subproblems.proposals = self._subproblems.proposals, []
        return proposals

    def work(self, work: float) -> tuple[list[Path], Source] | None:
        """Go on for about this much work. Return a cheaper plan for the fleet if one turns up."""
        subproblems = self._subproblems
        subproblems.improved = None
        if not self._begun:
            self._begin()
            return None
        least, order_work = (1 - _MOST_FLEET_SHARE) * work, _ORDER_SHARE * work
        self._head_start -= work
        if self._fleet.is_open and self._head_start < 0:
            work -= self._work_on_fleet(self._fleet_share() * work * (1 - _ORDER_SHARE * self._sequencing.is_open))
        if self._sequencing.is_open and self._goes_on():
            work -= self._work_on_order(order_work)
        if self._goes_on():
            before = self.bound
            self._work_on_groups(max(work, least))
            self._group_rate.add(max(work, least), self.bound - before)
        return (subproblems.paths, subproblems.improved) if subproblems.improved else None

    def _goes_on(self) -> bool:
        return self.bound < self._enough() and not self._subproblems.improved

    def _enough(self) -> float:
        """Return the bound that would meet δ."""
        instance = self._subproblems.instance
        return instance.total(self._subproblems.costs) / (1 + self._delta) * (1 + 1e-9) - instance.fixed_sum

    def _credit(self, method: str) -> float:
        """Put down to a method all that has changed since the last call. Return by how much the bound has risen."""
        with self._contributions.timing(method) as contribution:
            gain, cost = max(self.bound - self._bound, 0.0), self._subproblems.share(self._subproblems.fleet)
        contribution.bound += gain
        contribution.cost += self._cost - cost
        self._bound, self._cost = self._bound + gain, cost
        if gain:
            self.source = "smt" if method == Z3_ON_GROUPS else "search"
        return gain

    def _improve(self, paths: list[Path] | None, source: Source) -> None:
        """Adopt a plan of the fleet if it is cheaper."""
        if paths and self._subproblems.saving(paths) > _SAME_COST:
            self._subproblems.adopt(paths)
            self._subproblems.improved = source

    def _work_on_order(self, work: float) -> float:
        with self._contributions.timing(_Z3_ON_ORDER):
            done, paths = self._sequencing.work(work)
        self._improve(paths, "smt")
        self._credit(_Z3_ON_ORDER)
        return done

    def _fleet_share(self) -> float:
        fleet, groups = self._fleet_rate.value, self._group_rate.value
        share = fleet / (fleet + groups) if fleet or groups else 0.5
        return min(max(share, _LEAST_FLEET_SHARE), _MOST_FLEET_SHARE)

    def _work_on_fleet(self, work: float) -> float:
        instance, before = self._subproblems.instance, self._fleet.bound
        with self._contributions.timing(_LAZY_CBS):
            done, relaxed = self._fleet.work(work, self._enough())
            if relaxed:
                self._improve(retimed(instance, relaxed), "search")
                self._sequencing.offer(relaxed)
        gain = self._credit(_LAZY_CBS)
        # While its own bound is behind it adds nothing, so its progress counts for more the nearer it has come.
        nearness = (self._fleet.bound - self._alone) / (self.bound - self._alone or 1.0)
        self._fleet_rate.add(done, max(gain, (self._fleet.bound - before) * min(nearness, 1.0) ** 2))
        return done

    def _work_on_small_groups(self, work: float) -> tuple[float, float]:
        """Return the work done and the rise of the bound."""
        with self._contributions.timing(EXACT_SEARCH):
            done = self._small.work(work, self._partition.searched())
        return done, self._credit(EXACT_SEARCH)

    def _work_on_groups(self, work: float) -> None:
        partition, rates = self._partition, self._rates
        share = min(max(rates[0] / sum(rates), _LEAST_SHARE), 1 - _LEAST_SHARE) if any(rates) else 0.5
        if partition.in_vain > _Z3_PATIENCE and len(self._subproblems.fleet) > LARGEST_GROUP:
            share = 1 - _LEAST_SHARE
        done, gain = self._work_on_small_groups(share * work)
        rates[0] = _MEMORY * rates[0] + gain / max(done, share * work)
        rest = max(work - done, _LEAST_SHARE * work)
        done = partition.work(rest)
        gain = self._credit(Z3_ON_GROUPS if (self._subproblems.improved or partition.source) == "smt" else EXACT_SEARCH)
        rates[1] = _MEMORY * rates[1] + gain / max(done, rest)
        if done < rest / 2 and not self._subproblems.improved:
            self._work_on_small_groups(rest - done)

    def _begin(self) -> None:
        """Settle each agent whose shortest path avoids all given motion, and bound the queues."""
        subproblems, instance, distances = self._subproblems, self._subproblems.instance, self._subproblems.distances
        shortest = [distances.shortest_path(agent) for agent in sorted(subproblems.fleet)]
        for agent, path in enumerate(shortest):
            if instance.is_static or GIVEN not in subproblems.hit_by({agent: path}):
                sub = subproblems.of(frozenset([agent]))
                sub.paths, sub.cost, sub.closed = {agent: path}, instance.cost(agent, path), True
        with self._contributions.timing(_QUEUEING):
            for group, bound in queue_bounds(instance, distances, shortest):
                subproblems.bounds.record(group, bound)
        self._credit(_QUEUEING)
        self._begun = True
