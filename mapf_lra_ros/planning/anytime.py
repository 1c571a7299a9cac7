"""The anytime loop: run an engine, validate each plan that it finds, and hand out every improvement."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.commitment import Commitment, committed
from ..core.contact import TOLERANCE
from ..core.errors import InfeasibleError, MapfError, NoPlanError, SolverError
from ..core.objective import Prices
from ..core.options import Options
from ..core.plan import MinStep, Plan, Result, Revision, Source, Status
from ..core.problem import Problem
from ..core.stop_signal import StoppedError, StopSignal
from ..core.validator import faults_since
from .engine_run import EngineRun, run_engine
from .rolling import RollingPrices, rolling_prices
from .updates import Update, is_met, stated
from .warm_up import warm_up

__all__ = ["live_revisions", "plan", "revisions", "warm_up"]

_LEAD = 0.25  # seconds of motion beyond the committed that stay fixed too, so that a revision is in time
_LARGE_PLAN = 50_000  # waypoints, from which validation takes too long to go unwatched
_ROUNDINGS = 10  # times that an agent may gain the validator's tolerance on what a bound allows


def plan(problem: Problem, options: Options | None = None, *, cancel: threading.Event | None = None) -> Result:
    """Return the best plan found when the bound is met, time is up, or `cancel` is set.

    Raises `InfeasibleError` if it is proved that there is no plan, and `NoPlanError` if none was found in time.
    """
    for result in revisions(problem, options, cancel=cancel):
        last = result
    return last


def revisions(
    problem: Problem, options: Options | None = None, *, cancel: threading.Event | None = None
) -> Iterator[Result]:
    """Like `plan`, but yield a result whenever the cost falls or the bound rises, and last the final one.

    Planning pauses while you hold a result, though the clock runs on. You may stop iterating at any time.
    """
    return live_revisions(problem, options or Options(), cancel=cancel)


def live_revisions(
    problem: Problem,
    options: Options,
    *,
    cancel: threading.Event | None = None,
    hint: Plan | None = None,
    commitment: Callable[[], Commitment | None] | None = None,
    rolling: bool = False,
    is_due: Callable[[], bool] = lambda: False,
) -> Iterator[Result]:
    """`revisions` for a fleet that may already be driving.

    The routes of the `hint` that still fit are the starting point. `commitment` is asked between slices of work which
    motion is binding; later revisions keep it, and the loop ends once nothing is left to change. With `rolling`,
    agents are likely to get new work at their last stops. `is_due` ends the loop between slices, losing no work.
    """
    prices = Prices.of(problem, options.objective, options.move_factor, options.wait_factor)
    prices = rolling_prices(problem, prices, options) if rolling else prices
    warm_up()
    with StopSignal(options.time_limit, cancel) as stop:
        loop = _Loop(problem, prices, options, stop)
        try:
            yield from loop.run(hint, commitment or (lambda: None), is_due)
        except StoppedError:
            pass
        except MapfError:
            raise
        except Exception as error:
            raise SolverError(f"planning failed: {type(error).__name__}: {error}") from error
        final = loop.final()
    yield final


class _Loop:
    """The best valid plan and the bounds so far."""

    def __init__(self, problem: Problem, prices: Prices, options: Options, stop: StopSignal) -> None:
        self._problem, self._prices, self._options, self._stop = problem, prices, options, stop
        self._best: Plan | None = None
        self._cost, self._bound = math.inf, 0.0
        self._minstep: MinStep | None = None
        self._history: list[Revision] = []
        self._tail: EngineRun | None = None  # improves what is not yet committed
        self._cut = 0.0

    def run(
        self, hint: Plan | None, commitment: Callable[[], Commitment | None], is_due: Callable[[], bool]
    ) -> Iterator[Result]:
        """The run on the whole problem gives the bounds, and the plans until robots are committed to one."""
        with closing(run_engine(self._problem, self._prices, self._options, self._stop, hint)) as whole:
            while not (self._is_met or is_due()):
                self._stop.check()
                is_spent = self._tail and isinstance(self._prices, RollingPrices)  # it has no more bounds to give
                step, tail_step = None if is_spent else next(whole, None), None
                binding = commitment()
                if binding and binding.until > 0:
                    if not self._keep(binding):
                        return
                    tail_step = self._tail_step()
                if step is None and tail_step is None:
                    return
                binding = commitment()
                if step:
                    yield from self._take(*step, binding)
                if tail_step and not self._is_met:
                    yield from self._take(tail_step[0], Update(source=tail_step[1].source), binding)

    def _tail_step(self) -> tuple[Plan | None, Update] | None:
        try:
            return next(self._tail, None) if self._tail else None
        except InfeasibleError:  # the plan in force uses slack that a proof does not allow, and stays as it is
            return None

    def _keep(self, binding: Commitment) -> bool:
        """Make the best plan and the tail keep this motion. Tell whether anything is left to change."""
        if self._best is None or not binding.kept_by(self._best):
            self._best = Plan(tuple(binding.plan[agent.name] for agent in self._problem.agents))
            self._cost, self._cut = self._prices.cost(self._best), 0.0
        best, problem = self._best, self._problem
        if binding.until > self._cut:
            self._cut = binding.until + max(_LEAD, self._stop.seconds / 4)
            agents = [committed(problem.roadmap, agent, best[agent.name], self._cut) for agent in problem.agents]
            self._tail = run_engine(
                replace(problem, agents=tuple(agents)), self._prices, self._options, self._stop, best
            )
        return any(len(route.depart) > 1 and route.depart[-2] >= binding.until for route in best.routes)

    def _take(self, plan: Plan | None, update: Update, binding: Commitment | None) -> Iterator[Result]:
        news = update.bound > self._bound * (1 + 1e-9) or (update.minstep or self._minstep) != self._minstep
        self._bound, self._minstep = max(self._bound, update.bound), update.minstep or self._minstep
        cost = self._prices.cost(plan) if plan else math.inf
        if plan and cost < self._cost * (1 - 1e-9) and (binding is None or binding.kept_by(plan)):
            check = partial(faults_since, self._problem, plan, self._best)
            is_large = sum(len(route.vertices) for route in plan.routes) > _LARGE_PLAN
            for fault in (self._stop.wait_for(check) if is_large else check())[:1]:
                raise SolverError(f"the validator rejected a plan, which is a fault in the planner: {fault}")
            self._best, self._cost, news = plan, cost, True
        if news and self._best:
            yield self._result("running", update.source)

    @property
    def _is_met(self) -> bool:
        bound = self._minstep.lower_bound if self._minstep else self._bound
        return self._best is not None and is_met(self._cost, bound, self._options.delta)

    def _check_bounds(self, best: Plan) -> None:
        """A valid plan that costs less than a bound which covers it, beyond rounding, shows the bound to be false."""
        agents, prices, bound = self._problem.agents, self._prices, self._bound
        if self._minstep:
            moves = (len(best[a.name].vertices) - (len(a._lead_in.vertices) if a._lead_in else 1) for a in agents)
            bound = max(bound, self._minstep.lower_bound) if max(moves) <= self._minstep.steps else bound
        if bound > self._cost:
            seconds = _ROUNDINGS * TOLERANCE / np.array([agent.speed for agent in agents])
            rounding = TOLERANCE * self._cost + prices.total(np.maximum(prices.moving, prices.waiting) * seconds)
            if bound > self._cost + rounding:
                raise SolverError(
                    f"a false bound, which is a fault in the planner: {bound:.9g}, where a plan costs {self._cost:.9g}"
                )

    def _result(self, status: Status, source: Source | None) -> Result:
        assert self._best is not None
        self._check_bounds(self._best)
        seconds, bound, minstep = self._stop.seconds, stated(self._bound, self._cost), self._minstep
        if source:
            self._history.append(Revision(seconds, self._cost, bound, source))
        return Result(
            self._best,
            status,
            "minstep" if minstep else "global",
            self._prices.name,
            self._cost,
            bound,
            seconds,
            tuple(self._history),
            minstep and replace(minstep, lower_bound=stated(minstep.lower_bound, self._cost)),
        )

    def final(self) -> Result:
        cancelled = self._stop.cancelled
        if self._best is None and cancelled:
            raise NoPlanError("planning was cancelled before the first plan", cancelled=True)
        if self._best is None:
            limit = self._options.time_limit
            raise NoPlanError(f"no plan was found within the time limit of {limit:g} s; one may still exist")
        return self._result("bound_met" if self._is_met else "cancelled" if cancelled else "time_limit", None)
