"""The rules along a trajectory, and requests to doors and lifts, to and from their messages."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

from mapf_lra_msgs.msg import DeviceRequest as DeviceRequestMessage
from mapf_lra_msgs.msg import PathRule as PathRuleMessage

from ...core.errors import not_negative
from ...core.labels import Label
from ...core.path_rules import NO_RULE, PathRule
from ...execution.devices import DeviceRequest
from .stamps import seconds, stamp

_AS_THEY_ARE = ("id", "robot", "device", "level", "rides", "cleared", "through")


def rule_messages(rules: Sequence[PathRule], first_poses: Sequence[int]) -> list[PathRuleMessage]:
    """Return the messages for waypoints whose poses begin at these numbers. The last number is that of all poses."""
    return [
        PathRuleMessage(
            pose=pose,
            zones=list(each.at.zones),
            device=each.at.device or "",
            onward_zones=list(each.onward.zones),
            onward_device=each.onward.device or "",
            delay=each.delay,
        )
        for rule, (first, end) in zip(rules, itertools.pairwise(first_poses))
        for pose in range(first, end)
        if (each := rule if pose == end - 1 else rule.of_stay()) != NO_RULE
    ]


def rules_from(messages: Iterable[PathRuleMessage], name: str) -> dict[int, PathRule]:
    """Return the rules by the number of their pose."""
    return {
        each.pose: PathRule(
            Label(tuple(each.zones), device=each.device or None),
            Label(tuple(each.onward_zones), device=each.onward_device or None),
            not_negative(each.delay, f"a delay in the trajectory of {name}"),
        )
        for each in messages
    }


def request_messages(requests: Iterable[DeviceRequest]) -> list[DeviceRequestMessage]:
    return [
        DeviceRequestMessage(heard=stamp(each.heard), **{key: getattr(each, key) for key in _AS_THEY_ARE})
        for each in requests
    ]


def requests_from(messages: Iterable[DeviceRequestMessage]) -> list[DeviceRequest]:
    return [
        DeviceRequest(heard=seconds(each.heard), **{key: getattr(each, key) for key in _AS_THEY_ARE})
        for each in messages
    ]
