import os
import subprocess
import sys

import pytest
from support import ROOT

from mapf_lra_ros import InputError
from mapf_lra_ros.formats import check_writable, write_atomically


@pytest.fixture
def good(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("good")
    return path


def python(code, **keywords):
    code = f"from mapf_lra_ros.formats import write_atomically\n{code}"
    return subprocess.run([sys.executable, "-B", "-c", code], cwd=ROOT, text=True, stderr=subprocess.PIPE, **keywords)


def test_a_write_that_runs_out_of_room_leaves_the_old_file(good):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    done = python(f"{limit}\nwrite_atomically({str(good)!r}, 'x' * 5000)")
    assert f"InputError: cannot write {good}: file too large" in done.stderr
    assert good.read_text() == "good"
    assert list(good.parent.iterdir()) == [good]


def test_an_interrupt_leaves_the_old_file(good, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(good, "new")
    assert good.read_text() == "good"
    assert list(good.parent.iterdir()) == [good]


def test_a_link_stays_a_link_and_the_file_keeps_its_mode(good):
    good.chmod(0o640)
    link = good.with_name("latest.json")
    link.symlink_to(good.name)
    write_atomically(link, "Küche")
    assert link.is_symlink()
    assert good.read_bytes() == "Küche".encode()
    assert good.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("name", ["/dev/stdout", "-"])
def test_standard_output_is_added_to_and_never_replaced(good, name):
    with good.open("a") as log:
        python(f"write_atomically({name!r}, ' and more')", stdout=log, check=True)
    assert good.read_text() == "good and more"


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_atomically(pipe, b"plan")
    assert os.read(reader, 10) == b"plan"
    os.close(reader)


def test_a_full_device_is_an_error():
    with pytest.raises(InputError, match="cannot write /dev/full: no space left"):
        write_atomically("/dev/full", "plan")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("", "is a directory"), ("new/", "is a directory"), ("no/plan.json", "directory does not exist")],
)
def test_a_path_that_cannot_be_a_file_is_refused_early_and_late(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(f"{tmp_path}/{name}")
    with pytest.raises(InputError, match=cause):
        write_atomically(f"{tmp_path}/{name}", "plan")
    check_writable(tmp_path / ("n" * 250))
    assert not list(tmp_path.iterdir())


def test_reading_a_scenario_loads_no_heavy_library():
    code = (
        "import sys; from mapf_lra_ros.formats import read_scenario, write_plan\n"
        "read_scenario('test/formats/samples/scenario_format_1.yaml')\n"
        "print({'scipy', 'networkx', 'PIL', 'pyproj', 'numba'} & set(sys.modules))"
    )
    assert python(code, stdout=subprocess.PIPE, check=True).stdout == "set()\n"
