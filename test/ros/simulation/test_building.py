"""A building through the real nodes: the messages, the simulator's doors and lifts, and the manual's door adapter."""

import json

from command_support import EXAMPLES
from ros.domain import MAIN, STARTUP, needs_ros
from ros.simulation.fleet import ANY_GOOD_PLAN
from support import ROOT

from mapf_lra_ros.ros.simulation.bringup import simulated_nodes

pytestmark = needs_ros
DRIVE = 300.0  # wall-clock seconds; generous, since the machine may be busy
NO_DOOR = """
from mapf_lra_ros.simulation.devices import SimulatedDevices
answer = SimulatedDevices.answer
SimulatedDevices.answer = lambda self, requests, now: answer(self, [r for r in requests if r.device == "lift"], now)
"""


def test_robots_change_floors_by_a_late_lift_and_wait_for_a_door_until_its_adapter_is_started(domain, tmp_path):
    from geometry_msgs.msg import PoseStamped
    from mapf_lra_msgs.msg import Arrival, DeviceRequests, FleetPlan, FleetProgress
    from visualization_msgs.msg import MarkerArray

    nodes = simulated_nodes(EXAMPLES / "annex.yaml", 0.1, 10.0)
    nodes["planner"] |= ANY_GOOD_PLAN | {"stall_timeout": 5.0}
    nodes["follower"]["devices"] = "[lift, store_*]"
    nodes["simulator"]["output"] = tmp_path / "run.json"
    arrivals, progress = (
        domain.listen(kind, topic, latched=False)
        for kind, topic in [(Arrival, "arrivals"), (FleetProgress, "fleet_progress")]
    )
    plans, requests = domain.listen(FleetPlan, "fleet_plan"), domain.listen(DeviceRequests, "device_requests")
    markers, status = domain.listen(MarkerArray, "markers"), domain.diagnostics()
    running = {
        name: domain.start(name, code=NO_DOOR * (name == "simulator") + MAIN, **parameters)
        for name, parameters in nodes.items()
    }

    domain.wait(lambda: "no answer from: store_door (to waiter)" in status().message, STARTUP)
    porter = next(each for plan in plans for each in plan.trajectories if "store" in each.vertices[1:])
    assert (plans[-1].levels, porter.name, porter.storeys[0], porter.storeys[-1]) == (
        ["ground", "first"],
        "porter",
        0,
        1,
    )
    assert {pose.pose.position.z for pose in porter.path.poses} == {0.0}
    page = (ROOT / "docs" / "buildings.md").read_text()
    domain.start(code=page.split("<!-- file: door.py -->\n```python\n")[1].split("```")[0])
    domain.wait(lambda: len(arrivals) == 2, DRIVE)
    assert {agent.name: agent.level for agent in progress[-1].agents} == {"porter": "first", "waiter": "ground"}
    rides = {(each.robot, each.level) for message in requests for each in message.requests if each.rides}
    assert rides == {("porter", "first"), ("waiter", "ground")}

    goal = PoseStamped()
    goal.pose.position.x = 2.0
    publisher = domain.node.create_publisher(PoseStamped, "waiter/goal_pose", 1)
    domain.wait(publisher.get_subscription_count)
    publisher.publish(goal)
    domain.wait(lambda: len(arrivals) == 3, DRIVE)
    assert (arrivals[-1].robot, arrivals[-1].vertex) == ("waiter", "hall")

    drawn = {marker.ns: marker for message in markers for marker in message.markers}
    assert [{point.z for point in drawn[f"{level}/zones"].points} for level in plans[-1].levels] == [{0.0}, {5.0}]
    assert [len(drawn[f"{level}/doors"].points) for level in plans[-1].levels] == [2, 4]
    domain.stop(running["simulator"])
    run = json.loads((tmp_path / "run.json").read_text())
    assert (run["contacts"], [level for _, level in run["levels"]["porter"]]) == ([], ["ground", "first"])
    assert all("store_door" in breach for breach in run["breaches"])  # the simulator knows nothing of that adapter
    assert not any(plan.hold_id for plan in plans)
