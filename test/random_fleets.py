"""A seeded sequence of random events in the life of a fleet, and a model of what must hold throughout."""

import itertools
import math
import random
from collections import Counter
from dataclasses import replace

from driven_fleet import DrivenFleet
from fleet_support import go

from mapf_lra_ros import Edge, InputError, Options, Roadmap, Stop, Vertex
from mapf_lra_ros.core.pose import Pose
from mapf_lra_ros.dispatch.lane_map import Lane
from mapf_lra_ros.dispatch.obstacles import Disk
from mapf_lra_ros.dispatch.requests import Request, Status
from mapf_lra_ros.execution.driving import MARGIN_M, Driving
from mapf_lra_ros.execution.handover import driven
from mapf_lra_ros.execution.steering import STOP, FloorPose

NAMES = ("r1", "r2", "r3", "r4")
STRANGER = "nobody"  # is never in the fleet
PITCH = 1.0  # metres
ENTERED = 0.1  # metres along a lane at which a robot has clearly entered it
SET_OUT = 0.015  # and at which it may count as being on it already
BESIDE = 0.05  # metres from a lane within which a robot is on it
NOTICED = 5.0  # seconds within which an obstacle must be heeded
LONGEST_FINISH = 200.0  # seconds after the last event by which every robot must have arrived


def _grid(columns, rows):
    places = {f"{chr(97 + x)}{y}": (x * PITCH, y * PITCH) for x in range(columns) for y in range(rows)}
    pairs = [(a, b) for a, b in itertools.combinations(places, 2) if math.dist(places[a], places[b]) < 1.01 * PITCH]
    return places, [Edge(*pair) for pair in pairs]


def corridor(rng):
    places, edges = _grid(5, 1)
    for x in rng.sample(range(1, 4), rng.randint(0, 2)):
        places[f"bay{x}"] = (x * PITCH, PITCH)
        edges.append(Edge(f"{chr(97 + x)}0", f"bay{x}"))
    return places, edges, ()


def dead_ends(rng):
    places, edges = _grid(3, 3)
    return places, [edge for edge in edges if edge.start[0] == edge.end[0] or edge.start[1] == "1"], ()


def one_way(rng):
    places, _ = _grid(3, 2)
    ring = ["a0", "b0", "c0", "c1", "b1", "a1", "a0"]
    places["spur"] = (3 * PITCH, 0.0)
    across = [Edge("b0", "b1", one_way=rng.random() < 0.5), Edge("c0", "spur", one_way=rng.random() < 0.3)]
    return places, [Edge(a, b, one_way=True) for a, b in itertools.pairwise(ring)] + across, ()


def no_wait(rng):
    places, edges = _grid(4, 2)
    return places, edges, rng.sample(sorted(places), 3)


def close_vertices(rng):
    """Robots of radius 0.25 m on neighbouring columns may be within the margin, or overlap."""
    places, edges = _grid(4, 2)
    xs = list(itertools.accumulate((rng.choice([0.3, 0.55, 0.58, PITCH]) for _ in range(3)), initial=0.0))
    return {name: (xs[ord(name[0]) - 97], y) for name, (_, y) in places.items()}, edges, ()


def narrow_and_slow(rng):
    places, edges = _grid(3, 3)
    limits = [{}, {}, {"max_radius": 0.3}, {"speed_limit": 0.5}]
    skewed = {name: (x + rng.uniform(-0.15, 0.15), y + rng.uniform(-0.15, 0.15)) for name, (x, y) in places.items()}
    return skewed, [replace(edge, **rng.choice(limits)) for edge in edges], ()


def zones_and_doors(rng):
    places, edges = _grid(4, 2)
    rules = [{}, {}, {"zones": ("aisle",)}, {"zones": ("hall",)}, {"delay": 1.0}, {"delay": 2.0, "device": "door"}]
    zoned = {name: {"zones": (rng.choice(["aisle", "hall"]),)} for name in rng.sample(sorted(places), 2)}
    return places, [replace(edge, **rng.choice(rules)) for edge in edges], (), zoned


