"""The legal topic prefix for a robot's name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from .errors import InputError

_LONGEST = 120  # leaves room for a namespace and a suffix within the 255 characters of a DDS topic


def topic_name(agent: str) -> str:
    """Return the namespace of a robot's topics: `robot-1` gives `robot_1`, and `7` gives `robot_7`."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", agent) if not unicodedata.combining(c))
    plain = "".join(c if c.isascii() or not c.isalnum() else f"u{ord(c):x}" for c in plain)
    words = (re.sub(r"[^A-Za-z0-9]+", "_", part).strip("_") for part in plain.split("/"))
    name = "/".join(f"robot_{word}" if word[0].isdigit() else word for word in words if word)
    if not name:
        raise InputError(f"the agent name {agent!r} needs a letter or a digit")
    if len(name) > _LONGEST:
        raise InputError(f"the agent name {agent[:40]!r}... is too long for a topic; the limit is {_LONGEST} letters")
    return name


def check_topic_names(agents: Iterable[str]) -> None:
    """Refuse two names that would share their topics."""
    owners: dict[str, str] = {}
    for agent in agents:
        name = topic_name(agent)
        if owners.setdefault(name, agent) != agent:
            raise InputError(f"the agents {owners[name]!r} and {agent!r} would share the topic {name}/path; rename one")
