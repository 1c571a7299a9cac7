"""Damage each sample at random. A reader may accept or refuse the result, but must not crash.

MAPF_LRA_FUZZ sets the number of rounds for each sample, for a longer run.
"""

import os
import random
import re
import shutil
import warnings
from functools import partial

import pytest
from formats_support import SAMPLES

from mapf_lra_ros import InputError
from mapf_lra_ros.formats import collected_warnings, read_plan, read_roadmap, read_scenario, read_tasks

ROUNDS = int(os.environ.get("MAPF_LRA_FUZZ", "250"))
WORDS = ["", "0", "-1", "1", "2", "0.5", "1e308", "-1e308", "1e-320", "1e7", "9" * 400, "NaN", ".inf", "null", "true"]
WORDS += ["[]", "{}", "[[]]", "[0, 0]", "[0, 0, 0]", '""', '" "', '"\\ud800"', '"\\u0000"', "*a", "&a", "<<", "é", "²"]
WORDS += ['"', "'", ",", ";", ":", "\n", "\t", "<", "&", "/", "~x", "-", "?", "!", "%", "x" * 5000, "wgs84", "\x85"]
TOKENS = re.compile(rb'"[^"\n]*"|[\w.\x80-\xff-]+')
GROUPS = re.compile(rb"\[[^][]*\]|\{[^{}]*\}|<[^<>]*>|.+\n")


def tasks_on(name):
    return partial(read_tasks, roadmap=read_roadmap(SAMPLES / name))


READERS = [
    ("scenario_format_1.yaml", read_scenario),
    ("plan_format_1.json", read_plan),
    ("agents.csv", tasks_on("scenario_format_1.yaml")),
    ("grid.scen", tasks_on("grid.map")),
    ("grid_tasks.xml", tasks_on("grid.map")),
    ("depot.building.yaml", partial(read_roadmap, level="ground", graph=0)),
    ("depot.building.yaml", partial(read_roadmap, level="upper")),
    ("layout.lif.json", partial(read_roadmap, vehicle_type="tug")),
    ("layout.lif.json", partial(read_roadmap, vehicle_type="fork", load="glass")),
    ("room.pgm", lambda path: read_roadmap(path.with_suffix(".yaml"))),
    ("room.yaml", lambda path: read_roadmap(SAMPLES / "plain.graphml", map=path, keepout=path)),
    *(
        (name, read_roadmap)
        for name in ("route_graph.geojson", "nav_graph.yaml", "plain.graphml", "grid.xml", "grid.map", "room.yaml")
    ),
    *((name, read_roadmap) for name in ("clinic.building.yaml", "clinic_nav.yaml", "floors.lif.json")),
    ("two_floors.yaml", read_scenario),
    ("two_floors.csv", tasks_on("two_floors.yaml")),
]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        kind, offset = rng.random(), rng.randrange(len(data) + 1)
        parts = list((TOKENS if kind < 0.6 else GROUPS).finditer(data))
        if kind > 0.97 or not parts:
            data = data[:offset]
        elif kind > 0.9:
            data = data[:offset] + rng.randbytes(1) + data[offset + 1 :]
        else:
            part = rng.choice(parts)
            new = rng.choice([rng.choice(WORDS).encode()] * 2 + [rng.choice(parts)[0]])
            data = data[: part.start()] + new + data[part.end() :]
    return data


@pytest.mark.parametrize("number", range(len(READERS)), ids=[name for name, _ in READERS])
def test_a_damaged_file_is_read_or_refused_with_its_name(tmp_path, number):
    (name, read), rng, refused = READERS[number], random.Random(number), 0
    for needed in ("room.yaml", "room.pgm"):
        shutil.copyfile(SAMPLES / needed, tmp_path / needed)
    for _ in range(ROUNDS):
        (tmp_path / name).write_bytes(damaged((SAMPLES / name).read_bytes(), rng))
        try:
            with collected_warnings(), warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                read(tmp_path / name)
        except InputError as error:
            assert str(tmp_path) in str(error)
            assert len(str(error)) < 1500
            refused += 1
    assert 0 < refused < ROUNDS
