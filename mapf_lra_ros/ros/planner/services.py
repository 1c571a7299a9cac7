"""The planner's services and its action. Each is a coroutine, so any number of callers can wait on one thread."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from mapf_lra_msgs.action import RouteFleet
from mapf_lra_msgs.msg import Lane as LaneMessage
from mapf_lra_msgs.srv import PlanFleet, SetLanes
from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from ...core.errors import InputError
from ...dispatch.dispatcher import Dispatcher
from ...dispatch.lane_map import Lane
from ...dispatch.requests import Report, Request, Status
from ..common.executor import NodeExecutor
from ..common.qos import REQUESTS
from .incoming import options_from, orders_from
from .plan_messages import PlanMessages

_RESULT_LIFE = 60  # seconds for which the action keeps a result; the default of 15 minutes would hold too many plans

# Wall-clock seconds, at shutdown.
_LONGEST_PLANNING = 1.0  # for cancelled planning to give its own answer
_DELIVERY = 0.3  # after the last answer, for a client of the action to ask for its result
_LONGEST_SPIN = 3.0  # in case messages never stop coming
_IDLE = 0.01  # with nothing to run, after which the executor counts as idle

Reply = Callable[[Report], None]


class Services:
    """`plan_fleet`, `route_fleet` and `set_lanes`."""

    def __init__(
        self, node: Node, dispatcher: Dispatcher, messages: PlanMessages, submit: Callable[[Request], None]
    ) -> None:
        self._unanswered: set[Reply] = set()
        self._answered_at = -math.inf
        self._node, self._dispatcher, self._messages, self._submit = node, dispatcher, messages, submit
        self._goals: dict[bytes, Request] = {}
        group = ReentrantCallbackGroup()
        self._action = ActionServer(
            node,
            RouteFleet,
            "route_fleet",
            self._route_fleet,
            callback_group=group,
            cancel_callback=self._cancel,
            goal_service_qos_profile=REQUESTS,
            result_service_qos_profile=REQUESTS,
            cancel_service_qos_profile=REQUESTS,
            result_timeout=_RESULT_LIFE,
        )
        node.create_service(SetLanes, "set_lanes", self._set_lanes, qos_profile=REQUESTS, callback_group=group)
        node.create_service(PlanFleet, "plan_fleet", self._plan_fleet, qos_profile=REQUESTS, callback_group=group)

    def answer_all(self) -> None:
        """At shutdown, once the dispatcher is closed: spin until every caller, queued ones too, has its answer."""
        executor, began = self._node.executor, time.monotonic()
        assert isinstance(executor, NodeExecutor)
        while self._unanswered and time.monotonic() < began + _LONGEST_PLANNING:
            executor.run_next(_IDLE)
        for reply in list(self._unanswered):
            reply(self._dispatcher.state.report(Status.CANCELLED, "the planner is shutting down"))
        while time.monotonic() < began + _LONGEST_SPIN:
            # The first call may only end a round of callbacks, which left new ones for the next.
            busy = executor.run_next(_IDLE) or executor.run_next(_IDLE)
            if not busy and time.monotonic() > self._answered_at + _DELIVERY:
                return

    async def _await_reply(self, ask: Callable[[Reply], None], response: Any) -> Any:
        """Call `ask` with a function to reply through, and return the response once it has been filled in."""
        executor = self._node.executor
        assert executor
        future = Future(executor=executor)

        def reply(report: Report) -> None:
            try:
                self._unanswered.remove(reply)
            except KeyError:
                return  # `answer_all` did not wait for it
            response.success, response.message = report.success, report.message
            if hasattr(response, "plan"):
                response.plan = self._messages.message(report)
            future.set_result(response)
            executor.wake()

        self._unanswered.add(reply)
        ask(reply)
        await future
        self._answered_at = time.monotonic()
        return response

    async def _plan(self, call: Any, request: Request, response: Any) -> Any:
        def ask(reply: Reply) -> None:
            request.reply, request.dry_run = reply, call.dry_run
            try:
                request.orders = orders_from(call.agents)
                request.options = options_from(call, self._dispatcher.options)
            except InputError as error:
                self._dispatcher.refuse(request, error)
            else:
                self._submit(request)

        return await self._await_reply(ask, response)

    async def _plan_fleet(self, call: PlanFleet.Request, response: PlanFleet.Response) -> PlanFleet.Response:
        return await self._plan(call, Request(), response)

    async def _route_fleet(self, handle: ServerGoalHandle) -> RouteFleet.Result:
        def feedback(report: Report) -> None:
            handle.publish_feedback(RouteFleet.Feedback(plan=self._messages.message(report)))

        key, result = bytes(handle.goal_id.uuid), RouteFleet.Result(message="cancelled before the first plan")
        if not handle.is_cancel_requested:
            self._goals[key] = Request(feedback=feedback)
            await self._plan(handle.request, self._goals[key], result)
            del self._goals[key]
        (handle.canceled if handle.is_cancel_requested else handle.succeed if result.success else handle.abort)()
        return result

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        if request := self._goals.get(bytes(handle.goal_id.uuid)):
            self._dispatcher.cancel(request)
        return CancelResponse.ACCEPT

    async def _set_lanes(self, call: SetLanes.Request, response: SetLanes.Response) -> SetLanes.Response:
        close, reopen = ([Lane(x.start, x.end, x.one_way) for x in lanes] for lanes in (call.close, call.reopen))
        await self._await_reply(lambda reply: self._dispatcher.set_lanes(close, reopen, reply), response)
        lanes = self._dispatcher.state.lane_map
        response.closed = [LaneMessage(start=a, end=b, one_way=True) for a, b in sorted(lanes.closed if lanes else ())]
        return response
