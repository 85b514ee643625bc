"""A cycle's input and decision as JSON. The format follows the types, so a new field needs no code here."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from math import isfinite
from typing import Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from odl_green.control.situation import Decision, Memory, Situation
from odl_green.daemon.record import LinkReport
from odl_green.errors import InputError
from odl_green.formats.documents import describe

FORMAT = "odl-green cycle"
VERSION = 1
_PAIRS, _SAME = "$pairs", "$same"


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


def encode_cycle(cycle: SavedCycle) -> str:
    document = {"format": FORMAT, "version": VERSION, "cycle": _plain(cycle)}
    return json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n"


def decode_cycle(text: str, source: str) -> SavedCycle:
    try:
        document = json.loads(text, object_hook=_revived)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"{source}: is not a cycle that odl-green explain --save wrote")
        if document.get("version") != VERSION:
            raise InputError(f"{source}: is in another version of the format; this odl-green reads {VERSION}")
        cycle = _adapter().validate_python(document.get("cycle"))
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, ('cycle', *first['loc'])))} {describe(first)}"
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: is not valid JSON: {error.msg}") from None
    except (TypeError, KeyError, ValueError, RecursionError):
        cause = f"a {_PAIRS} or {_SAME} entry is malformed, or values nest too deeply"
    else:
        _share(cycle, document["cycle"])
        return cycle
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
    return _plain_fields(value)


def _plain_fields(value: Any) -> dict[str, Any]:
    """Two fields that hold one object stay so: the policy asks whether the active plan *is* the goal."""
    plain: dict[str, Any] = {}
    first_held_by: dict[int, str] = {}
    for name, item in ((field.name, getattr(value, field.name)) for field in fields(value)):
        if is_dataclass(item) and first_held_by.setdefault(id(item), name) != name:
            plain[name] = {_SAME: first_held_by[id(item)]}
        elif not callable(item):
            plain[name] = _plain(item)
    return plain


def _revived(entry: dict[str, Any]) -> dict[Any, Any]:
    if _PAIRS in entry:
        return {tuple(key) if isinstance(key, list) else key: item for key, item in entry[_PAIRS]}
    return {
        name: entry[item[_SAME]] if isinstance(item, dict) and _SAME in item else item
        for name, item in entry.items()
    }


def _share(value: Any, plain: Any) -> None:
    """Validation makes a copy for each field; this joins again those that were one."""
    if is_dataclass(value) and isinstance(plain, dict):
        built: dict[int, Any] = {}
        for name in (field.name for field in fields(value) if field.name in plain):
            item = getattr(value, name)
            if is_dataclass(item):
                object.__setattr__(value, name, built.setdefault(id(plain[name]), item))
            _share(item, plain[name])
    elif hasattr(value, "_fields") and isinstance(plain, list):
        for item, its_plain in zip(value, plain, strict=False):
            _share(item, its_plain)
