"""docs/formats.md against the readers."""

import re
from dataclasses import fields

from formats_support import saved
from support import ROOT

from mapf_lra_ros.formats import read_plan, read_scenario, read_tasks
from mapf_lra_ros.formats.parsing import limits
from mapf_lra_ros.formats.roadmaps.choices import Choices

PAGE = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")


def test_the_examples_are_read_as_described(tmp_path):
    examples = dict(re.findall(r"```(yaml|csv|json)\n(.*?)```", PAGE, re.DOTALL))
    problem = read_scenario(saved(tmp_path, examples["yaml"]))
    for agents in (problem.agents, read_tasks(saved(tmp_path, examples["csv"]), problem.roadmap)):
        assert [(agent.start, agent.goal) for agent in agents] == [("a", "c"), ("d", None)]
    assert read_plan(saved(tmp_path, examples["json"])).plan["r1"].arrival == 4.707


def test_every_choice_and_limit_is_listed():
    assert re.findall(r"\| `--[\w-]+` \| `(\w+)` \|", PAGE) == [choice.name for choice in fields(Choices)]
    table = PAGE.partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.isupper():
            assert (f"| {value // 2**20} MiB" if name == "FILE_BYTES" else f"| {value:,} ") in table
