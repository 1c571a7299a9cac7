"""The planner node. It converts messages, hands them to the fleet's dispatcher, and publishes what comes back.

Requests, dry runs and markers each have a `BackgroundGroup`, and so a worker thread. All else runs in the thread that
spins.
"""

from __future__ import annotations

import traceback
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from mapf_lra_msgs.msg import AgentGoals, FleetPlan, FleetProgress, Obstacles
from mapf_lra_msgs.msg import Arrival as ArrivalMessage
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from ...core.errors import InputError
from ...core.pose import Pose
from ...dispatch import timetable
from ...dispatch.dispatcher import Dispatcher
from ...dispatch.fleet_state import FleetState
from ...dispatch.requests import Arrival, Order, Report, Request, Status, check_orders
from ...dispatch.schedule import Schedule
from ...planning.anytime import warm_up
from ..common.base_node import DIAGNOSTICS_PERIOD, WALL_CLOCK, BaseNode
from ..common.executor import BackgroundGroup
from ..common.poses import pose_from
from ..common.qos import LATCHED, RELIABLE, REQUESTS, SENSOR, quiet_subscription
from ..common.stamps import exact_stamp, nanoseconds
from ..common.transforms import Transforms
from . import parameters
from .diagnostics import fleet_status
from .incoming import follower_from, obstacles_from, orders_from, progress_from
from .markers import Markers
from .plan_messages import PlanMessages
from .roadmap_sources import RoadmapSources, RoadmapUpdate
from .robot_topics import PathPublishers, RobotSubscriptions
from .robot_trees import RobotTrees
from .services import Services

# Wall-clock seconds, so that a paused simulation stops none of these timers.
_TICK_PERIOD = 0.1  # for the dispatcher's time-outs and for the markers
_DISCOVERY_PERIOD = 0.3  # for finding robots' topics, which asks the ROS graph and is slower
_REPEAT_ERRORS_AFTER = 30.0


def _warm_up() -> None:
    warm_up()
    timetable.warm_up()


