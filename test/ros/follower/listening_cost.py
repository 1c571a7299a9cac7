"""Print the share of a core that the nodes take to listen to 20 standing robots, each with its own transform tree.

A robot sends 50 odometry messages and 80 transform messages a second: its odometry, its wheels and its localiser's.
For comparison, a third process has a tf2_ros listener for the same transforms, all on one topic.
"""

import os
import time
from pathlib import Path

from fleet_support import lattice
from mapf_lra_msgs.msg import FleetProgress
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from ros.common.serialised_transforms import serialised
from ros.domain import Domain
from ros.planner.client import Planner, goal
from tf2_msgs.msg import TFMessage

from mapf_lra_ros.ros.common.polling import Inbox
from mapf_lra_ros.ros.common.qos import SENSOR

ROBOTS, SECONDS, PERIOD = 20, 10.0, 0.02
TF2 = """
import rclpy, tf2_ros
rclpy.init(args=["--ros-args", "-r", "/tf:=/all_tf"])
node = rclpy.create_node("listener")
listener = tf2_ros.TransformListener(tf2_ros.Buffer(), node)
rclpy.spin(node)
"""


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main(domain):
    roadmap, node, odometry = lattice(5, 4), domain.node, Odometry()
    places = {f"r{i}": vertex for i, vertex in enumerate(roadmap.vertices[:ROBOTS])}
    nodes = {name: domain.start(name) for name in ("planner", "follower")} | {"tf2_ros": domain.start(code=TF2)}
    planner, reports = Planner(domain, nodes["planner"]), Inbox(node, FleetProgress, "fleet_progress", SENSOR)
    planner.use(roadmap, frame="map")
    planner.plan(*(goal(name, vertex.id) for name, vertex in places.items()))
    shared = node.create_publisher(TFMessage, "all_tf", 100)
    trees = {name: node.create_publisher(TFMessage, f"{name}/tf", 100) for name in places}
    wheels = {name: node.create_publisher(Odometry, f"{name}/odom", 10) for name in places}
    odometry.header.frame_id = "odom"
    odometry = serialize_message(odometry)

    def publish(seconds):
        began = time.monotonic()
        for step in range(round(seconds / PERIOD)):
            now = time.time()
            for name, vertex in places.items():
                messages = [serialised(("odom", "base_link", now, 0, 0, 0))]
                if step % 5 < 2:
                    messages.append(serialised(*(("base_link", side, now, 0, 0, 0) for side in ("left", "right"))))
                if step % 5 == 0:
                    messages.append(serialised(("map", "odom", now + 1, *vertex.position, 0)))
                wheels[name].publish(odometry)
                for message in messages:
                    trees[name].publish(message)
                    shared.publish(message)
            time.sleep(max(began + (step + 1) * PERIOD - time.monotonic(), 0))

    def measure(what, work):
        before, began = {name: cpu_seconds(each) for name, each in nodes.items()}, time.monotonic()
        work(SECONDS)
        took = time.monotonic() - began
        shares = (f"{name} {(cpu_seconds(each) - before[name]) / SECONDS:.0%}" for name, each in nodes.items())
        print(f"{what}, {SECONDS:g} s of messages in {took:.1f} s: {', '.join(shares)}")

    domain.spin(3)
    measure("silent", time.sleep)
    publish(3)
    measure("publishing", publish)
    assert sum(agent.has_pose and not agent.lost for agent in reports.take()[0].agents) == ROBOTS


if __name__ == "__main__":
    with Domain() as domain:
        main(domain)