def three_levels(rng):
    """The levels lie above each other. A lift serves them all, and a ramp may join the lower two."""
    floor, lanes = _grid(2, 2)
    lift = {"zones": ("lift",), "device": rng.choice(["lift", "lift", None])}
    places, edges, labels = {}, [], {}
    for level in "123":
        places |= {f"{name}/{level}": at for name, at in {**floor, "cabin": (-1.5 * PITCH, 0.0)}.items()}
        labels |= {f"{name}/{level}": {"level": level} for name in floor}
        labels[f"cabin/{level}"] = {"level": level, "zones": ("lift",)}
        edges += [Edge(f"{lane.start}/{level}", f"{lane.end}/{level}") for lane in lanes]
        edges.append(Edge(f"a0/{level}", f"cabin/{level}", delay=1.0, **lift))
    edges += [Edge(f"cabin/{a}", f"cabin/{b}", duration=1.0, **lift) for a, b in ("12", "23")]
    if rng.random() < 0.5:
        places |= {"top/2": (3 * PITCH, 0.0), "corner/2": (3 * PITCH, PITCH)}
        labels |= {name: {"level": "2"} for name in ("top/2", "corner/2")}
        edges += [Edge("b0/1", "top/2", duration=4.0), Edge("top/2", "corner/2"), Edge("corner/2", "b1/2")]
    return places, edges, (), labels


SITES = (corridor, dead_ends, one_way, no_wait, close_vertices, narrow_and_slow, zones_and_doors, three_levels)


def _named_in(message):
    return [name for name in (*NAMES, STRANGER) if name in message] or [""]


