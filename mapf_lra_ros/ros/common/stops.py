"""Stops to and from their messages."""

from __future__ import annotations

from collections.abc import Iterable

from mapf_lra_msgs.msg import Stop as StopMessage

from ...core.errors import InputError
from ...core.stops import Stop, as_stops


def stops_from(messages: Iterable[StopMessage], agent: str) -> tuple[Stop, ...]:
    try:
        return as_stops(Stop(message.at, message.dwell) for message in messages)
    except InputError as error:
        raise InputError(f"agent {agent}: {error}") from None


def stop_messages(stops: Iterable[Stop]) -> list[StopMessage]:
    return [StopMessage(at=stop.at, dwell=float(stop.dwell)) for stop in stops]
