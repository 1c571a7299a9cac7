"""The state of a clause-learning solver over integer variables, and its propagation.

This is lazy clause generation (Ohrimenko, Stuckey and Codish, "Propagation via Lazy Clause Generation", 2009). A
variable ranges from 0 to its `size`, and a Boolean has size 1. It has one atom for each statement "at least k". An even
literal is an atom and the next odd one its negation. Here a change of a bound is one event on the trail, however many
literals it makes true. The only constraints are clauses, with two watched literals, and sums.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.jit import kernel

NONE = -1
DECIDED = -1  # the reason of a decision. A reason from 0 up is a clause, and -2 - z is the sum that defines z
CONSISTENT = -1  # in place of the size of a conflict


def fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


# `raised` and `lowered` are the last events on `low` and `high`. A variable with a `child` is the sum of that child and
# its chain of siblings.
VARIABLE = np.dtype(fields(np.int32, "atom size low high raised lowered parent child sibling"))
# `phase` is 1 if the atom was last false.
ATOM = np.dtype([("activity", np.float64), *fields(np.int32, "variable phase")])
# The bound was `old` before, since the event `previous`. `needed` and `visited` are for the analysis of a conflict.
EVENT = np.dtype(fields(np.int32, "literal old previous reason level needed visited"))
# `used` is the number of the conflict in which the clause last took part.
CLAUSE = np.dtype(fields(np.int32, "start size used permanent"))
# Rows 2c and 2c + 1 watch the first two literals of clause c. If `blocker` is true, so is the clause.
WATCH = np.dtype(fields(np.int32, "next blocker"))
# `unchanged` is the least length that the trail has had since a reader last set it.
COUNTS = np.dtype(
    fields(np.float64, "bump")
    + fields(np.int64, "variables atoms events propagated unchanged level clauses literals conflicts visits work")
)
# Measured work: for each event, watch, literal of a clause and term of a sum.
_EVENT_WORK, _WATCH_WORK, LITERAL_WORK, _TERM_WORK = 28, 7, 3, 4


class Solver(NamedTuple):
    """`since` is the event that made each literal true, or NONE. Conflicts and reasons are written to `stack`."""

    counts: NDArray[Any]
    variables: NDArray[Any]
    atoms: NDArray[Any]
    since: NDArray[np.int32]
    trail: NDArray[Any]
    clauses: NDArray[Any]
    literals: NDArray[np.int32]
    first_watch: NDArray[np.int32]
    watches: NDArray[Any]
    stack: NDArray[np.int32]


def empty_solver(variables: int, atoms: int, clauses: int, literals: int) -> Solver:
    """Return a solver with room for so many of each."""
    counts = np.zeros(1, COUNTS)
    counts["bump"] = 1.0
    return Solver(
        counts,
        np.empty(variables, VARIABLE),
        np.empty(atoms, ATOM),
        np.empty(2 * atoms, np.int32),
        np.empty(atoms, EVENT),
        np.empty(clauses, CLAUSE),
        np.empty(literals, np.int32),
        np.empty(2 * atoms, np.int32),
        np.empty(2 * clauses, WATCH),
        np.empty(8 * atoms, np.int32),
    )


@kernel
def new_variable(solver: Solver, size: int) -> int:
    counts = solver.counts[0]
    number, variable = counts.variables, solver.variables[counts.variables]
    variable.atom, variable.size, variable.low, variable.high = counts.atoms, size, 0, size
    variable.raised = variable.lowered = variable.parent = variable.child = variable.sibling = NONE
    for atom in range(counts.atoms, counts.atoms + size):
        solver.atoms[atom].activity, solver.atoms[atom].variable, solver.atoms[atom].phase = 0.0, number, 0
        for literal in (2 * atom, 2 * atom + 1):
            solver.since[literal] = solver.first_watch[literal] = NONE
    counts.variables, counts.atoms = number + 1, counts.atoms + size
    return number


@kernel
def at_least(variable: Any, value: int) -> int:
    return 2 * (variable.atom + value - 1)


@kernel
def at_most(variable: Any, value: int) -> int:
    return 2 * (variable.atom + value) + 1


@kernel
def value_of(variable: Any, literal: int) -> int:
    """Return the bound that a literal of this variable states."""
    return (literal >> 1) - variable.atom + 1 - (literal & 1)


@kernel
def level_of(solver: Solver, literal: int) -> int:
    """Return the decision level of a true literal."""
    return solver.trail[solver.since[literal]].level


@kernel
def _mark(since: NDArray, literal: int, count: int, event: int) -> None:
    """Date a literal and the next weaker ones, `count` in all."""
    for i in range(count):
        since[literal + 2 * i if literal & 1 else literal - 2 * i] = event


@kernel
def assign(solver: Solver, literal: int, reason: int) -> None:
    """Make a literal true that is neither true nor false."""
    counts, variable = solver.counts[0], solver.variables[solver.atoms[literal >> 1].variable]
    event, value = solver.trail[counts.events], value_of(variable, literal)
    event.literal, event.reason, event.level, event.needed, event.visited = literal, reason, counts.level, NONE, 0
    if literal & 1:
        event.old, event.previous = variable.high, variable.lowered
        variable.high, variable.lowered = value, counts.events
    else:
        event.old, event.previous = variable.low, variable.raised
        variable.low, variable.raised = value, counts.events
    _mark(solver.since, literal, abs(value - event.old), counts.events)
    counts.events += 1
    counts.work += _EVENT_WORK + 2 * abs(value - event.old)


@kernel
def backtrack(solver: Solver, level: int) -> None:
    counts = solver.counts[0]
    while counts.events and solver.trail[counts.events - 1].level > level:
        counts.events -= 1
        event = solver.trail[counts.events]
        atom = solver.atoms[event.literal >> 1]
        variable, atom.phase = solver.variables[atom.variable], event.literal & 1
        _mark(solver.since, event.literal, abs(value_of(variable, event.literal) - event.old), NONE)
        if event.literal & 1:
            variable.high, variable.lowered = event.old, event.previous
        else:
            variable.low, variable.raised = event.old, event.previous
    counts.level = min(counts.level, level)
    counts.propagated, counts.unchanged = min(counts.propagated, counts.events), min(counts.unchanged, counts.events)


@kernel
def add_clause(solver: Solver, source: NDArray, first: int, size: int, permanent: bool) -> int:
    """Store `size` literals of `source`, two or more, and watch the first two. Return the clause's number."""
    counts = solver.counts[0]
    number, clause = counts.clauses, solver.clauses[counts.clauses]
    clause.start, clause.size, clause.used, clause.permanent = counts.literals, size, counts.conflicts, permanent
    for i in range(size):
        solver.literals[clause.start + i] = source[first + i]
    for i in range(2):
        watch, literal = solver.watches[2 * number + i], solver.literals[clause.start + i]
        watch.next, watch.blocker = solver.first_watch[literal], solver.literals[clause.start + 1 - i]
        solver.first_watch[literal] = 2 * number + i
    counts.clauses, counts.literals = number + 1, counts.literals + size
    return number


