"""The ``fields`` query parameter, which the real controller applies level by level and not as a tree."""

import re
from collections import defaultdict
from typing import Any

from odl_green.sim.restconf.messages import RestconfError, local

Fields = tuple[frozenset[str], ...]
"""The local names that are kept at each depth, from whichever branch. Below the last, everything is."""

_NAME = r"[\w.:-]+"
_SYNTAX = re.compile(rf"{_NAME}(?:(?:[(/]|\)*;){_NAME})*\)*")


def parse_fields(text: str, *, siblings: bool = True) -> Fields:
    """Without ``siblings``, every parenthesis opens a level below all that came before."""
    if text and not (_SYNTAX.fullmatch(text) and text.count("(") == text.count(")")):
        raise _invalid()
    levels: dict[int, set[str]] = defaultdict(set)
    depth, starts = 0, [0]
    for token in re.findall(rf"{_NAME}|.", text):
        if token == "/":
            depth += 1
        elif token == "(":
            depth = depth + 1 if siblings else len(levels)
            starts.append(depth)
        elif token == ")":
            starts.pop()
            if not starts:
                raise _invalid()
        elif token == ";":
            depth = starts[-1]
        else:
            levels[depth].add(local(token))
    return tuple(map(frozenset, levels.values()))


def _invalid() -> RestconfError:
    return RestconfError("invalid-value", "Invalid fields value")


def keeps(fields: Fields, name: str) -> bool:
    return not fields or name in fields[0]


def trimmed(value: Any, fields: Fields) -> Any:
    """A list's key goes too, unless it is asked for."""
    if not fields:
        return value
    if isinstance(value, list):
        return [trimmed(item, fields) for item in value]
    if isinstance(value, dict):
        return {name: trimmed(item, fields[1:]) for name, item in value.items() if local(name) in fields[0]}
    return value
