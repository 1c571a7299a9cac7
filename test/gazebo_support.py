"""Real Gazebo for a test, in a partition of its own."""

import os
import re
import subprocess
import tempfile
import uuid
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import pytest

from mapf_lra_ros import InputError
from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.gazebo.installation import find_gazebo
from mapf_lra_ros.gazebo.simulator import GazeboSimulator
from mapf_lra_ros.gazebo.world import write_world

# A reply that got lost, and the contact sensors' settings, which the window is not sent.
HARMLESS = "Host unreachable|Trying to serialize component"


@cache
def _lack(bindings):
    try:
        gazebo = find_gazebo()
        if bindings:
            gazebo.find_python()
    except InputError as error:
        return f"{str(error).partition('. ')[0]}; `make install-gazebo` installs it"
    return ""


def require_gazebo(*, bindings=True):
    if reason := _lack(bindings):
        pytest.skip(reason)


@contextmanager
def running(command, environment, **options):
    with subprocess.Popen(command, env=environment, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def serving(problem, occupancy=None):
    """Yield the installation, with a paused server of this world running. Gazebo must have no complaint about it."""
    require_gazebo()
    with ExitStack() as stack:
        stack.enter_context(mock.patch.dict(os.environ, GZ_PARTITION=uuid.uuid4().hex))
        folder, gazebo = stack.enter_context(tempfile.TemporaryDirectory()), find_gazebo()
        world, _ = write_world(problem, folder, occupancy=occupancy, stepped=True)
        log = stack.enter_context(Path(folder, "log").open("w"))
        command = [*gazebo.server(world, running=False), "-v", "2"]
        stack.enter_context(running(command, gazebo.environment, stdout=log, stderr=log))
        yield gazebo
        said = Path(log.name).read_text().splitlines()
        assert all(re.search(HARMLESS, line) for line in said), said


@contextmanager
def in_gazebo(problem, occupancy=None):
    with serving(problem, occupancy), closing(GazeboSimulator(problem, Driving())) as simulator:
        yield simulator


def descendants(pid):
    try:
        lists = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")]
    except OSError:
        return []
    return [each for child in " ".join(lists).split() for each in (int(child), *descendants(child))]


def command_of(pid):
    return Path(f"/proc/{pid}/cmdline").read_text().replace("\0", " ")