@kernel
def _literal_before(solver: Solver, variable: Any, upper: bool, event: int) -> int:
    """Return the literal for a variable's bound before an event, or NONE if it had none."""
    last = variable.lowered if upper else variable.raised
    while last >= event:
        last = solver.trail[last].previous
    return NONE if last == NONE else solver.trail[last].literal


@kernel
def _explain_sum(solver: Solver, total: int, literal: int, event: int, first: int) -> int:
    """Stack the bounds from before `event` by which a sum implies a literal, as weak as they may be."""
    stack, variables, number = solver.stack, solver.variables, solver.atoms[literal >> 1].variable
    end, value = first, value_of(variables[number], literal)
    slack, term = -value if number == total else value, variables[total].child
    if number != total:
        stack[end] = _literal_before(solver, variables[total], True, event)
        slack, end = slack - value_of(variables[total], stack[end]), end + 1
    while term != NONE:
        bound = NONE if term == number else _literal_before(solver, variables[term], False, event)
        if bound != NONE:
            slack, at = slack + value_of(variables[term], bound), end
            while at > first and solver.since[stack[at - 1]] < solver.since[bound]:  # the latest first
                stack[at], at = stack[at - 1], at - 1
            stack[at], end = bound, end + 1
        term = variables[term].sibling
    solver.counts[0].work += 8 * _TERM_WORK * (end - first + 1)
    kept = first
    for i in range(first, end):  # spend the slack on going back to earlier events
        bound = stack[i]
        while bound != NONE and level_of(solver, bound):
            made = solver.trail[solver.since[bound]]
            step = abs(value_of(variables[solver.atoms[bound >> 1].variable], bound) - made.old)
            if step > slack:
                stack[kept], kept = bound, kept + 1
                break
            slack, bound = slack - step, NONE if made.previous == NONE else solver.trail[made.previous].literal
    if kept > first:
        stack[first] += 2 * slack if stack[first] & 1 else -2 * slack
    return kept


