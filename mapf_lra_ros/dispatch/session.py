"""Planning one request while the fleet drives: a first plan in time to take over, then revisions that keep its word."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from dataclasses import replace

from ..core.clock import SECOND
from ..core.commitment import Commitment
from ..core.errors import InfeasibleError, InputError, NoPlanError, listed
from ..core.options import Options
from ..core.plan import Plan, Result
from ..planning.anytime import live_revisions
from .ledger import Ledger
from .requests import Order, Report, Status, verdict
from .restart import can_restart, hold, reason_to_restart, release
from .situation import InTheWayError, Situation, situation
from .state import Schedule, Snapshot

LEAST_ALLOWANCE = 0.2  # seconds set aside for finding a first plan while robots move
_LEAST_PAUSE = 0.05  # wall-clock seconds between revisions, so that publishing does not crowd out planning
_STATUS = {"bound_met": Status.BOUND_MET, "time_limit": Status.TIME_LIMIT, "cancelled": Status.CANCELLED}


class _TooLateError(Exception):
    """The first plan came after robots had committed to more than it keeps."""


class Session:
    """`announced` is called with each revision but the last. A dry run leaves the ledger as it is.

    `allowance` is the seconds set aside for the first plan. Afterwards it is what would have been enough.
    """

    def __init__(
        self,
        ledger: Ledger,
        orders: Mapping[str, Order],
        options: Options,
        announced: Callable[[Report], None],
        dry_run: bool = False,
        allowance: float = LEAST_ALLOWANCE,
    ) -> None:
        self.cancel = threading.Event()
        self.abandoned = False  # a first plan that is only now found must not take effect
        self.began = time.monotonic()
        self.schedule: Schedule | None = None  # the last that was published
        self.allowance = allowance
        self._ledger, self._orders, self._options = ledger, orders, options
        self._announced, self._dry_run = announced, dry_run
        self._waiting: Result | None = None  # a revision held back until `_quiet_until`
        self._quiet_until = 0.0

    def run(self) -> Report:
        """Return the final report. If there is no plan to report, raise the reason."""
        with self._ledger.lock:
            now, self._generation = self._ledger.snapshot(), self._ledger.generation
        self._frame = now.site.frame
        reason = None if self._dry_run else reason_to_restart(now, self._orders)
        if reason is None:
            try:
                return self._keep_committed_motion()
            except InTheWayError as error:
                if self._dry_run or not can_restart(now):
                    raise
                reason = str(error)
        situation(now, self._orders, 0.0, restart=True)  # a request that is plainly wrong must not stop the fleet
        try:
            if not hold(self._ledger, reason, self.cancel):
                raise NoPlanError(f"{reason}, and the fleet did not come to rest", cancelled=self.cancel.is_set())
            self.began = time.monotonic()
            return self._plan(self._ledger.snapshot(), restart=True)
        except (InfeasibleError, InputError, NoPlanError):
            now = self._ledger.snapshot()
            if self.cancel.is_set() or not now.schedule.plan.routes or any(map(now.is_lost, now.schedule.robots)):
                raise
        self.began = time.monotonic()
        return self._keep_committed_motion()

    def _keep_committed_motion(self) -> Report:
        if not self._dry_run:
            release(self._ledger)
        while True:
            now = self._ledger.snapshot()
            try:
                return self._plan(now, restart=False)
            except _TooLateError:
                self.allowance = max(2 * self.allowance, 1.5 * (self._ledger.now() - now.now) / SECOND)

    def _plan(self, now: Snapshot, restart: bool) -> Report:
        """Plan as strictly as can be, and give way only where that is proved impossible."""
        self._asked = now.now
        cut_off: set[str] = set()
        while True:
            *strict, last = situation(now, self._orders, self.allowance, restart, cut_off).relaxations()
            for attempt in strict:
                with suppress(InfeasibleError):
                    return self._improve(attempt)
            try:
                return self._improve(last)
            except InfeasibleError as error:
                victims = {name for name in error.agents if self._hit_by_closure(now, name)} - cut_off
                if not victims:
                    raise _with_advice(error, last) from None
                cut_off |= victims

    def _hit_by_closure(self, now: Snapshot, name: str) -> bool:
        order = self._orders.get(name)
        return not (order and order.goal) and name in (*self._ledger.stranded, *now.users_of_closed_lanes())

    def _improve(self, given: Situation) -> Report:
        self._situation, options = given, self._options
        if given.problem is None:
            return self._finish(Result(Plan(()), "bound_met", "global", str(options.objective), 0.0, 0.0, 0.0))
        if options.time_limit >= 0:
            options = replace(options, time_limit=max(options.time_limit - (time.monotonic() - self.began), 0.0))
        commitment = None if self._dry_run else self._commitment
        results = live_revisions(given.problem, options, cancel=self.cancel, hint=given.hint, commitment=commitment)
        try:
            with closing(results):  # type: ignore[type-var]
                for result in results:
                    if result.status != "running":
                        return self._finish(result)
                    self._waiting = result
                    self._flush()
        except Exception as error:
            if isinstance(error, NoPlanError) and not error.cancelled:  # it names only the time that was left
                limit = self._options.time_limit
                raise NoPlanError(f"no plan was found within the time limit of {limit:g} s; one may exist") from None
            if self.schedule is None:
                raise
            return self._end(Status.ERROR, f"{verdict(error)[1]}; the last revision stands")
        raise AssertionError("the planner ended without a final result")

    def _commitment(self) -> Commitment | None:
        self._flush()
        if self.schedule is None:
            return None
        return self._committed_at(self._ledger.now())

    def _committed_at(self, now: int) -> Commitment:
        assert self.schedule
        return Commitment(self.schedule.plan, self.schedule.seconds(now) + self._ledger.settings.commit_horizon)

    def _flush(self) -> None:
        began = time.monotonic()
        if self._waiting and began >= self._quiet_until:
            result, self._waiting = self._waiting, None
            if report := self._offer(result, Status.RUNNING):
                self._announced(report)
            ended = time.monotonic()
            self._quiet_until = ended + max(_LEAST_PAUSE, 3 * (ended - began))

    def _finish(self, result: Result) -> Report:
        if report := self._offer(result, _STATUS[result.status]):
            return report
        assert self.schedule
        ours = replace(result, plan=self.schedule.plan, cost=self.schedule.cost)
        met = ours.gap <= self._options.delta
        status = Status.CANCELLED if self.cancel.is_set() else Status.BOUND_MET if met else Status.TIME_LIMIT
        return self._offer(ours, status) or self._end(Status.CANCELLED, "the roadmap or the clock has changed")

    def _end(self, status: Status, message: str) -> Report:
        """Make the last revision final as it is, unless it has been withdrawn."""
        assert self.schedule
        ledger = self._ledger
        with ledger.lock:
            if self._dry_run:
                return replace(ledger.report(status, message, True), schedule=replace(self.schedule, final=True))
            if ledger.schedule.plan_id != self.schedule.plan_id:
                return ledger.report(Status.CANCELLED, f"{message}, and the plan is withdrawn")
            ledger.schedule = replace(self.schedule, revision=self.schedule.revision + 1, final=True)
            ledger.status = status
            return ledger.announce(status, message, success=True)

    def _offer(self, result: Result, status: Status) -> Report | None:
        """Publish a revision if it still may be. A first plan that may not is an error."""
        ledger, given, last = self._ledger, self._situation, self.schedule
        schedule = self._schedule_for(result, final=status != Status.RUNNING)
        if not self._dry_run:
            ledger.outlet.prepare(schedule, self._frame)
        with ledger.lock:
            now = ledger.now()
            if not self._dry_run:
                if last is None and (ledger.generation != self._generation or self.abandoned):
                    raise NoPlanError("cancelled before the first plan", cancelled=True)
                if last is None and now > given.deadline:
                    raise _TooLateError
                if last and ledger.generation != self._generation:
                    self.cancel.set()
                    return None
                if last and result.plan is not last.plan and not self._committed_at(now).kept_by(result.plan):
                    return None
            if last is None:
                self.allowance = 1.5 * (now - self._asked) / SECOND
            if last is None and given.epoch is None:
                schedule = replace(schedule, epoch=now + round(given.delay * SECOND))
            out_of_time = 0 <= self._options.time_limit <= time.monotonic() - self.began
            report = Report(status, _sentence(result, status, given, out_of_time), True, now, self._frame, schedule)
            self.schedule = schedule
            if not self._dry_run:
                ledger.put_in_force(
                    report, [name for name, order in self._orders.items() if order.leave], given.stranded
                )
            return report

    def _schedule_for(self, result: Result, final: bool) -> Schedule:
        schedule, given, ledger = self.schedule, self._situation, self._ledger
        if schedule is None:
            plan_id = 0 if self._dry_run else ledger.new_id()
            schedule = Schedule(
                plan_id=plan_id,
                epoch=ledger.now() if given.epoch is None else given.epoch,
                robots={name: replace(r, track_id=r.track_id or plan_id) for name, r in given.robots.items()},
                roadmap=ledger.site.roadmap if ledger.site else None,
                margin_m=given.problem.margin_m if given.problem else 0.0,
                margin_s=given.problem.margin_s if given.problem else 0.0,
                squeezed=bool(given.problem and given.problem.margin_m < ledger.settings.margin_m),
            )
        return replace(
            schedule,
            revision=schedule.revision + 1,
            plan=result.plan,
            guarantee=result.guarantee,
            cost=result.cost,
            lower_bound=result.lower_bound,
            final=final,
        )


def _with_advice(error: InfeasibleError, given: Situation) -> InfeasibleError:
    idle = [name for name in error.agents if name in given.idle]
    advice = f"; idle robots make way only if the request gives them a goal, even their own place: {listed(idle)}"
    return InfeasibleError(f"{error}{advice}", error.agents) if idle else error


def _sentence(result: Result, status: Status, given: Situation, out_of_time: bool) -> str:
    if given.problem is None:
        return "every robot has left"
    unmet = "time is up" if out_of_time else "too late to improve"
    opening = {Status.BOUND_MET: "bound met", Status.TIME_LIMIT: unmet, Status.CANCELLED: "cancelled"}
    best = f"the best plan of {result.minstep.steps} steps" if result.minstep else "the best possible"
    proved = f", within {result.gap:.1%} of {best}" if math.isfinite(result.gap) else ""
    waiting = f"; closed lanes keep {listed(given.stranded)} from the goal" if given.stranded else ""
    return f"{opening.get(status, 'improving')}: {result.objective} {result.cost:.3f}{proved}{waiting}"
