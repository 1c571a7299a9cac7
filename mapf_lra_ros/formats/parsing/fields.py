"""A value in a document, with the checks that turn it into a number, a name or a list, or into an error."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ...core.errors import InputError, suggestion
from ...core.roadmap import MAX_COORDINATE
from .files import near_file
from .json_yaml import Null, Step, line_of, parse
from .text_file import TextFile, shown, to_number

FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class Field:
    """A value and the way to it from the top of its document."""

    __slots__ = ("_key", "_parent", "value")

    def __init__(self, value: Any, parent: Field | None = None, key: Step = "") -> None:
        self.value, self._parent, self._key = value, parent, key

    def _trail(self) -> tuple[Document, list[Step]]:
        field, path = self, []
        while field._parent is not None:
            path.append(field._key)
            field = field._parent
        assert isinstance(field, Document)
        return field, path[::-1]

    @property
    def file(self) -> TextFile:
        return self._trail()[0]._file

    @property
    def name(self) -> str:
        """What a message calls this value: its key, or the key of the list that holds it."""
        if self._parent is None:
            return "the file"
        return f"each item of {self._parent.name}" if isinstance(self._key, int) else self._key[:60]

    def fail(self, problem: str) -> NoReturn:
        document, path = self._trail()
        document._file.fail(problem, document._line_of(path))

    def refuse(self, wanted: str, what: str = "", cure: str = "") -> NoReturn:
        self.fail(f"{what or self.name} must be {wanted}, not {shown(self.value)}{cure}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this place to an `InputError` that has none."""
        try:
            yield
        except InputError as error:
            self.fail(str(error))

    @property
    def is_null(self) -> bool:
        return self.value is None or isinstance(self.value, Null)

    @property
    def keys(self) -> set[str]:
        """The keys of a mapping. Any other value has none."""
        return set(self.value) if type(self.value) is dict else set()

    def mapping(self, known: Collection[str] | None = None) -> dict[str, Any]:
        """Return the mapping, refusing any key that is not `known`."""
        if type(self.value) is not dict:
            self.refuse("a mapping of keys to values")
        for key in self.value if known else ():
            if known and key not in known:
                hint = suggestion(key.lower(), known) or f"; the keys here are {', '.join(known)}"
                if key.isdecimal() and isinstance(self.value[key], Null):
                    hint = "; write decimals with a point, not a comma"
                self[key].fail(f"unknown key {shown(key)}{hint}")
        return self.value

    def __getitem__(self, key: str) -> Field:
        if type(self.value) is not dict or key not in self.value:
            self.mapping()
            near = next((given for given in list(self.value)[:50] if suggestion(given.lower(), [key.lower()])), None)
            self.fail(f"the key {key!r} is missing{f'; is {shown(near)} meant to be it?' if near else ''}")
        return Field(self.value[key], self, key)

    def get(self, key: str) -> Field | None:
        """Return the value of a key, or None if it is absent or null."""
        value = (self.value if type(self.value) is dict else self.mapping()).get(key)
        return None if value is None or type(value) is Null else Field(value, self, key)

    def entries(self) -> Iterator[tuple[str, Field]]:
        return ((str(key), Field(value, self, key)) for key, value in self.mapping().items())

    def items(self) -> Iterator[Field]:
        if type(self.value) is not list:
            self.refuse("a list")
        return (Field(value, self, i) for i, value in enumerate(self.value))

    def each(self, key: str) -> Iterator[Field]:
        """Go through the list under a key that may be absent."""
        field = self.get(key)
        return field.items() if field else iter(())

    def row(self, least: int, most: int, form: str) -> list[Field]:
        """Return the items of a short list, which a message describes as `form`."""
        if type(self.value) is not list or not least <= len(self.value) <= most:
            self.refuse(form)
        return [Field(value, self, i) for i, value in enumerate(self.value)]

    def text(self, what: str = "") -> str:
        value = self.value
        if type(value) is bool:
            return str(value).lower()
        if not isinstance(value, str) or not value or not (value.isprintable() or _is_unicode(value)):
            self.refuse("a name", what)
        return str(value)

    def path(self) -> Path:
        """Return the file that the value names, relative to the document."""
        path = self.file.beside(self.text())
        if not os.path.exists(path):
            self.fail(f"{self.name} names {str(path)[:300]}, and there is no such file{near_file(path)}")
        if os.path.isdir(path):
            self.fail(f"{self.name} names {path}, which is a directory; give a file")
        return path

    def number(self, what: str = "", wanted: str = "a finite number") -> float:
        is_text = isinstance(self.value, str)
        number = to_number(self.value) if is_text else None
        if number is None:
            comma = is_text and to_number(self.value.replace(",", ".")) is not None
            self.refuse(wanted, what, "; write decimals with a point" if comma else "")
        return number

    def positive(self, what: str = "") -> float:
        number = self.number(what, "a positive number")
        return number if number > 0 else self.refuse("a positive number", what)

    def not_negative(self, what: str = "") -> float:
        number = self.number(what)
        return number if number >= 0 else self.refuse("zero or more", what)

    def whole(self, what: str = "") -> int:
        number = self.number(what, "a whole number")
        return int(number) if number.is_integer() else self.refuse("a whole number", what)

    def flag(self, what: str = "") -> bool:
        flag = FLAGS.get(str(self.value).strip().lower()) if isinstance(self.value, str | bool) else None
        return self.refuse("true or false", what) if flag is None else flag

    def one_of(self, words: Sequence[str]) -> str:
        word = self.text().strip().lower()
        return word if word in words else self.refuse(" or ".join(words))

    def coordinate(self, what: str = "a coordinate") -> float:
        number = self.number(what)
        return number if abs(number) <= MAX_COORDINATE else self.refuse(f"within {MAX_COORDINATE:g} m of zero", what)

    def position(self, what: str = "") -> tuple[float, ...]:
        if type(self.value) is not list or not 2 <= len(self.value) <= 3:
            self.refuse("a position, [x, y] or [x, y, z]", what)
        what = f"a coordinate of {what or self.name}"
        return tuple([Field(value, self, i).coordinate(what) for i, value in enumerate(self.value)])


def _is_unicode(text: str) -> bool:
    return not any("\ud800" <= letter <= "\udfff" or letter == "\0" for letter in text)


class Document(Field):
    """The top of a file. `find_line` gives the line of the value at a path."""

    __slots__ = ("_file", "_line_of")

    def __init__(self, file: TextFile, value: Any, find_line: Callable[[Sequence[Step]], int | None]) -> None:
        super().__init__(value)
        self._file, self._line_of = file, find_line

    @classmethod
    def parse(cls, file: TextFile) -> Document:
        """Read JSON or YAML."""
        value, is_json = parse(file)
        return cls(file, value, partial(line_of, file, is_json))

    @classmethod
    def of_rows(cls, file: TextFile, rows: Sequence[tuple[int, dict[str, Any]]]) -> Document:
        """Make a list of mappings from a table's rows, each with its line."""
        return cls(file, [row for _, row in rows], lambda path: rows[int(path[0])][0] if path else None)

    def check_format(self, newest: int) -> None:
        """Refuse a file that a later release wrote."""
        if (field := self.get("format")) and not 1 <= field.whole() <= newest:
            cure = "; upgrade mapf_lra_ros to read it" if field.whole() > newest else ""
            field.fail(f"the file is in format {field.whole()}, and this release reads format {newest}{cure}")
