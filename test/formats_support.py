"""What the tests of the readers share."""

from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import coo_matrix

from mapf_lra_ros import InputError
from mapf_lra_ros.formats import collected_warnings

SAMPLES = Path(__file__).parent / "formats" / "samples"


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def saved(folder, content, name="input"):
    """Write a file. Its name has no extension, so only its content can tell its format."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def edited(folder, name, old, new):
    """Save a sample with the first `old` replaced."""
    assert old in sample(name)
    return saved(folder, sample(name).replace(old, new, 1))


def refusal(read, path, *arguments, **keywords):
    """Return the reader's message, which must begin with the file, without the file's name."""
    with pytest.raises(InputError) as caught:
        read(path, *arguments, **keywords)
    assert str(caught.value).startswith(str(path))
    return str(caught.value).removeprefix(str(path)).lstrip(",: ")


def warned(read, *arguments, **keywords):
    """Return what the reader returns, and its warnings."""
    with collected_warnings() as sentences:
        return read(*arguments, **keywords), sentences


def arcs(roadmap):
    """Return each direction of each edge, with its speed limit, speed fraction and duration."""
    rows = roadmap._arcs[["start", "end", "speed_limit", "speed_fraction", "duration"]].tolist()
    return sorted((roadmap.ids[start], roadmap.ids[end], *rest) for start, end, *rest in rows)


def at(roadmap, name):
    return roadmap.positions[roadmap.index(name)].tolist()


def lengths(roadmap):
    """Return the roadmap as a matrix for scipy's graph searches."""
    start, end = roadmap._arcs["start"], roadmap._arcs["end"]
    weights = np.linalg.norm(roadmap.positions[start] - roadmap.positions[end], axis=1) + 1e-300
    return coo_matrix((weights, (start, end)), (len(roadmap.ids),) * 2).tocsr()


def content(problem):
    """Return all that a problem says, in a form that compares."""
    obstacles = [(o.name, o.radius, o.times.tolist(), o.positions.tolist(), o.stays) for o in problem.obstacles]
    return (
        problem.roadmap.vertices,
        problem.roadmap.edges,
        problem.agents,
        obstacles,
        problem.margin_m,
        problem.margin_s,
    )