@kernel
def explain(solver: Solver, event: int, literal: int, first: int) -> int:
    """Stack, from `first` on, true literals that imply a literal which the event made true. Return where they end."""
    made = solver.trail[event]
    if made.reason < 0:
        return _explain_sum(solver, -2 - made.reason, literal, event, first)
    clause = solver.clauses[made.reason]
    for i in range(clause.start, clause.start + clause.size):
        if solver.literals[i] != made.literal:
            solver.stack[first], first = solver.literals[i] ^ 1, first + 1
    solver.counts[0].work += 4 * LITERAL_WORK * clause.size
    return first


@kernel
def _propagate_sum(solver: Solver, number: int) -> int:
    """Raise a sum to its terms, and lower the terms to the sum. A sum has an upper bound from the start."""
    total, least = solver.variables[number], 0
    term = total.child
    while term != NONE:
        least, term = least + solver.variables[term].low, solver.variables[term].sibling
        solver.counts[0].work += _TERM_WORK
    if least > total.high:
        solver.stack[0] = at_most(total, total.high)
        return _explain_sum(solver, number, at_least(total, total.high + 1), solver.counts[0].events, 1)
    if least > total.low:
        assign(solver, at_least(total, least), -2 - number)
    term = total.child
    while term != NONE:
        variable = solver.variables[term]
        if total.high - least + variable.low < variable.high:
            assign(solver, at_most(variable, total.high - least + variable.low), -2 - number)
        term = variable.sibling
    return CONSISTENT


@kernel
def _visit_watches(solver: Solver, false: int) -> int:
    """Find another watch for each clause that watches a literal which has become false, or propagate the clause."""
    since, literals, watches, counts = solver.since, solver.literals, solver.watches, solver.counts[0]
    at, before = solver.first_watch[false], NONE
    while at != NONE:
        watch, following = watches[at], watches[at].next
        counts.work += _WATCH_WORK
        if since[watch.blocker] == NONE:
            clause = solver.clauses[at >> 1]
            mine, end = clause.start + (at & 1), clause.start + clause.size
            other = watch.blocker = literals[clause.start + 1 - (at & 1)]
            if since[other] == NONE:
                i = clause.start + 2
                while i < end and since[literals[i] ^ 1] != NONE:
                    i += 1
                counts.work += 2 * _WATCH_WORK + LITERAL_WORK * (i - clause.start)
                if i < end:
                    literals[mine], literals[i] = literals[i], false
                    watch.next, solver.first_watch[literals[mine]] = solver.first_watch[literals[mine]], at
                    if before == NONE:
                        solver.first_watch[false] = following
                    else:
                        watches[before].next = following
                    at = before
                elif since[other ^ 1] == NONE:
                    assign(solver, other, at >> 1)
                else:
                    clause.used = counts.conflicts
                    for i in range(clause.size):
                        solver.stack[i] = literals[clause.start + i] ^ 1
                    return clause.size
        at, before = following, at
    return CONSISTENT


@kernel
def propagate(solver: Solver) -> int:
    """Propagate all events. Return CONSISTENT, or how many true literals on the stack contradict each other."""
    counts, conflict = solver.counts[0], CONSISTENT
    while counts.propagated < counts.events and conflict == CONSISTENT:
        event = solver.trail[counts.propagated]
        literal, number = event.literal, solver.atoms[event.literal >> 1].variable
        variable = solver.variables[number]
        for i in range(abs(value_of(variable, literal) - event.old)):
            false = (literal + 2 * i if literal & 1 else literal - 2 * i) ^ 1
            if conflict == CONSISTENT and solver.first_watch[false] != NONE:
                conflict = _visit_watches(solver, false)
        if conflict == CONSISTENT and counts.propagated in (variable.raised, variable.lowered):
            total = (NONE if variable.child == NONE else number) if literal & 1 else variable.parent
            if total != NONE:
                conflict = _propagate_sum(solver, total)
        counts.propagated += 1
    return conflict
