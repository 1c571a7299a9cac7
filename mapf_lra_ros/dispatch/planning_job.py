"""The strategy for one request: replan the fleet as it drives or restart it, and what to give up."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ..core.clock import SECOND
from ..core.errors import InfeasibleError, InputError, NoPlanError
from ..core.options import Options
from .fleet_state import FleetState
from .planner_run import PlannerRun
from .replan_problem import Concessions, ReplanProblem, replan_problem
from .requests import Order, Report
from .restart import bring_to_rest, can_restart, reason_to_restart
from .revisions import PutOffError, RevisionPublisher, TooLateError
from .snapshot import Snapshot
from .urgency import Overdue
from .wall_clock import WallClock
from .wording import no_plan_in_time, with_advice

LEAST_ALLOWANCE = 0.2  # seconds set aside for finding a first plan while robots move
_HEADROOM = 1.5  # the next first plan is allowed this many times as long as the last one took
_LONGEST_TRY = 5.0  # seconds for a first plan before something is given up, if there is no time limit to halve
_URGENT_TRY = 1.0  # and at most while robots drive towards something that blocks them
_GAIN = 1e-3  # the share of its cost by which a plan must have fallen to count as still improving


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
        self._held: list[str] = []  # robots that must stand until the first plan of a restart
        self._needed = 0.0  # seconds for finding again a first plan that could not be used; later tries get them
        self._generation = state.generation
        self._publisher: RevisionPublisher | None = None

    @property
    def has_plan(self) -> bool:
        return bool(self._publisher and self._publisher.schedule)

    @property
    def has_improved(self) -> bool:
        """Whether the last revision is cheaper than the first."""
        publisher = self._publisher
        return bool(publisher and publisher.schedule and publisher.schedule.cost < (1 - _GAIN) * publisher.first_cost)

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
        reason = reason_to_restart(snapshot, self._orders) if not self._dry_run and can_restart(snapshot) else None
        if reason is None:
            return self._plan(restart=False)
        replan_problem(snapshot, self._orders, 0.0, restart=True)  # a plainly wrong request must not stop the fleet
        try:
            return self._restart(reason)
        except (InfeasibleError, InputError, NoPlanError):
            if not self._state.are_held(self._held):  # the hold has lapsed, so the next try needs a new one
                self._state.end_hold()
            snapshot = self._snapshot()
            lost = any(map(snapshot.is_lost, snapshot.schedule.robots))
            if self.interrupted or lost or not snapshot.schedule.plan.routes:
                raise
        self.began, self._held = self._wall.now(), []
        return self._plan(restart=False)

    def _snapshot(self) -> Snapshot:
        return self._state.observe()

    def _restart(self, reason: str) -> Report:
        held = bring_to_rest(self._state, reason, self._cancel, self._wall)
        if held is None:
            raise NoPlanError(f"{reason}, and the fleet did not come to rest", cancelled=self.interrupted)
        self.began, self._held = self._wall.now(), held
        return self._plan(restart=True)

    def _plan(self, restart: bool) -> Report:
        """Plan for every goal, and while no plan is found, give up what `_concede` allows."""
        concessions = Concessions()
        refusal: InfeasibleError | None = None
        while True:
            snapshot, tried_from = self._snapshot(), self._wall.now()
            replan = self._replan(snapshot, restart, concessions)
            if not (restart or self._dry_run):
                self._state.end_hold()
            fallback = self._concede(snapshot, replan, concessions, list(replan.robots))
            try:
                return self._run_planner(snapshot, replan, has_fallback=fallback is not None)
            except TooLateError:
                took = (self._state.now() - snapshot.time) / SECOND
                self.allowance = max(2 * self.allowance, _HEADROOM * took)
                self._needed = _HEADROOM * (self._wall.now() - tried_from)
            except PutOffError:
                self._needed = _HEADROOM * (self._wall.now() - tried_from)
                concessions = replace(concessions, overdue=Overdue.KEPT_ROUTES)
            except InfeasibleError as error:
                if replan.lag_has_risen:
                    concessions = replace(concessions, old_lag=True)
                    continue
                smaller = self._concede(snapshot, replan, concessions, error.agents, most=1)
                smaller = smaller or (None if self._orders else fallback)
                if smaller is None:  # if keeping less fails too, the reason may be only that
                    refusal = refusal or with_advice(error, replan.idle)
                    if not replan.may_keep_less:
                        raise refusal from None
                concessions = replace(smaller or replace(concessions, keep_more=False), old_lag=False)
            except NoPlanError as error:
                if error.cancelled:
                    raise
                if fallback is None:  # the planner's message names only the time that was left
                    raise no_plan_in_time(self._options.time_limit, refusal) from None
                concessions = replace(fallback, old_lag=False)  # it gets half the time, even if the planner overran
                self.began = max(self.began, self._wall.now() - max(self._options.time_limit, 0.0) / 2)

    def _replan(self, snapshot: Snapshot, restart: bool, concessions: Concessions) -> ReplanProblem:
        try:
            return replan_problem(snapshot, self._orders, self.allowance, restart, concessions)
        except (InfeasibleError, InputError):  # motion that need not be kept is no reason to refuse
            if concessions.overdue is Overdue.KEPT_ROUTES:
                return self._replan(snapshot, restart, replace(concessions, overdue=Overdue.NOTHING))
            if concessions.keep_more is not None:
                raise
            return self._replan(snapshot, restart, replace(concessions, keep_more=False))

    def _concede(
        self,
        snapshot: Snapshot,
        replan: ReplanProblem,
        so_far: Concessions,
        suspects: Sequence[str],
        most: int | None = None,
    ) -> Concessions | None:
        """Give up the least that might help the suspects to a plan, or return None if nothing may be given up.

        Robots that are hindered by closed lanes or blocks stop short of their goals, and while something blocks the
        floor, so do those of the request. Others do so only if no request is to blame, as when a closed lane leaves a
        robot on another's goal: there is then nothing to refuse. At `most` so many stop.
        """
        if replan.kept:
            return replace(so_far, overdue=Overdue.NOTHING)
        if replan.may_keep_more:
            return replace(so_far, keep_more=True)
        if finishing := [name for name in suspects if name in replan.finishing_lanes]:
            return replace(so_far, mid_lane=so_far.mid_lane.union(finishing))
        asked = {name for name, order in self._orders.items() if order.gives_work}
        working = [name for name in suspects if name in replan.working]
        hindered = {*snapshot.schedule.stranded, *snapshot.users_of_closed_lanes(), *replan.hindered} - asked
        chosen = [name for name in working if name in hindered]
        if not self._orders:
            chosen = chosen or working
        elif replan.is_blocked:
            chosen = chosen or [name for name in working if name in asked]
        return replace(so_far, cut_off=so_far.cut_off.union(chosen[:most])) if chosen else None

    def _run_planner(self, snapshot: Snapshot, replan: ReplanProblem, has_fallback: bool) -> Report:
        options, give_up_after = self._options, max(_LONGEST_TRY, self._needed)
        if (limit := options.time_limit) >= 0:
            left, needed = limit - (self._wall.now() - self.began), min(self._needed, limit)
            options, give_up_after = replace(options, time_limit=max(left, needed)), max(left / 2, needed)
        if replan.is_blocked or replan.hindered:
            give_up_after = min(give_up_after, _URGENT_TRY)
        self._publisher = publisher = RevisionPublisher(self._state, replan, self._dry_run, self._is_outdated)
        run = PlannerRun(replan, options, publisher, self._on_revision, self._cancel, self._wall)
        report = run.run(give_up_after if has_fallback else math.inf)
        self.allowance = _HEADROOM * (publisher.first_published - snapshot.time) / SECOND
        return report

    def _is_outdated(self) -> bool:
        if self._state.generation != self._generation:
            return True
        return not self.has_plan and (self._abandoned or not self._state.are_held(self._held))