class PlannerNode(BaseNode):
    """It offers its topics and services only once its kernels are compiled."""

    def __init__(self) -> None:
        super().__init__("mapf_lra_planner", allow_undeclared_parameters=True)  # for `robot.<name>.<field>`
        parameters.declare_all(self)
        for complaint in parameters.complaints(parameters.values_of(self)):
            self.get_logger().warning(complaint)
        self._configuration = parameters.configuration(parameters.values_of(self))
        self.get_logger().info("loading the planner's kernels")
        self.load_kernels(_warm_up)

        self._messages, self._paths = PlanMessages(), PathPublishers(self)
        self._transforms = Transforms(self, self._configuration.transform_timeout)
        self._last_report: Report | None = None
        self._checked_roadmap: RoadmapUpdate | None = None  # from checking a change of parameters until it is applied
        self._heard_follower = False
        self._plans = self.create_publisher(FleetPlan, "fleet_plan", LATCHED)
        self._arrivals = self.create_publisher(ArrivalMessage, "arrivals", REQUESTS)
        workers = {
            dry_run: self.create_guard_condition(partial(self._work, dry_run), BackgroundGroup())
            for dry_run in (False, True)
        }
        self._state = FleetState(self._configuration.settings, self, self._now, self._transforms)
        self._dispatcher = Dispatcher(self._state, lambda dry_run: workers[dry_run].trigger(), self._has_inputs)
        self._first_clock = None
        if self.get_parameter("use_sim_time").value:
            self._dispatcher.pause()
            self._first_clock = quiet_subscription(self, Clock, "/clock", self._take_first_clock, SENSOR)
        self._dispatcher.options = self._configuration.options
        trees = RobotTrees(self, self._transforms, self._state)
        self._robots = RobotSubscriptions(self, self._state.record_pose, self._take_order, trees)
        self._roadmaps = RoadmapSources(self, self._dispatcher, lambda: self._configuration)
        self._markers = Markers(self, self._state)
        self._listen()
        self._diagnose()

    def _listen(self) -> None:
        self.add_on_set_parameters_callback(self._check_parameters)
        self.add_post_set_parameters_callback(self._apply_parameters)
        self._roadmaps.start()
        self._update_robot_topics()
        self.create_subscription(FleetProgress, "fleet_progress", self._take_progress, RELIABLE)
        self.create_subscription(AgentGoals, "agent_goals", self._take_goals, REQUESTS)
        for qos in (LATCHED, QoSProfile(depth=1), SENSOR):  # between them they match every kind of publisher
            quiet_subscription(self, Obstacles, "obstacles", self._take_obstacles, qos)
        self._fleet_services = Services(self, self._dispatcher, self._messages, self._submit)
        self.create_timer(_TICK_PERIOD, self._tick, clock=WALL_CLOCK)
        self.create_timer(_DISCOVERY_PERIOD, self._update_robot_topics, clock=WALL_CLOCK)
        self.create_timer(DIAGNOSTICS_PERIOD, self._diagnose, clock=WALL_CLOCK)
        self.create_timer(_TICK_PERIOD, self._draw, BackgroundGroup(), clock=WALL_CLOCK)

    def close(self) -> None:
        self._dispatcher.close()
        self._fleet_services.answer_all()

    def prepare(self, schedule: Schedule, frame: str) -> None:
        self._messages.prepare(schedule, frame)

    def publish(self, report: Report) -> None:
        message = self._messages.message(report, publishing=True)
        self._plans.publish(message)
        self._paths.update(message)
        self._last_report = report
        if report.status >= Status.INVALID:
            self.get_logger().warning(report.message)
        elif report.status != Status.RUNNING or not report.success:
            self.get_logger().info(report.message)

    def publish_arrival(self, arrival: Arrival) -> None:
        robot, vertex, time, remaining = arrival
        self._arrivals.publish(ArrivalMessage(robot=robot, vertex=vertex, time=exact_stamp(time), remaining=remaining))

    def _now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def _work(self, dry_run: bool) -> None:
        self._dispatcher.work(dry_run)

    def _take_first_clock(self, message: Clock) -> None:
        """Plan once the node's own clock has the simulated time too, which comes by another subscription."""
        if self._first_clock and (self._now() or not nanoseconds(message.clock)):
            self.destroy_subscription(self._first_clock)
            self._first_clock = None
            self._state.date_poses()
            self._dispatcher.resume()

    def _take_goals(self, message: AgentGoals) -> None:
        try:
            self._submit(Request(orders_from(message.agents, message.header.frame_id), self._dispatcher.options))
        except InputError as error:
            self._dispatcher.refuse(Request(), error)

    def _take_obstacles(self, message: Obstacles) -> None:
        self._dispatcher.set_obstacles(obstacles_from(message), message.header.frame_id)

    def _take_order(self, order: Order) -> None:
        """Take a robot's `goal_pose`, which cannot name a level and so means the one that the robot is on."""
        if self._state.lane_map and isinstance(order.goal, Pose):
            order = replace(order, goal=order.goal._replace(level=self._state.snapshot().level_of(order.name)))
        self._submit(Request((order,), self._dispatcher.options))

    def _submit(self, request: Request) -> None:
        with suppress(InputError):  # the dispatcher refuses it
            check_orders(request.orders)
            self._robots.watch_poses(order.name for order in request.orders)
        self._dispatcher.submit(request)

    def _has_inputs(self, orders: Iterable[Order]) -> bool:
        """Tell whether what is on its way has come: the grid, a follower's report, first poses."""
        state = self._state
        if self._roadmaps.awaits_grid:
            return False
        if not self._heard_follower and self.count_publishers(self.resolve_topic_name("fleet_progress")):
            return False
        return not any(
            order.start is None or self._robots.has_pose_topic(order.name)
            for order in orders
            if not (order.leave or state.has_pose(order.name) or order.name in state.schedule.plan)
        )

    def _take_progress(self, message: FleetProgress) -> None:
        if self._first_clock:  # it could not be dated, and another will come
            return
        for agent in message.agents:
            if agent.has_pose:
                self._state.record_pose(agent.name, pose_from(agent.pose, message.header.frame_id))
        now = self._now()
        try:
            reports = [progress_from(agent, message.hold_id, now) for agent in message.agents]
        except InputError as error:
            self.get_logger().warning(
                f"a report on fleet_progress is ignored: {error}", throttle_duration_sec=_REPEAT_ERRORS_AFTER
            )
            return
        self._state.record_progress(reports, follower_from(message, now))
        self._heard_follower = True

    def _tick(self) -> None:
        if self._first_clock and (self._now() or not self.get_parameter("use_sim_time").value):
            self._take_first_clock(Clock())
        self._dispatcher.tick()
        self._paths.send_some()

    def _update_robot_topics(self) -> None:
        """Listen to the robots that are in the fleet or in a waiting request, and to no others."""
        with self._state.lock:
            members = {*self._state.robots, *self._configuration.settings.robots}
            names = members | {order.name for request in self._dispatcher.unanswered for order in request.orders}
        self._robots.keep_only(names, self._configuration.pose_topic)
        self._robots.watch_poses(names)
        self._robots.watch_goals(members)
        self._paths.drop_departed()
        self._state.drop_old_reports(names)

    def _diagnose(self) -> None:
        self.publish_diagnostics(fleet_status(self._dispatcher, self._last_report))

    def _draw(self) -> None:
        """Any other callback that fails ends the node, but the fleet can do without its picture."""
        try:
            self._markers.draw()
        except Exception:
            text = f"the markers could not be drawn:\n{traceback.format_exc()}"
            self.get_logger().error(text, throttle_duration_sec=_REPEAT_ERRORS_AFTER)

    def _check_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        """Refuse bad values, and those that give no roadmap. Setting a file, even the same one, reads it again."""
        changed = {parameter.name: parameter.value for parameter in changes}
        self._checked_roadmap = None
        try:
            if complaints := parameters.complaints(changed):
                raise InputError(complaints[0])
            wanted = parameters.configuration({**parameters.values_of(self), **changed})
            if wanted.source != self._configuration.source or changed.keys() & parameters.FILES:
                self._checked_roadmap = self._roadmaps.prepare(wanted)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply_parameters(self, _: list[Parameter]) -> None:
        self._configuration = parameters.configuration(parameters.values_of(self))
        self._state.configure(self._configuration.settings)
        self._dispatcher.options = self._configuration.options
        self._transforms.timeout = self._configuration.transform_timeout
        update, self._checked_roadmap = self._checked_roadmap, None
        self._roadmaps.use(update)
