"""The dispatcher, the follower and the simulator, joined as their nodes join them, but in one thread and with no ROS.

Robots drive on while the planner works: for as long as each slice of that work took the processor.
"""

from __future__ import annotations

from collections import deque
from time import process_time

from ..core.clock import SECOND
from ..core.options import Options
from ..core.pose import Pose
from ..core.problem import Problem
from ..dispatch.dispatcher import Dispatcher
from ..dispatch.fleet_state import FleetState
from ..dispatch.requests import Arrival, Report
from ..dispatch.schedule import Schedule
from ..dispatch.settings import Settings
from ..dispatch.wall_clock import WallClock
from ..execution.driving import Driving
from ..execution.follower import Follower
from ..execution.hold import HoldLease
from ..execution.steering import Command, Measurement
from .simulator import Simulator
from .wiring import ALL_DEVICES, reports_of, serve_devices, tracks_of

_REPORT_PERIOD = 0.1  # seconds, as in the nodes


class LiveFleet(WallClock):
    """Submit requests to `dispatcher`, call `step`, and read `arrivals`. The robots are the problem's agents.

    It is the dispatcher's wall clock and publisher too. Override `on_step` to act in each period, also during planning.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        options: Options,
        driving: Driving,
        delay_probability: float,
        seed: int,
    ) -> None:
        self.simulator, self.follower = (
            Simulator(problem, driving, delay_probability, seed),
            Follower(driving, devices=ALL_DEVICES),
        )
        self._report_due, self._worked, self._cpu = 0.0, 0.0, process_time()
        self.state = FleetState(settings, self, lambda: round(self.now() * SECOND))
        self.dispatcher = Dispatcher(self.state, wall=self)
        self.dispatcher.options = options
        self.arrivals: deque[Arrival] = deque()
        self.improving = False  # a request has a plan, and is still being worked on
        self.seconds_stood = 0.0  # by the whole fleet
        self.refused_plans, self._last_refused = 0, 0
        self._period, self._lease = driving.period, HoldLease()
        self._unsent: Report | None = None
        self._commands: dict[str, Command] = {}
        self.dispatcher.set_roadmap(problem.roadmap, "map")
        self._report()

    def step(self) -> None:
        """Drive for one period, and on for as long as the planner then works."""
        self._drive()
        self._cpu = process_time()
        self.dispatcher.work()
        self._worked = 0.0

    def on_step(self) -> None:
        """It is called after each period."""

    def now(self) -> float:
        return self.simulator.time + self._worked

    def watched_limit(self, time_limit: float) -> float:
        return -1.0

    def between_slices(self) -> None:
        self._worked += process_time() - self._cpu
        while self._worked >= self._period:
            self._worked -= self._period
            self._drive()
            if self.improving and len(self.dispatcher.unanswered) > 1:  # in the node that stops the slice at once
                self._worked = 0.0
        self._cpu = process_time()

    def pause(self) -> None:
        self._drive()

    def prepare(self, schedule: Schedule, frame: str) -> None:
        self.between_slices()

    def publish(self, report: Report) -> None:
        self._unsent = report
        self.improving = report.success and not report.schedule.final

    def publish_arrival(self, arrival: Arrival) -> None:
        self.arrivals.append(arrival)

    def _drive(self) -> None:
        simulator, follower = self.simulator, self.follower
        report, self._unsent = self._unsent, None
        if report:
            self._lease.take(report.hold_id, simulator.time)
            if (schedule := report.schedule).plan_id:
                key = schedule.plan_id, schedule.revision
                follower.take(tracks_of(schedule, 0), schedule.margin_m, simulator.time, key)
        follower.holding = bool(self._lease.id_at(simulator.time))
        for name, body in simulator.bodies.items():
            follower.see(name, Measurement(simulator.time, body.pose, body.velocity.speed))
        serve_devices(simulator, follower)
        simulator.tell(self._commands)
        self._commands = follower.step(simulator.time)
        self.seconds_stood += self._period * follower.standing
        if follower.refused_key[0] > self._last_refused:
            self.refused_plans, self._last_refused = self.refused_plans + 1, follower.refused_key[0]
        simulator.step(self._period)
        if simulator.time >= self._report_due - self._period / 2:
            self._report()
            self.dispatcher.tick()
        self.on_step()

    def _report(self) -> None:
        now = self.simulator.time
        for name, body in self.simulator.bodies.items():
            self.state.record_pose(name, Pose(body.pose[:2], body.pose.yaw))
        self.state.record_progress(*reports_of(self.follower, now, 0, self._lease.id_at(now)))
        self._report_due = now + _REPORT_PERIOD
