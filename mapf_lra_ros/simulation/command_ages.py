"""How long ago each robot was last told what to do."""

from __future__ import annotations

from ..execution.driving import Driving

# Seconds for which a robot obeys its last command. The follower leaves room to brake after a command that lasts a
# period and is followed by one that comes as late as it may. So a robot that times out stops within what was released.
COMMAND_TIMEOUT = round(Driving.period + Driving.latency, 9)


class CommandAges:
    def __init__(self) -> None:
        self._told_at: dict[str, float] = {}

    def note(self, name: str, now: float) -> None:
        self._told_at[name] = now

    def forget(self, name: str) -> None:
        self._told_at.pop(name, None)

    def older_than(self, seconds: float, now: float) -> list[str]:
        """A command from before a jump back of the clock is as old as the jump is long."""
        return [name for name, told in self._told_at.items() if abs(now - told) > seconds]
