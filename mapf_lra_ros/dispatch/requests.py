"""What is asked of the fleet, and what it answers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import NamedTuple, Protocol

from ..core.errors import InfeasibleError, InputError, MapfError, NoPlanError
from ..core.options import Options
from ..core.pose import Pose
from ..core.problem import Agent
from ..core.stops import Stop
from ..core.topic_names import check_topic_names
from .schedule import Schedule
from .settings import ROBOT_FIELDS


class Status(IntEnum):
    """The constants of the FleetPlan message."""

    RUNNING = 0
    BOUND_MET = 1
    TIME_LIMIT = 2
    CANCELLED = 3
    INVALID = 4
    INFEASIBLE = 5
    NO_PLAN = 6
    ERROR = 7
    WITHDRAWN = 8


def status_of(error: Exception) -> tuple[Status, str]:
    """Return the status and the sentence for a failure."""
    if isinstance(error, InputError):
        return Status.INVALID, str(error)
    if isinstance(error, InfeasibleError):
        return Status.INFEASIBLE, str(error)
    if isinstance(error, NoPlanError):
        return Status.CANCELLED if error.cancelled else Status.NO_PLAN, str(error)
    cause = str(error) if isinstance(error, MapfError) else f"{type(error).__name__}: {error}"
    return Status.ERROR, f"the planner failed: {cause}"


@dataclass(frozen=True)
class Order:
    """What one robot is to do. None keeps what is known of it. Of `final_heading` only the yaw counts.

    `level` is the one that it is on now, where its `start` is no vertex.
    """

    name: str
    start: str | Pose | None = None
    goal: str | Pose | None = None
    radius: float | None = None
    speed: float | None = None
    weight: float | None = None
    turn_rate: float | None = None
    final_heading: Pose | None = None
    park: bool = False
    leave: bool = False
    stops: tuple[Stop, ...] = ()
    makes_way: bool = False
    acceleration: float | None = None
    turn_acceleration: float | None = None
    level: str | None = None

    @property
    def gives_work(self) -> bool:
        return self.goal is not None or bool(self.stops)

    @property
    def replaces_work(self) -> bool:
        return self.gives_work or self.park or self.makes_way

    def then(self, newer: Order) -> Order:
        """Return the one order that has the effect of this one followed by a newer one."""
        if self.leave or newer.leave:
            return newer
        older = self
        if newer.replaces_work:
            older = replace(self, goal=None, stops=(), final_heading=None, park=False, makes_way=False)
        return replace(older, **{f.name: getattr(newer, f.name) for f in fields(self) if getattr(newer, f.name)})


def check_orders(orders: Sequence[Order]) -> None:
    """Refuse what is wrong whatever the roadmap and the fleet."""
    if not orders:
        raise InputError("the request names no agents")
    for order in orders:
        numbers = {key: getattr(order, key) for key in ROBOT_FIELDS if getattr(order, key) is not None}
        Agent(order.name, "", **numbers)
        given = {
            "a goal" if order.goal else "stops": order.goal or order.stops,
            "makes_way": order.makes_way and (order.goal or not order.stops),
            "park": order.park,
            "leave": order.leave,
        }
        wishes = [text for text, is_given in given.items() if is_given]
        if len(wishes) > 1:
            raise InputError(f"agent {order.name}: {wishes[0]} and {wishes[1]} contradict each other")
    for name, count in Counter(order.name for order in orders).items():
        if count > 1:
            raise InputError(f"the agent name {name!r} is repeated")
    check_topic_names(order.name for order in orders)


@dataclass(frozen=True)
class Report:
    """The status of a request or of the fleet at the moment `stamp`.

    On `success` the schedule is the request's own plan. Otherwise it is the plan in force.
    """

    status: Status
    message: str
    success: bool
    stamp: int
    frame: str
    schedule: Schedule
    hold_id: int = 0


class Arrival(NamedTuple):
    """A robot came to a stop or its goal at the moment `time`, and has so many of them `remaining`."""

    robot: str
    vertex: str
    time: int
    remaining: int


class PlanPublisher(Protocol):
    """Where the plan in force is announced."""

    def prepare(self, schedule: Schedule, frame: str) -> None:
        """Do the slow part of publishing a schedule now, so that its stamp can be taken at the last moment."""

    def publish(self, report: Report) -> None:
        """Announce a report. Calls never overlap."""

    def publish_arrival(self, arrival: Arrival) -> None:
        """Announce that a stop is made or a goal reached."""


@dataclass(eq=False)
class Request:
    """Orders with the options to plan them by. One with no orders replans the fleet as it is.

    `reply` is called exactly once, and `feedback` for each revision.
    """

    orders: tuple[Order, ...] = ()
    options: Options = field(default_factory=Options)
    dry_run: bool = False
    reply: Callable[[Report], None] = lambda report: None
    feedback: Callable[[Report], None] = lambda report: None
    arrived: float = 0.0  # on the wall clock
    cancelled: bool = False
    alone: bool = False  # it has failed together with others, so it is tried by itself


def merged(requests: Iterable[Request]) -> dict[str, Order]:
    """Return, for each robot, the effect of the requests in their order."""
    orders: dict[str, Order] = {}
    for request in requests:
        for order in request.orders:
            orders[order.name] = orders[order.name].then(order) if order.name in orders else order
    return orders
