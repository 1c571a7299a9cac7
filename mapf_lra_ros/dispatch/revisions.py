"""Putting a planner's results in force, as long as robots can still switch to them safely."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..core.clock import SECOND
from ..core.commitment import Commitment
from ..core.errors import NoPlanError
from ..core.plan import Plan, Result
from .fleet_state import FleetState
from .replan_problem import ReplanProblem
from .requests import Report, Status
from .schedule import Robot, Schedule, Visit

_ROUNDING = 1e-6  # seconds


class TooLateError(Exception):
    """The first plan came after robots had committed to more motion than it keeps."""


class PutOffError(Exception):
    """The first plan finishes the work of an overdue robot later than the plan in force does."""


class RevisionPublisher:
    """Makes the revisions of one plan. Those of a dry run are reported, but not put in force.

    `schedule` is the last revision, and `first_published` the stamp of the first. `is_outdated` tells whether what the
    problem was made from no longer holds.
    """

    def __init__(
        self, state: FleetState, replan: ReplanProblem, dry_run: bool, is_outdated: Callable[[], bool]
    ) -> None:
        self.schedule: Schedule | None = None
        self.first_published, self.first_cost = 0, 0.0
        self.put_off: list[str] = []  # the overdue robots for whose sake a revision was last dropped
        self.is_outdated = is_outdated
        self._state, self._replan, self._dry_run = state, replan, dry_run

    def commitment(self) -> Commitment | None:
        """Return the motion that the next revision must keep."""
        return None if self._dry_run or self.schedule is None else self._committed_at(self._state.now())

    def publish(self, result: Result, status: Status, message: str) -> Report | None:
        """Publish a revision, or return None if it comes too late or puts an overdue robot off.

        For a first plan either is an error.
        """
        state, replan = self._state, self._replan
        schedule = self._schedule_for(result, final=status != Status.RUNNING)
        finishes = {name: schedule.robots[name].finish(schedule.plan[name]) for name in replan.finish_by}
        if put_off := [name for name, by in replan.finish_by.items() if finishes[name] > by + _ROUNDING]:
            if self.schedule is None:
                raise PutOffError
            self.put_off = put_off
            return None
        if not self._dry_run:
            state.prepare(schedule, replan.lane_map.frame)
        with state.lock:
            now = state.check_clock()
            if not (self._dry_run or self._may_take_over(result, now)):
                return None
            if self.schedule is None:
                self.first_published, self.first_cost = now, result.cost
                if replan.epoch is None:
                    schedule = replace(schedule, epoch=now + round(replan.delay * SECOND))
            if self.schedule and result.cost < self.schedule.cost:
                self.put_off = []
            self.schedule = schedule
            report = Report(status, message, True, now, replan.lane_map.frame, schedule)
            if not self._dry_run:
                state.put_in_force(report, replan.leaving)
            return report

    def make_final(self, status: Status, message: str) -> Report:
        """Make the last revision final as it is, unless it has been withdrawn."""
        assert self.schedule
        state = self._state
        with state.lock:
            if self._dry_run:
                return replace(state.report(status, message, True), schedule=replace(self.schedule, final=True))
            if state.schedule.plan_id != self.schedule.plan_id:
                return state.report(Status.CANCELLED, f"{message}, and the plan is withdrawn")
            return state.make_final(status, message)

    def _may_take_over(self, result: Result, now: int) -> bool:
        if self.schedule:
            unchanged = result.plan is self.schedule.plan
            return not self.is_outdated() and (unchanged or self._committed_at(now).kept_by(result.plan))
        if self.is_outdated():
            raise NoPlanError("cancelled before the first plan", cancelled=True)
        if now > self._replan.deadline:
            raise TooLateError
        return True

    def _committed_at(self, now: int) -> Commitment:
        assert self.schedule
        return Commitment(self.schedule.plan, self.schedule.seconds(now) + self._state.horizon)

    def _schedule_for(self, result: Result, final: bool) -> Schedule:
        schedule, replan, state = self.schedule, self._replan, self._state
        if schedule is None:
            plan_id = 0 if self._dry_run else state.issue_id()
            schedule = Schedule(
                plan_id=plan_id,
                epoch=state.now() if replan.epoch is None else replan.epoch,
                robots={name: replace(r, track_id=r.track_id or plan_id) for name, r in replan.robots.items()},
                lane_map=replan.lane_map,
                margin_m=(replan.problem or state.settings).margin_m,
                margin_s=(replan.problem or state.settings).margin_s,
                lag=replan.problem._lag if replan.problem else state.schedule.lag,
                gaps=(replan.problem and replan.problem._gaps) or {},
                obstacles=replan.obstacles,
                stalled=tuple(route.name for route in replan.stalled),
                silent=replan.silent,
                stranded=replan.stranded,
                conceded=replan.conceded,
            )
        plan = result.plan
        if missing := [route for route in replan.stalled if route.name not in plan]:
            plan = Plan((*plan.routes, *missing))
        return replace(
            schedule,
            revision=schedule.revision + 1,
            plan=plan,
            robots={**schedule.robots, **self._working_robots(schedule, plan)},
            guarantee=result.guarantee,
            cost=result.cost,
            lower_bound=result.lower_bound,
            final=final,
        )

    def _working_robots(self, schedule: Schedule, plan: Plan) -> dict[str, Robot]:
        """Return the robots that have work, with where this plan makes their stops and when they were first due."""
        robots, problem = {}, self._replan.problem
        for agent in problem.agents if problem else ():
            robot, route = schedule.robots[agent.name], plan[agent.name]
            if not robot.has_work or (agent.name in schedule.plan and schedule.plan[agent.name] is route):
                continue
            visits = (*self._replan.robots[agent.name].visits, *(Visit(*made) for made in agent._stops_made(route)))
            robot = replace(robot, visits=visits)
            if robot.due is None and agent.name not in schedule.stranded:
                robot = replace(robot, due=schedule.epoch + round(robot.finish(route) * SECOND))
            robots[agent.name] = robot
        return robots
