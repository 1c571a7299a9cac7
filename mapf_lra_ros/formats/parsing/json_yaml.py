"""JSON and YAML as plain dictionaries, lists and text.

Scalars stay text until a reader says what it wants, so `no`, `007` and `1e-1` mean what their author meant. Line
numbers are not kept: an error finds its line by reading the text again.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from . import limits
from .pasted_text import with_plain_spaces, without_comments
from .text_file import TextFile, shown

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_TAGS = {"!"} | {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}
_JSON_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[][{}]|[^][{}\s,:"]+')
_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*["/#]')
_TOO_DEEP = f"the nesting is too deep; the limit is {limits.NESTING} levels"
_NO_KEY = object()

Step = str | int


class Null(str):
    """YAML's null. It keeps its spelling, since a vertex may be called `null`."""


class _RepeatedKeyError(Exception):
    pass


def parse(file: TextFile) -> tuple[Any, bool]:
    """Return the document, and whether it is JSON."""
    if len(file.text) > limits.VALUES and sum(map(file.text.count, (",", "[", "{", "- "))) > limits.VALUES:
        file.fail(f"the file holds too many values; the limit is {limits.VALUES:,}")
    if (plain := with_plain_spaces(file.text)) != file.text:
        file.text = plain
        file.repair("read no-break spaces as ordinary ones")
    if re.match(r"\s*([{\[]|//|/\*)", file.text):
        try:
            return _parse_json_with_comments(file), True
        except json.JSONDecodeError as error:
            # YAML would take a comment or a stray word in broken JSON for part of a key.
            name = file.name.lower()
            if name.endswith("json") or (_JSON_START.match(error.doc) and not name.endswith((".yaml", ".yml"))):
                file.fail(f"not valid JSON: {_json_problem(error)}", error.lineno)
    try:
        return _parse_yaml(file), False
    except yaml.MarkedYAMLError as error:
        mark, begun = error.problem_mark, error.context_mark
        line = mark.line + 1 if mark else 1
        context = f", {error.context} that begins on line {begun.line + 1}" if begun and begun.line + 1 != line else ""
        file.fail(f"not valid YAML: {error.problem}{context}{_yaml_cure(file.text, line)}", line)
    except (yaml.YAMLError, UnicodeError) as error:
        odd = re.search("[\0-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", file.text)
        if odd:
            file.fail(f"the control character {odd[0]!r} is not allowed", file.line_at(odd.start()))
        file.fail(f"not valid YAML: {error}")


def _yaml_cure(text: str, line: int) -> str:
    """Quote the line, and name an invisible cause on it or on the line before."""
    *_, before, here = ["", *text.split("\n", line)[:line]]
    odd = [name for space, name in (("\t", "tabs"), ("\xa0", "no-break spaces")) if space in before + here]
    slashes = any(part.lstrip().startswith("//") for part in (before, here))
    cure = f"; use spaces, not {odd[0]}" if odd else "; a comment in YAML begins with #, not //" if slashes else ""
    return (f", in {shown(here.strip(' '))}" if here.strip() else "") + cure


def _json_problem(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 20].partition("\n")[0]
    if not error.doc[error.pos :].strip():
        return "the file ends too soon"
    if rest.startswith("#"):
        return "JSON has no comments of this kind; remove it, or begin it with //"
    if rest.startswith(("]", "}")) and error.doc[: error.pos].rstrip().endswith(","):
        return f"remove the comma before {rest[0]!r}"
    return f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at {rest!r} (column {error.colno})"


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKeyError
    return mapping


def _parse_json_with_comments(file: TextFile) -> Any:
    given = file.text
    try:
        return _parse_json(file)
    except json.JSONDecodeError as error:
        if not given.startswith(("//", "/*"), error.pos):
            raise
    file.text = without_comments(given)
    try:
        return _parse_json(file)
    except json.JSONDecodeError:
        file.text = given  # it may be YAML
        raise


def _parse_json(file: TextFile) -> Any:
    try:
        root = json.loads(file.text, object_pairs_hook=_unique, parse_float=str, parse_int=str, parse_constant=str)
        level = [root]
        for _ in range(limits.NESTING):
            inside = (item.values() if type(item) is dict else item for item in level)
            level = [child for children in inside for child in children if type(child) in (dict, list)]
        if not level:
            return root
    except (_RepeatedKeyError, RecursionError):
        pass
    keys: dict[int, set[Step]] = {}
    for path, offset in _places(_json_events(file.text)):
        if len(path) > limits.NESTING:
            file.fail(_TOO_DEEP, file.line_at(offset))
        keys[len(path) + 1] = set()
        if path and isinstance(path[-1], str):
            if path[-1] in keys[len(path)]:
                file.fail(_repeated(path[-1]), file.line_at(offset))
            keys[len(path)].add(path[-1])
    file.fail(_TOO_DEEP)


