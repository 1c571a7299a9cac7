"""The control law for one differential-drive robot: from its pose and its release to a speed and a turn rate.

The robot keeps to the `Pace` of its plan, and catches up wherever the plan stands longer than it needs to. It rounds
`Bends` and halts for sharp corners, where it begins to turn as it comes to rest and drives off as the turn ends. It can
always brake to rest within its release. Commands that the last pose cannot show yet are added to that pose, which makes
up for latency and for gaps in the odometry.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from .bends import SHARP, Bends
from .driving import Driving
from .pace import Pace
from .track import Track, wrapped

_BRAKING_SHARE = 0.85  # of the acceleration limit, to come to rest; the rest is kept for corrections
_SLOWING_SHARE = 0.95  # and to slow down for a bend or a slow lane
_SETTLING_PERIODS = 2  # the time constant of the last approach to a place or a heading
_SPARE_PERIODS = 1  # for which a command holds, or comes late, while the robot brakes
_ALIGNED = 0.01  # radians
_STILL = 1e-6  # m/s; what rounding leaves of a pace that stands
_AT_REST = 0.02  # m/s, as measured
_DRIFT_SHARE = 1 / 4  # of the tolerance: how far driving off before a turn has ended may take the robot off its path
_TURNING_SHARE = 1 / 2  # and how far before a sharp corner the turn begins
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
    The robot's own limits, where its track has them, take the place of those in `driving`. A `leeway` below the
    tolerance makes it keep closer to its path.
    """

    def __init__(self, track: Track, driving: Driving, now: float) -> None:
        self._defaults = driving
        self._bends: Bends | None = None
        self.command, self.leeway = STOP, math.inf
        self.measurement: Measurement | None = None
        self._sent: deque[tuple[float, float, Command]] = deque()  # begin, end and command, while it is not STOP
        self._commanded_at = now
        self.start(track, now)

    def start(self, track: Track, now: float) -> None:
        """Begin afresh on the first stop of a track."""
        self.follow(track)
        self.clock = self.release = min(now, track.begins)
        self.cleared = -math.inf
        self.lost = False

    def follow(self, track: Track) -> None:
        """Go on along a track that continues the present one."""
        self.track, self._bends = track, None
        self._driving = self._defaults.with_limits(track.vehicle.acceleration, track.vehicle.turn_acceleration)
        self._pace = Pace(track, self._driving.acceleration, self._driving.latency)

    def look_ahead(self, speed: float) -> float:
        """Return the seconds of driving that must be released for the robot to keep a speed."""
        driving = self._driving
        braking = speed / (2 * _BRAKING_SHARE * driving.acceleration)
        return max(driving.look_ahead, braking + driving.latency + 2 * _SETTLING_PERIODS * driving.period)

    def due_until(self, now: float) -> float:
        """Return the time on its track up to which the robot must be released to keep its pace."""
        return now + self.look_ahead(self.track.vehicle.speed if self.track.allows_acceleration else self.command.speed)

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
        leeway, near = self._narrowed(tolerance, near)
        # A robot that we steer may be driving through a wait, or off before its time, and then its pose decides.
        due = math.inf if self._sent or self.command.speed else max(now, self.cleared)
        while True:
            leg = track.leg_at(time)
            along = track.offsets(leg, pose.x, pose.y)[0] if pose and leg < track.last else 0.0
            until = due if along > near else max(now, self.cleared)
            time = max(time, min(track.depart[leg], self.release, until))
            if pose is None or time < track.depart[leg]:
                break
            limit = min(self.release, track.arrive[leg + 1])
            turning = not self.command.speed and limit == track.arrive[leg + 1] and self._is_corner(leg + 1)
            reach = max(near, _TURNING_SHARE * leeway) if turning else near
            if along < track.distance_at(limit) - track.distances[leg] - reach:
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

    def _narrowed(self, tolerance: float, near: float) -> tuple[float, float]:
        return (tolerance, near) if tolerance <= self.leeway else (self.leeway, near * self.leeway / tolerance)

    def _expected_pose(self, now: float) -> FloorPose | None:
        """Return where the robot will be once it has obeyed every command sent so far."""
        if self.measurement is None:
            return None
        since = self.measurement.time - self._driving.latency
        while self._sent and self._sent[0][1] <= since:
            self._sent.popleft()
        pose = self.pose(now)
        if pose is None or not self._sent:
            return pose
        x, y, yaw = pose
        for begin, end, (speed, turn) in self._sent:
            seconds = end - max(begin, since)
            middle = yaw + turn * seconds / 2
            x, y = x + speed * seconds * math.cos(middle), y + speed * seconds * math.sin(middle)
            yaw += turn * seconds
        return FloorPose(x, y, yaw)

    def _target(self, pose: FloorPose, now: float, tolerance: float, near: float) -> Command:
        track = self.track
        leg = track.leg_at(self.clock)
        if leg == track.last:
            wanted = track.vehicle.final_heading
            return STOP if wanted is None else self._turn(0.0, wrapped(wanted - pose.yaw))
        leeway, near = self._narrowed(tolerance, near)
        if self._bends is None or self._bends.tolerance != leeway:
            self._bends = Bends(track, self._driving, leeway)
        bends = self._bends
        along, left = track.offsets(leg, pose.x, pose.y)
        while along >= track.lengths[leg] and not bends.halts_at(leg + 1):
            leg += 1
            along, left = track.offsets(leg, pose.x, pose.y)
        driven = track.distances[leg] + along
        offset, angle, curvature, speed = bends.around(leg, driven, _SLOWING_SHARE * self._driving.acceleration)
        speed = min(speed, self._speed_to_stop(bends, leg, driven, near), self._speed_on_time(leg, driven, now, near))
        rejoin = _AIM_TOLERANCES * tolerance + _AIM_SECONDS * self.command.speed
        error = wrapped(track.headings[leg] + angle - math.atan2(left - offset, rejoin) - pose.yaw)
        widest = max(SHARP * leeway / tolerance, 2 * _ALIGNED)  # of the errors at which it drives
        speed = min(speed, self._speed_at_angle(abs(error), leeway)) if abs(error) <= widest else 0.0
        at_end = track.lengths[leg] - along < _TURNING_SHARE * leeway and self.release >= track.arrive[leg + 1]
        if at_end and self._is_corner(leg + 1):
            return self._turn(speed, wrapped(track.headings[leg + 1] - pose.yaw))
        return self._turn(speed, error, curvature * min(speed, self.command.speed))

    def _is_corner(self, stop: int) -> bool:
        return stop < self.track.last and self.track.bend(stop) > SHARP

    def _turn(self, speed: float, error: float, curving: float = 0.0) -> Command:
        """Return the command that takes an error out of the heading, on top of `curving` rad/s."""
        if speed == 0 and abs(error) < _ALIGNED:
            return STOP
        top = self.track.vehicle.top_turn_rate
        rate = curving + math.copysign(self._approach(abs(error), 0.0, self._driving.turn_acceleration), error)
        return Command(speed, min(max(rate, -top), top))

    def _speed_to_stop(self, bends: Bends, leg: int, driven: float, near: float) -> float:
        """Return the speed from which the robot can come to rest within its release, and at its next halt."""
        if self.release <= self.track.depart[leg]:
            return 0.0
        released = self.track.distance_at(self.release)
        room = min(released, bends.next_halt(leg, released)) - driven
        if room <= (0.0 if self.command.speed else near):
            return 0.0
        return self._approach(room + near, 0.0, self._driving.acceleration)  # aiming at the place itself makes it creep

    def _speed_on_time(self, leg: int, driven: float, now: float, near: float) -> float:
        """Return the speed at which the robot closes up to its pace without passing it."""
        if self.clock < self.cleared:
            return math.inf
        track = self.track
        if not self.command.speed and now < (track.begins if track.allows_acceleration else track.depart[leg]):
            return 0.0
        distance, speed = self._pace.at(now)
        if speed < _STILL and distance - driven <= (0.0 if self.command.speed else near):
            return 0.0
        return self._approach(distance - driven + near, speed, self._driving.acceleration)

    def _speed_at_angle(self, angle: float, tolerance: float) -> float:
        """Return the speed at which the robot drifts its share of the tolerance while it turns by `angle`."""
        seconds = max(angle / self.track.vehicle.top_turn_rate, math.sqrt(angle / self._driving.turn_acceleration))
        drift = angle * (seconds + _SETTLING_PERIODS * self._driving.period) / 2
        return _DRIFT_SHARE * tolerance / drift if drift else math.inf

    def _approach(self, room: float, final: float, limit: float) -> float:
        """Return the speed at which to close up to a point that is `room` ahead and moves on at `final`."""
        braking = _BRAKING_SHARE * limit
        lead = braking * _SPARE_PERIODS * self._driving.period
        speed = math.sqrt(max((final + lead) ** 2 + 2 * braking * room, 0.0)) - lead
        settling = final + room / (_SETTLING_PERIODS * self._driving.period)
        return max(min(speed, settling) if room > 0 else max(speed, settling), 0.0)
