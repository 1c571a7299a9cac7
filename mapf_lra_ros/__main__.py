"""Where every process starts: `mapf-lra`, `python -m mapf_lra_ros`, and the executables of `ros2 run`."""

import sys
from functools import partial
from types import SimpleNamespace

from .cli.interrupts import guard_imports
from .ros.executables import EXECUTABLES


def main(*command: str) -> int:
    """Run the command line, after the words of `command`."""
    guard_imports()
    from .cli.main import main as run

    return run([*command, *sys.argv[1:]])


# `ros2 run mapf_lra_ros follower` calls `executables.follower`, and so is `mapf-lra follower`.
executables = SimpleNamespace(**{name: partial(main, name) for name in EXECUTABLES})

if __name__ == "__main__":
    sys.exit(main())
