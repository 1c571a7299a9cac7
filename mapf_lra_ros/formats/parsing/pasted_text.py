"""Repairs to text that was pasted from a web page or annotated by hand. Line numbers stay as they were."""

from __future__ import annotations

import re

_ODD_SPACES = "\xa0\u2007\u2009\u202f\u3000"  # no-break, figure, thin, narrow no-break and ideographic
_JSON_STRING = r'"[^"\\\n]*(?:\\.[^"\\\n]*)*"'
_QUOTED_OR_SPACES = re.compile(rf"""(?<![^\s:,\[{{])(?:{_JSON_STRING}|'[^'\n]*')|(?P<spaces>[ {_ODD_SPACES}]+)""")
_STRING_OR_COMMENT = re.compile(rf"{_JSON_STRING}|(?P<comment>//.*|/\*(?s:.*?)(?:\*/|\Z))")
_OPENING_FENCE = re.compile(r"(\s*)```\w*[ \t]*(?=\n)")


def without_fence(text: str) -> str:
    """Remove a Markdown code fence that encloses the whole text."""
    if (opening := _OPENING_FENCE.match(text)) and (inside := text[opening.end() :].rstrip()).endswith("\n```"):
        return opening[1] + inside.removesuffix("```")
    return text


def with_plain_spaces(text: str) -> str:
    """Replace no-break spaces and their like where they indent or separate. Inside a name or quotes they stay."""

    def plain(match: re.Match[str]) -> str:
        before, after = text[max(match.start() - 1, 0) : match.start()], text[match.end() : match.end() + 1]
        separates = match["spaces"] and (before in "\n\t:,-[]{}\"'" or after in "\n\t:,#/]}")
        return " " * len(match[0]) if separates else match[0]

    return _QUOTED_OR_SPACES.sub(plain, text) if any(space in text for space in _ODD_SPACES) else text


def without_comments(text: str) -> str:
    """Blank the `//` and `/* */` comments in JSON."""
    return _STRING_OR_COMMENT.sub(lambda match: re.sub(".", " ", match[0]) if match["comment"] else match[0], text)
