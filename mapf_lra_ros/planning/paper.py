"""The `smt` engine: the paper's algorithm, with a watch for problems on which its steps would rise for ever."""

from __future__ import annotations

from collections.abc import Iterator

from ..core.options import Options
from ..core.plan import MinStep
from ..search.model.distances import Distances
from ..search.model.encounters import Encounters
from ..search.model.instance import Instance
from ..smt.minstep import mapf_lra
from .refusals.groups import GroupRefuter
from .updates import Update, is_met

_EXAMINATION = 2e7  # work, each time that the paper's algorithm reports without a plan


def paper(instance: Instance, distances: Distances, options: Options) -> Iterator[Update]:
    refuter, shortest = GroupRefuter(instance, distances), instance.total(distances.alone())
    refuter.check_at_once()
    suspects: list[int] = []
    reported, steps, work = None, None, _EXAMINATION
    for report in mapf_lra(instance, distances, options, lambda cost, bound: is_met(cost, bound, options.delta)):
        if report.paths is None and report.steps != steps:
            suspects = suspects or _colliding_first(instance, distances)
            refuter.examine(suspects, work)
            steps, work = report.steps, 1.5 * work
        new = None if report.paths is reported else report.paths
        reported = report.paths
        yield Update(new, shortest, "smt", MinStep(report.steps, report.bound))


def _colliding_first(instance: Instance, distances: Distances) -> list[int]:
    """Return all agents, those whose shortest paths collide first."""
    everyone = range(len(instance.agents))
    paths = [distances.shortest_path(agent) for agent in everyone]
    rows = Encounters(instance, everyone, paths, instance.given[:0]).colliding()
    pairs = rows[["a", "b"]].tolist()
    return list(dict.fromkeys([*(agent for pair in pairs for agent in pair), *everyone]))
