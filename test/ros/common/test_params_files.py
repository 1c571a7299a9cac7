import pytest

from mapf_lra_ros.ros.common.params_files import files_that_skip


@pytest.mark.parametrize(
    ("section", "applies"),
    [
        ("/**: {%s}", True),
        ("/**/planner: {%s}", True),
        ("/*/planner: {%s}", True),
        ("/site/planner: {%s}", True),
        ("site: {planner: {%s}}", True),
        ("planner: {%s}", False),
        ("/site/planer: {%s}", False),
        ("/*: {%s}", False),
    ],
)
def test_a_file_is_named_if_it_has_no_section_for_the_node(tmp_path, section, applies):
    path = tmp_path / "parameters.yaml"
    path.write_text(section % "ros__parameters: {delta: 0.1}")
    skipping = files_that_skip("/site/planner", ["--ros-args", "--params-file", str(path)])
    assert list(skipping) == ([] if applies else [str(path)])
