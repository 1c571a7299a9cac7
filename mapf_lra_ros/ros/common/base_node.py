"""What every node of this package is: a node that can be closed, and that says when it is compiling."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Header

from ...core.compile_events import on_first_compile
from .qos import RELIABLE

DIAGNOSTICS_PERIOD = 1.0  # wall-clock seconds, as is usual in ROS
WALL_CLOCK = Clock(clock_type=ClockType.STEADY_TIME)  # for timers that must go on while a simulation is paused
_COMPILING = "compiling kernels; this can take a few minutes, and happens only once (see `mapf-lra compile`)"


class BaseNode(Node):
    """Every parameter that the node was given is declared as it came, so that a mistyped name can be noticed."""

    def __init__(self, name: str, *, allow_undeclared_parameters: bool = False) -> None:
        super().__init__(
            name,
            allow_undeclared_parameters=allow_undeclared_parameters,
            automatically_declare_parameters_from_overrides=True,
        )

    def stop_robots(self) -> None:
        """Send zero to the robots that this node drives, if any. It is called before Ctrl-Z suspends the process."""

    def close(self) -> None:
        """Send the last messages. It is called once, on the thread that spins, however the node ends."""
        self.stop_robots()

    @cached_property
    def _diagnostics(self) -> Publisher:
        return self.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)

    def publish_diagnostics(self, status: DiagnosticStatus) -> None:
        status.name, status.hardware_id = f"{self.get_fully_qualified_name()}: fleet", "none"
        header = Header(stamp=self.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))

    def load_kernels(self, warm_up: Callable[[], None]) -> None:
        """Call `warm_up`. If that has to compile, say so in the log, and on `/diagnostics` for as long as it lasts."""
        done = threading.Event()

        def report() -> None:
            self.get_logger().info(_COMPILING)
            while not done.is_set():
                self.publish_diagnostics(DiagnosticStatus(level=DiagnosticStatus.WARN, message=_COMPILING))
                done.wait(DIAGNOSTICS_PERIOD)

        reporter = threading.Thread(target=report, name="mapf-lra-compiling", daemon=True)
        try:
            with on_first_compile(reporter.start):
                warm_up()
        finally:
            done.set()
        if reporter.ident:
            reporter.join()
            self.publish_diagnostics(DiagnosticStatus(level=DiagnosticStatus.OK, message="the kernels are compiled"))
