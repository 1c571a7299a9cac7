"""Small plans written out in full, and checks of a driven run that share nothing with the simulator."""

import itertools
import math

import numpy as np

from mapf_lra_ros.core.plan import Plan, Route
from mapf_lra_ros.core.problem import Agent, Problem
from mapf_lra_ros.core.roadmap import Edge, Roadmap, Vertex
from mapf_lra_ros.core.validator import validate
from mapf_lra_ros.execution.track import Track, Vehicle, Waypoint

RADIUS = 0.25


def track(name, *waypoints, id=1, **vehicle):
    """Return a track through (time, x, y) or (time, x, y, no_wait)."""
    given = {"radius": RADIUS, "speed": 1.0, "turn_rate": 1.0, **vehicle}
    return Track(Vehicle(name=name, **given), [Waypoint(*waypoint) for waypoint in waypoints], id)


def fleet(*, speed=1.0, margin_m=0.1, **robots):
    """Return a problem and its valid plan. Each robot is its start time and its corners, at which it stops to turn."""
    vertices, edges, agents, routes = [], [], [], []
    for name, (time, *corners) in robots.items():
        ids = [f"{name}{number}" for number in range(len(corners))]
        vertices += [Vertex(vertex, corner) for vertex, corner in zip(ids, corners)]
        edges += [Edge(*ends) for ends in itertools.pairwise(ids)]
        steps = np.diff(np.array(corners, dtype=float), axis=0)
        headings = np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))
        arrive, depart = [0.0], [time]
        for step, turn in zip(steps, [*np.abs(np.diff(headings)), 0.0]):
            arrive.append(depart[-1] + math.hypot(*step) / speed)
            depart.append(arrive[-1] + turn)
        agents.append(Agent(name, ids[0], ids[-1], RADIUS, speed, turn_rate=1.0))
        routes.append(Route(name, RADIUS, ids, corners, arrive, depart))
    problem, plan = Problem(Roadmap(vertices, edges), agents, margin_m=margin_m), Plan(routes)
    assert validate(problem, plan) == []
    return problem, plan


def least_gap(poses, radius):
    """Return the least distance between two rims in {name: [(x, y, yaw), ...]}."""
    places = [np.array(each)[:, :2] for each in poses.values()]
    return min(np.linalg.norm(a - b, axis=1).min() for a, b in itertools.combinations(places, 2)) - 2 * radius


def assert_differential_drive(poses, period, speed, turn_rate=1.0, acceleration=1.0, turn_acceleration=3.0):
    for name, each in poses.items():
        x, y, yaw = np.array(each).T
        turns = np.diff(np.unwrap(yaw))
        middle = yaw[:-1] + turns / 2
        forward = (np.diff(x) * np.cos(middle) + np.diff(y) * np.sin(middle)) / period
        sideways = (np.diff(y) * np.cos(middle) - np.diff(x) * np.sin(middle)) / period
        assert np.abs(sideways).max(initial=0) < 1e-6, name
        for rates, top, most in ((forward, speed, acceleration), (turns / period, turn_rate, turn_acceleration)):
            assert np.abs(rates).max(initial=0) <= top + 1e-6, name
            assert np.abs(np.diff(rates, prepend=0.0)).max(initial=0) <= most * period + 1e-6, name