def _repeated(key: str) -> str:
    return f"the key {shown(key)} is repeated; remove or rename one"


@dataclass(slots=True)
class _Open:
    """A YAML mapping or list whose end is still to come."""

    value: Any
    anchor: str | None
    values_before: int
    key: Any = _NO_KEY
    merges: bool = False


def _parse_yaml(file: TextFile) -> Any:
    parser, documents = _Loader(file.text), _Open([], None, 0)
    stack, top = [documents], documents
    anchors: dict[str, tuple[Any, int]] = {}
    values = aliased = 0
    while (event := parser.get_event()) is not None:
        kind = type(event)
        if getattr(event, "tag", None) and event.tag not in _TAGS:
            file.fail(f"the YAML tag {shown(event.tag)} is not supported", _line(event))
        if kind is yaml.ScalarEvent:
            value, anchor, size = event.value, event.anchor, 1
            if value in _NULLS and event.implicit[0]:
                value = Null(value)
            values += 1
        elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
            if len(stack) > limits.NESTING:
                file.fail(_TOO_DEEP, _line(event))
            top = _Open({} if kind is yaml.MappingStartEvent else [], event.anchor, values)
            stack.append(top)
            values += 1
            continue
        elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
            value, anchor, size = top.value, top.anchor, values - top.values_before
            if top.merges:
                _merge(value)
            stack.pop()
            top = stack[-1]
        elif kind is yaml.AliasEvent:
            if event.anchor not in anchors:
                file.fail(f"the alias *{event.anchor} has no finished anchor before it", _line(event))
            (value, size), anchor = anchors[event.anchor], None
            values, aliased = values + size, aliased + size
            if aliased > limits.ALIASED_VALUES:
                file.fail(f"aliases expand to more than the limit of {limits.ALIASED_VALUES:,} values", _line(event))
        else:
            if kind is yaml.DocumentStartEvent and documents.value and getattr(parser.peek_event(), "value", True):
                file.fail("a second YAML document begins here; keep one", _line(event))
            continue
        if anchor:
            anchors[anchor] = value, size
        if type(top.value) is list:
            top.value.append(value)
        elif top.key is not _NO_KEY:
            top.value[top.key], top.key = value, _NO_KEY
        elif not isinstance(value, str):
            file.fail(f"a key must be text, not {shown(value)}", _line(event))
        elif value in top.value:
            file.fail(_repeated(value), _line(event))
        else:
            top.key = value
            top.merges |= value == "<<" and kind is yaml.ScalarEvent and event.implicit[0]
    if not documents.value or isinstance(documents.value[0], Null):
        file.fail("the file is empty but for comments")
    return documents.value[0]


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _merge(mapping: dict[str, Any]) -> None:
    """Apply YAML's `<<` key."""
    bases = mapping["<<"] if isinstance(mapping["<<"], list) else [mapping["<<"]]
    if all(isinstance(base, dict) for base in bases):
        del mapping["<<"]
        for base in bases:
            for key, value in base.items():
                mapping.setdefault(key, value)


def _json_events(text: str) -> Iterator[tuple[str, str, int]]:
    for token in _JSON_TOKEN.finditer(text):
        word = token[0]
        if word in ("{", "[", "]", "}"):
            yield word, "", token.start()
        else:
            yield "", json.loads(word) if "\\" in word else word.strip('"'), token.start()


def _yaml_events(text: str) -> Iterator[tuple[str, str, int]]:
    brackets: dict[type, str] = {yaml.MappingStartEvent: "{", yaml.SequenceStartEvent: "["}
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.NodeEvent):
            yield brackets.get(type(event), ""), getattr(event, "value", ""), _line(event)
        elif isinstance(event, yaml.CollectionEndEvent):
            yield "]", "", 0


def _places(events: Iterator[tuple[str, str, int]]) -> Iterator[tuple[list[Any], int]]:
    """Yield the path and place of each list item and each key. The path is one list, changed as it goes."""
    path: list[Any] = []
    after_key = False
    for bracket, word, place in events:
        if bracket in ("]", "}"):
            path.pop()
            continue
        if after_key:
            after_key = False
        else:
            if path:
                after_key = isinstance(path[-1], str)
                path[-1] = word if after_key else path[-1] + 1
            yield path, place
        if bracket:
            path.append("" if bracket == "{" else -1)


def line_of(file: TextFile, is_json: bool, wanted: Sequence[Step]) -> int:
    """Return the line of the value at a path, or of as much of the path as the text spells out."""
    depth = best = 0
    for path, place in _places((_json_events if is_json else _yaml_events)(file.text)):
        if not path or (len(path) == depth + 1 and path[-1] == wanted[depth]):
            depth, best = len(path), place
        elif len(path) <= depth:
            break
        if depth == len(wanted):
            break
    return file.line_at(best) if is_json else best
