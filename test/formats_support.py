"""What the tests of the readers share."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import binary_dilation
from scipy.sparse import coo_matrix

from mapf_lra_ros import InputError
from mapf_lra_ros.formats import OccupancyMap, collected_warnings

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


def saved_map(folder, shades, name="map", origin=(0, 0, 0), free_thresh=0.196):
    """Write a map with cells of 0.1 m, from shades whose first row is the bottom, and return its YAML file."""
    Image.fromarray(np.asarray(shades, dtype=np.uint8)[::-1]).save(folder / f"{name}.pgm")
    settings = f"resolution: 0.1\norigin: {list(origin)}\noccupied_thresh: 0.65\nfree_thresh: {free_thresh}\n"
    return saved(folder, f"image: {name}.pgm\n{settings}", f"{name}.yaml")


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
    obstacles = [
        (o.name, o.radius, o.times.tolist(), o.positions.tolist(), o.stays, o.level) for o in problem.obstacles
    ]
    return (
        problem.roadmap.vertices,
        problem.roadmap.edges,
        problem.agents,
        obstacles,
        problem.margin_m,
        problem.margin_s,
    )


def grid(blocked, resolution=0.1, origin=(0, 0, 0)):
    blocked = np.asarray(blocked)
    return OccupancyMap.from_grid(blocked.ravel() * 100, *blocked.shape[::-1], resolution, origin)


def sampled_clearances(roadmap, occupancy, samples=30):
    """Measure each edge the slow way: from points along it to every blocked square, the map's rim included."""
    blocked = np.pad(~occupancy.free, 1, constant_values=True)
    walls = np.argwhere(blocked & binary_dilation(~blocked))[:, ::-1] - 0.5
    x, y, yaw = occupancy.origin
    local = ((roadmap.positions - (x, y)) @ [1, 1j]) * np.exp(-1j * yaw) / occupancy.resolution
    found = []
    for start, end, *_ in roadmap._edge_rows.tolist():
        offsets = np.linspace(local[start], local[end], samples)[:, None] - walls @ [1, 1j]
        found.append(np.hypot(*(np.maximum(np.abs(part) - 0.5, 0) for part in (offsets.real, offsets.imag))).min())
    return np.array(found) * occupancy.resolution


def clutter(seed):
    random, blocked = np.random.default_rng(seed), np.zeros((40, 50), dtype=bool)
    for y, x, high, wide in zip(*(random.integers(*span, 14) for span in ((0, 40), (0, 50), (1, 12), (1, 12)))):
        blocked[y : y + high, x : x + wide] = True
    return grid(blocked, origin=(500_000.3, 5_000_000.7, seed * 0.7))
