"""Files in and out: one reader for each roadmap format, agent tables, scenarios and plans.

Every reader raises `InputError`, with the file and the place, for what it cannot read, and reports each repair as a
warning of the logger `mapf_lra_ros.formats`. Names load on first use, so that the command line starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .agent_files import read_tasks as read_tasks
    from .networkx_graphs import from_networkx as from_networkx
    from .networkx_graphs import to_networkx as to_networkx
    from .occupancy.map import OccupancyMap as OccupancyMap
    from .occupancy.map import read_map as read_map
    from .occupancy.restriction import restrict_roadmap as restrict_roadmap
    from .parsing.files import check_writable as check_writable
    from .parsing.files import write_atomically as write_atomically
    from .parsing.repairs import collected_warnings as collected_warnings
    from .plan_file import read_plan as read_plan
    from .plan_file import write_plan as write_plan
    from .roadmaps.free_space.build import roadmap_from_map as roadmap_from_map
    from .roadmaps.grid import grid_roadmap as grid_roadmap
    from .roadmaps.loading import LoadedRoadmap as LoadedRoadmap
    from .roadmaps.loading import load_roadmap as load_roadmap
    from .roadmaps.loading import read_roadmap as read_roadmap
    from .scenario import Scenario as Scenario
    from .scenario import load_scenario as load_scenario
    from .scenario import load_tasks as load_tasks
    from .scenario import read_scenario as read_scenario
    from .writing import write_roadmap as write_roadmap
    from .writing import write_scenario as write_scenario

_HOMES = {
    "occupancy.restriction": ("restrict_roadmap",),
    "parsing.files": ("check_writable", "write_atomically"),
    "roadmaps.free_space.build": ("roadmap_from_map",),
    "networkx_graphs": ("from_networkx", "to_networkx"),
    "roadmaps.grid": ("grid_roadmap",),
    "occupancy.map": ("OccupancyMap", "read_map"),
    "plan_file": ("read_plan", "write_plan"),
    "parsing.repairs": ("collected_warnings",),
    "scenario": ("Scenario", "load_scenario", "load_tasks", "read_scenario"),
    "roadmaps.loading": ("LoadedRoadmap", "load_roadmap", "read_roadmap"),
    "agent_files": ("read_tasks",),
    "writing": ("write_roadmap", "write_scenario"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
