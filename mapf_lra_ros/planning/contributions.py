"""What each of the hybrid engine's methods has taken and given. It is only reported, and steers nothing."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Contribution:
    """A method's `seconds`, the first plans that it found, and how far it lowered the cost and raised the bound."""

    seconds: float = 0.0
    first_plans: int = 0
    cost: float = 0.0
    bound: float = 0.0


class Contributions(defaultdict[str, Contribution]):
    """By the name of the method."""

    def __init__(self) -> None:
        super().__init__(Contribution)

    @contextmanager
    def timing(self, method: str) -> Iterator[Contribution]:
        began = time.perf_counter()
        try:
            yield self[method]
        finally:
            self[method].seconds += time.perf_counter() - began
