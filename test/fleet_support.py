"""The live fleet with no ROS, on a clock that the test moves."""

import itertools
import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from mapf_lra_ros import Edge, NoPlanError, Options, Roadmap, Vertex
from mapf_lra_ros.core.clock import SECOND
from mapf_lra_ros.core.stop_signal import StoppedError
from mapf_lra_ros.dispatch import planner_run
from mapf_lra_ros.dispatch.dispatcher import Dispatcher
from mapf_lra_ros.dispatch.fleet_state import FleetState
from mapf_lra_ros.dispatch.requests import Order, Request
from mapf_lra_ros.dispatch.settings import Settings
from mapf_lra_ros.dispatch.snapshot import no_transform
from mapf_lra_ros.dispatch.wall_clock import WallClock
from mapf_lra_ros.planning.anytime import live_revisions

QUICK = Options(delta=0.3, time_limit=20.0, threads=1)
START = 1_800_000_000 * SECOND  # a real date, at which float seconds are coarse


def lattice(columns=5, rows=3, pitch=2.0):
    """Return a grid whose vertex "c1" is in the third column and the second row."""
    at = {(x, y): f"{chr(97 + x)}{y}" for x in range(columns) for y in range(rows)}
    edges = [Edge(name, at[n]) for (x, y), name in at.items() for n in ((x + 1, y), (x, y + 1)) if n in at]
    return Roadmap([Vertex(name, (x * pitch, y * pitch)) for (x, y), name in at.items()], edges)


def line(names, no_wait=""):
    """Return a corridor with a vertex every two metres, named by one letter each."""
    vertices = [Vertex(name, (2.0 * i, 0.0), name in no_wait) for i, name in enumerate(names)]
    return Roadmap(vertices, [Edge(a, b) for a, b in itertools.pairwise(names)])


def go(name, start=None, goal=None, **more):
    return Order(name, start, goal, **more)


def place(schedule, name, moment):
    return schedule.plan[name].position_at(schedule.seconds(moment))


class Fleet(WallClock):
    """`reports` are what would be published. Every change of plan is checked to keep the committed motion.

    It is also the wall clock, on which each slice of the planner's work takes `slice_seconds` on any machine.
    """

    robots_are_on_time = True  # otherwise their follower checks each plan against what it has released

    def __init__(self, roadmap=None, transform=no_transform, **settings):
        self.time, self.reports, self.arrivals = START, [], []
        self.while_preparing = lambda: None
        self.wall_time, self.slice_seconds = 0.0, 0.01
        self.broken_promises = []
        self._settings, self._transform = Settings(**settings), transform
        self.start_planner(lattice() if roadmap is None else roadmap)

    def start_planner(self, roadmap):
        """Begin as a new planner process would, with a roadmap unless it is False."""
        self.state = FleetState(self._settings, self, lambda: self.time, self._transform)
        self.dispatcher = Dispatcher(self.state, wall=self)
        self.dispatcher.options = QUICK
        if roadmap:
            self.dispatcher.set_roadmap(roadmap, "map")

    def now(self):
        return self.wall_time

    def pause(self):
        self.let_pass(self.slice_seconds)

    def let_pass(self, seconds):
        self.wall_time += seconds

    def planner(self, problem, options, *, cancel, commitment, **more):
        """The real planner, with its time limit on this clock."""
        ends = self.now() + options.time_limit if options.time_limit >= 0 else math.inf

        def between_slices():
            self.pause()
            if cancel.is_set() or self.now() > ends:
                raise StoppedError
            return commitment()

        options = replace(options, time_limit=-1.0)
        return live_revisions(problem, options, cancel=cancel, commitment=between_slices, **more)

    def plan_slowly(self, seconds, let_pass):
        """Make each first plan take so long, if any robot has work. `let_pass` says on which clocks."""

        def planner(problem, options, *, commitment, **more):
            ends, has_work = self.now() + options.time_limit, any(a.stops or a.goal for a in problem.agents)
            for _ in range(round(seconds / self.slice_seconds) * has_work):
                let_pass(self.slice_seconds)
                if self.now() > ends:
                    raise NoPlanError("time is up")
                commitment()
            yield from Fleet.planner(
                self, problem, replace(options, time_limit=ends - self.now()), commitment=commitment, **more
            )

        self.planner = planner

    def counted_planning(self):
        return patch.object(planner_run, "live_revisions", self.planner)

    @property
    def schedule(self):
        return self.state.schedule

    def prepare(self, schedule, frame):
        self.while_preparing()

    def publish(self, report):
        old, new = self.reports[-1].schedule if self.reports else report.schedule, report.schedule
        ahead = np.linspace(0, self.state.settings.commit_horizon * SECOND, 11).round().astype(int).tolist()
        for name, robot in old.robots.items() if self.robots_are_on_time else ():
            same_track = name in new.robots and new.robots[name].track_id == robot.track_id
            moments = [report.stamp + offset for offset in ahead] if same_track else []
            if any(math.dist(place(old, name, t), place(new, name, t)) > 1e-7 for t in moments):
                self.broken_promises.append(name)
        self.reports.append(report)

    def publish_arrival(self, arrival):
        self.arrivals.append(arrival)

    def wait(self, seconds):
        self.time += round(seconds * SECOND)
        self.wall_time += max(seconds, 0.0)

    def submit(self, *orders, options=QUICK, **more):
        """Return the list that the reply will be put in."""
        replies = []
        self.dispatcher.submit(Request(orders, options, reply=replies.append, **more))
        return replies

    def work(self, dry_run=False):
        with self.counted_planning():
            self.dispatcher.work(dry_run)
        assert not self.broken_promises

    def ask(self, *orders, dry_run=False, **more):
        replies = self.submit(*orders, dry_run=dry_run, **more)
        self.work(dry_run)
        (reply,) = replies
        return reply

    def plan(self, *orders, **more):
        reply = self.ask(*orders, **more)
        assert reply.success, reply.message
        return reply.schedule.plan

    def lanes(self, close=(), reopen=()):
        replies = []
        self.dispatcher.set_lanes(close, reopen, replies.append)
        self.work()
        while not replies:
            self.keep_up(0.1)
        (reply,) = replies
        return reply

    def keep_up(self, seconds):
        """Let time pass with the dispatcher at work, as in the node."""
        for _ in range(round(seconds / 0.1)):
            self.wait(0.1)
            self.dispatcher.tick()
            self.work()

    def ends(self):
        return {route.name: route.vertices[-1] for route in self.schedule.plan.routes}


def station():
    """Return a dead end that leads from the junction j through d to the station s."""
    places = {"w": (-2, 0), "j": (0, 0), "e": (2, 0), "n": (0, 2), "d": (0, -2), "s": (0, -4)}
    return Roadmap([Vertex(*each) for each in places.items()], [*(Edge("j", end) for end in "wend"), Edge("d", "s")])


def made(fleet):
    return [(arrival.robot, arrival.vertex) for arrival in fleet.arrivals]
