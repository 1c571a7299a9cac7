"""The stamps against which the demo judges how late a robot is."""

from __future__ import annotations

from mapf_lra_msgs.msg import FleetPlan, FleetProgress

from ...dispatch.reports import ON_TIME
from ..common.stamps import seconds


class DemoStamps:
    """They follow each new plan until some robot is late. From then on a new plan would hide that lateness."""

    def __init__(self) -> None:
        self._stamps: dict[tuple[str, int], float] = {}
        self._ends: dict[str, float] = {}
        self._plan_id, self._any_was_late = 0, False

    def at(self, robot: str, left: int) -> float | None:
        """Return when a robot is due at the stop after which it has so many left."""
        return self._stamps.get((robot, left))

    def take(self, plan: FleetPlan) -> None:
        if self._any_was_late and plan.plan_id != self._plan_id:
            return
        self._plan_id = plan.plan_id
        for each in plan.trajectories:
            self._ends[each.name] = seconds(each.path.poses[-1].header.stamp)
            for left, pose in zip(range(len(each.stops) - 1, -1, -1), each.stop_poses):
                if pose or (each.name, left) not in self._stamps:  # or else the robot is there already
                    self._stamps[each.name, left] = seconds(each.path.poses[pose].header.stamp)

    def watch(self, progress: FleetProgress) -> None:
        now = seconds(progress.header.stamp)
        for agent in progress.agents:
            due = min(now, self._ends.get(agent.name, 0.0))
            self._any_was_late |= bool(agent.track_id) and seconds(agent.progress) < due - ON_TIME
