"""A cycle's input and decision as JSON. The format follows the types, so a new field needs no code here."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from math import isfinite
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from odl_green.control.situation import Decision, Memory, Situation
from odl_green.daemon.report import LinkReport
from odl_green.errors import InputError
from odl_green.formats.documents import describe

FORMAT = "odl-green cycle"
VERSION = 2
_PAIRS, _SAME = "$pairs", "$same"
"""The second is only in version 1, where it names the field that holds the value."""


@dataclass(frozen=True)
class SavedCycle:
    number: int
    time: float
    dry_run: bool
    links: Mapping[str, LinkReport]
    pins: Mapping[str, str]
    """The links that the config keeps awake, and why."""
    doubts: tuple[str, ...]
    memory: Memory
    situation: Situation
    decision: Decision | None
    """None if deciding failed."""
    searched_in_cycle: bool = False
    """As in version 1, where the search for savings was part of the decision."""


def encode_cycle(cycle: SavedCycle) -> str:
    document = {"format": FORMAT, "version": VERSION, "cycle": _plain(cycle)}
    return json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n"


def decode_cycle(text: str, source: str) -> SavedCycle:
    try:
        document = json.loads(text, object_hook=_revived)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"{source}: is not a cycle that odl-green explain --save wrote")
        if document.get("version") not in (1, VERSION):
            raise InputError(f"{source}: is in another version of the format; this odl-green reads 1 and 2")
        cycle: Any = document.get("cycle")
        return _adapter().validate_python(_from_version_1(cycle) if document["version"] == 1 else cycle)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, ('cycle', *first['loc'])))} {describe(first)}"
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: is not valid JSON: {error.msg}") from None
    except (TypeError, LookupError, ValueError, AttributeError, RecursionError):
        cause = "an entry is missing or malformed, or values nest too deeply"
    raise InputError(f"{source}: is damaged: {cause}")


@cache
def _adapter() -> TypeAdapter[SavedCycle]:
    return TypeAdapter(SavedCycle)


def _plain(value: Any) -> Any:
    if isinstance(value, str | int) or value is None:
        return value
    if isinstance(value, float):
        return value if isfinite(value) else str(value)
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, frozenset | set):
        return [_plain(item) for item in sorted(value)]
    if isinstance(value, Mapping):
        if all(isinstance(key, str) for key in value):
            return {key: _plain(item) for key, item in value.items()}
        return {_PAIRS: [[_plain(key), _plain(item)] for key, item in value.items()]}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    items = ((field.name, getattr(value, field.name)) for field in fields(value))
    return {name: _plain(item) for name, item in items if not callable(item)}


def _revived(entry: dict[str, Any]) -> dict[Any, Any]:
    if _PAIRS in entry:
        return {tuple(key) if isinstance(key, list) else key: item for key, item in entry[_PAIRS]}
    return {
        name: entry[item[_SAME]] if isinstance(item, dict) and _SAME in item else item
        for name, item in entry.items()
    }


def _from_version_1(cycle: dict[str, Any]) -> dict[str, Any]:
    """It had an active plan beside the goal, installed routes only at the start, and reasons as text."""

    def memory(old: dict[str, Any]) -> dict[str, Any]:
        return old | {"interim": None if old["active"] == old["goal"] else old["active"]}

    situation = cycle["situation"] | ({"installed": None} if cycle["memory"]["goal"] else {})
    decision = None
    if cycle["decision"]:
        after, reason, warning = cycle["decision"]
        decision = memory(after), reason and [reason], warning
    changed = {"memory": memory(cycle["memory"]), "situation": situation, "decision": decision}
    return cycle | changed | {"searched_in_cycle": True}
