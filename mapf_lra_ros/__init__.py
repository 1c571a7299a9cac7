"""Collision-free timed paths for a fleet on one roadmap, with a proved bound on their cost.

The names in `__all__` are the library. Every submodule, and every name that starts with an underscore, is private.
They load on first use, so that the command line starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.errors import InfeasibleError, InputError, MapfError, NoPlanError, SolverError
    from .core.objective import LinearCost
    from .core.options import Options
    from .core.plan import MinStep, Plan, Result, Revision, Route
    from .core.problem import Agent, Obstacle, Problem
    from .core.roadmap import Edge, Roadmap, Vertex
    from .core.stops import Stop
    from .core.validator import Fault
    from .formats import (
        from_networkx,
        read_plan,
        read_roadmap,
        read_scenario,
        read_tasks,
        to_networkx,
        write_plan,
        write_roadmap,
        write_scenario,
    )
    from .formats.snapped_plans import validate
    from .planning.anytime import plan, revisions

__version__ = "0.1.0"

_HOMES = {
    "core.errors": ("InfeasibleError", "InputError", "MapfError", "NoPlanError", "SolverError"),
    "core.objective": ("LinearCost",),
    "core.options": ("Options",),
    "core.plan": ("MinStep", "Plan", "Result", "Revision", "Route"),
    "core.problem": ("Agent", "Obstacle", "Problem"),
    "core.roadmap": ("Edge", "Roadmap", "Vertex"),
    "core.stops": ("Stop",),
    "core.validator": ("Fault",),
    "formats": (
        "from_networkx",
        "read_plan",
        "read_roadmap",
        "read_scenario",
        "read_tasks",
        "to_networkx",
        "write_plan",
        "write_roadmap",
        "write_scenario",
    ),
    "formats.snapped_plans": ("validate",),
    "planning.anytime": ("plan", "revisions"),
}

__all__ = [
    "Agent",
    "Edge",
    "Fault",
    "InfeasibleError",
    "InputError",
    "LinearCost",
    "MapfError",
    "MinStep",
    "NoPlanError",
    "Obstacle",
    "Options",
    "Plan",
    "Problem",
    "Result",
    "Revision",
    "Roadmap",
    "Route",
    "SolverError",
    "Stop",
    "Vertex",
    "from_networkx",
    "plan",
    "read_plan",
    "read_roadmap",
    "read_scenario",
    "read_tasks",
    "revisions",
    "to_networkx",
    "validate",
    "write_plan",
    "write_roadmap",
    "write_scenario",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
