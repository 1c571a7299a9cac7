"""Finding Gazebo, and the environment in which it runs. Its libraries must not meet those of the ROS wheels."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..core.errors import InputError
from .guard import guarded

CHOSEN = "MAPF_LRA_GAZEBO"  # the variable that names a conda environment with Gazebo in it
OWN_PLACE = Path(sys.prefix, "gazebo")  # where `make gazebo` installs it
PACKAGES = ("gz-sim=10", "gz-tools", "gz-transport-python", "python=3.11")
RELAY = Path(__file__).with_name("relay.py")

_CAMERA_TOPIC = "/gui/camera/pose"
_OLDEST = 8  # Harmonic
_HOW_TO_INSTALL = (
    f"Run `make gazebo` in a clone, or `micromamba create -p {OWN_PLACE} -c conda-forge {' '.join(PACKAGES)}` "
    "(mamba and conda take the same words), or install Gazebo Harmonic or newer with its Python bindings"
)
_OF_ANOTHER_INSTALL = re.compile(r"LD_LIBRARY_PATH|PYTHONPATH|PYTHONHOME|GZ_\w+_PATH|QT_PLUGIN_PATH|QML2?_IMPORT_PATH")
_ACTIVATE = 'for script in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$script"; done >/dev/null 2>&1; env -0'


@dataclass(frozen=True)
class Installation:
    """The command `gz`, and the environment to run it in."""

    gz: str
    environment: Mapping[str, str]

    @cached_property
    def version(self) -> str:
        """That of `gz sim`, or nothing if it does not run."""
        return (re.findall(r"^\d+\.\d+\.\d+", self._output(self.gz, "sim", "--versions") or "", re.MULTILINE) or [""])[
            0
        ]

    def find_python(self) -> str:
        """Return a Python that has Gazebo's bindings."""
        for python in (str(Path(self.gz).with_name("python3")), "/usr/bin/python3", sys.executable):
            if self._output(python, str(RELAY)) is not None:
                return python
        raise InputError(f"no Python has the modules gz.transport and gz.msgs of {self.gz}. {_HOW_TO_INSTALL}")

    def server(self, world: Path, *, running: bool) -> list[str]:
        """Return the command that simulates a world. Like the next two, it cannot outlive the calling process."""
        return guarded(self.gz, "sim", "-s", *(["-r"] if running else []), str(world))

    def window(self) -> list[str]:
        return guarded(self.gz, "sim", "-g")

    def wait_for_window(self) -> list[str]:
        """Return a command that ends once the window draws the world."""
        return guarded(self.gz, "topic", "--echo", "--num", "1", "--topic", _CAMERA_TOPIC)

    def _output(self, *command: str) -> str | None:
        try:
            done = subprocess.run(
                command, env=self.environment, stdin=subprocess.DEVNULL, capture_output=True, errors="replace"
            )
        except OSError:
            return None
        return None if done.returncode else done.stdout


def find_gazebo() -> Installation:
    """Return the Gazebo that `MAPF_LRA_GAZEBO` names, or else that of `make gazebo`, or else the one on `PATH`."""
    if chosen := os.environ.get(CHOSEN):
        if not Path(chosen, "bin", "gz").is_file():
            raise InputError(f"{CHOSEN} must name an environment that has Gazebo, but {chosen} has no bin/gz")
        found = _in_conda(Path(chosen).absolute())
    elif (OWN_PLACE / "bin" / "gz").is_file():
        found = _in_conda(OWN_PLACE)
    elif gz := shutil.which("gz"):
        found = Installation(gz, without_ros_wheels())
    else:
        raise InputError(f"Gazebo was not found. {_HOW_TO_INSTALL}")
    if int(found.version.partition(".")[0] or 0) < _OLDEST:
        raise InputError(f"`{found.gz} sim` does not run, or is older than Gazebo Harmonic. {_HOW_TO_INSTALL}")
    return found


def has_screen() -> bool:
    """Gazebo and RViz draw through X11, also on Wayland."""
    return bool(os.environ.get("DISPLAY"))


def without_ros_wheels() -> dict[str, str]:
    """Return the environment for other programs. The wheels put their folders on the library path, and mark that."""
    environment = {"QT_QPA_PLATFORM": "xcb", **os.environ}
    if environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None):
        wheels, folders = Path(sys.prefix).resolve(), environment.pop("LD_LIBRARY_PATH", "").split(os.pathsep)
        if others := [folder for folder in folders if folder and not Path(folder).resolve().is_relative_to(wheels)]:
            environment["LD_LIBRARY_PATH"] = os.pathsep.join(others)
    return environment


def _in_conda(prefix: Path) -> Installation:
    """Activate the environment as conda would, which need not be there any more."""
    environment = {name: text for name, text in without_ros_wheels().items() if not _OF_ANOTHER_INSTALL.fullmatch(name)}
    path = os.pathsep.join([str(prefix / "bin"), os.environ.get("PATH", os.defpath)])
    environment.update(CONDA_PREFIX=str(prefix), PATH=path, PYTHONNOUSERSITE="1")
    listing = subprocess.run(["bash", "-c", _ACTIVATE], env=environment, capture_output=True, check=True).stdout
    pairs = (os.fsdecode(entry).partition("=") for entry in listing.split(b"\0") if entry)
    return Installation(str(prefix / "bin" / "gz"), {name: text for name, _, text in pairs})
