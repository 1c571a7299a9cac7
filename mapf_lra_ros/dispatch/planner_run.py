"""One run of the anytime planner on one problem, from its first plan to the final report."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from ..core.commitment import Commitment
from ..core.errors import NoPlanError
from ..core.options import Options
from ..core.plan import Plan, Result
from ..planning.anytime import live_revisions
from .pacing import RevisionPacer
from .replan_problem import ReplanProblem
from .requests import Report, Status, status_of
from .revisions import RevisionPublisher
from .wall_clock import WallClock
from .wording import describe

_STATUS = {"bound_met": Status.BOUND_MET, "time_limit": Status.TIME_LIMIT, "cancelled": Status.CANCELLED}


class PlannerRun:
    """It hands the planner's results to the `publisher`, and tells the planner what robots are committed to."""

    def __init__(
        self,
        replan: ReplanProblem,
        options: Options,
        publisher: RevisionPublisher,
        on_revision: Callable[[Report], None],
        cancel: threading.Event,
        wall: WallClock,
    ) -> None:
        self._replan, self._options, self._publisher = replan, options, publisher
        self._on_revision, self._cancel, self._wall = on_revision, cancel, wall
        self._pacer = RevisionPacer(self._publish_revision, wall)
        self._deadline = wall.now() + options.time_limit if options.time_limit >= 0 else math.inf
        self._give_up_at = math.inf

    def run(self, give_up_after: float = math.inf) -> Report:
        """Return the final report. If there is no plan, or none after so many seconds, raise the reason."""
        self._give_up_at = self._wall.now() + give_up_after
        problem, options = self._replan.problem, self._options
        if problem is None:
            return self._finish(Result(Plan(()), "bound_met", "global", str(options.objective), 0.0, 0.0, 0.0))
        hint, options = self._replan.hint, replace(options, time_limit=self._wall.watched_limit(options.time_limit))
        results = live_revisions(
            problem,
            options,
            cancel=self._cancel,
            hint=hint,
            commitment=self._commitment,
            rolling=self._replan.rolling,
            is_due=lambda: self._wall.now() > self._deadline,
        )
        try:
            with closing(results):  # type: ignore[type-var]
                for result in results:
                    if result.status != "running":
                        return self._finish(result)
                    self._pacer.offer(result)
        except Exception as error:
            if self._publisher.schedule is None:
                raise
            return self._publisher.make_final(Status.ERROR, f"{status_of(error)[1]}; the last revision stands")
        raise AssertionError("the planner ended without a final result")

    def _commitment(self) -> Commitment | None:
        """The planner calls this between slices of work, which is also when a delayed revision can be sent."""
        self._wall.between_slices()
        self._pacer.send_if_due()
        if self._publisher.schedule is None and self._wall.now() > self._give_up_at:
            raise NoPlanError("no first plan was found in its share of the time")
        return self._publisher.commitment()

    def _publish_revision(self, result: Result) -> None:
        if report := self._publish(result, Status.RUNNING):
            self._on_revision(report)

    def _publish(self, result: Result, status: Status) -> Report | None:
        message = describe(result, status, self._replan, self._wall.now() >= self._deadline, self._publisher.put_off)
        report = self._publisher.publish(result, status, message)
        if report is None and self._publisher.is_outdated():
            self._cancel.set()
        return report

    def _finish(self, result: Result) -> Report:
        """Publish the last result or, if that comes too late, its bound with the plan in force."""
        if report := self._publish(result, _STATUS[result.status]):
            return report
        schedule = self._publisher.schedule
        assert schedule
        in_force = replace(result, plan=schedule.plan, cost=schedule.cost)
        met = in_force.gap <= self._options.delta
        status = Status.CANCELLED if self._cancel.is_set() else Status.BOUND_MET if met else Status.TIME_LIMIT
        report = self._publish(in_force, status)
        return report or self._publisher.make_final(Status.CANCELLED, "the roadmap or the clock has changed")
