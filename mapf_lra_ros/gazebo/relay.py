"""Steps a paused Gazebo world for another process. It runs in a Python that has Gazebo's bindings, and by its path.

Each line in and out is JSON. The first line in names the world's topics, and is answered once every robot is heard.
Each later one holds a speed and a turn rate for each robot, and is answered one period of simulated time later. An
answer has each robot's x, y, yaw, speed and turn rate, and the pairs of shapes that have touched since the last. It
ends with its input, so with none it only shows that the bindings are there.
"""

from __future__ import annotations

import json
import math
import os
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, TextIO

# The suffixes of gz.transport and gz.msgs in Jetty and later, Ionic, and Harmonic.
_SUFFIXES = (("", ""), ("14", "11"), ("13", "10"))
_POLL = 0.1  # seconds
_PATIENCE = 1  # seconds for a reply from Gazebo, which can be lost although it obeys


class _Bindings:
    def __init__(self) -> None:
        for transport, self._suffix in _SUFFIXES:
            with suppress(ImportError):
                self.message("odometry", "Odometry")
                self.make_node = import_module(f"gz.transport{transport}").Node
                return
        sys.exit("this Python has no gz.transport and gz.msgs")

    def message(self, module: str, name: str) -> Any:
        return getattr(import_module(f"gz.msgs{self._suffix}.{module}_pb2"), name)


def _start_clock(gz: _Bindings, service: str) -> TextIO:
    """Return a pipe that takes times in nanoseconds, up to which the world is then run. They must rise.

    The requests are made by a process of their own. A request holds the GIL, and its reply comes on the thread that
    would be waiting for the GIL to deliver odometry.
    """
    reading, writing = os.pipe()
    if os.fork():
        os.close(reading)
        return os.fdopen(writing, "w", buffering=1)
    os.close(writing)
    node, control, boolean = (
        gz.make_node(),
        gz.message("world_control", "WorldControl"),
        gz.message("boolean", "Boolean"),
    )
    for line in os.fdopen(reading):
        sec, nsec = divmod(int(line), 10**9)
        node.request(service, control(run_to_sim_time={"sec": sec, "nsec": nsec}), control, boolean, 1000 * _PATIENCE)
    os._exit(0)


class _World:
    def __init__(self, gz: _Bindings, setup: dict[str, Any]) -> None:
        self._clock = _start_clock(gz, setup["control"])  # before this process has any thread
        self._period_ns, self._now_ns = setup["period_ns"], 0
        node = self._node = gz.make_node()
        self._twist = gz.message("twist", "Twist")
        self._news = threading.Condition()
        self._odometry: list[Any] = [None] * len(setup["robots"])
        self._touched: set[tuple[str, str]] = set()
        self._wheels = [node.advertise(commands, self._twist) for commands, _ in setup["robots"]]
        for number, (_, odometry) in enumerate(setup["robots"]):
            node.subscribe(gz.message("odometry", "Odometry"), odometry, partial(self._take_odometry, number))
        node.subscribe(gz.message("contacts", "Contacts"), setup["contacts"], self._take_contacts)

    def _take_odometry(self, number: int, message: Any) -> None:
        with self._news:
            self._odometry[number] = message
            self._news.notify()

    def _take_contacts(self, message: Any) -> None:
        with self._news:
            self._touched.update((each.collision1.name, each.collision2.name) for each in message.contact)

    def _run_a_period(self, patience: float | None) -> bool:
        """Tell whether every robot has reported the end of the period in time."""
        self._now_ns += self._period_ns
        print(self._now_ns, file=self._clock)
        with self._news:
            return self._news.wait_for(lambda: all(_time_ns(each) >= self._now_ns for each in self._odometry), patience)

    def connect(self) -> None:
        """What is sent before the other side has connected is lost, so run on until every robot is heard."""
        while not all(wheels.has_connections() for wheels in self._wheels):
            time.sleep(_POLL)
        while not self._run_a_period(2 * _PATIENCE):
            pass

    def step(self, commands: list[list[float]]) -> None:
        for wheels, (speed, turn) in zip(self._wheels, commands):
            wheels.publish(self._twist(linear={"x": speed}, angular={"z": turn}))
        self._run_a_period(None)

    def report(self) -> dict[str, Any]:
        with self._news:
            touched, self._touched = sorted(self._touched), set()
            return {"robots": [_state(message) for message in self._odometry], "touched": touched}


def _time_ns(odometry: Any) -> int:
    return odometry.header.stamp.sec * 10**9 + odometry.header.stamp.nsec if odometry else 0


def _state(odometry: Any) -> list[float]:
    place, q = odometry.pose.position, odometry.pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    return [place.x, place.y, yaw, odometry.twist.linear.x, odometry.twist.angular.z]


def _end_with(parent: int) -> None:
    """The end of the input is not seen while Gazebo is waited for."""
    while os.getppid() == parent:
        time.sleep(_POLL)
    os._exit(0)


def _main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Gazebo's libraries print
    parent, gz = os.getppid(), _Bindings()
    if setup := sys.stdin.readline():
        world = _World(gz, json.loads(setup))
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
        world.connect()
        print(json.dumps(world.report()), file=answers, flush=True)
        for line in sys.stdin:
            world.step(json.loads(line))
            print(json.dumps(world.report()), file=answers, flush=True)
    os._exit(0)  # the transport's threads would call into an interpreter that is being torn down


if __name__ == "__main__":
    _main()
