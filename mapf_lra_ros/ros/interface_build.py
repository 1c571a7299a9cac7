"""Build `mapf_lra_msgs` with CMake.

`setup.py` runs this file by its path, before any dependency is installed, so it imports only the standard library.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

_LINES_SHOWN = 30


class BuildError(Exception):
    """CMake or the compiler is missing, or failed."""


def _stamp(prefix: Path) -> Path:
    return prefix / "share" / "mapf_lra_msgs" / "sources.sha256"


def _digest(sources: Path) -> str:
    digest = hashlib.sha256(str(sys.implementation.cache_tag).encode())
    for path in sorted(path for path in sources.rglob("*") if path.is_file()):
        digest.update(path.relative_to(sources).as_posix().encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()


def is_built(sources: Path, prefix: Path) -> bool:
    """Tell whether `prefix` holds a finished build of exactly these sources."""
    return _stamp(prefix).is_file() and _stamp(prefix).read_text() == _digest(sources)


def build(sources: Path, prefix: Path, work: Path, environment: Mapping[str, str]) -> None:
    """Compile in the folder `work` and install into `prefix`, unless that is up to date."""
    if is_built(sources, prefix):
        return
    cmake = shutil.which("cmake", path=environment.get("PATH"))
    if cmake is None:
        raise BuildError("building mapf_lra_msgs needs CMake; on Debian or Ubuntu: sudo apt install cmake")
    digest = _digest(sources)
    settings = {
        "CMAKE_INSTALL_PREFIX": prefix,
        "CMAKE_BUILD_TYPE": "Release",
        "BUILD_TESTING": "OFF",
        "Python3_EXECUTABLE": sys.executable,
    }
    configure = [cmake, "-S", str(sources), "-B", str(work), *(f"-D{key}={value}" for key, value in settings.items())]
    _run(configure, environment)
    _run([cmake, "--build", str(work), "--parallel", str(min(os.cpu_count() or 1, 8))], environment)
    _stamp(prefix).unlink(missing_ok=True)
    _run([cmake, "--install", str(work)], {**environment, "CMAKE_INSTALL_ALWAYS": "1"})  # trust no time stamp
    _stamp(prefix).write_text(digest)


def _run(command: list[str], environment: Mapping[str, str]) -> None:
    done = subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    )
    if done.returncode:
        ending = "\n".join(done.stdout.splitlines()[-_LINES_SHOWN:])
        raise BuildError(f"mapf_lra_msgs did not build. CMake ended with:\n{ending}")
