"""The solver's main loop, in which each agent's path search is a propagator that explains itself with a clause."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel
from .bans import STATEMENT, VISIT, Bans, Meaning, broken_ban, delay_at, follow_trail, impose, no_bans, pop_bans
from .branching import Occupancy, branch, empty_occupancy
from .learning import assert_clause, blame, forget, learn
from .relaxation import Relaxation
from .routing import Frontier, earliest_arrival, empty_frontier
from .trail import (
    CONSISTENT,
    DECIDED,
    NONE,
    Solver,
    add_clause,
    assign,
    at_least,
    backtrack,
    empty_solver,
    fields,
    level_of,
    propagate,
    value_of,
)

# How a call ends. IMPOSSIBLE needs no assumption, and FULL means that a buffer has no room to go on.
PAUSED, REFUTED, SATISFIED, IMPOSSIBLE, FULL = range(5)
_ALL_FIT, _PROPAGATED = -1, -2  # in place of the size of a conflict
_MOST_STATEMENTS, _MOST_CLAUSES, _MOST_LITERALS, _MOST_VISITS = 1 << 14, 1 << 17, 1 << 22, 1 << 10
_RESTART = 500  # conflicts
_FIRST_CLAUSES, _CLAUSE_GROWTH = 3000, 20  # clauses added between two purges: so many, and one more in 20 conflicts
_VISIT_WORK, _ROUND_WORK = 8, 40  # measured

# `agent` is the last whose path was looked at, and `core` the number of variables that a refutation blames.
PROGRESS = np.dtype(fields(np.int64, "agent core restart_at purge_at"))


class Search(NamedTuple):
    """`bans` are those of the trail, and `few` those of a clause in the making.

    Agents that are not `present` are left out of the search. The last row of `paths` is scratch.
    """

    progress: NDArray[Any]
    relaxed: Relaxation
    solver: Solver
    meaning: Meaning
    bans: Bans
    few: Bans
    frontier: Frontier
    occupancy: Occupancy
    paths: NDArray[Any]
    lengths: NDArray[np.int64]
    present: NDArray[np.bool_]
    clause: NDArray[np.int32]


def empty_search(relaxed: Relaxation, periods: NDArray[np.float64], levels: int) -> Search:
    """Return a search with room for a delay and a sum for each agent. Rows that are never used cost no memory."""
    count, resources = len(periods), int(max(relaxed.spots["place"].max(), relaxed.spots["corridor"].max())) + 1
    variables = 2 * count + _MOST_STATEMENTS
    return Search(
        np.zeros(1, PROGRESS),
        relaxed,
        empty_solver(variables, 2 * count * levels + variables, _MOST_CLAUSES, _MOST_LITERALS),
        Meaning(periods, np.empty(variables, STATEMENT), np.full(resources, NONE, np.int32)),
        no_bans(variables, resources, count),
        no_bans(variables, resources, count),
        empty_frontier(relaxed),
        empty_occupancy(count * _MOST_VISITS, resources, count),
        np.empty((count + 1, _MOST_VISITS), VISIT),
        np.zeros(count, np.int64),
        np.ones(count, np.bool_),
        np.empty(2 * variables, np.int32),
    )


@kernel
def _arrival_for(search: Search, agent: int, delay: int) -> float:
    return search.relaxed.movers[agent].soonest + delay * search.meaning.periods[agent]


@kernel
def _gets_through(search: Search, agent: int, limit: float, size: int, without: int) -> bool:
    """Tell whether the agent can arrive before `limit` if only the clause's literals but one are false."""
    solver, few, least = search.solver, search.few, -math.inf
    pop_bans(few, 0)
    for other in range(len(few.rests_by)):
        few.rests_by[other] = math.inf
    for i in range(1, size):
        literal = search.clause[i] ^ 1
        if i != without and solver.atoms[literal >> 1].variable == agent:
            least = _arrival_for(search, agent, value_of(solver.variables[agent], literal))
        elif i != without:
            impose(search.relaxed, solver, search.meaning, few, literal, 0)
    solver.counts[0].work += _ROUND_WORK + _VISIT_WORK * size
    return earliest_arrival(search.relaxed, few, search.frontier, agent, least, limit, search.paths[-1]) < limit


@kernel
def _explain_delay(search: Search, agent: int, delay: int, stop: NDArray) -> int:
    """Write a clause with few literals which says that the bans in force give this delay, and return its size.

    It gains a ban for each path that is still too early, and then loses those that it can do without.
    """
    solver, clause, limit, size = search.solver, search.clause, _arrival_for(search, agent, delay), 1
    variable, tally = solver.variables[agent], search.frontier.tally[0]
    clause[0] = at_least(variable, delay)
    while _gets_through(search, agent, limit, size, NONE) and not (stop[0] or tally.overflow):
        literal = broken_ban(
            search.relaxed, solver, search.meaning, search.bans, agent, search.paths[-1, : tally.length]
        )
        solver.counts[0].work += _VISIT_WORK * tally.length
        if literal == NONE:
            literal = at_least(variable, variable.low)
        at = 1
        while at < size and solver.atoms[clause[at] >> 1].variable != solver.atoms[literal >> 1].variable:
            at += 1
        clause[at], size = literal ^ 1, max(size, at + 1)
    for i in range(size - 2, 0, -1):
        if not stop[0] and level_of(solver, clause[i] ^ 1) and not _gets_through(search, agent, limit, size, i):
            clause[i], size = clause[size - 1], size - 1
    kept = 1
    for i in range(1, size):
        if level_of(solver, clause[i] ^ 1):
            clause[kept], kept = clause[i], kept + 1
    return kept


