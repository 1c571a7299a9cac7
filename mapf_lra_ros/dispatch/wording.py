"""The sentences that go with plans and refusals."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

from ..core.errors import InfeasibleError, NoPlanError, listed
from ..core.plan import Result
from .replan_problem import ReplanProblem
from .requests import Status


def describe(result: Result, status: Status, replan: ReplanProblem, out_of_time: bool, put_off: Sequence[str]) -> str:
    """Return the message of a revision. A cheaper one was dropped if it would have `put_off` overdue robots."""
    stalled = f"stalled: {listed([route.name for route in replan.stalled])}" if replan.stalled else ""
    if replan.problem is None:
        return stalled or "every robot has left"
    hindrance = f"a cheaper plan would put off the overdue {listed(put_off)}" if put_off else "too late to improve"
    unmet = "time is up" if out_of_time else hindrance
    opening = {Status.BOUND_MET: "bound met", Status.TIME_LIMIT: unmet, Status.CANCELLED: "cancelled"}
    best = f"the best plan of {result.minstep.steps} steps" if result.minstep else "the best possible"
    best += f" that leaves the overdue {listed(replan.kept)} the way to the next stop" if replan.kept else ""
    proved = f", within {result.gap:.1%} of {best}" if math.isfinite(result.gap) else ""
    causes = {"closed lanes": replan.lane_map.closed, "obstacles": replan.obstacles, "stalled robots": stalled}
    causes["doors or lifts that do not answer"] = replan.silent
    cause = " or ".join(text for text, holds in causes.items() if holds) or "the roadmap or other robots"
    waiting = f"; {cause} keep {listed(replan.stranded)} from the goal" if replan.stranded else ""
    notes = f"; {stalled}{waiting}" if stalled else waiting
    return f"{opening.get(status, 'improving')}: {result.objective} {result.cost:.3f}{proved}{notes}"


def with_advice(error: InfeasibleError, idle: Collection[str]) -> InfeasibleError:
    """Add to a refusal how the idle robots that it names can be made to move."""
    blocking = [name for name in error.agents if name in idle]
    if not blocking:
        return error
    advice = f"idle robots make way only if the request gives them a goal, even their own place: {listed(blocking)}"
    return InfeasibleError(f"{error}; {advice}", error.agents)


def no_plan_in_time(time_limit: float, refusal: InfeasibleError | None) -> NoPlanError:
    """The `refusal` was proved with more of the routes kept than must be."""
    cause = f", but not with the routes kept further: {refusal}" if refusal else ""
    return NoPlanError(f"no plan was found within the time limit of {time_limit:g} s; one may exist{cause}")
