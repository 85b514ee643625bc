"""The ``fields`` query parameter."""

import re
from collections.abc import Iterator
from typing import Any

from odl_green.sim.restconf.messages import RestconfError, local

Fields = dict[str, "Fields"]
"""The members to keep, by local name. An empty selection keeps everything."""

MAX_NESTING = 32


def parse_fields(text: str) -> Fields:
    if not text:
        return {}
    tokens = re.findall(r"[();/]|[^();/]+", text)
    selection: Fields = {}
    if _read(iter([*tokens, ""]), selection, 0) != "":
        raise _invalid()
    return selection


def _read(tokens: Iterator[str], selection: Fields, nesting: int) -> str:
    """Adds ``a/b;c(d)`` to the selection, and returns the token after it."""
    level = selection
    while True:
        name = next(tokens, "")
        if name in "();/" or nesting > MAX_NESTING:
            raise _invalid()
        level = level.setdefault(local(name), {})
        token = next(tokens, "")
        if token == "(":
            if _read(tokens, level, nesting + 1) != ")":
                raise _invalid()
            token = next(tokens, "")
        if token == ";":
            level = selection
        elif token != "/":
            return token


def _invalid() -> RestconfError:
    return RestconfError("invalid-value", "Invalid fields value")


def trimmed(value: Any, fields: Fields) -> Any:
    """Like the real controller, this drops a list's key unless it is asked for."""
    if not fields:
        return value
    if isinstance(value, list):
        return [trimmed(item, fields) for item in value]
    if isinstance(value, dict):
        return {
            name: trimmed(item, fields[short])
            for name, item in value.items()
            if (short := local(name)) in fields
        }
    return value
