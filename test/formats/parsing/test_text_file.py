import codecs
import gc
import gzip
import logging

import pytest
from formats_support import SAMPLES, content, refusal, sample, saved, warned

from mapf_lra_ros.formats import read_roadmap, read_scenario
from mapf_lra_ros.formats.parsing import limits

SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "blank lines around": lambda text: f"\n\n{text}\n\n".encode(),
    "a Markdown fence": lambda text: f"```yaml\n{text}\n```\n".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, way):
    name = "scenario_format_1.yaml"
    assert content(read_scenario(saved(tmp_path, SAVED_AS[way](sample(name))))) == content(
        read_scenario(SAMPLES / name)
    )
    for name in ("route_graph.geojson", "nav_graph.yaml", "plain.graphml", "grid.xml", "grid.map"):
        roadmap, clean = read_roadmap(saved(tmp_path, SAVED_AS[way](sample(name)))), read_roadmap(SAMPLES / name)
        assert (roadmap.vertices, roadmap.edges) == (clean.vertices, clean.edges)


def test_a_western_code_page_is_read_with_a_warning(tmp_path):
    roadmap, warnings = warned(read_roadmap, saved(tmp_path, sample("nav_graph.yaml").encode("cp1252")))
    assert "Küche" in roadmap
    assert "Windows-1252" in warnings[0]


def test_an_xml_file_declares_its_encoding(tmp_path):
    text = sample("plain.graphml").replace("UTF-8", "ISO-8859-2").replace("Küche", "Łódź")
    roadmap, warnings = warned(read_roadmap, saved(tmp_path, text.encode("iso-8859-2")))
    assert "Łódź" in roadmap
    assert not warnings


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a: 1\nb: склад".encode("cp1251"), "line 2: the byte 0xf1 is not valid utf-8; save the file as text"),
        ("a: é\nb: ".encode() + b"\xe9", "line 2: the byte 0xe9 is not valid utf-8"),
        (b"a: 1\n\0\0\0", "line 2: this is not a text file"),
        (b"P5\n1 1\n255\n\xfe", "this is an image; give the map's YAML file"),
        (b"PK\x03\x04rest", "this is a workbook or an archive"),
        (gzip.compress(b"vertices: {}", mtime=0)[:-9], "the gzip file is damaged"),
        (b'<?xml version="1.0" encoding="rot13"?><a/>', "line 1: the encoding 'rot13' is unknown"),
    ],
)
def test_bytes_that_are_not_text_are_refused(tmp_path, data, message):
    assert refusal(read_roadmap, saved(tmp_path, data)).startswith(message)


def test_a_missing_file_suggests_its_neighbour():
    assert refusal(read_roadmap, SAMPLES / "grid.mpa") == "no such file; did you mean 'grid.map'?"
    assert refusal(read_roadmap, SAMPLES) == "this is a directory, not a file"


def test_size_is_limited_also_when_it_is_not_known_beforehand(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    for path in (saved(tmp_path, " " * 2**21), saved(tmp_path, gzip.compress(b" " * 2**21), "small"), "/dev/zero"):
        assert refusal(read_roadmap, path) == "the file is too large; the limit is 1 MiB, uncompressed"


def test_repairs_of_one_kind_make_one_logged_warning(tmp_path, caplog):
    names = "abcdefg"
    text = f"vertices: {{{', '.join(f'{n}: [0, 0]' for n in names)}}}\nedges: {[[n, n] for n in names]}"
    assert not read_roadmap(saved(tmp_path, text)).edges
    assert [(record.name, record.levelno) for record in caplog.records] == [("mapf_lra_ros.formats", logging.WARNING)]
    assert caplog.messages[0].endswith("from a vertex to itself (a, b, c, d and 3 more)")


def test_garbage_collection_is_on_again_after_a_refusal(tmp_path):
    refusal(read_roadmap, saved(tmp_path, "vertices: 3"))
    assert gc.isenabled()
