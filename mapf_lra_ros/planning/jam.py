"""Plans for a large live fleet that is too crowded for prioritised search, made anew each time by the crowd's search.

Only the first seconds of such a plan are driven before the next. So agents look a short way ahead, and those nearest to
their last stops go first, since they then get new work. They keep off the lanes that are opposed in the plan in force,
which from one plan to the next sorts the traffic into one-way streams.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.options import Options
from ..search.heuristic.crowd_search import CrowdSearch, Guidance
from ..search.model.distances import Distances
from ..search.model.instance import Instance, Path
from .traffic import Traffic

_RUN = 2e6  # work for each agent, after which a run has gone astray
# As in `CrowdImprover`, and found by trial on the League's tasks.
_MEETING, _LEAVING, _OPPOSED, _BUSY, _WINDOW = 2.0, 0.1, 0.5, 0.1, 8


def plans_in_a_jam(
    instance: Instance, distances: Distances, options: Options, paths: Sequence[Path]
) -> Iterator[list[Path]]:
    """Yield the plan of one run after another, until one finds none. The `paths` show where the traffic goes."""
    traffic, weights = Traffic(instance), instance.agents["waiting"]
    order = np.argsort(distances.alone() / weights**1.5, kind="stable")  # seconds, over the root of the weight

    def guidance(latest: Sequence[Path]) -> Guidance:
        traffic.measure(latest)
        return Guidance(_MEETING, _LEAVING, traffic.weights(_OPPOSED, _BUSY), _WINDOW, order)

    search = CrowdSearch.of(instance, distances, options.seed, options.table_memory_mb, guidance(paths))
    while search and (found := search.find(_RUN * len(order))):
        yield found
        search.begin(guidance(found))
