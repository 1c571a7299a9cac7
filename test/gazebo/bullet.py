"""The simulator node, with PyBullet moving the robots of the Gazebo world in place of the built-in kinematics.

PyBullet runs no Gazebo plugin, so this does what DiffDrive would, with the joints and sizes that the world gives it.
"""

import tempfile
from xml.etree import ElementTree

import pybullet

from mapf_lra_ros.execution.steering import FloorPose
from mapf_lra_ros.gazebo.world import model_name, write_world
from mapf_lra_ros.simulation.simulator import Contact, Simulator


class Bullet(Simulator):
    def __init__(self, problem, *settings):
        super().__init__(problem, *settings)
        pybullet.connect(pybullet.DIRECT)
        pybullet.setGravity(0, 0, -9.8)
        with tempfile.TemporaryDirectory() as folder:
            path = write_world(problem, folder)[0]
            world, loaded = ElementTree.parse(path).find("world"), pybullet.loadSDF(str(path))
        self._step = float(world.findtext("physics/max_step_size"))
        models = {model.get("name"): (body, model) for body, model in zip(loaded, world.iterfind("model"))}
        for body, model in models.values():
            _apply_what_pybullet_ignores(body, model)
        self._robots = {name: models[model_name(name)] for name in self.bodies}
        self._names = {body: name for name, (body, _) in self._robots.items()}

    def move(self, seconds):
        for name, (body, model) in self._robots.items():
            speed, turn = self.bodies[name].velocity
            drive = model.find("plugin[@name='gz::sim::systems::DiffDrive']")
            half, radius = float(drive.findtext("wheel_separation")) / 2, float(drive.findtext("wheel_radius"))
            joints = {pybullet.getJointInfo(body, j)[1].decode(): j for j in range(pybullet.getNumJoints(body))}
            for side, rim in (("left_joint", speed - turn * half), ("right_joint", speed + turn * half)):
                joint = joints[drive.findtext(side)]
                pybullet.setJointMotorControl2(body, joint, pybullet.VELOCITY_CONTROL, targetVelocity=rim / radius)
        steps = round(seconds / self._step)
        pybullet.setTimeStep(seconds / steps)
        for _ in range(steps):
            pybullet.stepSimulation()
        for _, a, b, _, _, place, _, _, distance, *_ in pybullet.getContactPoints():
            if a in self._names and b in self._names and distance <= 0:
                pair = self._names[a], self._names[b]
                self.contacts.setdefault(pair, Contact(pair, self.time, place[:2]))
        for name, (body, _) in self._robots.items():
            (x, y, _), orientation = pybullet.getBasePositionAndOrientation(body)
            self.bodies[name].pose = FloorPose(x, y, pybullet.getEulerFromQuaternion(orientation)[2])


def _apply_what_pybullet_ignores(body, model):
    if model.findtext("static") == "true":
        pybullet.changeDynamics(body, -1, mass=0)
    pybullet.changeDynamics(body, -1, linearDamping=0, angularDamping=0)
    for number, link in enumerate(model.iterfind("link"), -1):
        if mu := link.findtext("collision/surface/friction/ode/mu"):
            pybullet.changeDynamics(body, number, lateralFriction=float(mu))


def main():
    from mapf_lra_ros.ros.common.runner import run_node
    from mapf_lra_ros.ros.simulation.simulator_node import SimulatorNode

    run_node(lambda: SimulatorNode(Bullet))
