"""One incremental Z3 solver, fed with SMT-LIB text through the low-level API.

Z3's Python objects cost more to build than many of these problems cost to solve. Each solver has a context of its own,
so that solvers on different threads do not meet and a run repeats exactly.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import z3

from ..core.errors import SolverError
from ..core.stop_signal import StopSignal

_SETTINGS = {
    "ctrl_c": False,  # or Z3 would take SIGINT from the program while it runs
    "arith.solver": 2,
    "relevancy": 0,
    "auto_config": False,
}
_LARGE = 5000  # constants
_MOST_WORK = 2**32 - 1  # Z3's resource limit has 32 bits
_BATCH = 2000  # lines that are parsed between two looks at the stop flag
# What Z3 does not count, in its own units: parsing an assertion, beginning a check, and each constant in a check.
_PARSE_WORK, _CHECK_WORK, _CONSTANT_WORK = 100, 2000, 2


class Solver:
    """Assertions pile up and learnt clauses are kept. `work` counts Z3's resource units and the text that it read."""

    def __init__(self, stop: StopSignal, seed: int) -> None:
        self._stop = stop
        self._context = z3.Context()
        self._ref = self._context.ref()
        self._solver = z3.SimpleSolver(ctx=self._context)
        self._solver.set(**_SETTINGS, random_seed=seed % 2**31)
        self._parser = z3.ParserContext(self._context)
        self._sorts = {"Bool": z3.BoolSort(self._context), "Real": z3.RealSort(self._context)}
        self._declarations: list[str] = []
        self._assertions: list[str] = []
        self._known: dict[str, tuple[Any, Any]] = {}
        self._model: Any = None
        self._names = self._read = self._spent = 0

    def __del__(self) -> None:
        """Z3 takes tenths of a second to free a large problem, which must not delay the end of planning."""
        if vars(self).get("_names", 0) > _LARGE and not sys.is_finalizing():  # then a new thread would never start
            parts = dict(vars(self))
            vars(self).clear()
            with suppress(RuntimeError):  # Python 3.12 refuses one a little earlier
                threading.Thread(target=parts.clear, name="mapf-lra-free", daemon=False).start()

    @property
    def work(self) -> int:
        return self._spent + self._read

    def new(self, sort: str) -> str:
        """Declare a constant of the sort "Bool" or "Real", and return its name."""
        self._names += 1
        name = f"{sort[0]}{self._names}"
        self._declarations.append(f"(declare-const {name} {sort})")
        return name

    def add(self, formula: str) -> None:
        self._assertions.append(formula)

    def forbid(self, literals: Iterable[str], *unless: str) -> None:
        """Assert that the literals are not all true, unless one of the other formulas is."""
        self.add(f"(or false {' '.join(f'(not {literal})' for literal in literals)} {' '.join(unless)})")

    def _constant(self, name: str) -> tuple[Any, Any]:
        """Return the term and the declaration for a name, or for its negation if it starts with a minus."""
        if name not in self._known:
            if name[0] == "-":
                node = z3.Z3_mk_not(self._ref, self._constant(name[1:])[0])
            else:
                sort = self._sorts["Bool" if name[0] == "B" else "Real"]
                node = z3.Z3_mk_const(self._ref, z3.Z3_mk_string_symbol(self._ref, name), sort.ast)
            z3.Z3_inc_ref(self._ref, node)  # freed with the context
            self._known[name] = node, z3.Z3_get_app_decl(self._ref, node)
        return self._known[name]

    def _flush(self) -> None:
        declarations, assertions, self._declarations, self._assertions = self._declarations, self._assertions, [], []
        self._read += _PARSE_WORK * len(assertions)
        for lines, wrapped in ((declarations, "{}"), (assertions, "(assert (and true {}))")):
            for first in range(0, len(lines), _BATCH):
                self._stop.check()
                for formula in self._parser.from_string(wrapped.format(" ".join(lines[first : first + _BATCH]))):
                    z3.Z3_solver_assert(self._ref, self._solver.solver, formula.ast)

    def check(self, assumptions: Sequence[str], work: int) -> bool | None:
        """Tell whether all is satisfiable under the assumptions, or return None once `work` more units are spent."""
        self._model = None
        try:
            self._flush()
            self._solver.set(rlimit=min(max(work, 1), _MOST_WORK))
            literals = (z3.Ast * len(assumptions))(*(self._constant(name)[0] for name in assumptions))
            with self._stop.calling(self._context.interrupt):
                answer = z3.Z3_solver_check_assumptions(self._ref, self._solver.solver, len(literals), literals)
            self._stop.check()
            self._read += _CHECK_WORK + _CONSTANT_WORK * self._names
            self._spent = int(self._solver.statistics().get_key_value("rlimit count"))
            if answer == z3.Z3_L_TRUE:
                self._model = self._solver.model()
        except z3.Z3Exception as error:
            self._stop.check()
            raise SolverError(f"Z3 failed: {error}") from error
        return None if answer == z3.Z3_L_UNDEF else bool(answer == z3.Z3_L_TRUE)

    def core(self, assumptions: Sequence[str]) -> set[str]:
        """Return those of the assumptions that the last refutation used."""
        used = {literal.ast.value for literal in self._solver.unsat_core()}
        return {name for name in assumptions if self._constant(name)[0].value in used}

    def holds(self, name: str) -> bool:
        value = z3.Z3_model_get_const_interp(self._ref, self._model.model, self._constant(name)[1])
        return bool(value) and bool(z3.Z3_get_bool_value(self._ref, value) == z3.Z3_L_TRUE)

    def value(self, name: str) -> float:
        value = z3.Z3_model_get_const_interp(self._ref, self._model.model, self._constant(name)[1])
        if not value:
            return 0.0
        numerator, _, denominator = z3.Z3_get_numeral_string(self._ref, value).partition("/")
        return int(numerator) / int(denominator or 1)
