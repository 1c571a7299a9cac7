"""The planner's entry on `/diagnostics`."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ...core.errors import listed
from ...dispatch.dispatcher import Dispatcher
from ...dispatch.requests import Report, Status

_LEAST_LATENESS = 1.0  # seconds; robots fall a little behind at every stop, and that is no trouble


def fleet_status(dispatcher: Dispatcher, last: Report | None) -> DiagnosticStatus:
    """Describe the fleet. The level is that of the worst trouble, and the message names every one."""
    state = dispatcher.state
    values: dict[str, object] = {"waiting_requests": len(dispatcher.unanswered)}
    errors: list[str] = []
    warnings: list[str] = []
    if last and last.status >= Status.INVALID:
        (errors if last.status == Status.ERROR else warnings).append(last.message)
    if dispatcher.paused:
        warnings.append("use_sim_time is set, and nothing has come on /clock yet")
    if state.lane_map is None:
        warnings.append("there is no roadmap yet")
    else:
        snapshot = state.snapshot()
        schedule, names = snapshot.schedule, list(snapshot.schedule.robots)
        limit = max(snapshot.settings.restart_lateness, _LEAST_LATENESS)
        stalled = [name for name in names if snapshot.is_stalled(name)]
        late = [name for name in names if name not in stalled and snapshot.lateness(name) > limit]
        troubles = (
            (errors, "off their path", [name for name in names if snapshot.is_lost(name)]),
            (warnings, "stalled", stalled),
            (warnings, "no answer from", [f"{each.device} (to {each.robot})" for each in snapshot.unanswered()]),
            (warnings, f"more than {limit:g} s late", late),
            (warnings, "no fresh pose", [n for n in names if n in snapshot.poses and not snapshot.pose_if_usable(n)]),
            (warnings, "cut off from their goals", list(schedule.stranded)),
        )
        for level, trouble, robots in troubles:
            level.extend([f"{trouble}: {listed(robots)}"] if robots else [])
        values |= {
            "vertices": len(snapshot.lane_map.roadmap.ids),
            "closed_directions": len(snapshot.lane_map.closed),
            "obstacles": len(snapshot.obstacles),
            "robots": len(names),
            "last_replanned_unasked": dispatcher.last_reason,
            "plan_id": schedule.plan_id,
            "revision": schedule.revision,
            "cost": round(schedule.cost, 3),
            "lower_bound": round(schedule.lower_bound, 3),
            "most_seconds_late": round(max(map(snapshot.lateness, names), default=0.0), 1),
        }
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if errors else DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK,
        message="; ".join(errors + warnings) or (last.message if last else "ready"),
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