class RandomFleet(DrivenFleet):
    """`run` returns the faults. Events also come while the dispatcher plans, as from the node's other thread.

    A robot is put on the floor when a plan first holds it, and taken off when a plan first lacks it.
    """

    def __init__(self, seed, events=16):
        self.rng = rng = random.Random(seed)
        site = SITES[seed % len(SITES)]
        self.places, self.all_edges, self.no_wait, *labels = site(rng)
        self.labels = labels[0] if labels else {}
        self.outages = {}  # when each device that is out of order works again
        self.edges = self.all_edges
        mixed = site is narrow_and_slow or (site is not close_vertices and rng.random() < 0.3)
        own = {name: {"radius": rng.choice([0.15, 0.25, 0.4]), "speed": rng.choice([0.6, 1.0])} for name in NAMES}
        self.speeds = [None] * 4 + [0.4, 0.6, 1.0] if seed % 5 == 4 and not mixed else []  # that orders may state
        self.log, self.faults, self.tally = [], [], Counter()
        self.obstacles = {}  # when each was put down, and once it must be heeded, how far each robot was released
        self.work_of = {}  # the stops that each robot has yet to announce, by the order that gave them
        self.stays = {}  # the vertex that each robot was last on, from when and until when
        self.may_stand = self.lost_an_edge = self.planner_died = False
        super().__init__(
            dict.fromkeys(NAMES, next(iter(self.places))),
            self._roadmap(),
            delay_probability=rng.choice([0.0, 0.1, 0.3]),
            seed=seed,
            driving=Driving(period=0.1),
            speed=1.0,
            turn_rate=2.0,
            restart_lateness=rng.choice([0.5, 3.0, -1.0]),
            stall_timeout=rng.choice([3.0, 3.0, 15.0]),
            idle_robots=rng.choice(["stay", "make_way"]),
            **rng.choice([{}, {}, {"acceleration": 1.0, "turn_acceleration": 3.0}]),
            robots=NAMES,
            own=own if mixed else {},
        )
        for name in NAMES:
            self._take_off_floor(name)
        self.start_planner(self.roadmap)
        self.options = self.dispatcher.options = Options(delta=rng.choice([0.1, 1.0, 9.0]), time_limit=1.6, threads=1)
        self.delivery, self.slice_seconds = rng.choice([0.0, 0.2]), 0.1
        self.answers = {}  # the replies to each request
        self.closed, self.forbidden, self.already_on = set(), set(), set()
        self.pushed, self.dies_in_a_hold, self.planner_returns = False, False, None
        self.hold_ups = {}  # when each robot that is held up goes on
        gaps = [0.0] * 2 + [rng.choice([0.0, 0.1, rng.uniform(0.2, 1.5), rng.uniform(1.0, 4.0)]) for _ in range(events)]
        kinds, weights = zip(*self.EVENTS.items())
        self.simulator.building.devices.lateness = rng.choice([0.0, 5.0]) if labels else 0.0
        self.agenda = list(zip(itertools.accumulate(gaps), ["join"] * 2 + rng.choices(kinds, weights, k=events)))

    def run(self):
        while self.agenda or self.hold_ups or self.outages or self.planner_returns or self.dispatcher.unanswered:
            self._live()
        self.obstacles = {}
        self.dispatcher.set_obstacles([])
        for _ in range(15):  # so that the follower and the dispatcher see the last event
            self._live()
        deadline = self.simulator.time + LONGEST_FINISH
        calm = 0  # steps since the fleet last drove. Dwells, arrivals and a way out of a lift may still come
        while calm < (50 if any(self.work_of.values()) else 15) and self.simulator.time < deadline:
            self._live()
            calm = 0 if self.follower.standing or not self.all_have_arrived() else calm + 1
        self._check_the_end()
        return self.faults

    def _live(self):
        self.step()
        if self.dispatcher.unanswered:
            with self.counted_planning():
                self.dispatcher.work()
                self.dispatcher.work(dry_run=True)

    def step(self):
        before = {name: self.bodies[name].pose for name in self.on_floor}
        super().step()
        self._check_lanes(before)
        self._check_obstacles(before)
        self._note_stays()
        now = self.simulator.time
        for name in [name for name, until in self.hold_ups.items() if until <= now]:
            self.bodies[name].stopped = False
            del self.hold_ups[name]
        self.outages = {device: until for device, until in self.outages.items() if until > now}
        self.simulator.building.devices.out_of_order = set(self.outages)
        if self.planner_returns and self.planner_returns <= now and not self.dispatcher.unanswered:
            self.planner_returns = None
            self.start_planner(self._roadmap())
            self.dispatcher.options = self.options
            self._report_to_planner()
        if self.dies_in_a_hold and self.follower.holding:
            self.kill_planner()
        if not self.planner_returns:
            self.dispatcher.tick()
        while self.agenda and self.agenda[0][0] <= now and not self.planner_returns:
            getattr(self, self.agenda.pop(0)[1])()

    def publish(self, report):
        if self.planner_returns:
            return
        super().publish(report)
        schedule = report.schedule
        routes = "; ".join(f"{route.name}: {' '.join(route.vertices)}" for route in schedule.plan.routes)
        self._note(f"  {report.status.name} {report.message} [{routes}]")
        if report.status == Status.WITHDRAWN and not schedule.robots:  # and all work with it
            self.may_stand, self.work_of = True, {}
        self.tally["plans round a stalled robot"] += bool(schedule.stalled and schedule.revision == 1)
        if report.status == Status.ERROR:
            self._fault(f"error: {report.message}")
        if report.success:
            for name in self.on_floor - set(schedule.robots):
                self._take_off_floor(name)
            for name in sorted(set(schedule.robots) - self.on_floor):
                (place,), (storey,) = schedule.lane_map.floors_and_storeys(schedule.plan[name].positions[:1])
                self.bodies[name].pose = FloorPose(*place.tolist(), self.rng.uniform(-3, 3))
                self.simulator.building.levels[name] = (schedule.lane_map.levels or [""])[round(storey)]
                self.on_floor.add(name)
            for name, robot in schedule.robots.items():
                work = [*robot.stops, *([Stop(robot.goal)] if robot.goal else [])]
                self.work_of.setdefault((name, robot.order_id), work)
            if schedule.robots and schedule.margin_m != MARGIN_M:
                self._fault(f"margin: the plan states {schedule.margin_m} m")

    def publish_arrival(self, arrival):
        name, now = arrival.robot, self.simulator.time
        self._note(f"  {name} has been at {arrival.vertex}")
        self.tally["arrivals"] += 1
        work = self.work_of[name, self.state.snapshot().done[name].order_id]
        stop = work.pop(0) if work else None
        came, left = self.stays.get((name, arrival.vertex), (0.0, -math.inf))
        if stop is None or (stop.at, len(work)) != (arrival.vertex, arrival.remaining):
            self._fault(f"arrival: {arrival} is announced where {stop} is due")
        elif self.follower.drivers and not self.pushed and (left < now - 1.0 or left - came < stop.dwell - 0.25):
            self._fault(
                f"arrival: {name} was on {stop.at} from {came:.1f} to {left:.1f} s, for a dwell of {stop.dwell} s"
            )

    def _take_off_floor(self, name):
        body = self.bodies[name]
        body.pose, body.velocity, body.command = FloorPose(100.0 * NAMES.index(name), -100.0, 0.0), STOP, STOP
        self.on_floor.discard(name)

    def _roadmap(self):
        vertices = [Vertex(v, at, v in self.no_wait, **self.labels.get(v, {})) for v, at in self.places.items()]
        return Roadmap(vertices, self.edges)

    def _level(self, vertex):
        return self.labels.get(vertex, {}).get("level", "")

    def _is_on_level_of(self, name, vertex):
        return self.simulator.building.levels[name] == self._level(vertex)

    # Events

    EVENTS = {  # noqa: RUF012
        "goal": 30,
        "stops": 10,
        "make_way": 2,
        "obstacle": 8,
        "break_down": 5,
        "join": 12,
        "park": 7,
        "leave": 4,
        "close": 14,
        "reopen": 7,
        "hold_up": 10,
        "change_roadmap": 4,
        "bad_roadmap": 1,
        "cancel": 2,
        "dry_run": 2,
        "push": 2,
        "kill_planner": 1,
        "kill_planner_in_a_hold": 2,
    }

    def goal(self, dry_run=False):
        names = self._staying()
        if names:
            chosen = self.rng.sample(names, self.rng.choice([1, 1, len(names)]))
            self._ask(*(go(name, goal=self._vertex()) for name in chosen), dry_run=dry_run)
        else:
            self.join()

    def stops(self):
        places = [self._vertex() for _ in range(self.rng.randint(1, 3))]
        stops = tuple(Stop(at, 0.0 if at in self.no_wait else self.rng.choice([0.0, 2.0])) for at in places)
        self._ask(go(self._robot(), goal=self.rng.choice([None, self._vertex()]), stops=stops))

    def make_way(self):
        self._ask(go(self._robot(), makes_way=True))

    def obstacle(self):
        """Put one down, and perhaps take the others away."""
        x, y = (at + self.rng.uniform(-0.5, 0.5) for at in self.places[self._vertex()])
        kept = self.obstacles if self.rng.random() < 0.5 else {}
        self.obstacles = kept | {Disk("box", (x, y), 0.15): (self.simulator.time, {})}
        self._note(f"obstacles {list(self.obstacles)}")
        self.dispatcher.set_obstacles(list(self.obstacles))

    def break_down(self):
        devices = sorted({edge.device for edge in self.all_edges} - {None})
        if devices and self.rng.random() < 0.7:
            self.outages[self.rng.choice(devices)] = self.simulator.time + self.rng.uniform(5.0, 30.0)
            self._note(f"out of order until {self.outages}")
        else:
            self.hold_up(20.0)

    def dry_run(self):
        self.goal(dry_run=True)

    def join(self):
        asked = {order.name for request in self.dispatcher.unanswered for order in request.orders}
        if absent := sorted(set(NAMES) - self.on_floor - asked):
            start = self._vertex()
            level = self._level(start) or None
            if self.rng.random() < 0.3:  # on a lane, or beside one
                start = Pose(tuple(x + self.rng.choice([0.0, self.rng.uniform(-0.6, 0.6)]) for x in self.places[start]))
            self._ask(
                go(self.rng.choice(absent), start, self._vertex() if self.rng.random() < 0.8 else None, level=level)
            )

    def park(self):
        self._ask(go(self._robot(), park=True))

    def leave(self):
        self._ask(go(self._robot(), leave=True))

    def cancel(self):
        for request in self.dispatcher.unanswered[-1:]:
            if request.orders:
                self._note("cancel")
                self.dispatcher.cancel(request)

    def close(self):
        in_use = [pair for route in self.schedule.plan.routes for pair in itertools.pairwise(route.vertices)]
        directions = sorted(self._directions())
        directions = [(a, b) for a, b in directions if self._level(a) == self._level(b)]
        a, b = self.rng.choice([pair for pair in in_use if pair in directions] or directions)
        lane = Lane(a, b, one_way=self.rng.random() < 0.2)
        self.closed |= {(a, b)} if lane.one_way else {(a, b), (b, a)} & set(directions)
        self._set_lanes([lane], [])

    def reopen(self):
        if self.closed:
            a, b = self.rng.choice(sorted(self.closed))
            self.closed -= {(a, b), (b, a)}
            self.forbidden &= self.closed
            self._set_lanes([], [Lane(a, b)])

    def hold_up(self, longest=8.0):
        name = self.rng.choice(sorted(self.on_floor) or NAMES)
        self.bodies[name].stopped, self.hold_ups[name] = True, self.simulator.time + self.rng.uniform(1.0, longest)
        self._note(f"{name} is held up until {self.hold_ups[name]:.1f}")

    def change_roadmap(self):
        dropped = self.rng.choice([None, *self.all_edges])
        self.edges = [edge for edge in self.all_edges if edge is not dropped]
        self.lost_an_edge |= dropped is not None
        self.closed &= self._directions()
        self.forbidden &= self.closed
        self._note(f"roadmap without {dropped}")
        self.dispatcher.set_roadmap(self._roadmap(), "map")

    def bad_roadmap(self):
        self.dispatcher.refuse_roadmap(InputError("the roadmap is empty"))

    def push(self):
        """Move a robot off its path, where no other could be blamed for hitting it."""
        name = self.rng.choice(sorted(self.on_floor) or NAMES)
        body = self.bodies[name]
        if all(math.dist(body.pose[:2], self.bodies[other].pose[:2]) > 2.0 for other in self.on_floor - {name}):
            body.pose, self.pushed = body.pose._replace(x=body.pose.x + 0.12, y=body.pose.y - 0.12), True
            self._note(f"{name} is pushed")

    def kill_planner_in_a_hold(self):
        self.dies_in_a_hold = True

    def kill_planner(self):
        self.dies_in_a_hold = False
        self.planner_returns = self.simulator.time + self.rng.choice([1.0, 8.0])
        self.closed, self.forbidden, self.obstacles, self.work_of, self.may_stand = set(), set(), {}, {}, True
        self.planner_died = True
        self._note("the planner dies")
        self.dispatcher.close()

    def _vertex(self):
        return self.rng.choice(sorted(self.places))

    def _robot(self):
        return self.rng.choice(self._staying() or [STRANGER])

    def _staying(self):
        leaving = {order.name for request in self.dispatcher.unanswered for order in request.orders if order.leave}
        return sorted(self.on_floor - leaving)

    def _directions(self):
        return {(e.start, e.end) for e in self.edges} | {(e.end, e.start) for e in self.edges if not e.one_way}

    def _ask(self, *orders, dry_run=False):
        if self.speeds:
            orders = tuple(o if o.leave else replace(o, speed=self.rng.choice(self.speeds)) for o in orders)

        def check(report):
            robots = report.schedule.robots
            for order in orders if report.success else ():
                if (order.name in robots) == order.leave:
                    self._fault(f"answer: {order} succeeded, but the fleet is {list(robots)}")
                elif order.replaces_work:
                    robot = robots[order.name]
                    work, asked = ([*(stop.at for stop in each.stops), each.goal] for each in (robot, order))
                    if list(filter(None, work)) != list(filter(None, asked)):
                        self._fault(f"answer: {order} succeeded, but its work is {work}")

        wishes = [" ".join(f"{key}={value}" for key, value in vars(order).items() if value) for order in orders]
        reply = self._expect_answer(f"{'dry run' if dry_run else 'request'} {wishes}", check)
        self.dispatcher.submit(Request(orders, self.options, dry_run, reply))

    def _set_lanes(self, close, reopen):
        asked = set(self.closed)

        def check(report):
            for lane in (self.closed & asked) - self.forbidden if report.success else ():
                self.forbidden.add(lane)
                self.already_on |= {(name, lane) for name in self.on_floor if self._is_on(lane, name)}

        self.dispatcher.set_lanes(close, reopen, self._expect_answer(f"close {close}, reopen {reopen}", check))

    # What must hold

    def _expect_answer(self, request, check):
        number = len(self.answers)
        self.answers[number] = []
        self._note(f"#{number} {request}")

        def reply(report):
            self.answers[number].append(report)
            self.tally[report.status.name] += 1
            self._note(f"#{number} is answered {report.status.name}, success {report.success}: {report.message}")
            if report.status == Status.ERROR:
                self._fault(f"error: {report.message}")
            if report.status == Status.INVALID and not any(name in request for name in _named_in(report.message)):
                self._fault(f"answers: #{number} is refused for a robot that it does not name: {report.message}")
            check(report)

        return reply

    def _is_on(self, lane, name):
        """Tell whether a robot has just set out on a lane. One whose route begins there need not be as far."""
        robot = self.schedule.robots.get(name)
        return (0.0 if robot and robot.ramp else SET_OUT) < self._along(lane, self.bodies[name].pose) < ENTERED

    def _along(self, lane, pose):
        """Return the metres that a pose is along a lane, or NaN if it is beside it."""
        begin, end = (complex(*self.places[vertex]) for vertex in lane)
        offset = (complex(pose.x, pose.y) - begin) * abs(end - begin) / (end - begin)
        return offset.real if abs(offset.imag) < BESIDE else math.nan

    def _check_lanes(self, before):
        for lane, name in itertools.product(sorted(self.forbidden), sorted(before)):
            enters = self._along(lane, before[name]) < ENTERED <= self._along(lane, self.bodies[name].pose)
            if enters and self._is_on_level_of(name, lane[0]):
                if (name, lane) not in self.already_on:
                    self._fault(f"closed lane: {name} enters {lane}")
                self.already_on.discard((name, lane))

    def _note_stays(self):
        now = self.simulator.time
        for name, (vertex, place) in itertools.product(self.on_floor, self.places.items()):
            if math.dist(self.bodies[name].pose[:2], place) < 0.08 and self._is_on_level_of(name, vertex):
                came, left = self.stays.get((name, vertex), (now, now))
                self.stays[name, vertex] = came if left > now - 0.15 else now, now

    def _check_obstacles(self, before):
        """No robot drives into an obstacle, but for what was released to it before that could be heeded."""
        for disk, (put_down, released) in self.obstacles.items():
            heeded = disk in self.schedule.obstacles and self.follower.plan_key[0] == self.schedule.plan_id
            for name, driver in self.follower.drivers.items():
                track = name, driver.track.id
                if name in before and (heeded or self.simulator.time > put_down + NOTICED):
                    free = released.setdefault(track, driven(driver.track, driver.release))
                    was, now = (math.dist(pose[:2], disk.position) for pose in (before[name], self.bodies[name].pose))
                    nearing = now < min(was - 0.02, disk.radius + self.bodies[name].radius)
                    if nearing and driven(driver.track, driver.clock) > free + 0.05:
                        self._fault(f"obstacle: {name} drives into {disk}")
                        released[track] = math.inf

    def _stands_for_a_stated_reason(self):
        """Tell whether the fleet waits for a robot that was pushed, and the planner has said why it cannot help."""
        refused = self.reports and self.reports[-1].status in (Status.INVALID, Status.INFEASIBLE, Status.NO_PLAN)
        return self.pushed and refused and self.follower.standing and not self.follower.holding

    def _check_the_end(self):
        self.faults += [f"contact: {contact}" for contact in self.simulator.contacts.values()]
        if not (self.pushed or self.lost_an_edge):  # the simulator knows only the first roadmap
            self.faults += [f"breach: {breach}" for breach in self.simulator.building.breaches.values()]
        self.faults += [f"answers: #{n} got {len(replies)}" for n, replies in self.answers.items() if len(replies) != 1]
        self.faults += [
            f"jump: {name} was sent a plan that changes its committed motion" for name in self.broken_promises
        ]
        orphaned = self.planner_died and self.gave_up  # on a refused plan that no planner was there to replace
        if self.ever_lost and not (self.pushed or orphaned):
            self._fault("lost: the follower found a robot off its path")
        if self.stood and not (self.pushed or self.may_stand):
            self._fault("stop: the whole fleet stood, though no robot was lost")
        self.tally["plans refused by the follower"] += len(self.refusals)
        if self._stands_for_a_stated_reason():
            self.tally["left standing with a reason"] += 1
            return
        if self.follower.standing or not self.all_have_arrived():
            self._fault("stuck: the fleet never comes to the end of its plan")
        last_plan = next((report.message for report in reversed(self.reports) if report.success), "")
        for name, robot in self.schedule.robots.items():
            if self.work_of.get((name, robot.order_id)) or (robot.goal and self.distance_to(name, robot.goal) > BESIDE):
                self.tally["cut off"] += 1
                if name not in last_plan:
                    self._fault(f"stuck: {name} has not done its work, and no reason was given")
        self.tally["restarts"] += self.holds

    def _note(self, text):
        self.log.append(f"{self.simulator.time:6.1f} {text}")

    def _fault(self, text):
        self._note(f"FAULT {text}")
        self.faults.append(text)
