import pytest

from mapf_lra_ros import InputError
from mapf_lra_ros.bench.league import league_problem


def test_cells_are_rows_and_columns_and_tasks_are_dealt_in_turn(tmp_path):
    for folder in ("movingai", "league"):
        (tmp_path / folder).mkdir()
    rows = "\n".join(["." * 32, "@" + "." * 31])
    (tmp_path / "movingai" / "random-32-32-20.map").write_text(f"type octile\nheight 2\nwidth 32\nmap\n{rows}\n")
    (tmp_path / "league" / "random-32-32-20_2.agents").write_text("2\n0\n35\n")
    tasks = tmp_path / "league" / "random-32-32-20_2.tasks"
    tasks.write_text("3\n1\n33\n5\n")
    work = [(agent.start, *(stop.at for stop in agent.stops)) for agent in league_problem(tmp_path, 2).agents]
    assert work == [("x0y0", "x1y0", "x5y0"), ("x3y1", "x1y1")]
    tasks.write_text("1\n32\n")
    with pytest.raises(InputError, match="free cells"):
        league_problem(tmp_path, 2)
