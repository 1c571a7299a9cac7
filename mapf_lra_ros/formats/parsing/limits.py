"""The largest inputs that are read. They lie well above real sites, and keep a wrong file from eating the machine."""

from typing import NoReturn, Protocol

FILE_BYTES = 512 * 2**20  # also after decompression
NESTING = 64
VALUES = 50_000_000  # in one JSON or YAML document
ALIASED_VALUES = 1_000_000  # that YAML aliases may add to a document
VERTICES = 2_000_000
EDGES = 20_000_000
AGENTS = 20_000
MAP_CELLS = 80_000_000
GRID_RADIUS = 10  # cells


class PlaceInFile(Protocol):
    def fail(self, problem: str) -> NoReturn: ...


def check_count(place: PlaceInFile, count: int, most: int, things: str) -> None:
    if count > most:
        place.fail(f"there are too many {things}; the limit is {most:,}")
