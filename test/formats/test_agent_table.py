import pytest
from formats_support import SAMPLES, edited, refusal, sample, saved

from mapf_lra_ros import Agent
from mapf_lra_ros.formats import read_roadmap, read_tasks

ROADMAP = read_roadmap(SAMPLES / "scenario_format_1.yaml")
CLEAN = sample("agents.csv")
AGENTS = (
    Agent("r1", "dock", "Küche", 0.3, 1.5),
    Agent("José", "007", "dock", 0.25, 0.8, ready_time=1250.5),
    Agent("idle", "shelf", None, 0.2),
)
SAVED_AS = {
    "clean": CLEAN,
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "tabs": CLEAN.replace(",", "\t"),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in CLEAN.splitlines()
    ),
    "grouped thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "a title": "Night shift, start, 22:00\n\n" + CLEAN,
    "a title in brackets": "[Night shift]\n" + CLEAN,
    "a separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows and columns": "," + CLEAN.replace("\n", ",,\n,,,,\n\n,"),
    "spaces": CLEAN.replace(",", " , "),
    "headings as typed": CLEAN.replace("name,start,goal,radius", "Robot,START,Goal,Radius (m)").replace("_t", " T"),
    "text forced in a spreadsheet": CLEAN.replace("007", '"=""007"""'),
    "an extra column": CLEAN.replace("ready_time\n", "ready_time,Remarks\n").replace("1.5,0", "1.5,0,new"),
    "notes": CLEAN.replace("ready_time\n", "ready_time,Notes\n# the rest\n").replace("1.5,0", '1.5,0,"two\nlines"'),
    "a YAML list": "- {name: r1, start: dock, goal: Küche, radius: .3, speed: 1.5}\n"
    "- {name: José, start: 007, goal: dock, speed: .8, ready_time: 1250.5}\n- {name: idle, start: shelf, radius: .2}",
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_means_the_same_however_it_was_saved(tmp_path, way):
    assert read_tasks(saved(tmp_path, SAVED_AS[way]), ROADMAP) == AGENTS


def test_a_point_among_decimal_commas_may_group_thousands(tmp_path):
    table = "name;start;radius;ready_time\nr1;dock;{};1.250\n"
    assert read_tasks(saved(tmp_path, table.format("0.3")), ROADMAP)[0].ready_time == 1.25
    message = refusal(read_tasks, saved(tmp_path, table.format("0,3")), ROADMAP)
    assert message == "line 2: ready_time is '1.250', which is ambiguous; write 1,250 or 1250"


def test_positions_defaults_and_a_count(tmp_path):
    path = saved(tmp_path, "name,start_x,start_y,goal,speed\n'=1+1,5.9,3,charger,\nr2,0,0,bay,2\nr3,9,9,nowhere,\n")
    agents = read_tasks(path, ROADMAP, count=2, radius=0.1, speed=0.5)
    assert agents == (Agent("=1+1", "007", "dock", 0.1, 0.5), Agent("r2", "dock", "bay", 0.1, 2))
    assert refusal(read_tasks, path, ROADMAP, count=4) == "4 agents were asked for, but there are only 3"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("radius", "raduis", "line 1: unknown column 'raduis'; did you mean 'radius'?"),
        ("goal", "destination", "line 1: unknown column 'destination'; the columns are name, start, goal"),
        ("radius", "Speed", "line 1: the column 'speed' is repeated"),
        ("radius", "radius (mm)", "line 1: radius must be in m, not in 'mm'"),
        ("start", "notes", "line 1: the column 'start' is missing"),
        ("name,start,goal,radius,speed,ready_time\n", "", "line 1: found no header row"),
        ("0.25", "0,25", "line 3: '1250.5' is in column 7, which has no heading; put a number with a decimal comma"),
        ("1250.5", '"1,250"', "line 3: ready_time is '1,250', which is ambiguous; write 1.250 or 1250"),
        ("0.8", "fast", "line 3: agent José: speed must be a positive number, not 'fast'"),
        ("José", "r1", "line 3: the agent name 'r1' is repeated"),
        ("José", '"José', "line 3: a quotation mark in this row is never closed"),
        ("José", "", "line 3: this row has no name"),
        ("007", "", "line 3: agent José has no start"),
        ("shelf,,0.2,1,0", "shelf", "line 4: this row has 2 cells, but the header has 6"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    assert refusal(read_tasks, edited(tmp_path, "agents.csv", old, new), ROADMAP).startswith(message)


def test_a_column_says_who_makes_way(tmp_path):
    table = "name,start,goal,Makes way\nr1,dock,bay,\nr2,shelf,,TRUE\nr3,007,,no\n"
    assert [agent.makes_way for agent in read_tasks(saved(tmp_path, table), ROADMAP)] == [False, True, False]
    message = refusal(read_tasks, saved(tmp_path, table.replace("shelf,,", "shelf,dock,")), ROADMAP)
    assert message.startswith("line 3: agent r2 has a goal, and makes_way is for an agent with none")
