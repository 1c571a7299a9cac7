"""Starting the follower and the simulator for a test, and watching the robots from outside."""

import itertools
import json
import math

import yaml
from ros.domain import MAIN

from mapf_lra_ros.ros.simulation.bringup import simulated_nodes

ANY_GOOD_PLAN = {"delta": 1.0, "time_limit": 60.0}  # the bound ends the planning, however slow the machine
CROSS = {
    "roadmap": {
        "vertices": {"w": [-3, 0], "e": [3, 0], "s": [0, -3], "n": [0, 3], "c": [0, 0]},
        "edges": [["w", "c"], ["c", "e"], ["s", "c"], ["c", "n"]],
    },
    "defaults": {"radius": 0.25, "speed": 0.5},
    "agents": [{"name": "r1", "start": "w", "goal": "e"}, {"name": "robot-2", "start": "s", "goal": "n"}],
}

# The tug must go round the pallet, through the place where the cart stands.
YARD = {
    "roadmap": {
        "vertices": {
            **{name: [1.5 * (i % 3), 1.5 * (i // 3)] for i, name in enumerate("abcdef")},
            "bay": {"position": [1.5, 2.7], "zones": ["bay"]},
            "shed": [4.2, 1.5],
        },
        "edges": [
            *map(list, ("ab", "bc", "ad", "be", "ef", "fc")),
            ["f", "shed"],
            {"start": "e", "end": "bay", "delay": 0.5},
        ],
    },
    "obstacles": [{"name": "pallet", "radius": 0.3, "position": [2.25, 0]}],
    "agents": [
        {"name": "tug", "start": "a", "stops": [{"at": "b", "dwell": 2}], "goal": "c", "acceleration": 0.5},
        {"name": "cart", "start": "e", "makes_way": True},
        {"name": "late", "start": "d", "goal": "a", "ready_time": 7, "heading": -1.57},
        {"name": "parked", "start": "shed"},
    ],
}


def write_yard(folder, **changes):
    (folder / "yard.yaml").write_text(yaml.safe_dump(YARD | changes))
    return folder / "yard.yaml"


def page_data(path):
    return json.JSONDecoder().raw_decode((text := path.read_text("utf-8"))[text.index('{"duration"') :])[0]


def stays_on(page):
    """Return, for each robot of a page, the vertices that it came to, each with the first and last time there."""
    shown, stays = page_data(page), {}
    for robot in shown["robots"]:
        points = [(shown["points"][2 * stop : 2 * stop + 2], shown["names"][stop]) for stop in robot["waypoints"]]
        times = list(zip(robot["times"][::2], robot["times"][1::2]))
        stays[robot["name"]] = [
            (
                name,
                min(near := [t for (p, _), span in zip(points, times) if math.dist(p, at) < 0.02 for t in span]),
                max(near),
            )
            for at, name in points
            if name
        ]
    return stays


def write_cross(folder):
    (folder / "cross.yaml").write_text(yaml.safe_dump(CROSS))
    return folder / "cross.yaml"


def start_all(domain, scenario, delay_probability=0.0, real_time_factor=4.0, **codes):
    """Start what demo.launch.py does, and return the processes by name. `codes` replace those of the executables."""
    nodes = simulated_nodes(scenario, delay_probability, real_time_factor)
    nodes["planner"] |= ANY_GOOD_PLAN
    return {name: domain.start(name, code=codes.get(name, MAIN), **parameters) for name, parameters in nodes.items()}


class Robots:
    """Every pose and speed that the robots' odometry reports."""

    def __init__(self, domain, *topics):
        from nav_msgs.msg import Odometry

        self.heard = {topic: domain.listen(Odometry, f"{topic}/odom", latched=False) for topic in topics}
        self._looked_at = {}

    def time(self):
        return min(_time(heard[-1]) if heard else 0.0 for heard in self.heard.values())

    def place(self, topic):
        return _place(self.heard[topic][-1]) if self.heard[topic] else (math.nan, math.nan)

    def speed(self, topic):
        return _speed(self.heard[topic][-1]) if self.heard[topic] else 0.0

    def rest_at(self, **places):
        return all(math.dist(self.place(t), place) <= 0.05 and self.at_rest(t) for t, place in places.items())

    def has_stood_on(self, topic, place):
        """Tell whether the robot has ever been all but still there. Each message is looked at once."""
        heard, i = self.heard[topic], self._looked_at.get((topic, place), 0)
        while i < len(heard) and (math.dist(_place(heard[i]), place) > 0.05 or abs(_speed(heard[i])) > 0.1):
            i += 1
        self._looked_at[topic, place] = i
        return i < len(heard)

    def at_rest(self, *topics):
        return all(abs(self.speed(topic)) < 1e-4 for topic in topics or self.heard)  # Gazebo's are never quite still

    def least_distance(self):
        tracks = [{_time(message): _place(message) for message in heard} for heard in self.heard.values()]
        return min(math.dist(a[t], b[t]) for a, b in itertools.combinations(tracks, 2) for t in a.keys() & b.keys())


def _time(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def _speed(message):
    return message.twist.twist.linear.x


def _place(message):
    return message.pose.pose.position.x, message.pose.pose.position.y
