"""How the live fleet is run, declared once. The planner node's parameters follow from the fields' metadata."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core.errors import InputError, finite, not_negative, positive
from ..core.settings import check_settings, setting

ROBOT_FIELDS = ("radius", "speed", "weight", "turn_rate", "acceleration", "turn_acceleration")
IDLE_ROBOTS = ("stay", "make_way")
_LEAST_ON_VERTEX = 1e-3  # metres; below the precision of any localisation
_ON_VERTEX_SHARE = 1 / 4  # of the margin; less than the share that a follower allows for tracking error


def _setting(default: float, text: str, check: Callable[..., object] = not_negative) -> Any:
    return setting(default, text, check)


def _idle_rule(value: object, what: str) -> None:
    if value not in IDLE_ROBOTS:
        raise InputError(f"unknown {what} {value!r}; choose from {', '.join(IDLE_ROBOTS)}")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`robots` belong to the fleet as soon as their pose is known. `own` holds robots' own `ROBOT_FIELDS`, by name."""

    radius: float = _setting(0.25, "metres, for a robot with no radius of its own", positive)
    speed: float = _setting(1.0, "m/s, for a robot with no speed of its own", positive)
    turn_rate: float = _setting(
        0.0, "rad/s on the spot, for a robot with no rate of its own; 0 plans no time for turns"
    )
    acceleration: float = _setting(0.0, "m/s², for a robot with none of its own; 0 plans no time for it")
    turn_acceleration: float = _setting(0.0, "rad/s², for a robot with none of its own; 0 plans no time for it")
    idle_robots: str = setting("stay", "stay on their goals, or make_way for robots that have work", _idle_rule)
    margin_m: float = _setting(0.0, "metres kept between the rims of any two robots")
    margin_s: float = _setting(0.0, "seconds by which a robot may be late and still keep margin_m")
    start_delay: float = _setting(1.0, "seconds from publishing a request's first plan until motion begins")
    commit_horizon: float = _setting(1.0, "seconds after its publication for which a new plan keeps the old motion")
    snap_distance: float = _setting(1.0, "metres within which a goal snaps to a vertex, and a robot to the roadmap")
    start_tolerance: float = _setting(0.25, "metres by which a fresh pose may differ from a stated start")
    pose_timeout: float = _setting(1.0, "seconds for which a pose is fresh; negative for ever", finite)
    restart_lateness: float = _setting(
        3.0, "a robot more seconds late than this has the fleet replanned, with no stop; negative for never", finite
    )
    stall_timeout: float = _setting(
        15.0, "seconds after which a robot that may drive and does not is planned round; negative for never", finite
    )
    robots: tuple[str, ...] = ()
    own: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_settings(self)
        for name, values in self.own.items():
            for key, value in values.items():
                not_negative(value, f"the {key} of {name}")

    def of(self, robot: str, key: str) -> float:
        """Return one of the `ROBOT_FIELDS` for a robot that is new to the fleet."""
        return self.own.get(robot, {}).get(key) or getattr(self, key, 1.0)

    def horizon(self, look_ahead: float) -> float:
        """Return `commit_horizon`, or more if a follower's `look_ahead` leaves under half of it for sending a plan."""
        return max(self.commit_horizon, look_ahead + self.commit_horizon / 2)

    @property
    def makes_way(self) -> bool:
        """Whether a goal is only a robot's last stop, after which it may be moved aside."""
        return self.idle_robots == "make_way"

    @property
    def on_vertex(self) -> float:
        """Metres within which a robot counts as standing on a vertex. The margin absorbs the difference."""
        return max(_LEAST_ON_VERTEX, _ON_VERTEX_SHARE * self.margin_m)
