"""What is given to a robot that has a controller of its own, such as Nav2's.

Such a controller ignores times, cuts corners, and stops a little short of a path's end. So it is given one run at a
time: from where the robot is to the next sharp corner, wait or end of its release. A standing robot that faces another
way is first turned on the spot. What has been given stays given, whatever times a later plan has for it: it lies within
the release, which every plan must keep.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .bends import SHARP
from .driving import Driving
from .handover import driven, time_at
from .steering import STOP, Command, Driver, FloorPose
from .track import Track, wrapped

_LOOK_AHEAD = 3.0  # least seconds of driving that are released, since a controller slows near the end of its path
_REACH_SHARE = 0.7  # of the tolerance: how near to its end a path counts as driven, if the controller does not say
_EARLY = 0.5  # seconds by which a robot may pass a stop before its time, and not halt there
_WIDEST_RUN = math.pi / 2  # radians that one path may turn in all; one that came back would count as driven at once
_FACING = 0.3  # radians off its lane at which a robot is turned before it drives
_FACING_AT_END = 0.02  # and off its final heading
_SLOWING_TIME = 0.5  # seconds before a slower lane at which its speed applies, besides the time to brake
_SHORT = 1e-3  # metres
_SAME = 1e-4  # metres or radians


class Goal(NamedTuple):
    """A path through `corners` at up to `speed` m/s. With one corner the robot stands there and turns to its yaw."""

    corners: tuple[FloorPose, ...]
    speed: float

    @property
    def turns(self) -> bool:
        return len(self.corners) == 1

    def same_end(self, other: Goal | None) -> bool:
        if other is None or self.turns != other.turns:
            return False
        mine, theirs = self.corners[-1], other.corners[-1]
        return (abs(wrapped(mine.yaw - theirs.yaw)) if self.turns else math.dist(mine[:2], theirs[:2])) <= _SAME


class Feedback(NamedTuple):
    """What a controller says of itself.

    It is `busy` while it may hold a goal. It may have `reached` its last, and stops within `reach` metres of one.
    """

    busy: bool = False
    reached: Goal | None = None
    reach: float = 0.0


class PathDriver(Driver):
    """After each `steer`, `goal` is what the controller should be doing; None if it must stand.

    With no `feedback`, nothing tells when a turn has ended, so the controller is left to turn as it sees fit.
    """

    def __init__(self, track: Track, driving: Driving, now: float) -> None:
        self.feedback: Feedback | None = None
        self._given = -math.inf  # the time on the track up to which it has been given
        self._braking = False
        self.track = track
        super().__init__(track, driving, now)

    def start(self, track: Track, now: float) -> None:
        super().start(track, now)
        self._given = -math.inf
        self.goal: Goal | None = None
        self.stands_at: FloorPose | None = None  # where the plan has a robot that has no goal, but need not brake

    def follow(self, track: Track) -> None:
        given = self._given
        if given > -math.inf and not track.agrees_with(self.track, self.clock, given):
            self._given = time_at(track, driven(self.track, given))
        super().follow(track)

    def look_ahead(self, speed: float) -> float:
        return max(super().look_ahead(self.track.vehicle.speed), _LOOK_AHEAD)

    def rolling(self, now: float) -> bool:
        return self._busy or super().rolling(now)

    def at_rest(self, now: float) -> bool:
        """A robot that must stand is at rest also where a later plan has it only later."""
        return not (self._busy or self.goal) and super().at_rest(math.inf if self._braking else now)

    @property
    def _busy(self) -> bool:
        return self.feedback is not None and self.feedback.busy

    def advance(self, now: float, tolerance: float, near: float) -> None:
        """Move the clock to the nearest point of what was given, and to its end once the controller is done with it."""
        track, pose, time = self.track, self.pose(now), self.clock
        end = min(self._given, self.release)
        if pose and end > time:
            time = end if self._has_reached(pose, end, tolerance) else max(time, self._nearest(pose, end))
        time = max(time, min(track.depart[track.leg_at(time)], self.release, now))
        if pose:
            self.lost = math.dist(pose[:2], track.point_at(time)) > tolerance
        if not self.lost:
            self.clock = time

    def steer(self, now: float, tolerance: float, near: float, *, brake: bool) -> Command:
        pose, track, before = self.pose(now), self.track, self.goal
        self.goal, self.stands_at, self._braking = None, None, brake
        if pose is None or brake or self.lost:
            return STOP
        leg, reach = track.leg_at(self.clock), self._reach(tolerance)
        self.stands_at = FloorPose(*track.point_at(self.clock), track.heading_at(leg))
        self._given = max(min(self._given, self.release), self._end_of_run(now))
        drives = self._busy and before is not None and not before.turns
        if not drives and (heading := self._heading_to_take(pose, leg, reach, before)) is not None:
            self.goal = Goal((pose._replace(yaw=heading),), track.vehicle.speed)
        elif track.distance_at(self._given) > track.distance_at(self.clock):
            corners = (self.stands_at, *self._corners_ahead(leg))
            if drives or self.feedback is None or math.dist(pose[:2], corners[-1][:2]) > reach:
                self.goal = Goal(corners, self._speed_limit(leg))
        return STOP

    def _reach(self, tolerance: float) -> float:
        return min(self.feedback.reach, tolerance) if self.feedback else _REACH_SHARE * tolerance

    def _has_reached(self, pose: FloorPose, end: float, tolerance: float) -> bool:
        place, done = self.track.point_at(end), self.feedback.reached if self.feedback else None
        said_so = done and not done.turns and math.dist(done.corners[-1][:2], place) <= _SAME
        return not self._busy and math.dist(pose[:2], place) <= (tolerance if said_so else self._reach(tolerance))

    def _nearest(self, pose: FloorPose, end: float) -> float:
        """Return the time of the nearest point short of `end`, so that no dwell begins before the robot stands."""
        track, best = self.track, (math.inf, self.clock)
        limit = track.distance_at(end) - _SHORT
        for leg in range(track.leg_at(self.clock), track.last):
            if (room := limit - track.distances[leg]) <= 0:
                break
            along = min(track.offsets(leg, pose.x, pose.y)[0], track.lengths[leg], room)
            time = track.time_on(leg, along) if along > 0 else track.arrive[leg]
            best = min(best, (math.dist(pose[:2], track.point_at(time)), time))
        return best[1]

    def _end_of_run(self, now: float) -> float:
        """Return the time on the track at which the robot must next halt."""
        track, first = self.track, self.track.leg_at(self.clock)
        if first == track.last or track.rides[first] or self.release <= max(self.clock, track.depart[first]):
            return self.clock
        head_start = track.speeds[first] / (2 * self._driving.acceleration) if track.allows_acceleration else 0.0
        if self.clock <= track.depart[first] and now < max(track.begins, track.depart[first] - head_start):
            return self.clock
        lateness = now - max(self.clock, track.depart[first] - head_start)
        for stop in range(first + 1, track.last):
            lateness -= track.depart[stop] - track.arrive[stop]
            turned = abs(wrapped(track.headings[stop] - track.headings[first]))
            waits = track.depart[stop] > track.arrive[stop] and lateness < -_EARLY
            halts = waits or track.halts_at(stop) or track.bend(stop) > SHARP or turned > _WIDEST_RUN
            if halts or self.release <= track.depart[stop]:
                return min(self.release, track.arrive[stop])
        return min(self.release, track.arrive[track.last])

    def _corners_ahead(self, first: int) -> list[FloorPose]:
        track, corners = self.track, []
        for leg in range(first, track.last):
            corners.append(FloorPose(*track.point_at(min(self._given, track.arrive[leg + 1])), track.headings[leg]))
            if self._given <= track.depart[leg + 1]:
                break
        return corners

    def _heading_to_take(self, pose: FloorPose, leg: int, reach: float, before: Goal | None) -> float | None:
        """Return the heading to which the robot must turn on the spot now, if any."""
        track = self.track
        if self.feedback is None:
            return None
        if leg == track.last:
            heading, allowed = track.vehicle.final_heading, _FACING_AT_END
        else:
            dwells = self.release <= track.depart[leg] and any(visit.dwell for visit in track.visits[leg])
            halts = leg + 1 == track.last or track.bend(leg + 1) > SHARP
            needless = halts and math.dist(pose[:2], track.points[leg + 1]) <= reach
            heading, allowed = None if dwells or needless else track.headings[leg], _FACING
        if heading is None or (turn := Goal((pose._replace(yaw=heading),), 0.0)).same_end(self.feedback.reached):
            return None
        under_way = self._busy and turn.same_end(before)
        return heading if under_way or abs(wrapped(heading - pose.yaw)) > allowed else None

    def _speed_limit(self, first: int) -> float:
        """Return the speed of the slowest lane that the robot is on, or must be slowing for."""
        track, speed = self.track, self.track.speeds[first]
        ahead = track.distance_at(self.clock) + speed * (_SLOWING_TIME + speed / (2 * self._driving.acceleration))
        for leg in range(first + 1, track.last):
            if track.distances[leg] > ahead or track.depart[leg] >= self._given:
                break
            speed = min(speed, track.speeds[leg])
        return speed
