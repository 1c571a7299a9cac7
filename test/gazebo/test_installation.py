"""Finding and installing Gazebo, with small scripts in place of Gazebo and of conda."""

import os
import runpy
import shutil
import sys

import pytest
from support import ROOT

from mapf_lra_ros import InputError
from mapf_lra_ros.gazebo import installation
from mapf_lra_ros.gazebo.installation import CHOSEN, find_gazebo


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def environment_with_gazebo(prefix, version="10.1.0"):
    script(prefix / "bin" / "gz", f"echo {version}")
    script(prefix / "bin" / "python3", "true")
    script(prefix / "etc" / "conda" / "activate.d" / "ogre.sh", 'export OGRE2_RESOURCE_PATH="$CONDA_PREFIX/ogre"')
    return prefix


@pytest.fixture(autouse=True)
def bare(tmp_path, monkeypatch):
    """A machine with no Gazebo and no conda. Return its only folder of programs."""
    (tmp_path / "bin").mkdir()
    for tool in ("bash", "env", "cp", "mkdir"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    for name in (CHOSEN, "MAMBA_EXE", "CONDA_EXE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(installation, "OWN_PLACE", tmp_path / "my venv" / "gazebo")
    return tmp_path / "bin"


def test_the_chosen_gazebo_comes_before_the_own_one_and_that_before_the_path(bare, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"Gazebo was not found.*make gazebo.*conda-forge"):
        find_gazebo()
    script(bare / "gz", "echo 8.9.0")
    assert find_gazebo().version == "8.9.0"
    environment_with_gazebo(installation.OWN_PLACE)
    assert find_gazebo().version == "10.1.0"
    monkeypatch.setenv(CHOSEN, str(environment_with_gazebo(tmp_path / "other", "9.1.0")))
    assert find_gazebo().version == "9.1.0"
    monkeypatch.setenv(CHOSEN, str(tmp_path / "typo"))
    with pytest.raises(InputError, match="typo has no bin/gz"):
        find_gazebo()


@pytest.mark.parametrize("answer", ["echo 7.9.0", "echo Invalid arguments; exit 255"])
def test_an_old_or_broken_gazebo_is_refused(bare, answer):
    script(bare / "gz", answer)
    with pytest.raises(InputError, match="does not run, or is older than Gazebo Harmonic"):
        find_gazebo()


def test_gazebo_never_sees_the_libraries_of_the_ros_wheels(bare, monkeypatch):
    monkeypatch.setenv("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "1")
    monkeypatch.setenv("LD_LIBRARY_PATH", os.pathsep.join([f"{sys.prefix}/lib", "/opt/vendor/lib"]))
    monkeypatch.setenv("GZ_CONFIG_PATH", "/opt/vendor/share/gz")
    script(bare / "gz", "echo 8.9.0")
    system = find_gazebo().environment
    assert (system["LD_LIBRARY_PATH"], system["GZ_CONFIG_PATH"]) == ("/opt/vendor/lib", "/opt/vendor/share/gz")
    environment_with_gazebo(installation.OWN_PLACE)
    conda = find_gazebo().environment
    assert not {"LD_LIBRARY_PATH", "GZ_CONFIG_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE"} & conda.keys()
    assert conda["OGRE2_RESOURCE_PATH"] == f"{installation.OWN_PLACE}/ogre"


def install():
    with pytest.raises(SystemExit) as ending:
        runpy.run_path(str(ROOT / ".ci" / "install-gazebo"))
    return ending.value.code


@pytest.mark.parametrize("conda", ["micromamba", "mamba", "conda"])
def test_gazebo_is_installed_once_and_from_conda_forge_alone(bare, tmp_path, conda):
    made, calls = environment_with_gazebo(tmp_path / "made"), tmp_path / "calls"
    script(bare / conda, f'echo "$@" >> "{calls}"; mkdir -p "$5"; cp -r "{made}"/. "$5"')
    assert install() == install() == 0
    (call,) = calls.read_text().splitlines()
    assert "--override-channels -c conda-forge gz-sim" in call
    assert find_gazebo().gz == str(installation.OWN_PLACE / "bin" / "gz")


def test_a_failed_install_leaves_nothing_and_with_no_conda_the_user_is_told_what_to_install(bare):
    assert "neither was micromamba, mamba or conda" in install()
    script(bare / "conda", 'mkdir -p "$5/bin"; exit 1')
    assert "could not install Gazebo" in install()
    assert not installation.OWN_PLACE.exists()
