"""JSON or YAML into a pydantic model, with errors that name the file, the line and the key."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from odl_green.errors import InputError, suggestion
from odl_green.formats.json_syntax import Location, json_line, parse_json
from odl_green.formats.notes import fault, quoted
from odl_green.formats.text import read_text
from odl_green.text import counted

Model = TypeVar("Model", bound=BaseModel)

_SECRET_KEY = re.compile(r"password|url|secret|token", re.I)
_SECRET_VALUE = re.compile(r"password|@|://", re.I)
_WORDING = {
    "model_type": "should be a mapping of keys to values",
    "dict_type": "should be a mapping of keys to values",
    "tuple_type": "should be a list",
    "list_type": "should be a list",
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_from_float": "should be a whole number",
    "string_type": "should be text",
    "bool_parsing": "should be true or false",
}


@dataclass(frozen=True)
class Document:
    source: str
    data: Any
    line: Callable[[Location], int | None]
    """Finds the line of a value. It reads the text again, so it is for errors only."""

    def error(self, loc: Sequence[str | int], message: str) -> InputError:
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{_key(part)}" for part in loc)
        return fault(
            self.source, self.line(tuple(loc)), f"{place.removeprefix('.')}: {message}" if loc else message
        )

    def validate(self, model: type[Model], data: Any = None) -> Model:
        """``data`` stands in for the document's own, for a caller that has laid other settings over it."""
        if data is None:
            data = {} if self.data is None else self.data
        try:
            return model.model_validate(data)
        except ValidationError as error:
            problems = error.errors(include_url=False)
        # A misspelt key is also a missing one, and the spelling is the cause.
        first = min(problems, key=lambda problem: problem["type"] != "extra_forbidden")
        loc = _within(data, first)
        message = _unknown_key(model, loc) if first["type"] == "extra_forbidden" else describe(first)
        others = len({_within(data, problem) for problem in problems}) - 1
        raise self.error(loc, message + (f" (and {counted(others, 'more problem')})" if others else ""))


def load_document(path: str | Path) -> Document:
    return parse_document(read_text(path), str(path))


def parse_document(text: str, source: str) -> Document:
    not_json = None
    if re.match(r"\s*([\[{]|/[/*])", text):
        try:
            return Document(source, parse_json(text, source), lambda loc: json_line(text, loc))
        except json.JSONDecodeError as error:
            cause = f"{error.msg.removesuffix(' at')} at column {error.colno}"
            not_json = fault(source, error.lineno, f"is not valid JSON: {cause}")
        # YAML would make something of most broken JSON, so it gets only what has an unquoted key.
        if not re.match(r"[\s\[]*\{\s*[^\s\"]", text):
            raise not_json

    from odl_green.formats.yaml_syntax import parse_yaml, yaml_line

    try:
        return Document(source, parse_yaml(text, source), lambda loc: yaml_line(text, loc))
    except InputError as error:
        raise (not_json or error) from None


def describe(problem: ErrorDetails) -> str:
    """One of pydantic's complaints in plain words, with the value unless it may be a secret."""
    if problem["type"] == "missing":
        return "is missing"
    message = _WORDING.get(problem["type"], problem["msg"])
    message = re.sub(r"^(Value error, |Assertion failed, |Input |Value )", "", message)
    value = problem["input"]
    if (
        not isinstance(value, str | int | float)
        or any(_SECRET_KEY.search(str(part)) for part in problem["loc"])
        or _SECRET_VALUE.search(str(value))
    ):
        return message
    return f"{message} (got {quoted(value)})"


def _key(key: str) -> str:
    # With no space after its colon, a password becomes part of its key.
    name, colon, _ = key.partition(":")
    if colon and _SECRET_KEY.search(name):
        key = f"{name}:..."
    return key if key.isprintable() and len(key) <= 80 else quoted(key)


def _within(data: Any, problem: ErrorDetails) -> Location:
    """The problem's location, without the names that pydantic gives to the branches of a union."""
    found: list[str | int] = []
    for part in problem["loc"]:
        if isinstance(data, dict):
            present = part in data
        else:
            present = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if present:
            data = data[part]
            found.append(part)
    return (*found, problem["loc"][-1]) if problem["type"] == "missing" else tuple(found)


def _unknown_key(model: type[BaseModel], loc: Location) -> str:
    models = [model]
    for part in loc[:-1]:
        inner = [kind for each in models if part in _fields(each) for kind in _models(_fields(each)[part])]
        models = inner or models
    known = [str(key) for each in models for key in _fields(each)]
    return "unknown key" + (
        suggestion(str(loc[-1]) if loc else "", known) or f"; the keys here are {', '.join(known)}"
    )


def _fields(model: type[BaseModel]) -> dict[str | int, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)
