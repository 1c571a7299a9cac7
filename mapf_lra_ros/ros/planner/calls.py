"""The planner's services and its action. Each is a coroutine, so any number of callers can wait on one thread."""

from __future__ import annotations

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
from ...dispatch.requests import Report, Request
from ..common.qos import REQUESTS
from .messages import options_from, orders_from
from .plans import PlanMessages

_RESULT_LIFE = 60  # seconds for which the action keeps a result; the default of 15 minutes would hoard plans


class Calls:
    """`open` counts the callers that have yet to get their reply."""

    def __init__(
        self, node: Node, dispatcher: Dispatcher, messages: PlanMessages, submit: Callable[[Request], None]
    ) -> None:
        self.open = 0
        self._node, self._dispatcher, self._messages, self._submit = node, dispatcher, messages, submit
        self._goals: dict[bytes, Request] = {}
        group = ReentrantCallbackGroup()
        self.action = ActionServer(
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

    async def _answered(self, ask: Callable[[Callable[[Report], None]], None], response: Any) -> Any:
        """Call `ask` with a function to reply through, and return the response once it has been filled in."""
        executor = self._node.executor
        assert executor
        future = Future(executor=executor)

        def reply(report: Report) -> None:
            response.success, response.message = report.success, report.message
            if hasattr(response, "plan"):
                response.plan = self._messages.message(report)
            future.set_result(response)
            executor.wake()

        self.open += 1
        try:
            ask(reply)
            return await future
        finally:
            self.open -= 1

    async def _plan(self, call: Any, request: Request, response: Any) -> Any:
        def ask(reply: Callable[[Report], None]) -> None:
            request.reply, request.dry_run = reply, call.dry_run
            try:
                request.orders = orders_from(call.agents)
                request.options = options_from(call, self._dispatcher.options)
            except InputError as error:
                self._dispatcher.refuse(request, error)
            else:
                self._submit(request)

        return await self._answered(ask, response)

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
        await self._answered(lambda reply: self._dispatcher.set_lanes(close, reopen, reply), response)
        lanes = self._dispatcher.state.lane_map
        response.closed = [LaneMessage(start=a, end=b, one_way=True) for a, b in sorted(lanes.closed if lanes else ())]
        return response
