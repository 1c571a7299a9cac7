"""How long each roadmap format takes to read, and how much memory, at two sizes a factor of ten apart.

Every file holds a square lattice with four neighbours, and is read in a fresh process. Time and memory leave out
Python and the libraries.
"""

from __future__ import annotations

import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..core.errors import SolverError
from ..formats import grid_roadmap, read_roadmap, write_roadmap

SIZES, QUICK_SIZES = (30_000, 300_000), (300, 3_000)

Writer = Callable[[Path, int], None]


def run(data: Path | None, quick: bool) -> Iterator[dict[str, object]]:
    """Yield a row for each format and size. The files are generated, so `data` is not used."""
    for name in WRITERS:
        for size in QUICK_SIZES if quick else SIZES:
            yield measure(name, size)


def measure(name: str, size: int) -> dict[str, object]:
    """Return the row for one format with about `size` vertices."""
    file_name, write = WRITERS[name]
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, f"small-{file_name}"), Path(folder, file_name)
        write(small, 3)
        write(large, math.ceil(math.sqrt(size)))
        megabytes = sum(path.stat().st_size for path in Path(folder).glob(f"{large.stem}.*")) / 1e6
        here = Path(__file__).parents[2]
        command = [sys.executable, "-m", __name__, str(small), str(large)]
        child = subprocess.run(command, cwd=here, capture_output=True, text=True)
    if child.returncode:
        raise SolverError(f"reading {name} failed: {child.stderr.strip().splitlines()[-1:] or child.returncode}")
    vertices, arcs, seconds, peak = json.loads(child.stdout)
    return {
        "format": name,
        "vertices": vertices,
        "arcs": arcs,
        "file_mb": round(megabytes, 2),
        "seconds": round(seconds, 3),
        "peak_mb": round(peak, 1),
        "microseconds_per_vertex": round(1e6 * seconds / vertices, 1),
    }


def _peak_megabytes() -> float:
    try:  # getrusage would start from the parent's peak, which Linux carries over to a new program
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6
    except (OSError, StopIteration):
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _read(small: str, large: str) -> None:
    read_roadmap(small, neighbours=4)  # loads the libraries that the format needs
    before, began = _peak_megabytes(), time.perf_counter()
    roadmap = read_roadmap(large, neighbours=4)
    print(json.dumps([len(roadmap.ids), len(roadmap._arcs), time.perf_counter() - began, _peak_megabytes() - before]))


def _cells(side: int) -> Iterator[tuple[int, int, int]]:
    return ((i, i % side, i // side) for i in range(side * side))


def _lanes(side: int) -> Iterator[tuple[int, int]]:
    for i, x, y in _cells(side):
        yield from [(i, i + 1)] * (x + 1 < side) + [(i, i + side)] * (y + 1 < side)


def _arcs(side: int) -> Iterator[tuple[int, int]]:
    return (arc for a, b in _lanes(side) for arc in ((a, b), (b, a)))


def _save(path: Path, *parts: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        for part in parts:
            file.writelines([part] if isinstance(part, str) else part)


def _items(values: Iterable[object]) -> Iterator[str]:
    return (",\n" * bool(i) + json.dumps(value) for i, value in enumerate(values))


def _own(path: Path, side: int) -> None:
    write_roadmap(grid_roadmap([[True] * side] * side, 4), path)


def _nav2(path: Path, side: int) -> None:
    def feature(kind: str, coordinates: object, **properties: int) -> object:
        return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}

    points = (feature("Point", [x, y], id=i) for i, x, y in _cells(side))
    lines = (feature("LineString", [], id=i, startid=a, endid=b) for i, (a, b) in enumerate(_arcs(side), side * side))
    _save(path, '{"type": "FeatureCollection", "features": [\n', _items(points), ",\n", _items(lines), "]}\n")


def _nav_graph(path: Path, side: int) -> None:
    vertices = (f"    - [{x}, {y}, {{name: ''}}]\n" for _, x, y in _cells(side))
    lanes = (f"    - [{a}, {b}, {{}}]\n" for a, b in _arcs(side))
    _save(path, "levels:\n  L1:\n    vertices:\n", vertices, "    lanes:\n", lanes)


def _building(path: Path, side: int) -> None:
    vertices = (f"    - [{20 * x}, {20 * y}, 0, '']\n" for _, x, y in _cells(side))
    lanes = (f"    - [{a}, {b}, {{bidirectional: [4, true], graph_idx: [2, 0]}}]\n" for a, b in _lanes(side))
    head = "levels:\n  L1:\n    measurements: [[0, 1, {distance: [3, 1]}]]\n    vertices:\n"
    _save(path, head, vertices, "    lanes:\n", lanes)


def _lif(path: Path, side: int) -> None:
    kinds = [{"vehicleTypeId": "tug"}]
    nodes = (
        {"nodeId": f"n{i}", "nodePosition": {"x": x, "y": y}, "vehicleTypeNodeProperties": kinds}
        for i, x, y in _cells(side)
    )
    edges = (
        {"edgeId": f"e{i}", "startNodeId": f"n{a}", "endNodeId": f"n{b}", "vehicleTypeEdgeProperties": kinds}
        for i, (a, b) in enumerate(_arcs(side))
    )
    _save(path, '{"layouts": [{"layoutId": "hall", "nodes": [\n', _items(nodes), '], "edges": [', _items(edges), "]}]}")


def _graphml(path: Path, side: int) -> None:
    nodes = (f'<node id="n{i}"><data key="c">{x},{y}</data></node>\n' for i, x, y in _cells(side))
    edges = (f'<edge source="n{a}" target="n{b}"/>\n' for a, b in _arcs(side))
    head = '<graphml><key id="c" for="node" attr.name="coords"/><graph edgedefault="directed">\n'
    _save(path, head, nodes, edges, "</graph></graphml>\n")


def _ccbs_grid(path: Path, side: int) -> None:
    _save(path, "<root><map><grid>\n", [f"<row>{'0 ' * side}</row>\n"] * side, "</grid></map></root>\n")


def _moving_ai(path: Path, side: int) -> None:
    _save(path, f"type octile\nheight {side}\nwidth {side}\nmap\n", ["." * side + "\n"] * side)


def _occupancy(path: Path, side: int) -> None:
    cells = 7 * side + 4  # the default radius gives a vertex every seven cells of 0.1 m
    path.with_suffix(".pgm").write_bytes(b"P5\n%d %d\n255\n" % (cells, cells) + b"\xfe" * cells**2)
    _save(path, f"image: {path.stem}.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nfree_thresh: 0.25\noccupied_thresh: 0.65")


WRITERS: dict[str, tuple[str, Writer]] = {
    "roadmap JSON": ("roadmap.json", _own),
    "roadmap YAML": ("roadmap.yaml", _own),
    "Nav2 GeoJSON": ("graph.geojson", _nav2),
    "Open-RMF nav graph": ("nav.yaml", _nav_graph),
    "Open-RMF building": ("building.yaml", _building),
    "LIF": ("layout.json", _lif),
    "GraphML": ("graph.graphml", _graphml),
    "CCBS grid": ("grid.xml", _ccbs_grid),
    "Moving AI grid": ("grid.map", _moving_ai),
    "occupancy map": ("map.yaml", _occupancy),
}

if __name__ == "__main__":
    _read(*sys.argv[1:])
