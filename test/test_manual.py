"""Run what the manual tells its reader to run.

Each page runs from top to bottom in a folder of its own, which looks like a checkout. Every `sh` and `python` block
runs, unless the line before it is `<!-- not run: why -->`. A block after `<!-- file: name -->` is saved by that name.
Blocks of `ros2` commands run only in a sourced colcon workspace, where `ros2 launch` and `ros2 run` stay up meanwhile.
"""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest
from command_support import EXAMPLES
from ros.domain import HAS_ROS, IN_WORKSPACE, STARTUP, Domain, needs_workspace
from support import ROOT

from mapf_lra_ros.cli.main import COMMANDS, command_parser
from mapf_lra_ros.cli.nodes import NODE_COMMANDS

PAGES = ["README.md", "docs/tutorial.md", "docs/library.md", "docs/install.md", "docs/commands.md"]
ALL_PAGES = sorted(path.relative_to(ROOT).as_posix() for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^(?:<!-- (not run|file): ([^\n]+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHELLS = ("sh", "bash")


class Block(NamedTuple):
    mark: str
    note: str
    language: str
    text: str

    @property
    def commands(self):
        lines = self.text.replace("\\\n", " ").splitlines() if self.language in SHELLS else []
        return [line for line in lines if line.strip() and not line.startswith("#")]

    @property
    def is_ros2(self):
        return not self.mark and any(command.startswith("ros2 ") for command in self.commands)


def blocks(page):
    return [Block(*found) for found in BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "checkout" / "mapf_lra_ros" / "examples")
    monkeypatch.chdir(tmp_path / "checkout")
    tools = Path(".venv", "bin").absolute()
    tools.mkdir(parents=True)
    for name, arguments in {"mapf-lra": "-m mapf_lra_ros", "python": ""}.items():
        (tools / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"\n')
        (tools / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tools), prepend=os.pathsep)
    if not IN_WORKSPACE:
        monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


def shell(script, environment=None):
    done = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True, timeout=STARTUP)
    assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def run_block(block, names):
    if block.mark == "file":
        Path(block.note).write_text(block.text, encoding="utf-8")
    elif not block.mark and block.language == "python":
        exec(compile(block.text, "<manual>", "exec"), names)
    elif not block.mark and block.language in SHELLS:
        if "mapf-lra demo" in block.text and not HAS_ROS:
            pytest.skip("the rest of the page needs ROS; run `make setup`")
        shell(block.text)


@contextmanager
def in_background(command, environment):
    process = subprocess.Popen(["bash", "-c", f"exec {command}"], env=environment, start_new_session=True)
    try:
        yield
        assert process.poll() is None, f"{command} ended early"
    finally:
        os.killpg(process.pid, signal.SIGINT)
        process.wait(STARTUP)


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_and_code_of_a_page_run(page, checkout):
    names = {"__name__": "__main__"}
    assert blocks(page)
    for block in blocks(page):
        if not block.is_ros2:
            run_block(block, names)


@needs_workspace
@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/install.md"])
def test_the_ros2_commands_of_a_page_run(page, checkout):
    replies = []
    with Domain() as domain, ExitStack() as running:
        for block in blocks(page):
            if not block.is_ros2 and block.language != "python" and "mapf-lra demo" not in block.text:
                run_block(block, {})
            for command in block.commands if block.is_ros2 else []:
                if command.startswith(("ros2 launch", "ros2 run")):
                    running.enter_context(in_background(command, domain.env))
                elif command.startswith("ros2 service call"):
                    replies.append(shell(command, domain.env))
                else:
                    shell(command, domain.env)
    assert replies and all("success=True" in reply for reply in replies), replies


@pytest.mark.parametrize("page", ALL_PAGES)
def test_commands_that_are_only_shown_name_real_targets_and_flags(page):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for command in (command for block in blocks(page) for command in block.commands):
        if found := re.match(r"make ([\w-]+)", command):
            assert found[1] in targets
        if found := re.match(r"\S*mapf-lra ([a-z][\w-]*)(.*?)(--ros-args.*|#.*)?$", command):
            assert found[1] in COMMANDS
            assert set(re.findall(r" (--[\w-]+)", found[2])) <= {"--help", *flags_of(found[1])}


@pytest.mark.parametrize("page", ALL_PAGES)
def test_links_lead_to_files_that_exist(page):
    prose = BLOCK.sub("", (ROOT / page).read_text(encoding="utf-8"))
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [link for link in links if not ((ROOT / page).parent / link).exists()] == []


def flags_of(command):
    actions = command_parser(command)._actions
    return {flag: action for action in actions for flag in action.option_strings if flag[1] == "-" and flag != "--help"}


def reference():
    """Return, for each heading of the command reference, its text and its flags with their stated defaults."""
    sections = re.split(r"^#+ (.*)\n", (ROOT / "docs/commands.md").read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]
    rows = re.compile(r"^\| `(--[\w-]+)[^|]*\| *`?([^|`]*?)`? *\|", re.MULTILINE)
    return {head.strip("`"): (text, dict(rows.findall(text))) for head, text in zip(sections[::2], sections[1::2])}


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_lists_exactly_the_flags_of_a_command_with_their_defaults(command):
    sections = reference()
    text, listed = sections["Nodes" if command in NODE_COMMANDS else command]
    assert re.search(rf"`(mapf-lra )?{command}\b", text)
    for group in re.findall(r"\[[\w ]+\]\(#(\w+)-flags\)", text):
        listed = sections[f"{group.capitalize()} flags"][1] | listed
    real = {flag: action.default for flag, action in flags_of(command).items()}
    assert set(listed) == set(real)
    stated = {flag: str(default) for flag, default in real.items() if default is not None and default is not False}
    assert {flag: listed[flag] for flag in stated} == stated
