"""docs/library.md against the library."""

from dataclasses import fields

from support import ROOT

import mapf_lra_ros

PAGE = (ROOT / "docs" / "library.md").read_text()


def test_every_public_name_loads_and_is_in_the_reference():
    for name in mapf_lra_ros.__all__:
        assert getattr(mapf_lra_ros, name).__name__ == name
        assert f"`{name}`" in PAGE or f"`{name}(" in PAGE, name


def test_the_reference_lists_each_option_with_its_default():
    table = PAGE.split("## Options")[1].split("##")[0]
    rows = [line.split(" | ")[:2] for line in table.splitlines() if line.startswith("| `")]
    shown = {name.strip("|` "): default.strip('`"') for name, default in rows}
    assert shown == {option.name: str(option.default) for option in fields(mapf_lra_ros.Options)}
