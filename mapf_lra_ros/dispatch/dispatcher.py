"""The queue of requests: who is planned next, who interrupts whom, and that each gets exactly one answer.

A newer request interrupts the running one. Requests that have no plan yet are planned together with the newer, so a
burst costs a few plans and loses no goal. If together they fail, each is tried by itself, so only the culprit fails.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ..core.errors import InputError, MapfError, listed
from ..core.options import Options
from ..core.roadmap import Roadmap
from .ledger import Ledger
from .placing import vertex_for
from .requests import Order, Report, Request, Status, check_orders, merged, verdict
from .restart import can_restart, release
from .session import LEAST_ALLOWANCE, Session
from .site import Lane

MOST_WAITING = 1000
_INPUT_PATIENCE = 2.0  # wall-clock seconds for which a request waits until it is `ready`
_LEAST_GRACE = 0.2  # and for which it may seek its first plan undisturbed; doubled whenever that was not enough
_SECOND_TRY = 1.0  # and for its try by itself, when newer requests are waiting
_MOST_ALLOWANCE = 2.5  # seconds for a first plan that one slow request may hand on to the next

_log = logging.getLogger(__name__)


class Dispatcher:
    """All methods may be called from any thread, and only `work` takes long.

    `wake(dry_run)` asks the owner to call `work(dry_run)` soon. The owner also calls `tick` several times a second.
    Planning waits a little for `ready(orders)`, which tells whether inputs on their way, such as poses, have come.
    """

    def __init__(
        self,
        ledger: Ledger,
        wake: Callable[[bool], None] = lambda dry_run: None,
        ready: Callable[[Iterable[Order]], bool] = lambda orders: True,
    ) -> None:
        self.ledger = ledger
        self.options = Options()  # for replanning that nobody asked for
        self.roadmap_fault: str | None = None
        self._wake, self._ready = wake, ready
        self._queues: dict[bool, list[Request]] = {False: [], True: []}
        self._running: dict[bool, tuple[Session, list[Request]]] = {}
        self._grace, self._allowance = _LEAST_GRACE, LEAST_ALLOWANCE
        self._rescued: set[int] = set()
        self._hurried = False  # the running request is on its second try, with others waiting
        self._closed = False

    @property
    def unanswered(self) -> list[Request]:
        with self.ledger.lock:
            running = [request for _, batch in self._running.values() for request in batch]
            return [*running, *self._queues[False], *self._queues[True]]

    def submit(self, request: Request) -> None:
        """Take a request. One that is malformed is refused at once, and interrupts nothing."""
        try:
            check_orders(request.orders)
            if self.ledger.site:
                now = self.ledger.snapshot()
                for order in request.orders:
                    for field, place in (("start", order.start), ("goal", order.goal)):
                        if place and (field == "goal" or isinstance(place, str)):
                            vertex_for(now, place, f"agent {order.name}, {field}")
            elif self.roadmap_fault:
                raise InputError(f"there is no roadmap: {self.roadmap_fault}")
            if len(self._queues[request.dry_run]) >= MOST_WAITING:
                raise InputError(f"{MOST_WAITING} requests are already waiting")
        except InputError as error:
            self.refuse(request, error)
        else:
            self._enqueue(request)

    def refuse(self, request: Request, error: Exception) -> None:
        tell = self.ledger.report if request.dry_run else self.ledger.announce
        request.reply(tell(*verdict(error)))

    def _enqueue(self, request: Request) -> None:
        with self.ledger.lock:
            if self._closed:
                request.reply(self.ledger.report(Status.CANCELLED, "the planner is shutting down"))
                return
            self._queues[request.dry_run].append(request)
            self._interrupt_if_due()
        self._wake(request.dry_run)

    def cancel(self, request: Request) -> None:
        """End the planning of a request. A plan that it has already got stays in force."""
        with self.ledger.lock:
            request.cancelled = True
            session, batch = self._running.get(request.dry_run, (None, []))
            if session and request in batch:
                session.abandoned = True
                session.cancel.set()
            elif request in self._queues[request.dry_run]:
                self._queues[request.dry_run].remove(request)
                request.reply(self.ledger.report(Status.CANCELLED, "cancelled before the first plan"))

    def close(self) -> None:
        with self.ledger.lock:
            self._closed = True
            for request in self.unanswered:
                self.cancel(request)

    def set_roadmap(self, roadmap: Roadmap, frame: str) -> bool:
        """Use another roadmap, and tell whether it differs from the last."""
        with self.ledger.lock:
            self.roadmap_fault = None
            changed = self.ledger.set_roadmap(roadmap, frame)
            if changed:
                self._interrupt()
                if self.ledger.stranded:
                    self._enqueue(Request(options=self.options))
        self._wake(False)
        self._wake(True)
        return changed

    def refuse_roadmap(self, error: Exception) -> None:
        """Say why a roadmap was not taken. The one in use stays."""
        status, self.roadmap_fault = verdict(error)
        self.ledger.announce(status, self.roadmap_fault)

    def set_lanes(self, close: Sequence[Lane], reopen: Sequence[Lane], reply: Callable[[Report], None]) -> None:
        """Close and reopen lanes, and reply once the plan in force heeds them."""
        ledger = self.ledger
        with ledger.lock:
            try:
                if ledger.site is None:
                    raise InputError("there is no roadmap yet")
                old, site = ledger.site, ledger.site.with_lanes(close, reopen)
            except InputError as error:
                self.refuse(Request(reply=reply), error)
                return
            if site is not old:
                ledger.set_site(site)
                self._interrupt()
            if ledger.snapshot().users_of_closed_lanes() or (ledger.stranded and old.closed - site.closed):
                self._enqueue(Request(options=self.options, reply=lambda report: reply(self._with_warning(report))))
            else:
                reply(ledger.report(Status.BOUND_MET, "no route is affected", success=True))

    def _with_warning(self, report: Report) -> Report:
        now = self.ledger.snapshot()
        users = now.users_of_closed_lanes()
        return (
            replace(report, message=f"{report.message}; still to enter a closed lane: {listed(users)}")
            if users
            else report
        )

    def tick(self) -> None:
        """Notice what time alone brings: a clock that jumped, a request whose grace is over, a robot that is lost."""
        ledger = self.ledger
        with ledger.lock:
            ledger.now()
            self._interrupt_if_due()
            if ledger.site and any(report.lost for report in ledger.reports.values()) and not self._queues[False]:
                now = ledger.snapshot()
                tracks = {robot.track_id for name, robot in now.schedule.robots.items() if now.is_lost(name)}
                if tracks - self._rescued and can_restart(now):
                    self._rescued = tracks
                    self._enqueue(Request(options=self.options))

    def _interrupt(self) -> None:
        if False in self._running:
            self._running[False][0].cancel.set()

    def _interrupt_if_due(self) -> None:
        if False not in self._running or not self._queues[False]:
            return
        session, _ = self._running[False]
        if session.schedule:
            session.cancel.set()
        elif not (session.cancel.is_set() or self._hurried) and time.monotonic() - session.began > self._grace:
            self._grace *= 2
            session.cancel.set()

    def work(self, dry_run: bool = False) -> None:
        """Plan the waiting requests, or the waiting dry runs, until none is left. With no roadmap they stay."""
        while started := self._next(dry_run):
            session, batch = started
            try:
                outcome: Report | Exception = session.run()
            except Exception as error:
                if not isinstance(error, MapfError):
                    _log.error("planning failed", exc_info=error)
                outcome = error
            with self.ledger.lock:
                del self._running[dry_run]
                if isinstance(outcome, Report):
                    self._answer_earlier(batch, outcome)
                    batch[0].reply(outcome)
                else:
                    self._failed(batch, outcome)
                if not dry_run:
                    self._allowance = max(LEAST_ALLOWANCE, min(session.allowance, _MOST_ALLOWANCE))
                    if session.schedule or not session.cancel.is_set():
                        self._grace = _LEAST_GRACE
        if not dry_run:
            release(self.ledger)

    def _next(self, dry_run: bool) -> tuple[Session, list[Request]] | None:
        queue = self._queues[dry_run]
        while True:
            with self.ledger.lock:
                if not queue or self.ledger.site is None:
                    return None
                batch = queue[:1] if dry_run or queue[0].alone else queue[:]
                if time.monotonic() > batch[0].arrived + _INPUT_PATIENCE or self._ready(merged(batch).values()):
                    del queue[: len(batch)]
                    if not dry_run:
                        self._hurried = bool(queue)
                    self._running[dry_run] = self._session(batch), batch
                    return self._running[dry_run]
            time.sleep(0.01)

    def _session(self, batch: list[Request]) -> Session:
        options = _leader(batch).options
        if self._hurried and not batch[0].dry_run and not 0 <= options.time_limit < _SECOND_TRY:
            options = replace(options, time_limit=_SECOND_TRY)

        def announced(report: Report) -> None:
            with self.ledger.lock:
                self._answer_earlier(batch, report)
                self._interrupt_if_due()
            batch[0].feedback(report)

        return Session(self.ledger, merged(batch), options, announced, batch[0].dry_run, self._allowance)

    def _answer_earlier(self, batch: list[Request], report: Report) -> None:
        """Answer all of the batch but its leader, now that there is a plan."""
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

    def _failed(self, batch: list[Request], error: Exception) -> None:
        dry_run, interrupted = batch[0].dry_run, verdict(error)[0] == Status.CANCELLED
        again = []
        for request in batch:
            if request.cancelled:
                request.reply(self.ledger.report(Status.CANCELLED, "cancelled before the first plan"))
            elif interrupted or len(batch) > 1:
                request.alone = request.alone or not interrupted
                again.append(request)
            else:
                if not dry_run:
                    self.ledger.hold_id = 0
                self.refuse(request, error)
        self._queues[dry_run][:0] = again


def _leader(batch: Sequence[Request]) -> Request:
    """Return the request whose options count and that gets the final plan: the newest that has orders."""
    return next((request for request in reversed(batch) if request.orders), batch[-1])
