"""The queue of requests: who is planned next, who interrupts whom, and that each gets exactly one answer.

A newer request interrupts the running one. Requests that have no plan yet are planned together with the newer, so a
burst costs a few plans and loses no goal. If together they fail, each is tried by itself, so only the faulty one fails.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ..core.errors import InputError, MapfError
from ..core.options import Options
from ..core.roadmap import Roadmap
from .closures import Closures
from .fleet_state import FleetState
from .lane_map import Lane
from .obstacles import Disk
from .placing import obstacles_in_frame, vertex_for
from .planning_job import LEAST_ALLOWANCE, PlanningJob
from .requests import Order, Report, Request, Status, check_orders, merged, status_of
from .upkeep import Upkeep
from .wall_clock import WallClock

MOST_WAITING = 1000
HOLD_REPEAT = 2.0  # wall-clock seconds between repeats of a hold, which followers let lapse after three times that
_INPUT_WAIT = 2.0  # wall-clock seconds for which a request waits until it is `ready`
_LEAST_GRACE = 0.2  # and for which it may seek its first plan undisturbed; doubled whenever that was not enough
_SECOND_TRY = 1.0  # and for its try by itself, when newer requests are waiting
_MOST_ALLOWANCE = 2.5  # seconds for a first plan that one slow request may hand on to the next

_log = logging.getLogger(__name__)


@dataclass
class _Queue:
    """The requests that one thread plans: those that wait, and the `batch` that the running `job` is for."""

    waiting: list[Request] = field(default_factory=list)
    batch: list[Request] = field(default_factory=list)
    job: PlanningJob | None = None


class Dispatcher:
    """All methods may be called from any thread, and only `work` takes long. The state's lock guards the queues too.

    `wake(dry_run)` asks the owner to call `work(dry_run)` soon. The owner also calls `tick` several times a second.
    Planning waits a little for `ready(orders)`, which tells whether inputs on their way, such as poses, have come.
    `least_allowance` is the seconds of the fleet's clock that are set aside for a first plan.
    """

    def __init__(
        self,
        state: FleetState,
        wake: Callable[[bool], None] = lambda dry_run: None,
        ready: Callable[[Iterable[Order]], bool] = lambda orders: True,
        wall: WallClock | None = None,
        least_allowance: float = LEAST_ALLOWANCE,
    ) -> None:
        self.state = state
        self.options = Options()  # for replanning that nobody asked for
        self._wake, self._ready, self._wall = wake, ready, wall or WallClock()
        self._live, self._dry_runs = _Queue(), _Queue()
        self._roadmap_fault: str | None = None
        self._grace, self._allowance = _LEAST_GRACE, least_allowance
        self._least_allowance = least_allowance
        self._upkeep, self._closures = Upkeep(), Closures(state, self._wall)
        self.last_reason = ""  # for which it has replanned unasked
        self._early_obstacles: tuple[Sequence[Disk], str] | None = None  # with their frame, until there is a roadmap
        self._hold_repeated = self._wall.now()
        self._on_second_try = False  # the running request is tried by itself, with others waiting
        self._closed = self.paused = False

    @property
    def unanswered(self) -> list[Request]:
        with self.state.lock:
            return [*self._live.batch, *self._dry_runs.batch, *self._live.waiting, *self._dry_runs.waiting]

    def submit(self, request: Request) -> None:
        """Take a request. One that is malformed is refused at once, and interrupts nothing."""
        try:
            check_orders(request.orders)
            if self.state.lane_map:
                snapshot = self.state.snapshot()
                for order in request.orders:
                    for key, place in (("start", order.start), ("goal", order.goal)):
                        if place and (key == "goal" or isinstance(place, str)):
                            vertex_for(snapshot, place, f"agent {order.name}, {key}")
                    for number, stop in enumerate(order.stops, 1):
                        vertex_for(snapshot, stop.at, f"agent {order.name}, stop {number}")
            with self.state.lock:
                if self._roadmap_fault:
                    raise InputError(self._roadmap_fault)
                if len(self._queue(request.dry_run).waiting) >= MOST_WAITING:
                    raise InputError(f"{MOST_WAITING} requests are already waiting")
                self._enqueue(request)
        except InputError as error:
            self.refuse(request, error)

    def refuse(self, request: Request, error: Exception) -> None:
        tell = self.state.report if request.dry_run else self.state.announce
        request.reply(tell(*status_of(error)))

    def cancel(self, request: Request) -> None:
        """End the planning of a request. A plan that it has already got stays in force."""
        with self.state.lock:
            request.cancelled = True
            queue = self._queue(request.dry_run)
            if queue.job and request in queue.batch:
                queue.job.abandon()
            elif request in queue.waiting:
                queue.waiting.remove(request)
                request.reply(self.state.report(Status.CANCELLED, "cancelled before the first plan"))

    def close(self) -> None:
        with self.state.lock:
            self._closed = True
            for request in self.unanswered:
                self.cancel(request)
            self._closures.close()

    def pause(self) -> None:
        """Let requests wait, as while the fleet's clock has yet to start."""
        self.paused = True

    def resume(self) -> None:
        """The wait for their other inputs, which come only once the clock runs, begins now."""
        with self.state.lock:
            self.paused = False
            for request in self.unanswered:
                request.arrived = self._wall.now()
        for dry_run in (False, True):
            self._wake(dry_run)

    def set_roadmap(self, roadmap: Roadmap, frame: str) -> bool:
        """Use another roadmap, and tell whether it differs from the last."""
        with self.state.lock:
            self._roadmap_fault = None
            changed = self.state.set_roadmap(roadmap, frame)
            if changed:
                self._interrupt()
                if self.state.schedule.stranded:
                    self._enqueue(Request(options=self.options))
            if self._early_obstacles:
                self.set_obstacles(*self._early_obstacles)
        for dry_run in (False, True):
            self._wake(dry_run)
        return changed

    def refuse_roadmap(self, error: Exception) -> None:
        """Say why a roadmap was not taken. The one in use stays; with none, the waiting requests are refused."""
        status, message = status_of(error)
        with self.state.lock:
            self.state.announce(status, message)
            if self.state.lane_map is None:
                self._roadmap_fault = f"there is no roadmap: {message}"
                for queue in (self._live, self._dry_runs):
                    while queue.waiting:
                        queue.waiting.pop(0).reply(self.state.report(Status.INVALID, self._roadmap_fault))

    def set_obstacles(self, obstacles: Sequence[Disk], frame: str = "") -> None:
        """Replace all obstacles. If one is malformed, the old ones stay."""
        with self.state.lock:
            self._early_obstacles = None if self.state.lane_map else (obstacles, frame)
            if self.state.lane_map:
                try:
                    self.state.set_obstacles(obstacles_in_frame(self.state.snapshot(), obstacles, frame))
                except InputError as error:
                    self.refuse(Request(), InputError(f"the obstacles stay as they were: {error}"))
                self._keep_up()

    def set_lanes(self, close: Sequence[Lane], reopen: Sequence[Lane], reply: Callable[[Report], None]) -> None:
        """Close and reopen lanes, and reply once the robots drive a plan that heeds them.

        The reply is a success only if no robot will enter a closed lane any more. The lanes stay closed either way.
        """
        state = self.state
        with state.lock:
            state.check_clock()
            try:
                if state.lane_map is None:
                    raise InputError("there is no roadmap yet")
                old, new = state.lane_map, state.lane_map.with_lanes(close, reopen)
            except InputError as error:
                self.refuse(Request(reply=reply), error)
                return
            if new is not old:
                state.set_lane_map(new)
                self._interrupt()
            snapshot = state.snapshot()
            unknown_routes = new.closed and snapshot.inherited_robots()
            reopened = snapshot.schedule.stranded and old.closed - new.closed
            confirm = partial(self._closures.reply_once_driven, new, reply)
            if snapshot.users_of_closed_lanes() or unknown_routes or reopened:
                self._enqueue(Request(options=self.options, reply=confirm))
            else:
                confirm(state.report(Status.BOUND_MET, "no route is affected", success=True))

    def tick(self) -> None:
        """Notice what time and reports bring: a clock that jumped, a grace that is over, arrivals, need of a plan."""
        with self.state.lock:
            self.state.check_clock()
            self._interrupt_if_due()
            if self._wall.now() >= self._hold_repeated + HOLD_REPEAT:
                self._hold_repeated = self._wall.now()
                self.state.repeat_hold()
            if self.state.lane_map:
                self._keep_up()
                self._closures.answer()
                for dry_run in (False, True):  # a wake can be lost: Fast DDS drops a trigger that comes as a wait ends
                    if (queue := self._queue(dry_run)).waiting and not (queue.job or self.paused):
                        self._wake(dry_run)

    def work(self, dry_run: bool = False) -> None:
        """Plan the waiting requests, or the waiting dry runs, until none is left. With no roadmap they stay."""
        queue = self._queue(dry_run)
        while job := self._start_job(queue):
            try:
                outcome: Report | Exception = job.run()
            except Exception as error:
                if not isinstance(error, MapfError):
                    _log.error("planning failed", exc_info=error)
                outcome = error
            with self.state.lock:
                batch, queue.batch, queue.job = queue.batch, [], None
                if isinstance(outcome, Report):
                    _answer_all_but_leader(batch, outcome)
                    batch[0].reply(outcome)
                else:
                    queue.waiting[:0] = self._answer_failure(batch, outcome)
                if not dry_run:
                    timed_out = isinstance(outcome, Report) and outcome.status == Status.TIME_LIMIT
                    failed = not (job.has_plan or job.interrupted)
                    self._upkeep.job_ended(self._wall.now(), failed=failed, improving=timed_out and job.has_improved)
                    self._allowance = max(self._least_allowance, min(job.allowance, _MOST_ALLOWANCE))
                    if job.has_plan or not job.interrupted:
                        self._grace = _LEAST_GRACE
        if not dry_run:
            self.state.end_hold()

    def _queue(self, dry_run: bool) -> _Queue:
        return self._dry_runs if dry_run else self._live

    def _enqueue(self, request: Request) -> None:
        with self.state.lock:
            if self._closed:
                request.reply(self.state.report(Status.CANCELLED, "the planner is shutting down"))
                return
            request.arrived = self._wall.now()
            self._queue(request.dry_run).waiting.append(request)
            self._interrupt_if_due()
        self._wake(request.dry_run)

    def _keep_up(self) -> None:
        snapshot, job = self.state.observe(), self._live.job
        if self._live.waiting or self._closed or (job and not job.has_plan):
            return
        if reason := self._upkeep.reason(snapshot, self._wall.now(), busy=job is not None):
            self.last_reason = reason
            self._enqueue(Request(options=self._upkeep.options(self.options)))

    def _interrupt(self) -> None:
        if self._live.job:
            self._live.job.interrupt()

    def _interrupt_if_due(self) -> None:
        job = self._live.job
        if job is None or not self._live.waiting:
            return
        if job.has_plan:
            job.interrupt()
        elif not (job.interrupted or self._on_second_try) and self._wall.now() - job.began > self._grace:
            self._grace *= 2
            job.interrupt()

    def _start_job(self, queue: _Queue) -> PlanningJob | None:
        waiting = queue.waiting
        while True:
            with self.state.lock:
                if not waiting or self.state.lane_map is None or self.paused:
                    return None
                batch = waiting[:1] if waiting[0].dry_run or waiting[0].alone else waiting[:]
                if self._wall.now() > batch[0].arrived + _INPUT_WAIT or self._ready(merged(batch).values()):
                    del waiting[: len(batch)]
                    if queue is self._live:
                        self._on_second_try = bool(waiting)
                    queue.job, queue.batch = self._job_for(batch), batch
                    return queue.job
            self._wall.pause()

    def _job_for(self, batch: list[Request]) -> PlanningJob:
        options, dry_run = _leader(batch).options, batch[0].dry_run
        if self._on_second_try and not dry_run and not 0 <= options.time_limit < _SECOND_TRY:
            options = replace(options, time_limit=_SECOND_TRY)

        def on_revision(report: Report) -> None:
            with self.state.lock:
                _answer_all_but_leader(batch, report)
                self._interrupt_if_due()
            batch[0].feedback(report)

        self.state.check_clock()
        return PlanningJob(self.state, merged(batch), options, on_revision, dry_run, self._allowance, self._wall)

    def _answer_failure(self, batch: list[Request], error: Exception) -> list[Request]:
        """Answer the requests that the failure is final for, and return those to try again."""
        interrupted = status_of(error)[0] == Status.CANCELLED
        again = []
        for request in batch:
            if request.cancelled:
                request.reply(self.state.report(Status.CANCELLED, "cancelled before the first plan"))
            elif interrupted or len(batch) > 1:
                request.alone = request.alone or not interrupted
                again.append(request)
            else:
                tell = self.state.report if request.dry_run else self.state.announce_failure
                request.reply(tell(*status_of(error)))
        return sorted(again, key=lambda request: bool(request.orders))  # a closed lane must not fail another's goal


def _leader(batch: Sequence[Request]) -> Request:
    """Return the request whose options count and that gets the final plan: the newest that has orders."""
    return next((request for request in reversed(batch) if request.orders), batch[-1])


def _answer_all_but_leader(batch: list[Request], report: Report) -> None:
    """Answer the other requests of a batch that now has a plan, and take them out of it."""
    leader, orders = _leader(batch), merged(batch)
    for request in batch:
        if request is leader:
            continue
        if not request.orders:
            request.reply(report)
            continue
        kept = report.success and all(orders[o.name].then(o) == orders[o.name] for o in request.orders)
        fate = "whose plan also serves this one" if kept else "which replaced some of its goals"
        message = f"interrupted by a newer request, {fate}"
        schedule = replace(report.schedule, final=True)
        request.reply(replace(report, status=Status.CANCELLED, message=message, success=kept, schedule=schedule))
    batch[:] = [leader]
