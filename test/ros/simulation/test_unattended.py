"""A shift through the real nodes, with the parameters of fleet.launch.py and the tutorial's client.

Outside CI, `PYTHONPATH=.:test python test/ros/simulation/test_unattended.py DATA SECONDS` runs the office's shift.
"""

import sys
import tempfile
from pathlib import Path

import yaml
from ros.domain import MAIN, STARTUP, Domain, needs_ros
from ros.simulation.fleet import Robots
from support import ROOT

pytestmark = needs_ros
DRIVE = 600.0  # wall-clock seconds; generous, since the machine may be busy
# A ring with a spur to the station s. Its lanes are long enough to break down in.
RING = {
    "vertices": {"a": [0, 0], "b": [3, 0], "c": [3, 3], "d": [0, 3], "s": [-2, 0]},
    "edges": [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"], ["a", "s"]],
}
# A simulator in which r1 stops dead between two vertices for as long as the file BROKEN exists.
BREAKS_DOWN = """
import os
from mapf_lra_ros.simulation.simulator import Simulator
step = Simulator.step
def step_or_break(simulator, seconds):
    body = simulator.bodies["r1"]
    body.stopped = os.path.exists(os.environ["BROKEN"]) and (body.stopped or body.velocity.speed > 0.45)
    step(simulator, seconds)
Simulator.step = step_or_break
"""


class Shift:
    """The three nodes, and all that they publish about the fleet."""

    def __init__(self, domain, folder, roadmap, starts, real_time_factor, **arguments):
        from mapf_lra_msgs.msg import Arrival, FleetPlan, FleetProgress

        from mapf_lra_ros.ros.launching import fleet_arguments

        scenario, self.domain, self.broken = folder / "site.yaml", domain, folder / "broken"
        agents = [{"name": name, "start": start, "speed": 0.5} for name, start in starts.items()]
        scenario.write_text(yaml.safe_dump({"roadmap": str(roadmap), "agents": agents}))
        given = {"params_file": str(ROOT / "config" / "fleet.yaml"), "use_sim_time": "true", **arguments}
        given |= {"roadmap_file": str(roadmap), "robots": ",".join(starts)}
        words_of = fleet_arguments(given, folder)
        words_of["follower"] += ["-p", "devices:=['*']"]  # the simulator works the site's doors
        self.nodes = {name: domain.start(name, "--ros-args", *words) for name, words in words_of.items()}
        self.arrivals, self.plans = (
            domain.listen(Arrival, "arrivals", latched=False),
            domain.listen(FleetPlan, "fleet_plan"),
        )
        self.progress, self.status = domain.listen(FleetProgress, "fleet_progress", latched=False), domain.diagnostics()
        self.robots = Robots(domain, *starts)
        domain.wait(lambda: "nothing has come on /clock yet" in self.status().message, STARTUP)
        domain.env["BROKEN"] = str(self.broken)
        self._simulator = {"scenario": scenario, "delay_probability": 0.1, "real_time_factor": real_time_factor}

    def start_the_clock(self):
        self.nodes["simulator"] = self.domain.start(
            "simulator", code=BREAKS_DOWN + MAIN, command_age=0.1, **self._simulator
        )

    def keep_busy(self, stations):
        tutorial = (ROOT / "docs" / "tutorial.md").read_text()
        client = tutorial.split("<!-- file: busy.py -->\n```python\n")[1].split("```")[0]
        self.domain.start(
            ",".join(self.robots.heard), ",".join(stations), code=f"import random; random.seed(1)\n{client}"
        )

    def all_arrive_again(self):
        before = len(self.arrivals)
        self.domain.wait(lambda: {each.robot for each in self.arrivals[before:]} == set(self.robots.heard), DRIVE)

    def break_down(self):
        self.broken.touch()
        self.domain.wait(lambda: "stalled: r1" in self.status().message, DRIVE)

    def end(self):
        assert [self.domain.stop(process) for process in self.nodes.values()] == [0, 0, 0]
        assert ": 0 contacts" in self.domain.output(self.nodes["simulator"])
        assert [plan.message for plan in self.plans if plan.hold_id or plan.status >= plan.INVALID] == []
        assert not [agent.name for report in self.progress for agent in report.agents if agent.lost]
        logs = "".join(map(self.domain.output, self.domain.processes))
        assert "Traceback" not in logs
        assert "while it is shut" not in logs
        assert "unknown parameter" not in logs


def test_robots_share_stations_and_outlast_a_breakdown_and_an_obstacle_with_no_stop(domain, tmp_path):
    from geometry_msgs.msg import Point
    from mapf_lra_msgs.msg import Obstacle, Obstacles

    (tmp_path / "ring.yaml").write_text(yaml.safe_dump(RING))
    starts = {"r1": "b", "r2": "d"}
    shift = Shift(domain, tmp_path, tmp_path / "ring.yaml", starts, 10.0, stall_timeout="7", time_limit="-1", delta="1")
    obstacles = domain.node.create_publisher(Obstacles, "obstacles", 1)
    shift.keep_busy(["s", "c"])
    domain.wait(lambda: any(value.key == "waiting_requests" and value.value == "2" for value in shift.status().values))
    domain.spin(2.5)  # longer than a request waits for any other input
    assert not [plan for plan in shift.plans if plan.plan_id]
    shift.start_the_clock()
    shift.all_arrive_again()
    shift.break_down()
    shift.broken.unlink()
    obstacles.publish(Obstacles(obstacles=[Obstacle(name="pallet", radius=0.2, position=Point(x=3.0, y=3.6))]))
    domain.wait(lambda: any(value.key == "obstacles" and value.value == "1" for value in shift.status().values))
    obstacles.publish(Obstacles(obstacles=[Obstacle(name="pallet", radius=0.2, position=Point(x=-2.0, y=0.4))]))
    domain.wait(lambda: "obstacles keep" in shift.plans[-1].message, DRIVE)
    obstacles.publish(Obstacles())
    shift.all_arrive_again()
    shift.end()


def office(data, seconds, folder):
    from mapf_lra_ros.bench.shifts import SITES, site_shift

    problem, stations = site_shift(data, SITES["office"], 0)
    with Domain() as domain:
        shift = Shift(domain, folder, data / SITES["office"].file, {a.name: a.start for a in problem.agents}, 2.0)
        shift.start_the_clock()
        shift.keep_busy(stations)
        domain.wait(lambda: shift.robots.time() > seconds / 3, 20 * seconds)
        shift.break_down()
        domain.wait(lambda: shift.robots.time() > seconds / 2, 20 * seconds)
        shift.broken.unlink()
        domain.wait(lambda: shift.robots.time() > seconds, 20 * seconds)
        last = {each.robot: each.time.sec for each in shift.arrivals}
        refused = {report.refused_plan_id for report in shift.progress} - {0}
        shift.end()
    print(f"{len(shift.arrivals)} stops; the follower refused {len(refused)} plans; last arrivals at {last} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        office(Path(sys.argv[1]).absolute(), float(sys.argv[2]), Path(temporary))
