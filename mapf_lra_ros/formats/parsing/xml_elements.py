"""XML as a stream of small elements, each with its line. Entities are refused, so none can expand or name a file."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NoReturn
from xml.parsers import expat

from . import limits
from .text_file import TextFile

_CHUNK = 2**20


@dataclass(slots=True)
class Element:
    """An element without its children. `tag` has no namespace prefix."""

    file: TextFile
    line: int
    tag: str
    attributes: dict[str, str]
    parent: Element | None
    text: str = ""

    def fail(self, problem: str) -> NoReturn:
        self.file.fail(problem, self.line)

    def __getitem__(self, name: str) -> str:
        value = self.attributes.get(name)
        if not value:
            self.fail(f"<{self.tag}> needs the attribute {name!r}")
        return value


def elements(file: TextFile, tags: Collection[str]) -> Iterator[Element]:
    """Yield the elements with these tags as they close, so children come before their parent."""
    parser = expat.ParserCreate()
    stack: list[Element] = []
    closed: list[Element] = []
    blank_lines = file.line_at(len(file.text) - len(text := file.text.lstrip())) - 1

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + blank_lines
        if len(stack) == limits.NESTING:
            file.fail(f"the nesting is too deep; the limit is {limits.NESTING} levels", line)
        stack.append(Element(file, line, tag.rpartition(":")[2], attributes, stack[-1] if stack else None))

    def end(_: str) -> None:
        element = stack.pop()
        if element.tag in tags:
            closed.append(element)

    def characters(data: str) -> None:
        if stack[-1].text or not data.isspace():
            stack[-1].text += data

    def entity(name: str, *_: object) -> None:
        line = parser.CurrentLineNumber + blank_lines
        file.fail(f"the XML entity {name!r} is not allowed; remove the DOCTYPE and write its value out", line)

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    parser.buffer_size, parser.buffer_text = _CHUNK, True
    for offset in range(0, len(text), _CHUNK):
        try:
            parser.Parse(text[offset : offset + _CHUNK], offset + _CHUNK >= len(text))
        except expat.ExpatError as error:
            inside = f" in <{stack[-1].tag}>" if stack else ""
            problem = f"not valid XML: {expat.ErrorString(error.code)}{inside}, at column {error.offset + 1}"
            line = text.split("\n", error.lineno)[error.lineno - 1 :][:1]
            cure = "; use spaces, not no-break spaces" * ("\xa0" in "".join(line))
            file.fail(problem + cure, error.lineno + blank_lines)
        yield from closed
        closed.clear()


def first_tag(file: TextFile, tags: Collection[str]) -> str | None:
    """Return the first of these tags to close."""
    return next((element.tag for element in elements(file, tags)), None)
