"""The strategy for one request: keep the committed motion or restart the fleet, and when to try again."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from ..core.clock import SECOND
from ..core.errors import InfeasibleError, InputError, NoPlanError
from ..core.options import Options
from .fleet_state import FleetState
from .planner_run import PlannerRun
from .replan_problem import InTheWayError, ReplanProblem, replan_problem
from .requests import Order, Report
from .restart import bring_to_rest, can_restart, reason_to_restart
from .revisions import RevisionPublisher, TooLateError
from .snapshot import Snapshot
from .wall_clock import WallClock
from .wording import no_plan_in_time, with_advice

LEAST_ALLOWANCE = 0.2  # seconds set aside for finding a first plan while robots move
_HEADROOM = 1.5  # the next first plan is allowed this many times as long as the last one took


class PlanningJob:
    """Plans one set of orders. `on_revision` is called with each revision but the last. A dry run changes nothing.

    `allowance` is the seconds set aside for the first plan. Afterwards it is what would have been enough. `began` is
    the wall-clock time from which the time limit counts.
    """

    def __init__(
        self,
        state: FleetState,
        orders: Mapping[str, Order],
        options: Options,
        on_revision: Callable[[Report], None],
        dry_run: bool,
        allowance: float,
        wall: WallClock,
    ) -> None:
        self.allowance, self.began = allowance, wall.now()
        self._state, self._orders, self._options, self._wall = state, orders, options, wall
        self._on_revision, self._dry_run = on_revision, dry_run
        self._cancel = threading.Event()
        self._abandoned = False
        self._generation = state.generation
        self._publisher: RevisionPublisher | None = None

    @property
    def has_plan(self) -> bool:
        return bool(self._publisher and self._publisher.schedule)

    @property
    def interrupted(self) -> bool:
        return self._cancel.is_set()

    def interrupt(self) -> None:
        """End the planning soon. A first plan that is found meanwhile still takes effect."""
        self._cancel.set()

    def abandon(self) -> None:
        """End the planning soon, and let no first plan take effect any more."""
        self._abandoned = True
        self._cancel.set()

    def run(self) -> Report:
        """Return the final report. If there is no plan to report, raise the reason."""
        snapshot = self._snapshot()
        reason = None if self._dry_run else reason_to_restart(snapshot, self._orders)
        if reason is None:
            try:
                return self._keep_committed_motion()
            except InTheWayError as error:
                if self._dry_run or not can_restart(snapshot):
                    raise
                reason = str(error)
        replan_problem(snapshot, self._orders, 0.0, restart=True)  # a plainly wrong request must not stop the fleet
        try:
            return self._restart(reason)
        except (InfeasibleError, InputError, NoPlanError):
            snapshot = self._snapshot()
            lost = any(map(snapshot.is_lost, snapshot.schedule.robots))
            if self.interrupted or lost or not snapshot.schedule.plan.routes:
                raise
        self.began = self._wall.now()
        return self._keep_committed_motion()

    def _snapshot(self) -> Snapshot:
        with self._state.lock:
            self._state.check_clock()
            return self._state.snapshot()

    def _restart(self, reason: str) -> Report:
        if not bring_to_rest(self._state, reason, self._cancel, self._wall):
            raise NoPlanError(f"{reason}, and the fleet did not come to rest", cancelled=self.interrupted)
        self.began = self._wall.now()
        return self._plan(self._snapshot(), restart=True)

    def _keep_committed_motion(self) -> Report:
        if not self._dry_run:
            self._state.end_hold()
        while True:
            snapshot = self._snapshot()
            try:
                return self._plan(snapshot, restart=False)
            except TooLateError:
                took = (self._state.now() - snapshot.time) / SECOND
                self.allowance = max(2 * self.allowance, _HEADROOM * took)

    def _plan(self, snapshot: Snapshot, restart: bool) -> Report:
        """Plan for every goal. Robots that are proved unable to get past closed lanes then stop short of theirs."""
        cut_off: set[str] = set()
        while True:
            *strict, last = replan_problem(snapshot, self._orders, self.allowance, restart, cut_off).relaxations()
            for replan in strict:
                with suppress(InfeasibleError):
                    return self._run_planner(snapshot, replan)
            try:
                return self._run_planner(snapshot, last)
            except InfeasibleError as error:
                affected = {name for name in error.agents if self._hit_by_closure(snapshot, name)} - cut_off
                if not affected:
                    raise with_advice(error, last.idle) from None
                cut_off |= affected

    def _hit_by_closure(self, snapshot: Snapshot, name: str) -> bool:
        order = self._orders.get(name)
        return not (order and order.goal) and name in (*snapshot.stranded, *snapshot.users_of_closed_lanes())

    def _run_planner(self, snapshot: Snapshot, replan: ReplanProblem) -> Report:
        options = self._options
        if options.time_limit >= 0:
            options = replace(options, time_limit=max(options.time_limit - (self._wall.now() - self.began), 0.0))
        self._publisher = publisher = RevisionPublisher(self._state, replan, self._dry_run, self._is_outdated)
        try:
            report = PlannerRun(replan, options, publisher, self._on_revision, self._cancel, self._wall).run()
        except NoPlanError as error:  # it names only the time that was left
            raise error if error.cancelled else no_plan_in_time(self._options.time_limit) from None
        self.allowance = _HEADROOM * (publisher.first_published - snapshot.time) / SECOND
        return report

    def _is_outdated(self) -> bool:
        return self._state.generation != self._generation or (self._abandoned and not self.has_plan)
