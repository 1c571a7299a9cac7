"""The planner's options, declared once. Flags, ROS parameters and the reference follow from the fields' metadata."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field, fields
from typing import Any

from .errors import InputError, finite, not_negative, positive, suggestion
from .objective import OBJECTIVES, LinearCost

ENGINES = ("hybrid", "smt")


def _option(default: Any, text: str, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"help": text, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to plan. `objective` may also be a `LinearCost`."""

    delta: float = _option(0.05, "stop once the cost is proved within 1 + delta of the best")
    objective: str | LinearCost = _option("sum_of_costs", "what to minimise", OBJECTIVES)  # noqa: RUF009
    engine: str = _option("hybrid", "hybrid proves a global bound; smt is the paper's algorithm", ENGINES)
    time_limit: float = _option(10.0, "seconds of planning; negative for no limit")
    seed: int = _option(0, "one input and seed give one plan whenever the time limit is not reached")
    split: float = _option(0.5, "where the smt engine bisects between bound and cost, from 0 to 1 exclusive")
    move_factor: float = _option(2.0, "price of a second of moving in the energy objective")
    wait_factor: float = _option(1.0, "price of a second of waiting in the energy objective")
    threads: int = _option(2, "1, or 2 to search and prove side by side; the plan is the same")
    table_memory_mb: float = _option(512.0, "megabytes kept for distance tables")

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata["choices"]
            if choices and value not in choices and not (option.name == "objective" and isinstance(value, LinearCost)):
                hint = suggestion(str(value), choices) or f"; choose from {', '.join(choices)}"
                raise InputError(f"unknown {option.name} {value!r}{hint}")
        not_negative(self.delta, "delta")
        if self.time_limit != math.inf:
            finite(self.time_limit, "time_limit")
        if not 0 < finite(self.split, "split") < 1:
            raise InputError(f"split must lie between 0 and 1, not {self.split!r}")
        positive(self.move_factor, "move_factor")
        not_negative(self.wait_factor, "wait_factor")
        positive(self.table_memory_mb, "table_memory_mb")
        if isinstance(self.seed, bool) or not isinstance(self.seed, numbers.Integral):
            raise InputError(f"seed must be a whole number, not {self.seed!r}")
        if self.threads not in (1, 2):
            raise InputError(f"threads must be 1 or 2, not {self.threads!r}")
