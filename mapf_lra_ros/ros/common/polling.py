"""Subscriptions and clients that are read when their owner asks, and never by the executor.

rclpy's executor builds its wait set anew for each message, so a message costs more with every robot that is listened
to. Taking it straight from the queue costs a few microseconds, and works also while a node is closing.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile


class _NeverExecuted(CallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False

    def beginning_execution(self, entity: object) -> bool:
        return False

    def ending_execution(self, entity: object) -> None:
        pass


class Inbox:
    """The messages of one topic; with `raw`, as bytes."""

    def __init__(self, node: Node, kind: type, topic: str, qos: QoSProfile, *, raw: bool = False) -> None:
        self._node, self._kind, self._raw, self._depth = node, kind, raw, qos.depth
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=_NeverExecuted(), event_callbacks=events, raw=raw
        )

    def take(self) -> list[Any]:
        """Return what has come, oldest first: at most a queue's worth, however fast more comes."""
        messages: list[Any] = []
        with (handle := self._subscription.handle):
            while len(messages) < self._depth and (taken := handle.take_message(self._kind, self._raw)):
                messages.append(taken[0])
        return messages

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)


class Caller:
    """A client of one service that cares only for the answer to its last request."""

    def __init__(self, node: Node, kind: Any, service: str) -> None:
        self._node, self._kind = node, kind
        self._client = node.create_client(kind, service, callback_group=_NeverExecuted())
        self._awaited: int | None = None

    def is_ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def ask(self, **fields: object) -> None:
        with (handle := self._client.handle):
            self._awaited = handle.send_request(self._kind.Request(**fields))

    def forget(self) -> None:
        self._awaited = None

    def answers(self) -> Iterator[Any]:
        """Yield the answer if it has come, and drop those to earlier requests."""
        while self._awaited is not None:
            with (handle := self._client.handle):
                header, response = handle.take_response(self._kind.Response)
            if header is None:
                return
            if header.request_id.sequence_number == self._awaited:
                self._awaited = None
                yield response

    def close(self) -> None:
        self._node.destroy_client(self._client)
