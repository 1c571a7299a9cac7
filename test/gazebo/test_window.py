"""Gazebo's real window, photographed on a virtual screen."""

import os
import shutil
import subprocess
import time

import numpy as np
import pytest
from command_support import STOCKROOM
from gazebo_support import running, serving
from PIL import ImageGrab

from mapf_lra_ros.formats import load_scenario

PATIENCE = 300.0  # seconds


@pytest.fixture
def screen():
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp"]
    with running(command, os.environ, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"


def coloured(screen):
    """Return the hue, column and row of each strongly coloured pixel below the title bar."""
    hue, saturation, value = np.array(ImageGrab.grab(xdisplay=screen).convert("HSV")).transpose(2, 0, 1) / 255
    rows, columns = np.nonzero((saturation > 0.45) & (value > 0.5))
    return hue[rows, columns][rows > 60], columns[rows > 60], rows[rows > 60]


def test_the_window_shows_the_whole_site_from_above_with_every_robot_and_goal(screen):
    scenario = load_scenario(STOCKROOM)
    with serving(scenario.problem, scenario.map) as gazebo:
        environment = {**gazebo.environment, "DISPLAY": screen, "LIBGL_ALWAYS_SOFTWARE": "1"}
        with running(gazebo.window(), environment) as window:
            subprocess.run(gazebo.wait_for_window(), env=environment, check=True, timeout=PATIENCE)
            deadline = time.monotonic() + PATIENCE
            while len((seen := coloured(screen))[0]) < 10_000:
                assert window.poll() is None and time.monotonic() < deadline
                time.sleep(0.5)
    hues, columns, rows = seen
    assert np.ptp(columns) > 900 and columns.min() > 20
    scale = np.ptp(columns) / (16 + 2 * 1.3 * 0.5)  # pixels in a metre, from the rings of the goals at both ends
    middle = np.array([columns.min() + columns.max(), rows.min() + rows.max()]) / 2
    places = (np.column_stack([columns, rows]) - middle) / (scale, -scale) + (8, 3)
    roadmap = scenario.problem.roadmap
    for number, agent in enumerate(scenario.problem.agents):
        own = places[np.abs((hues - number * 0.618 + 0.5) % 1 - 0.5) < 0.04]
        assert (np.linalg.norm(own - roadmap.positions[roadmap.index(agent.start)], axis=1) < agent.radius).sum() > 300
        assert (np.linalg.norm(own - roadmap.positions[roadmap.index(agent.goal)], axis=1) < 0.8).any()
