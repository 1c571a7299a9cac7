"""How large a fleet the real planner, follower and simulator hold in real time. It measures, so it is not in CI.

`PYTHONPATH=.:test python test/ros/simulation/real_time.py SECONDS ROBOTS...` tries each size until one does not hold.
The nodes have the parameters of fleet.launch.py, the clock never waits, and the tutorial's client keeps robots busy.
"""

import contextlib
import io
import itertools
import math
import os
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from ros.domain import MAIN, STARTUP, Domain
from support import ROOT

PITCH, VERTICES_A_ROBOT = 1.5, 8
WATCHED = 3  # robots whose commands are timed; listening to all would load the machine
LEAST_PACE, LONGEST_GAP = 0.98, 0.1  # simulated seconds a second, and seconds between 99 % of the commands


def write_site(folder, robots):
    side = math.ceil(math.sqrt(VERTICES_A_ROBOT * robots))
    at = {(x, y): f"x{x}y{y}" for x, y in itertools.product(range(side), repeat=2)}
    roadmap = {
        "vertices": {name: [PITCH * x, PITCH * y] for (x, y), name in at.items()},
        "edges": [[name, at[to]] for (x, y), name in at.items() for to in ((x + 1, y), (x, y + 1)) if to in at],
    }
    starts = random.Random(0).sample(list(at.values()), robots)
    agents = [{"name": f"r{i}", "start": start, "speed": 0.5} for i, start in enumerate(starts)]
    (folder / "roadmap.yaml").write_text(yaml.safe_dump(roadmap))
    (folder / "site.yaml").write_text(yaml.safe_dump({"roadmap": "roadmap.yaml", "agents": agents}))
    return [agent["name"] for agent in agents], list(at.values())


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(domain, folder, robots, seconds):
    from geometry_msgs.msg import Twist
    from mapf_lra_msgs.msg import Arrival
    from rosgraph_msgs.msg import Clock

    from mapf_lra_ros.ros.launching import fleet_arguments

    names, places = write_site(folder, robots)
    given = {"params_file": str(ROOT / "config" / "fleet.yaml"), "use_sim_time": "true", "robots": ",".join(names)}
    arguments = fleet_arguments(given | {"roadmap_file": str(folder / "roadmap.yaml")}, folder)
    nodes = {name: domain.start(name, "--ros-args", *words) for name, words in arguments.items()}
    nodes["simulator"] = domain.start("simulator", code=MAIN, scenario=folder / "site.yaml")
    for process in nodes.values():
        domain.wait_for_log(process, "ready")
    arrivals, clock = domain.listen(Arrival, "arrivals", latched=False), domain.listen(Clock, "/clock", latched=False)
    commands = {name: [] for name in names[:WATCHED]}
    for name, times in commands.items():
        domain.node.create_subscription(Twist, f"{name}/cmd_vel", lambda _, t=times: t.append(time.monotonic()), 100)
    domain.spin(5.0)  # for the planner to find every robot's odometry
    client = (ROOT / "docs" / "tutorial.md").read_text().split("<!-- file: busy.py -->\n```python\n")[1].split("```")[0]
    domain.start(",".join(names), ",".join(places), code=f"import random; random.seed(1)\n{client}")
    domain.wait(lambda: arrivals and all(commands.values()), STARTUP)

    def now():
        simulated = clock[-1].clock.sec + clock[-1].clock.nanosec / 1e9
        return np.array([time.monotonic(), simulated, len(arrivals), *map(cpu_seconds, nodes.values())])

    began = now()
    domain.spin(seconds)
    wall, simulated, stops, *cpu = now() - began
    gaps = np.concatenate([np.diff([t for t in times if t >= began[0]]) for times in commands.values()])
    for process in nodes.values():
        domain.stop(process)
    logs = "".join(map(domain.output, nodes.values()))
    row = {
        "robots": robots,
        "pace": round(simulated / wall, 3),
        "stops": int(stops),
        **{f"gap_p{share}_ms": round(1000 * np.percentile(gaps, share)) for share in (50, 99, 100)},
        **{f"{name}_cores": round(used / wall, 2) for name, used in zip(nodes, cpu)},
        "no_contact": ": 0 contacts" in logs,
        "warnings": logs.count("[WARN]") + logs.count("[ERROR]"),
    }
    in_time = row["pace"] >= LEAST_PACE and np.percentile(gaps, 99) <= LONGEST_GAP
    return row | {"holds": bool(in_time and row["no_contact"] and not row["warnings"])}


if __name__ == "__main__":
    for size in map(int, sys.argv[2:]):
        with (
            tempfile.TemporaryDirectory() as temporary,
            contextlib.redirect_stdout(io.StringIO()) as log,
            Domain() as own,
        ):
            result = measure(own, Path(temporary), size, float(sys.argv[1]))
        print(", ".join(f"{key} {value}" for key, value in result.items()), flush=True)
        if not result["holds"]:
            sys.exit(
                "\n".join([line for line in log.getvalue().splitlines() if "[WARN]" in line or "[ERROR]" in line][:20])
            )
