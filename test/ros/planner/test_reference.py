"""The manual, the parameter file, the launch file and the RViz configuration agree with the real node."""

import importlib.util
import json
import re
import runpy

import pytest
import yaml
from ros.domain import Domain, needs_ros
from support import ROOT

from mapf_lra_ros.dispatch.requests import Status

pytestmark = needs_ros
MANUAL = (ROOT / "docs" / "ros.md").read_text()
LAUNCH = ROOT / "launch" / "planner.launch.py"


def table(heading):
    """Return the rows of the table whose first column has this heading."""
    body = MANUAL.split(f"\n| {heading} |")[1].split("\n\n")[0]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in body.splitlines()[2:]]


def defaults():
    from mapf_lra_ros.ros.planner.parameters import DECLARATIONS

    return {name: "" if default == [] else default for name, (default, _) in DECLARATIONS.items()}


def typed(values):
    return {name: (value, type(value)) for name, value in values.items()}


@pytest.fixture(scope="module")
def planner():
    from ros.planner.client import Planner

    with Domain() as domain:
        yield Planner(domain, domain.start("planner", "--ros-args", "--params-file", ROOT / "config" / "planner.yaml"))


def test_the_manual_and_the_parameter_file_give_every_parameter_with_its_default():
    in_file = yaml.safe_load((ROOT / "config" / "planner.yaml").read_text())["/**"]["ros__parameters"]
    in_manual = {name: json.loads(default) for name, default, _ in table("parameter")}
    assert typed(in_file) == typed(in_manual) == typed(defaults())


def test_the_manual_and_the_message_give_every_status():
    from mapf_lra_msgs.msg import FleetPlan

    assert {name: getattr(FleetPlan, name) for name, _ in table("`status`")} == Status.__members__


def test_the_node_starts_with_the_parameter_file_and_has_the_names_that_the_manual_gives(planner):
    from nav_msgs.msg import Odometry
    from ros.planner.client import CROWDED, goal

    node, own = planner.domain.node, ("mapf_lra_planner", "/")
    node.create_publisher(Odometry, "r1/odom", 1)
    planner.use(CROWDED)
    planner.plan(goal("r1", "a0", "b0"))
    assert "unknown parameter" not in planner.domain.output(planner.process)

    def offered():
        kinds = {
            "subscribes": node.get_subscriber_names_and_types_by_node(*own),
            "publishes": node.get_publisher_names_and_types_by_node(*own),
            "service": node.get_service_names_and_types_by_node(*own),
        }
        rows = {(name, kind, types[0]) for kind, found in kinds.items() for name, types in found}
        rows |= {(n.split("/_action")[0], "action", t.split("_SendGoal")[0]) for n, _, t in rows if "send_goal" in n}
        return {
            (name.replace("/r1/", "/<agent>/"), kind, re.sub(r"^mapf_lra_msgs/|(msg|srv|action)/", "", kind_name))
            for name, kind, kind_name in rows
            if not re.search("_action|parameter|rosout|type_description|^/tf", name)
        }

    documented = {("/" + name.lstrip("/"), kind, kind_name) for name, kind, kind_name, _ in table("name")}
    planner.domain.wait(lambda: len(offered()) >= len(documented))
    assert offered() == documented


@pytest.mark.skipif(not importlib.util.find_spec("launch_ros"), reason="launch_ros comes only with a system ROS")
def test_the_launch_file_declares_its_arguments():
    launch = runpy.run_path(str(LAUNCH))
    names = {argument.name for argument in launch["generate_launch_description"]().get_launch_arguments()}
    assert names == {"params_file", "namespace", "use_sim_time", *defaults()}


def test_rviz_shows_the_markers_and_sends_goals_to_a_robot():
    view = yaml.safe_load((ROOT / "config" / "fleet.rviz").read_text())["Visualization Manager"]
    topics = {
        each["Class"].split("/")[1]: each.get("Topic", {}).get("Value") for each in view["Displays"] + view["Tools"]
    }
    assert (topics["MarkerArray"], topics["SetGoal"]) == ("/markers", "/r1/goal_pose")
    assert view["Global Options"]["Fixed Frame"] == defaults()["frame_id"]
