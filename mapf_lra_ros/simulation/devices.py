"""Simulated doors and lifts, which answer a follower's requests as an adapter for real ones should."""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from ..execution.devices import DeviceRequest

OPENING, CALLING, RIDING = 2.0, 2.0, 1.0  # seconds: for a door, for a lift to come, and for it to take a robot


@dataclass
class _State:
    """A device is wanted on a level by a robot, and is open there from the time `ready`."""

    level: str
    robot: str
    rides: bool
    ready: float


class SimulatedDevices:
    """Each takes up to `lateness` seconds longer than usual, at random. Those that are `out_of_order` say nothing."""

    def __init__(self, lifts: Collection[str], lateness: float = 0.0, seed: int = 0) -> None:
        self.lateness = lateness
        self.out_of_order: set[str] = set()
        self._lifts, self._rng = lifts, random.Random(seed)
        self._wanted: dict[str, _State] = {}

    def is_open(self, device: str, level: str, now: float) -> bool:
        state = self._wanted.get(device)
        return state is not None and now >= state.ready and (device not in self._lifts or state.level == level)

    def levels_reached(self, now: float) -> dict[str, str]:
        """Return the level to which a lift has brought each robot that asked it for a ride."""
        return {state.robot: state.level for state in self._wanted.values() if state.rides and now >= state.ready}

    def answer(self, requests: Iterable[DeviceRequest], now: float) -> list[tuple[int, bool]]:
        """Take all that robots now need, oldest first. Return the id of each that is answered, and if it is clear."""
        queues: dict[str, list[DeviceRequest]] = {}
        for request in requests:
            if not request.through:
                queues.setdefault(request.device, []).append(request)
        self._wanted = {device: state for device, state in self._wanted.items() if device in queues}
        answers = []
        for device, queue in queues.items():
            state, is_lift = self._wanted.get(device), device in self._lifts
            if device in self.out_of_order:
                if state and now < state.ready:
                    state.ready = math.inf
                continue
            first = next((each for each in queue if state and each.robot == state.robot), queue[0])
            if (
                state is None
                or state.ready == math.inf
                or (is_lift and (state.robot, state.level) != (first.robot, first.level))
            ):
                usual = (RIDING if first.rides else CALLING) if is_lift else OPENING
                ready = now + usual + self._rng.uniform(0.0, self.lateness)
                state = self._wanted[device] = _State(first.level, first.robot, first.rides, ready)
            answers += [(each.id, now >= state.ready and (each is first or not is_lift)) for each in queue]
        return answers