@kernel
def _latest_first(solver: Solver, clause: NDArray, first: int, size: int) -> None:
    for i in range(first + 1, size):
        if solver.since[clause[i] ^ 1] > solver.since[clause[first] ^ 1]:
            clause[i], clause[first] = clause[first], clause[i]


@kernel
def _fit_paths(search: Search, stop: NDArray) -> int:
    """Give each agent a path that keeps the bans and has its least delay, up to the first whose delay must rise.

    Return _ALL_FIT, _PROPAGATED, or the size of a conflict.
    """
    relaxed, solver, meaning, clause = search.relaxed, search.solver, search.meaning, search.clause
    progress, tally = search.progress[0], search.frontier.tally[0]
    follow_trail(relaxed, solver, meaning, search.bans)
    for _ in range(len(relaxed.movers)):
        agent = progress.agent = (progress.agent + 1) % len(relaxed.movers)
        if not search.present[agent]:
            search.lengths[agent] = 0
            continue
        variable, mover, period = solver.variables[agent], relaxed.movers[agent], meaning.periods[agent]
        path = search.paths[agent, : search.lengths[agent]]
        solver.counts[0].work += _VISIT_WORK * len(path)
        on_time = len(path) > 0 and delay_at(mover, period, path[-1].arrive) == variable.low
        if on_time and broken_ban(relaxed, solver, meaning, search.bans, agent, path) == NONE:
            continue
        least, limit = _arrival_for(search, agent, variable.low), _arrival_for(search, agent, variable.high + 1)
        arrival = earliest_arrival(relaxed, search.bans, search.frontier, agent, least, limit, search.paths[agent])
        delay = delay_at(mover, period, min(arrival, limit))
        if arrival < limit:
            search.lengths[agent] = tally.length
        size = _explain_delay(search, agent, delay, stop) if delay > variable.low else 0
        if stop[0] or tally.overflow:
            return _PROPAGATED
        if delay > variable.high:
            for i in range(size):
                solver.stack[i] = clause[i] ^ 1
            if size > 1:
                _latest_first(solver, clause, 0, size)
                _latest_first(solver, clause, 1, size)
                add_clause(solver, clause, 0, size, size == 2)
            return size
        if size:
            _latest_first(solver, clause, 1, size)
            assert_clause(solver, clause, size, size <= 3)
            return _PROPAGATED
    return _ALL_FIT


@kernel
def _is_cramped(solver: Solver, margin: int) -> bool:
    """Tell whether fewer than `margin` clauses of the greatest length would fit."""
    counts = solver.counts[0]
    longest = 2 * counts.variables
    return counts.clauses + margin > len(solver.clauses) or counts.literals + margin * longest > len(solver.literals)


@kernel
def solve(search: Search, assumptions: NDArray, work: int, stop: NDArray) -> int:
    """Look for paths with no conflict under the assumptions, until `work` is done in all. Return how it ends.

    After REFUTED, `clause` begins with the variables of the assumptions to blame. A PAUSED search may be continued.
    """
    solver, progress, tally = search.solver, search.progress[0], search.frontier.tally[0]
    counts = solver.counts[0]
    while counts.work + tally.work < work and not stop[0]:
        if tally.overflow or counts.variables + len(search.lengths) >= len(solver.variables) or _is_cramped(solver, 2):
            return FULL
        counts.work += _ROUND_WORK
        purge = counts.clauses > progress.purge_at or _is_cramped(solver, 8)
        if purge or counts.conflicts >= progress.restart_at:
            backtrack(solver, 0)
            progress.restart_at = counts.conflicts + _RESTART
        conflict = propagate(solver)
        if conflict == CONSISTENT:
            if purge:
                forget(solver)
                progress.purge_at = counts.clauses + _FIRST_CLAUSES + counts.conflicts // _CLAUSE_GROWTH
                if _is_cramped(solver, 8):
                    return FULL
            conflict = _fit_paths(search, stop)
        if conflict >= 0 and not learn(solver, conflict, search.clause):
            return IMPOSSIBLE
        if conflict != _ALL_FIT:
            continue
        literal = NONE
        for assumed in assumptions[::-1]:
            literal = assumed if solver.since[assumed] == NONE else literal
        if literal != NONE and solver.since[literal ^ 1] != NONE:
            search.clause[0] = solver.atoms[literal >> 1].variable
            progress.core = 1 + blame(solver, literal ^ 1, search.clause[1:])
            return REFUTED
        if literal == NONE:
            paths = search.paths[:-1]
            literal = branch(search.relaxed, solver, search.meaning, search.occupancy, paths, search.lengths)
        if literal == NONE:
            return SATISFIED
        counts.level += 1
        assign(solver, literal, DECIDED)
    return PAUSED
