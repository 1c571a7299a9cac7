import pytest
from ros.domain import HAS_ROS, NO_ROS, Domain


@pytest.fixture
def domain():
    if not HAS_ROS:
        pytest.skip(NO_ROS)
    with Domain() as domain:
        yield domain
