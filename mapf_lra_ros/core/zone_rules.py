"""The validator's test that a zone holds one agent at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .contact import TOLERANCE


class Passage(NamedTuple):
    """The zones of one agent's stays and moves in turn, and its times. The first `fixed` were given, not planned."""

    zones: Sequence[tuple[str, ...]]
    arrive: Sequence[float]
    depart: Sequence[float]
    fixed: int


class SharedZone(NamedTuple):
    """Two passages, by number, and when the later one enters."""

    a: int
    b: int
    zone: str
    time: float


def shared_zones(passages: Sequence[Passage], lag: float) -> Iterator[SharedZone]:
    """Yield, for each pair and zone, the first time that one enters less than `lag` after the other has left."""
    held: dict[str, list[tuple[float, float, int, bool]]] = {}
    for k, (pieces, arrive, depart, fixed) in enumerate(passages):
        before: tuple[str, ...] = ()
        for piece, zones in enumerate(pieces):
            i, given = piece // 2, piece < fixed
            begin, end = (depart[i], arrive[i + 1]) if piece % 2 else (arrive[i], depart[i])
            for zone in zones:
                spans = held.setdefault(zone, [])
                goes_on = zone in before and piece != fixed
                spans.append((spans.pop()[0] if goes_on else begin, end, k, given))
            before = zones
    for zone, spans in held.items():
        inside: list[tuple[float, float, int, bool]] = []
        told = set()
        for span in sorted(spans):
            begin, end, b, given = span
            inside = [other for other in inside if begin < other[1] + lag - TOLERANCE]
            for other_begin, other_end, a, other_given in inside:
                apart = 0.0 if given and other_given else lag  # no plan can mend two given motions
                overlap = begin < other_end + apart - TOLERANCE and other_begin < end + apart - TOLERANCE
                if overlap and a != b and (pair := (min(a, b), max(a, b))) not in told:
                    told.add(pair)
                    yield SharedZone(*pair, zone, begin)
            inside.append(span)
