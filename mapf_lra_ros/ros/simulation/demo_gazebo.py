"""The demo's Gazebo: its server, and its window where there is a screen."""

from __future__ import annotations

import os
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ...core.errors import SolverError
from ...gazebo.installation import find_gazebo, has_screen
from .bringup import write_scenario_world
from .child_process import ChildProcess

_POLL = 0.1  # seconds
_LONGEST_OPENING = 120.0  # seconds for which the robots wait for the window
_BEYOND_LOOPBACK = ("GZ_RELAY", "GZ_TRANSPORT_IMPLEMENTATION")


class DemoGazebo:
    """The world stays paused, for the simulator node to step. Its processes end when `stack` is closed."""

    def __init__(self, scenario: str | Path, folder: Path, stack: ExitStack, show: Callable[[str], None]) -> None:
        for name in _BEYOND_LOOPBACK:
            os.environ.pop(name, None)
        os.environ.update(GZ_IP="127.0.0.1", GZ_PARTITION=f"mapf_lra_demo_{uuid.uuid4().hex}")
        self._gazebo, self._folder, self._stack, self._show = find_gazebo(), folder, stack, show
        world, _ = write_scenario_world(scenario, folder, stepped=True)
        show(f"starting Gazebo {self._gazebo.version} on loopback, GZ_PARTITION={os.environ['GZ_PARTITION']}")
        self._server = self._start("Gazebo", self._gazebo.server(world, running=False))
        self._window: ChildProcess | None = None

    def _start(self, name: str, command: list[str]) -> ChildProcess:
        child = ChildProcess(name, command, self._folder, self._gazebo.environment)
        self._stack.callback(child.end)
        return child

    def open_window(self) -> None:
        """Return once it shows the world, so that nothing is missed, or once it is clear that it will not."""
        if not has_screen():
            self._show("there is no screen, as DISPLAY is not set, so Gazebo runs with no window")
            return
        self._window = self._start("window", self._gazebo.window())
        waiting, deadline = self._start("waiting", self._gazebo.wait_for_window()), time.monotonic() + _LONGEST_OPENING
        while self._window and not waiting.has_ended and time.monotonic() < deadline:
            time.sleep(_POLL)
            self.check()
        waiting.end()

    def check(self) -> None:
        """Closing the window ends the demo, as Ctrl-C does. If the window fails, the demo goes on without it."""
        if self._server.has_ended:
            raise SolverError(f"Gazebo ended early: {self._server.last_line}")
        if self._window and self._window.has_ended:
            if not self._window.has_failed:
                raise KeyboardInterrupt
            self._show(f"Gazebo's window failed, so the demo goes on without it: {self._window.last_line}")
            self._window = None
