import pytest
from ros.domain import needs_ros

pytestmark = needs_ros


@pytest.mark.parametrize(("driven", "due"), [(5, 12.0), (3, 20.0)], ids=["on time", "late"])
def test_a_new_plan_moves_the_stamps_only_if_no_robot_has_been_late(driven, due):
    from builtin_interfaces.msg import Time
    from geometry_msgs.msg import PoseStamped
    from mapf_lra_msgs.msg import AgentProgress, FleetPlan, FleetProgress, Stop, Trajectory
    from nav_msgs.msg import Path
    from std_msgs.msg import Header

    from mapf_lra_ros.ros.simulation.demo_stamps import DemoStamps

    def plan(plan_id, arrival):
        path = Path(poses=[PoseStamped(header=Header(stamp=Time(sec=time))) for time in (1, arrival)])
        return FleetPlan(
            plan_id=plan_id, trajectories=[Trajectory(name="r1", path=path, stops=[Stop()], stop_poses=[1])]
        )

    stamps, robot = DemoStamps(), AgentProgress(name="r1", track_id=1, progress=Time(sec=driven))
    stamps.take(plan(1, 20))
    stamps.watch(FleetProgress(header=Header(stamp=Time(sec=5)), agents=[robot]))
    stamps.take(plan(2, 12))
    assert stamps.at("r1", 0) == due
