"""The control law for one differential-drive robot: from its pose and its release to a speed and a turn rate.

The robot drives each leg at no more than the planned speed and leaves no stop early, so it is never ahead of the plan.
It turns on the spot at corners, rolls through slight bends, and can always brake to rest within its release. Commands
that the last pose cannot show yet are added to that pose, which makes up for latency and for gaps in the odometry.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from .driving import Driving
from .track import Track, wrapped

SHARP = 0.35  # radians; at a larger angle the robot stops to turn
_BRAKING_SHARE = 0.8  # of the acceleration limit; the rest is kept for corrections
_SETTLING_PERIODS = 3  # the time constant of the last approach to a place or a heading
_ALIGNED = 0.01  # radians
_AT_REST = 0.02  # m/s, as measured
_DRIFT_SHARE = 1 / 5  # of the tolerance: how far rolling through a bend may take the robot off its path
# A robot beside its path aims at a point ahead on it, as in pure pursuit. A nearer point would make it weave.
_AIM_TOLERANCES, _AIM_SECONDS = 3, 0.6


class FloorPose(NamedTuple):
    x: float
    y: float
    yaw: float

    def after(self, command: Command, seconds: float) -> FloorPose:
        turn, step = command.turn * seconds, command.speed * seconds
        middle = self.yaw + turn / 2
        return FloorPose(self.x + step * math.cos(middle), self.y + step * math.sin(middle), wrapped(self.yaw + turn))


class Command(NamedTuple):
    """m/s forward, and rad/s to the left."""

    speed: float = 0.0
    turn: float = 0.0

    def towards(self, target: Command, driving: Driving, seconds: float) -> Command:
        """Return the command nearest to `target` that the acceleration limits allow after `seconds`."""
        most, most_turn = driving.acceleration * seconds, driving.turn_acceleration * seconds
        return Command(
            min(max(target.speed, self.speed - most), self.speed + most),
            min(max(target.turn, self.turn - most_turn), self.turn + most_turn),
        )


STOP = Command()


class Measurement(NamedTuple):
    """Where a robot was at `time`, and its speed in m/s if that is known."""

    time: float
    pose: FloorPose
    speed: float = 0.0


class Driver:
    """Drives one robot. `clock` is the time on `track` that it has reached, and it may go on up to `release`.

    It waits for no departure before `cleared`: a plan that takes over may put a wait where it is too late to brake.
    """

    def __init__(self, track: Track, driving: Driving, now: float) -> None:
        self._driving = driving
        self.command = STOP
        self.measurement: Measurement | None = None
        self._sent: deque[tuple[float, float, Command]] = deque()  # begin, end and command, while it is not STOP
        self._commanded_at = now
        self.start(track, now)

    def start(self, track: Track, now: float) -> None:
        """Begin afresh on the first stop of a track."""
        self.track = track
        self.clock = self.release = min(now, track.begins)
        self.cleared = -math.inf
        self.lost = False

    def pose(self, now: float) -> FloorPose | None:
        """Return the last pose, unless it is stale."""
        fresh = self.measurement and abs(now - self.measurement.time) <= self._driving.odom_timeout
        return self.measurement.pose if self.measurement and fresh else None

    def rolling(self, now: float) -> bool:
        """Tell whether the robot is known to be on the move."""
        obeying = self.command != STOP or bool(self._sent and self._sent[-1][1] > now - self._driving.latency)
        return obeying or bool(self.measurement and self.pose(now) and abs(self.measurement.speed) > _AT_REST)

    def at_rest(self, now: float) -> bool:
        """Tell whether the robot is known to stand where its clock says: it was seen after its last command."""
        unseen = bool(self._sent) or bool(self.measurement and abs(self.measurement.speed) > _AT_REST)
        return self.command == STOP and not unseen and self.clock <= now

    def advance(self, now: float, tolerance: float, near: float) -> None:
        """Move the clock on to where the robot was last seen. Within `near` metres of a stop, it has reached it."""
        track, pose, time = self.track, self.pose(now), self.clock
        while True:
            leg = track.leg_at(time)
            time = max(time, min(track.depart[leg], self.release, max(now, self.cleared)))
            if pose is None or time < track.depart[leg]:
                break
            along = track.offsets(leg, pose.x, pose.y)[0]
            limit = min(self.release, track.arrive[leg + 1])
            if along < track.distance_at(limit) - track.distances[leg] - near:
                time = max(time, track.time_on(leg, along)) if along > near else time
                break
            time = limit
            if limit < track.arrive[leg + 1]:
                break
        if pose:
            self.lost = math.dist(pose[:2], track.point_at(time)) > tolerance
        if not self.lost:
            self.clock = time

    def steer(self, now: float, tolerance: float, near: float, *, brake: bool) -> Command:
        """Return the next command. With `brake` the robot comes to rest on its path."""
        elapsed = max(now - self._commanded_at, 0.0)
        if self.command != STOP:
            self._sent.append((self._commanded_at, now, self.command))
        self._commanded_at = now
        pose, target = self._expected_pose(now), STOP
        if pose and not self.lost and not (brake and self.command.speed == 0):
            target = self._target(pose, now, tolerance, near)
        if brake:
            target = Command(0.0, target.turn)
        # After a late step the robot may make up for missed braking, but not for missed acceleration.
        slowing = target.speed <= self.command.speed and abs(target.turn) <= abs(self.command.turn)
        seconds = elapsed if slowing else min(elapsed, self._driving.period)
        self.command = self.command.towards(target, self._driving, seconds)
        return self.command

    def halt(self) -> None:
        """Note that zero was sent with no ramp."""
        self.command = STOP

    def _expected_pose(self, now: float) -> FloorPose | None:
        """Return where the robot will be once it has obeyed every command sent so far."""
        if self.measurement is None:
            return None
        since = self.measurement.time - self._driving.latency
        while self._sent and self._sent[0][1] <= since:
            self._sent.popleft()
        pose = self.pose(now)
        for begin, end, command in self._sent if pose else ():
            pose = pose and pose.after(command, end - max(begin, since))
        return pose

    def _target(self, pose: FloorPose, now: float, tolerance: float, near: float) -> Command:
        track = self.track
        leg = track.leg_at(self.clock)
        if leg == track.last:
            wanted = track.vehicle.final_heading
            return STOP if wanted is None else self._turn(0.0, wrapped(wanted - pose.yaw))
        along, left = track.offsets(leg, pose.x, pose.y)
        rejoin = _AIM_TOLERANCES * tolerance + _AIM_SECONDS * self.command.speed
        error = wrapped(track.headings[leg] - math.atan2(left, rejoin) - pose.yaw)
        if self.clock < track.depart[leg]:
            return self._turn(0.0, error)
        speed = self._speed_for_what_is_ahead(leg, track.distances[leg] + along, now, tolerance, near)
        return self._turn(min(speed, self._speed_at_angle(abs(error), tolerance)), error)

    def _turn(self, speed: float, error: float) -> Command:
        if speed == 0 and abs(error) < _ALIGNED:
            return STOP
        rate = self._approach(abs(error), 0.0, self._driving.turn_acceleration)
        return Command(speed, math.copysign(min(rate, self.track.vehicle.top_turn_rate), error))

    def _speed_for_what_is_ahead(self, leg: int, driven: float, now: float, tolerance: float, near: float) -> float:
        """Return the speed from which the robot can brake for its release and for every stop, bend and slow leg."""
        track, braking = self.track, self._driving.acceleration
        room = track.distance_at(self.release) - driven
        speed = min(track.speeds[leg], self._approach(room, 0.0, braking) if room > near / 2 else 0.0)
        for stop in range(leg + 1, track.last):
            room = track.distances[stop] - driven
            if self._approach(room, 0.0, braking) >= speed:
                break
            now += min(room, track.lengths[stop - 1]) / track.speeds[stop - 1]  # the soonest that it can be there
            through = min(track.speeds[stop], self._speed_at_angle(track.bend(stop), tolerance))
            speed = min(
                speed, self._approach(room, through if max(now, self.cleared) >= track.depart[stop] else 0.0, braking)
            )
        return speed

    def _speed_at_angle(self, angle: float, tolerance: float) -> float:
        """Return the speed at which the robot drifts its share of the tolerance while it turns by `angle`."""
        if angle > SHARP:
            return 0.0
        lag = self._driving.latency + (_SETTLING_PERIODS + 1) * self._driving.period
        drift = angle * (lag + angle / self.track.vehicle.top_turn_rate)
        return _DRIFT_SHARE * tolerance / drift if drift else math.inf

    def _approach(self, room: float, final: float, limit: float) -> float:
        """Return the speed that can be kept for a moment and still be braked to `final` within `room`."""
        braking = _BRAKING_SHARE * limit
        lead = braking * _SETTLING_PERIODS * self._driving.period
        return max(math.sqrt(lead**2 + 2 * braking * max(room, 0.0) + final**2) - lead, final)
