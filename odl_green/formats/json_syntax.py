"""JSON text into values, and the line of any value."""

import json
import re
from collections.abc import Iterator
from typing import Any

from odl_green.formats.limits import MAX_DEPTH, TOO_DEEP
from odl_green.formats.notes import fault, quoted

Location = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{},:]|[^\s\[\]{},:"]+')


class _RepeatedKeyError(Exception):
    pass


def parse_json(text: str, source: str) -> Any:
    """Raises ``json.JSONDecodeError`` for text that is not JSON, so that the caller may try YAML."""
    too_deep = fault(source, None, TOO_DEEP)
    try:
        data = json.loads(text, object_pairs_hook=_unique)
    except RecursionError:
        raise too_deep from None
    except _RepeatedKeyError:
        key, offset = _first_repeat(text)
        raise fault(source, _line(text, offset), f"the key {quoted(key)} is given twice") from None
    except json.JSONDecodeError:
        raise
    except ValueError:
        raise fault(source, None, "has a number with too many digits") from None
    if _deeper_than(data, MAX_DEPTH):
        raise too_deep
    return data


def json_line(text: str, location: Location) -> int | None:
    """The line of the value, or of the nearest thing around it that exists."""
    depth, found = 0, None
    for here, offset in _places(text):
        if len(here) <= depth:
            break
        if here == location[: depth + 1]:
            depth, found = depth + 1, offset
    return None if found is None else _line(text, found)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _RepeatedKeyError
    return mapping


def _deeper_than(data: Any, limit: int) -> bool:
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(limit):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) is dict or type(child) is list
        ]
    return bool(level)


def _first_repeat(text: str) -> tuple[str | int, int]:
    seen: set[Location] = set()
    for here, offset in _places(text):
        if here in seen:
            return here[-1], offset
        seen.add(here)
    raise AssertionError("the parser met a repeated key")


def _places(text: str) -> Iterator[tuple[Location, int]]:
    """Where each key and each list item starts, in text that is valid so far."""
    path: list[str | int] = []
    previous = ""
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token in ("]", "}"):
            path.pop()
        elif previous in ("[", "{", ","):
            last = path[-1]
            path[-1] = last + 1 if isinstance(last, int) else json.loads(token)
            yield tuple(path), match.start()
        if token in ("[", "{"):
            path.append(-1 if token == "[" else "")
        previous = token


def _line(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
