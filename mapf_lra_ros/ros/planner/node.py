"""The planner node. It converts messages, hands them to the fleet's dispatcher, and publishes what comes back.

Planning runs in `Background` callbacks, one for requests and one for dry runs. All else runs in the spinning thread.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from mapf_lra_msgs.msg import AgentGoals, FleetPlan, FleetProgress
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from ...core.clock import CLOCK_JUMP
from ...core.errors import InputError
from ...core.roadmap import Roadmap
from ...dispatch.dispatcher import Dispatcher
from ...dispatch.fleet_state import FleetState
from ...dispatch.requests import Order, Report, Request, Status, check_orders
from ...dispatch.schedule import Schedule
from ...planning.anytime import warm_up
from ..common.declaring import run_executable
from ..common.frames import Frames
from ..common.poses import pose_from
from ..common.qos import LATCHED, RELIABLE, REQUESTS
from ..common.runner import Background
from . import parameters
from .calls import Calls
from .diagnostics import diagnosis
from .markers import Markers
from .messages import orders_from, progress_from
from .plans import PlanMessages
from .roadmaps import Roadmaps
from .robots import Inputs, Paths

_TICK, _SURVEY, _DIAGNOSIS = 0.1, 0.3, 1.0  # wall-clock seconds, so that a paused simulation stops none of them


class PlannerNode(Node):
    """It offers its topics and services only once its kernels are compiled."""

    def __init__(self) -> None:
        super().__init__(
            "mapf_lra_planner", allow_undeclared_parameters=True, automatically_declare_parameters_from_overrides=True
        )
        parameters.declare(self)
        for complaint in filter(None, map(parameters.unknown, parameters.values_of(self))):
            self.get_logger().warning(complaint)
        self._configuration = parameters.configuration(parameters.values_of(self))
        self.get_logger().info("loading the planner's kernels; the very first start compiles them, for about a minute")
        warm_up()

        self._messages, self._paths, self._frames = PlanMessages(), Paths(self), Frames(self)
        self._last: Report | None = None
        self._read: tuple[Roadmap, str] | None = None
        self._heard_follower = False
        self._plans = self.create_publisher(FleetPlan, "fleet_plan", LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        guards = {dry: self.create_guard_condition(partial(self._work, dry), Background()) for dry in (False, True)}
        self._state = FleetState(self._configuration.settings, self, self._now, self._frames)
        self._dispatcher = Dispatcher(self._state, lambda dry_run: guards[dry_run].trigger(), self._has_inputs)
        self._dispatcher.options = self._configuration.options
        self._inputs = Inputs(self, self._state.record_pose, self._take_order)
        self._roadmaps = Roadmaps(self, self._dispatcher, lambda: self._configuration)
        if self._configuration.source.file:
            with self._roadmaps.reporting():
                self._roadmaps.use(*self._roadmaps.read(self._configuration))
        self._listen()
        self.get_logger().info("ready")

    def _listen(self) -> None:
        self.add_on_set_parameters_callback(self._check_parameters)
        self.add_post_set_parameters_callback(self._apply_parameters)
        jump_back = JumpThreshold(min_forward=None, min_backward=Duration(seconds=-CLOCK_JUMP), on_clock_change=True)
        self._jumps = self.get_clock().create_jump_callback(jump_back, post_callback=lambda _: self._frames.clear())
        self._roadmaps.listen()
        self._survey()
        self.create_subscription(FleetProgress, "fleet_progress", self._take_progress, RELIABLE)
        self.create_subscription(AgentGoals, "agent_goals", self._take_goals, REQUESTS)
        self._calls = Calls(self, self._dispatcher, self._messages, self._submit)
        wall = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_TICK, self._tick, clock=wall)
        self.create_timer(_SURVEY, self._survey, clock=wall)
        self.create_timer(_DIAGNOSIS, self._diagnose, clock=wall)
        self.create_timer(_TICK, Markers(self, self._state).draw, Background(), clock=wall)

    @property
    def open_calls(self) -> int:
        return self._calls.open

    def close(self) -> None:
        self._dispatcher.close()

    def prepare(self, schedule: Schedule, frame: str) -> None:
        self._messages.prepare(schedule, frame)

    def publish(self, report: Report) -> None:
        message = self._messages.message(report, publishing=True)
        self._plans.publish(message)
        self._paths.update(message)
        self._last = report
        if report.status >= Status.INVALID:
            self.get_logger().warning(report.message)
        elif report.status != Status.RUNNING or not report.success:
            self.get_logger().info(report.message)

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _work(self, dry_run: bool) -> None:
        self._dispatcher.work(dry_run)

    def _take_goals(self, message: AgentGoals) -> None:
        try:
            self._submit(Request(orders_from(message.agents, message.header.frame_id), self._dispatcher.options))
        except InputError as error:
            self._dispatcher.refuse(Request(), error)

    def _take_order(self, order: Order) -> None:
        self._submit(Request((order,), self._dispatcher.options))

    def _submit(self, request: Request) -> None:
        with suppress(InputError):  # the dispatcher refuses it
            check_orders(request.orders)
            self._inputs.watch_poses(order.name for order in request.orders)
        self._dispatcher.submit(request)

    def _has_inputs(self, orders: Iterable[Order]) -> bool:
        """Tell whether what is on its way has come: the simulated time, a follower's first report, and first poses."""
        state = self._state
        if not self._now() and self.count_publishers("/clock"):
            return False
        if not self._heard_follower and self.count_publishers(self.resolve_topic_name("fleet_progress")):
            return False
        return not any(
            order.start is None or self._inputs.has_pose_topic(order.name)
            for order in orders
            if not (order.leave or state.has_pose(order.name) or order.name in state.schedule.plan)
        )

    def _take_progress(self, message: FleetProgress) -> None:
        for agent in message.agents:
            if agent.has_pose:
                self._state.record_pose(agent.name, pose_from(agent.pose, message.header.frame_id))
        now = self._now()
        self._state.record_progress(progress_from(agent, message.hold_id, now) for agent in message.agents)
        self._heard_follower = True

    def _tick(self) -> None:
        self._dispatcher.tick()
        self._paths.send_some()

    def _survey(self) -> None:
        """Bring the robots' topics into line with who is in the fleet, or about to be."""
        with self._state.lock:
            members = {*self._state.robots, *self._configuration.settings.robots}
            names = members | {order.name for request in self._dispatcher.unanswered for order in request.orders}
        self._inputs.keep_only(names, self._configuration.pose_topic)
        self._inputs.watch_poses(names)
        self._inputs.watch_goals(members)
        self._paths.drop_departed()
        self._state.drop_old_reports(names)

    def _diagnose(self) -> None:
        status = diagnosis(self.get_fully_qualified_name(), self._dispatcher, self._last)
        self._diagnostics.publish(
            DiagnosticArray(header=Header(stamp=self.get_clock().now().to_msg()), status=[status])
        )

    def _check_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        """Refuse bad values, and a roadmap file that cannot be read. Setting `roadmap_file` reads it again."""
        changed = {parameter.name: parameter.value for parameter in changes}
        self._read = None
        try:
            for complaint in filter(None, map(parameters.unknown, changed)):
                raise InputError(complaint)
            wanted = parameters.configuration({**parameters.values_of(self), **changed})
            if wanted.source.file and ("roadmap_file" in changed or wanted.source != self._configuration.source):
                self._read = self._roadmaps.read(wanted)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply_parameters(self, _: list[Parameter]) -> None:
        self._configuration = parameters.configuration(parameters.values_of(self))
        self._state.configure(self._configuration.settings)
        self._dispatcher.options = self._configuration.options
        read, self._read = self._read, None
        if read:
            self._roadmaps.use(*read)


def main(args: Sequence[str] | None = None) -> int:
    return run_executable(PlannerNode, args)
