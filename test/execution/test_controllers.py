import pytest

from mapf_lra_ros import InputError
from mapf_lra_ros.execution.controllers import TRACKING_ERRORS, Controller, Controllers
from mapf_lra_ros.execution.driving import Driving

STOCK = Controller("FollowPath", "general_goal_checker", "progress_checker", 0.25, 0.1)


def test_the_margin_that_the_check_asks_for_passes_and_gives_the_tolerance_that_is_needed():
    with pytest.raises(
        InputError, match=r"margin_m to 0.88 or more \(the plan has 0.87\).*general_goal_checker.xy_goal"
    ):
        STOCK.check(Driving(), 0.87)
    STOCK.check(Driving(), 0.88)
    assert Driving().tolerance_for(0.88) >= 0.35


def test_a_tolerance_that_is_set_must_cover_the_controller_and_is_no_excuse_for_a_small_margin():
    with pytest.raises(InputError, match=r"Set the follower's tolerance to 0, or to 0.35 or more,"):
        STOCK.check(Driving(tolerance=0.2), 1.0)
    with pytest.raises(InputError, match="margin_m"):
        STOCK.check(Driving(tolerance=0.5), 0.1)


def test_the_tracking_error_is_the_users_or_the_plugins_and_an_unknown_plugin_gets_the_most():
    assert Controllers().tracking_error_of("nav2_mppi_controller::MPPIController") == TRACKING_ERRORS["MPPI"]
    assert Controllers().tracking_error_of("own::Controller") >= max(TRACKING_ERRORS.values())
    assert Controllers(tracking_error=0.01).tracking_error_of("dwb_core::DWBLocalPlanner") == 0.01
