from ros.domain import HAS_ROS, STARTUP
from ros.simulation.fleet import Robots, write_cross

if HAS_ROS:
    from geometry_msgs.msg import Twist
    from rosgraph_msgs.msg import Clock

    from mapf_lra_ros.ros.common.stamps import seconds


def test_the_simulator_keeps_its_last_command_within_its_limits_and_reports_contact(domain, tmp_path):
    simulator = domain.start("simulator", scenario=write_cross(tmp_path), real_time_factor=8)
    robots, clock = Robots(domain, "r1", "robot_2"), domain.listen(Clock, "/clock", latched=False)
    first, second = (domain.node.create_publisher(Twist, f"{name}/cmd_vel", 10) for name in robots.heard)
    domain.wait(lambda: robots.rest_at(r1=(-3, 0), robot_2=(0, -3)) and clock, STARTUP)
    # From (-3, 0) along the x axis, an arc of radius 3 leads to (0, -3).
    arc = Twist()
    arc.linear.x, arc.angular.z = 9.0, -0.5 / 3
    domain.wait(lambda: first.publish(arc) or robots.speed("r1"))
    domain.wait(lambda: "r1 and robot-2 touch" in domain.output(simulator))
    assert max(message.twist.twist.linear.x for message in robots.heard["r1"]) == 0.5
    assert seconds(clock[-1].clock) > seconds(clock[0].clock)
    assert second.get_subscription_count() == 1
    assert domain.stop(simulator) == 0
    assert "1 contacts" in domain.output(simulator)
