"""Asking a Nav2 controller server which plugins it has, and for its goal tolerance."""

from __future__ import annotations

import math

from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python

from ...core.errors import listed
from ...execution.controllers import GOAL_TOLERANCE, Controller, Controllers
from ..common.polling import Caller

_ASK_AGAIN_AFTER = 1.0  # wall-clock seconds
_ASSUME_AFTER = 10.0
_READ_AGAIN_AFTER = 5.0  # since parameters can be set while the server runs
_PLUGIN_LISTS = ("controller_plugins", "goal_checker_plugins", "progress_checker_plugins")


class ControllerParameters:
    """`controller` is None until the server has answered, or has had time to. `trouble` says what is amiss."""

    def __init__(self, node: Node, prefix: str, settings: Controllers) -> None:
        self._service = f"{prefix}/controller_server/get_parameters"
        self._caller, self._settings = Caller(node, GetParameters, self._service), settings
        self.forget()

    def forget(self) -> None:
        self.controller: Controller | None = None
        self.trouble = ""
        self._begin()

    def _begin(self) -> None:
        self._caller.forget()
        self._values: dict[str, object] = {}
        self._asked, self._asked_at, self._began_at = "", -math.inf, math.inf
        self._complete = False

    def read(self, now: float) -> None:
        """Go on asking. It asks for one name at a time, since a name that is not declared voids the whole answer."""
        if self._complete and now >= self._began_at + _READ_AGAIN_AFTER:
            self._begin()
        if self._complete:
            return
        self._began_at = min(self._began_at, now)
        for answer in self._caller.answers():
            self._values[self._asked] = parameter_value_to_python(answer.values[0]) if answer.values else None
            self._asked_at = -math.inf
        controller, checker, _ = self._ids()
        names = *_PLUGIN_LISTS, f"{controller}.plugin", *(f"{each}.xy_goal_tolerance" for each in (checker, controller))
        missing = next((name for name in names if name not in self._values), None)
        if missing and now >= self._asked_at + _ASK_AGAIN_AFTER:
            self._asked, self._asked_at = missing, now
            self._caller.ask(names=[missing])
        self._complete = missing is None
        if self._complete or (self.controller is None and now >= self._began_at + _ASSUME_AFTER):
            self._conclude(*(self._values.get(name) for name in names[-3:]))

    def close(self) -> None:
        self._caller.close()

    def _offered(self, name: str) -> list[str]:
        value = self._values.get(name)
        return value if isinstance(value, list) else []

    def _ids(self) -> list[str]:
        chosen = self._settings.controller_id, self._settings.goal_checker_id, ""
        return [own or next(iter(self._offered(name)), "") for own, name in zip(chosen, _PLUGIN_LISTS)]

    def _conclude(self, plugin: object, tolerance: object, own_tolerance: object) -> None:
        controller, checker, progress = self._ids()
        self.trouble = ""
        if not (isinstance(tolerance, float) and 0 <= tolerance < math.inf):
            tolerance = GOAL_TOLERANCE
            self.trouble = f"is taken to have a goal tolerance of {tolerance:g} m, since {self._service} gives none"
        self.controller = Controller(
            controller, checker, progress, tolerance, self._settings.tracking_error_of(str(plugin))
        )
        if isinstance(own_tolerance, float) and own_tolerance > tolerance:  # as DWB has
            self.controller = None
            self.trouble = (
                f"is not driven, since its controller would stop short of its goal checker's tolerance: set the "
                f"controller server's {controller}.xy_goal_tolerance to {tolerance:g}"
            )
        if self._complete and plugin is None and controller in self._offered(_PLUGIN_LISTS[0]):
            self.controller = None  # a plugin's parameters are declared only as the server is configured
            self.trouble = "is not driven: its controller server is not configured"
        for chosen, name in zip((controller, checker), _PLUGIN_LISTS):
            if (offered := self._offered(name)) and chosen not in offered:
                self.controller = None
                self.trouble = f"is not driven: {chosen!r} is not among its {name}, which are {listed(offered)}"
