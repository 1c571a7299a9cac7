"""A differential-drive robot that fills its agent's disk: a round body, two wheels and two frictionless casters."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

from ..core.problem import Agent
from ..core.topic_names import topic_name
from ..execution.driving import FRAME, TURN_RATE, Driving
from ..execution.steering import FloorPose
from .sdf import Colour, Value, add, add_plugin, friction, paint, pose

CONTACTS_TOPIC = "/contacts"  # on which every robot reports what its hull touches

# Lengths, as shares of the radius.
_WHEEL, _HALF_TRACK = 0.3, 0.65
_BODY_HEIGHT, _GROUND_CLEARANCE = 0.5, 0.12
_CASTER, _CASTER_OFFSET = 0.15, 0.8
_CASTER_LIFT = 0.002  # so that the wheels always bear the weight

_DENSITY = 500.0  # kg/m³
_WHEEL_SHARE = 0.1  # of the body's mass
_ODOMETRY_RATE = 40  # Hz; so that a pose is taken at the end of each control period
_DARK: Colour = (0.1, 0.1, 0.1)


def add_robot(world: Element, name: str, agent: Agent, start: FloorPose, colour: Colour) -> None:
    """Append the model `name`. It obeys `/<agent>/cmd_vel` and reports its true pose on `/<agent>/odom`."""
    radius, topic, driving = agent.radius, topic_name(agent.name), Driving()
    model = add(world, "model", name, pose=pose(start.x, start.y, yaw=start.yaw))
    mass = _DENSITY * math.pi * _BODY_HEIGHT * radius**3
    _add_body(model, radius, mass, colour)
    for side, sign in (("left", 1), ("right", -1)):
        _add_wheel(model, side, _WHEEL * radius, sign * _HALF_TRACK * radius, _WHEEL_SHARE * mass)
    limits = {
        "linear_velocity": agent.speed,
        "angular_velocity": agent.turn_rate or TURN_RATE,
        "linear_acceleration": agent.acceleration or driving.acceleration,
        "angular_acceleration": agent.turn_acceleration or driving.turn_acceleration,
    }
    add_plugin(
        model,
        "diff-drive",
        "DiffDrive",
        left_joint="left_wheel_joint",
        right_joint="right_wheel_joint",
        wheel_separation=2 * _HALF_TRACK * radius,
        wheel_radius=_WHEEL * radius,
        topic=f"/{topic}/cmd_vel",
        odom_topic=f"/{topic}/wheel_odom",  # counts from the start and drifts, so it is not bridged
        **{f"{end}_{what}": sign * most for what, most in limits.items() for end, sign in (("min", -1), ("max", 1))},
    )
    add_plugin(
        model,
        "odometry-publisher",
        "OdometryPublisher",
        odom_frame=FRAME,
        robot_base_frame=f"{topic}/base_link",
        odom_topic=f"/{topic}/odom",
        odom_publish_frequency=_ODOMETRY_RATE,
    )


def _inertial(mass: float, across: float, upright: float) -> Value:
    return {"mass": mass, "inertia": {"ixx": across, "ixy": 0, "ixz": 0, "iyy": across, "iyz": 0, "izz": upright}}


def _add_body(model: Element, radius: float, mass: float, colour: Colour) -> None:
    height = _BODY_HEIGHT * radius
    middle = _GROUND_CLEARANCE * radius + height / 2
    inertial = _inertial(mass, mass * (3 * radius**2 + height**2) / 12, mass * radius**2 / 2)
    link = add(model, "link", "base_link", pose=pose(z=middle), inertial=inertial)
    hull: Value = {"cylinder": {"radius": radius, "length": height}}
    add(link, "collision", "hull_collision", geometry=hull, surface=friction(0.0))
    sensing: Value = {"collision": "hull_collision", "topic": CONTACTS_TOPIC}
    add(link, "sensor", "bumper", contact=sensing).set("type", "contact")
    add(link, "visual", "hull", geometry=hull, material=paint(colour))
    nose: Value = {"box": {"size": (0.7 * radius, 0.15 * radius, 0.04 * radius)}}
    add(link, "visual", "nose", pose=pose(0.55 * radius, z=height / 2), geometry=nose, material=paint(_DARK))
    ball: Value = {"sphere": {"radius": _CASTER * radius}}
    for end, sign in (("front", 1), ("rear", -1)):
        place = pose(sign * _CASTER_OFFSET * radius, z=(_CASTER + _CASTER_LIFT) * radius - middle)
        add(link, "collision", f"{end}_caster_collision", pose=place, geometry=ball, surface=friction(0.0))
        add(link, "visual", f"{end}_caster", pose=place, geometry=ball, material=paint(_DARK))


def _add_wheel(model: Element, side: str, radius: float, left: float, mass: float) -> None:
    name, moment = f"{side}_wheel", 0.4 * mass * radius**2
    link = add(model, "link", name, pose=pose(0.0, left, radius), inertial=_inertial(mass, moment, moment))
    # A sphere touches the floor at one point. A cylinder touches at its rim, which changes the rate of turn.
    add(link, "collision", "tyre_collision", geometry={"sphere": {"radius": radius}}, surface=friction(1.0))
    tyre: Value = {"cylinder": {"radius": radius, "length": radius / 2}}
    add(link, "visual", "tyre", pose=pose(roll=math.pi / 2), geometry=tyre, material=paint(_DARK))
    axis: Value = {"xyz": (0, 1, 0), "limit": {"lower": -1e16, "upper": 1e16}}
    add(model, "joint", f"{name}_joint", parent="base_link", child=name, axis=axis).set("type", "revolute")
