import os
import signal
import subprocess
import sys
import time

import pytest
from ros.domain import PATIENCE, alive

from mapf_lra_ros.gazebo.guard import guarded

# Like `gz`, it starts a further process and passes no signal on.
STUBBORN = "trap '' INT TERM HUP; sleep 600 & echo $$ $!; "


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGQUIT])
def test_a_signal_ends_every_process_of_the_command_before_the_guard_ends(number):
    with subprocess.Popen(guarded("sh", "-c", STUBBORN + "wait"), stdout=subprocess.PIPE, text=True) as guard:
        pids = guard.stdout.readline().split()
        assert len(alive(pids)) == 2
        guard.send_signal(number)
        assert guard.wait(PATIENCE) == 0
    assert not alive(pids)


@pytest.mark.parametrize(("ending", "code"), [("exit 3", 3), ("kill -KILL $$", 137)])
def test_a_command_that_ends_gives_its_code_and_leaves_nothing(ending, code):
    done = subprocess.run(guarded("sh", "-c", STUBBORN + ending), capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == code
    assert not alive(done.stdout.split())


def test_nothing_outlives_a_parent_that_is_killed():
    code = "from mapf_lra_ros.gazebo.guard import *; subprocess.run(guarded(*sys.argv[1:]))"
    command = [sys.executable, "-c", code, "sh", "-c", STUBBORN + "wait"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as parent:
        pids = parent.stdout.readline().split()
        os.kill(parent.pid, signal.SIGKILL)
    deadline = time.monotonic() + PATIENCE
    while alive(pids):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_missing_program_is_named():
    done = subprocess.run(guarded("/no/such/gz"), capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (127, "/no/such/gz: No such file or directory\n")
