"""Conflict analysis as in MiniSat (Eén and Sörensson, "An Extensible SAT-solver", 2003).

It learns the clause of the first unique implication point, drops literals that the others imply, and raises the
activity of the atoms that it meets. Here an event stands for many literals, so each notes the strongest that is needed.
"""

from __future__ import annotations

from numpy.typing import NDArray

from ...core.jit import kernel
from .trail import DECIDED, LITERAL_WORK, NONE, Solver, add_clause, assign, backtrack, explain, level_of

_DECAY = 0.9  # of all activities, with each conflict
_MOST_ACTIVITY = 1e100
_MOST_VISITS = 24  # events that are explained to show one literal redundant


@kernel
def _stronger(a: int, b: int) -> int:
    """Return the stronger of two literals of one event, of which the first may be NONE."""
    return b if a == NONE else min(a, b) if a & 1 else max(a, b)


@kernel
def _is_redundant(solver: Solver, event: int, levels: int) -> bool:
    """Tell whether the needed literals of earlier events imply this one's. `levels` is a mask of their levels."""
    counts, trail = solver.counts[0], solver.trail
    if trail[event].reason == DECIDED:
        return False
    counts.visits = counts.visits % (1 << 30) + 1
    end, visits = explain(solver, event, trail[event].needed, 0), 0
    while end:
        end -= 1
        literal = solver.stack[end]
        made = trail[solver.since[literal]]
        if made.level == 0 or made.visited == counts.visits or _stronger(made.needed, literal) == made.needed:
            continue
        made.visited, visits = counts.visits, visits + 1
        if made.reason == DECIDED or not levels >> (made.level & 31) & 1:
            return False
        if visits > _MOST_VISITS or 2 * end > len(solver.stack):
            return False
        end = explain(solver, solver.since[literal], made.literal, end)
    return True


@kernel
def assert_clause(solver: Solver, clause: NDArray, size: int, permanent: bool) -> None:
    """Add a clause whose first literal is open and whose others are false, the latest of them second."""
    if size == 1:
        backtrack(solver, 0)
    assign(solver, clause[0], DECIDED if size == 1 else add_clause(solver, clause, 0, size, permanent))


@kernel
def _resolve(solver: Solver, size: int, level: int) -> int:
    """Explain the conflict on the stack until one event of its level is left, and return that event."""
    counts, trail, event, left = solver.counts[0], solver.trail, solver.counts[0].events, 0
    while True:
        for literal in solver.stack[:size]:
            made = trail[solver.since[literal]]
            if made.level:
                if made.needed == NONE:
                    solver.atoms[literal >> 1].activity += counts.bump
                    left += made.level == level
                made.needed = _stronger(made.needed, literal)
        event -= 1
        while trail[event].needed == NONE:
            event -= 1
        left -= 1
        if not left:
            return event
        if trail[event].reason >= 0:
            solver.clauses[trail[event].reason].used = counts.conflicts
        size, trail[event].needed = explain(solver, event, trail[event].needed, 0), NONE


@kernel
def learn(solver: Solver, size: int, clause: NDArray) -> bool:
    """Learn from the conflict on the stack and jump back. Return False if it rests on no decision."""
    counts, trail, level = solver.counts[0], solver.trail, 0
    for literal in solver.stack[:size]:
        level = max(level, level_of(solver, literal))
    if level == 0:
        return False
    backtrack(solver, level)
    last, levels, size = _resolve(solver, size, level), 0, 0
    for made in trail[:last]:
        levels |= (made.needed != NONE) << (made.level & 31)
    for event in range(last, -1, -1):
        literal = trail[event].needed
        if literal != NONE:
            weaker, variable = False, solver.atoms[literal >> 1].variable
            for other in clause[: size * (solver.variables[variable].size > 1)]:
                weaker |= solver.atoms[other >> 1].variable == variable and (other ^ literal) & 1 == 1
            if event == last or not (weaker or _is_redundant(solver, event, levels)):
                clause[size], size = literal ^ 1, size + 1
            trail[event].needed = NONE
    counts.work += LITERAL_WORK * (2 * last + size * size)
    backtrack(solver, level_of(solver, clause[1] ^ 1) if size > 1 else 0)
    assert_clause(solver, clause, size, size == 2)
    counts.conflicts, counts.bump = counts.conflicts + 1, counts.bump / _DECAY
    if counts.bump > _MOST_ACTIVITY:
        for atom in solver.atoms[: counts.atoms]:
            atom.activity /= counts.bump
        counts.bump = 1.0
    return True


@kernel
def blame(solver: Solver, literal: int, core: NDArray) -> int:
    """Write the variables of the decisions that imply a true literal, and return how many there are."""
    trail, size = solver.trail, 0
    trail[solver.since[literal]].needed = literal
    for event in range(solver.since[literal], -1, -1):
        needed, trail[event].needed = trail[event].needed, NONE
        if needed == NONE or trail[event].level == 0:
            continue
        if trail[event].reason == DECIDED:
            core[size], size = solver.atoms[needed >> 1].variable, size + 1
        else:
            for cause in solver.stack[: explain(solver, event, needed, 0)]:
                trail[solver.since[cause]].needed = _stronger(trail[solver.since[cause]].needed, cause)
    return size


@kernel
def forget(solver: Solver) -> None:
    """Drop the half of the clauses that has gone unused for longest. No decision may be in force."""
    counts, literals, since = solver.counts[0], solver.literals, solver.since
    count, low, high = counts.clauses, 0, counts.conflicts + 1
    while high - low > 1:
        recent = 0
        for clause in solver.clauses[:count]:
            recent += clause.used >= (low + high) // 2
        low, high = ((low + high) // 2, high) if 2 * recent > count else (low, (low + high) // 2)
    counts.work += 2 * LITERAL_WORK * counts.literals + counts.atoms
    counts.clauses = counts.literals = 0
    for literal in range(2 * counts.atoms):
        solver.first_watch[literal] = NONE
    for clause in solver.clauses[:count]:
        used, size, wanted = clause.used, 0, clause.used >= high or clause.permanent != 0
        for literal in literals[clause.start : clause.start + clause.size]:
            wanted &= since[literal] == NONE
            if since[literal ^ 1] == NONE:
                solver.stack[size], size = literal, size + 1
        if wanted and size > 1:
            solver.clauses[add_clause(solver, solver.stack, 0, size, clause.permanent != 0)].used = used
