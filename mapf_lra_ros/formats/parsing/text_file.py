"""The text of one input file, however it was saved, and the errors and warnings that point into it."""

from __future__ import annotations

import codecs
import copy
import gc
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from ...core.errors import InputError, listed
from .files import PathLike, read_bytes
from .pasted_text import without_fence
from .repairs import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = (
    (rb"P[1-6]\s+[#\d]|\x89PNG|\xff\xd8\xff|BM....\0\0\0\0", "an image; give the map's YAML file, which names it"),
    (rb"PK\x03\x04|\xd0\xcf\x11\xe0", "a workbook or an archive; save the table as CSV, or unpack it"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|[\xe1-\xef][\x80-\xbf]{2}")
_NUMBER_SIGNS = str.maketrans("\u2212\uff0d\uff0b\uff0e", "--+.")  # a true minus, and full-width signs
_EXAMPLES = 4


class TextFile:
    """A text file that is being read. Line ends are `\\n`."""

    def __init__(self, path: PathLike) -> None:
        self.name = os.fspath(path)
        self._only_line: int | None = None
        self._repairs: dict[str, dict[str, None]] = {}
        text = self._decode(read_bytes(path)).lstrip("\ufeff").rstrip("\x1a")
        self.text = re.sub("\r\r?\n|\r", "\n", text) if "\r" in text else text
        self.text = without_fence(self.text)
        if not self.text or self.text.isspace():
            self.fail("the file is empty")
        if "\0" in self.text:
            self.fail("this is not a text file: it holds a zero byte", self.line_at(self.text.index("\0")))

    def _decode(self, data: bytes) -> str:
        for pattern, what in _NOT_TEXT:
            if re.match(pattern, data, re.DOTALL):
                self.fail(f"this is {what}")
        marked = _marked_encoding(data)
        try:
            return data.decode(marked or "utf-8")
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(marked or "utf-8", "replace").count("\n") + 1
            problem = f"the byte 0x{error.object[error.start]:02x} is not valid {marked or 'utf-8'}"
        except (LookupError, ValueError):
            self.fail(f"the encoding {marked!r} is unknown; save the file as UTF-8", 1)
        # Windows programs save their code page with no mark. Whole words outside ASCII mean a page other than Western.
        if not (marked or _UTF8_LETTER.search(data) or re.search(rb"[\x80-\xff]{4}|[\0\x81\x8d\x8f\x90\x9d]", data)):
            self.repair("is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8")
            return data.decode("cp1252")
        self.fail(f"{problem}; save the file as text in the UTF-8 encoding", line)

    @property
    def is_xml(self) -> bool:
        return bool(re.match(r"\s*<", self.text))

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def fail(self, problem: str, line: int | None = None) -> NoReturn:
        problem, line = re.sub(r"(\S{300})\S+", r"\1...", problem), self._only_line or line
        raise InputError(f"{self.name}{f', line {line}' if line else ''}: {problem}") from None

    def part(self, text: str, line: int) -> TextFile:
        """Return a piece of this file, such as a table's cell, to be parsed apart. All its faults are on `line`."""
        part = copy.copy(self)
        part.text, part._only_line = text, line
        return part

    def beside(self, name: str) -> Path:
        """Return the path that this file means by `name`."""
        path = Path(self.name).parent / os.path.expanduser(name)
        return path if os.path.exists(path) or "\\" not in name else self.beside(name.replace("\\", "/"))

    def repair(self, what: str, example: str | None = None) -> None:
        """Note a repair. All of one kind make one warning, with the first few examples."""
        examples = self._repairs.setdefault(what, {})
        if example is not None:
            examples[example] = None

    def report(self) -> None:
        """Warn of the repairs noted since the last report."""
        repairs, self._repairs = self._repairs, {}
        for what, examples in repairs.items():
            names = list(examples)
            if len(names) > _EXAMPLES + 1:
                names[_EXAMPLES:] = [f"{len(names) - _EXAMPLES} more"]
            warn(f"{self.name}: {what}{f' ({listed(names)})' if names else ''}")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    declared = _DECLARED.match(data)
    if declared and not re.fullmatch(rb"(?i)utf-?(16|32).*", declared[1]):  # legible as ASCII, so not those
        return declared[1].decode()
    return None


@contextmanager
def opened(path: PathLike) -> Iterator[TextFile]:
    """Read a file, and warn of its repairs once the block has succeeded."""
    file, collecting = TextFile(path), gc.isenabled()
    gc.disable()  # a large document is millions of live objects, and scanning them would double the time
    try:
        yield file
    finally:
        if collecting:
            gc.enable()
    file.report()


def to_number(text: str) -> float | None:
    """Return the finite number that `text` spells, or None."""
    try:
        number = float(text)
    except ValueError:
        return to_number(plain) if (plain := text.translate(_NUMBER_SIGNS)) != text else None
    return number if math.isfinite(number) else None


def shown(value: object) -> str:
    """Return a value as a message quotes it."""
    if isinstance(value, dict | list):
        return f"a {'mapping' if isinstance(value, dict) else 'list'} of {len(value)}"
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or value == "":
        return "nothing"
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
