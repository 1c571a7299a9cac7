"""Run the planner while showing how it is doing, and keep its best plan if the user stops it."""

from __future__ import annotations

import gc
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..core.errors import MapfError, NoPlanError, SolverError
from .messages import say

if TYPE_CHECKING:
    from ..core.options import Options
    from ..core.plan import Result
    from ..core.problem import Problem

_TICK = 0.1  # seconds between looks at the planner
_LINE_EVERY = 0.5  # seconds between lines in a log


def figures(result: Result) -> str:
    """Describe a result by its cost, its bound and the gap between them."""
    bound = f"bound {result.lower_bound:.3f}"
    if result.minstep:
        bound += f"  bound with {result.minstep.steps} steps {result.minstep.lower_bound:.3f}"
    gap = f"{100 * result.gap:.2f} %" if math.isfinite(result.gap) else "unknown"
    return f"cost {result.cost:.3f}  {bound}  gap {gap}"


def compile_kernels(*other_warm_ups: Callable[[], None]) -> None:
    """Load the planner's kernels and any others, and say so if they must be compiled first."""

    def announce() -> None:
        say("compiling the search kernels: a few minutes, and only this once")
        gc.enable()  # unlike loading, compiling leaves much garbage

    # A KeyboardInterrupt inside the compiler is late, or is printed and lost. Nothing is at stake yet, so just end.
    with on_signals(signal.SIG_DFL), _objects_that_stay():
        from ..core.compile_events import on_first_compile
        from ..planning.anytime import warm_up

        with on_first_compile(announce):
            for each in (warm_up, *other_warm_ups):
                each()


class _Planner(threading.Thread):
    """Plans off the main thread, which stays free to take signals."""

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(daemon=True)
        self.problem, self.options = problem, options
        self.cancel = threading.Event()
        self.first: Result | None = None
        self.best: Result | None = None
        self.error: Exception | None = None

    def run(self) -> None:
        from ..planning.anytime import revisions

        try:
            for result in revisions(self.problem, self.options, cancel=self.cancel):
                self.best, self.first = result, self.first or result
        except Exception as error:
            self.error = error


def plan_with_progress(problem: Problem, options: Options) -> Result:
    """Return the final result. After Ctrl-C or SIGTERM that is the best so far, with the status `cancelled`."""
    compile_kernels()
    planner = _Planner(problem, options)
    with on_signals(lambda *_: planner.cancel.set()):
        planner.start()
        if sys.stderr is not None and sys.stderr.isatty():
            _watch_on_terminal(planner)
        else:
            _watch_in_log(planner)
    return _outcome(planner.best, planner.error)


def _outcome(best: Result | None, error: Exception | None) -> Result:
    if best is None:
        raise error or NoPlanError("planning ended with no plan")
    if error is None:
        return best
    if isinstance(error, MapfError) and not isinstance(error, SolverError):
        raise error
    say(f"warning: planning stopped early, and the best plan so far is kept: {error}")
    return replace(best, status="cancelled")


def _watch_in_log(planner: _Planner) -> None:
    shown, due = None, 0.0
    while planner.is_alive():
        planner.join(_TICK)
        result = planner.best if shown else planner.first
        if result and result is not shown and result.status == "running" and time.monotonic() >= due:
            say(f"{result.seconds:7.2f} s  {figures(result)}")
            shown, due = result, time.monotonic() + _LINE_EVERY


def _watch_on_terminal(planner: _Planner) -> None:
    from rich.console import Console

    began = time.monotonic()
    with Console(stderr=True, highlight=False).status("", refresh_per_second=1 / _TICK) as line:
        while planner.is_alive():
            best = planner.best
            state = f"{figures(best)}  [dim]Ctrl-C keeps it[/dim]" if best else "looking for a first plan"
            line.update(f"{time.monotonic() - began:5.1f} s  {state}")
            planner.join(_TICK)


@contextmanager
def _objects_that_stay() -> Iterator[None]:
    """Keep the garbage collector off what is made meanwhile, then and at exit. It is much of a short run's time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def on_signals(handler: Callable[..., Any] | signal.Handlers) -> Iterator[None]:
    """Handle SIGINT and SIGTERM so for a while. Only the main thread receives signals."""
    on_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in (signal.SIGINT, signal.SIGTERM) if on_main}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)
