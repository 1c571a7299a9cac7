"""Reading a controller server's parameters. The test's own node stands in for the server, so Nav2 is not needed."""

import time

from ros.domain import HAS_ROS, Domain

from mapf_lra_ros.execution.controllers import GOAL_TOLERANCE, Controller, Controllers

if HAS_ROS:
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import Parameter

    from mapf_lra_ros.ros.follower.controller_parameters import ControllerParameters

# Nav2 declares the first as it starts, and the others as it is configured.
STARTED = {"controller_plugins": ["Fast"], "goal_checker_plugins": ["near"], "progress_checker_plugins": ["moves"]}
CONFIGURED = {"Fast.plugin": "nav2_mppi_controller::MPPIController", "near.xy_goal_tolerance": 0.1}


def reader_of(domain: Domain, declared: dict[str, object]) -> "ControllerParameters":
    def answer(request: GetParameters.Request, response: GetParameters.Response) -> GetParameters.Response:
        if set(request.names) <= declared.keys():
            response.values = [Parameter(name, value=declared[name]).get_parameter_value() for name in request.names]
        return response

    domain.node.create_service(GetParameters, "r1/controller_server/get_parameters", answer)
    return ControllerParameters(domain.node, "r1", Controllers())


def test_nothing_is_assumed_of_a_server_that_is_not_configured_yet(domain: Domain) -> None:
    """One that is respawned answers while the ROS graph still shows the action of the one that crashed."""
    declared = dict(STARTED)
    reader = reader_of(domain, declared)
    domain.wait(lambda: reader.read(time.monotonic()) or reader.trouble)
    assert (reader.controller, reader.trouble) == (None, "is not driven: its controller server is not configured")
    declared |= CONFIGURED
    domain.wait(lambda: reader.read(time.monotonic()) or reader.controller)
    assert (reader.controller, reader.trouble) == (Controller("Fast", "near", "moves", 0.1, 0.1), "")


def test_the_default_tolerance_is_assumed_of_a_goal_checker_that_has_none(domain: Domain) -> None:
    reader = reader_of(domain, STARTED | {"Fast.plugin": "own::Controller"})
    domain.wait(lambda: reader.read(time.monotonic()) or reader.trouble)
    assert reader.controller == Controller("Fast", "near", "moves", GOAL_TOLERANCE, 0.15)
    assert "is taken to have a goal tolerance of 0.25 m" in reader.trouble
