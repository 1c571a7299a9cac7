import pytest

from mapf_lra_ros import InputError
from mapf_lra_ros.core.topic_names import check_topic_names, topic_name


@pytest.mark.parametrize(
    ("agent", "topic"),
    [
        ("r1", "r1"),
        ("robot-1", "robot_1"),
        ("7", "robot_7"),
        ("Łada café", "u141ada_cafe"),
        ("/hall/amr 2/", "hall/amr_2"),
        ("~{a}", "a"),
    ],
)
def test_any_name_gets_a_legal_topic(agent, topic):
    assert topic_name(agent) == topic


@pytest.mark.parametrize("agent", ["---", "x" * 300])
def test_a_name_that_can_have_no_topic_is_refused(agent):
    with pytest.raises(InputError, match="agent name"):
        topic_name(agent)


def test_two_names_that_would_share_a_topic_are_refused():
    check_topic_names(["甲", "乙", "r1", "R1"])
    with pytest.raises(InputError, match="'robot-1' and 'robot_1' would share the topic robot_1/path"):
        check_topic_names(["robot-1", "r2", "robot_1"])
