"""The arguments that commands share. Planning flags are made from ``PlanOptions``, their one declaration."""

from collections.abc import Callable, Collection, Mapping
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from odl_green.errors import InputError
from odl_green.model.options import PlanOptions

NetworkArgument = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK",
        help="A network file, a topohub name such as sndlib/geant, or jellyfish:N or fat-tree:K.",
        show_default=False,
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Write JSON alone to standard output.")]
AtOption = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="The moment whose periods hold, such as 2025-03-01T22:00 or now. "
        "Without it, each pair counts at its weekly peak.",
    ),
]

Command = Callable[..., None]

_METAVARS = {
    "strategy": "NAME",
    "power_profile": "NAME|FILE",
    "time_limit": "SECONDS",
    "keep_awake": "LINK,...",
    "controllers": "NODE,...",
    "columns": "ROLE=HEADING,...",
    "unit": "UNIT",
    "capacity_unit": "UNIT",
    "sheet": "NAME",
}


def planning_options(
    *, only: Collection[str] = (), without: Collection[str] = (), defaults: Mapping[str, object] | None = None
) -> Callable[[Command], Command]:
    """Turns a command's ``options: PlanOptions`` parameter into flags."""
    return model_flags(
        PlanOptions, "options", panel="Planning", only=only, without=without, defaults=defaults
    )


def model_flags(
    model: type[BaseModel],
    parameter: str,
    *,
    panel: str,
    only: Collection[str] = (),
    without: Collection[str] = (),
    defaults: Mapping[str, object] | None = None,
) -> Callable[[Command], Command]:
    """Turns a command's ``parameter``, which is a ``model``, into one flag a field."""
    fields = {name: model.model_fields[name] for name in only or model.model_fields if name not in without}
    preset = dict(defaults or {})

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            typed = {name: arguments.pop(name) for name in fields}
            given = {name: value for name, value in typed.items() if value not in (None, False, [], ())}
            command(**arguments, **{parameter: _validated(model, preset | given)})

        own = [
            each.replace(kind=Parameter.KEYWORD_ONLY)
            for each in signature(command).parameters.values()
            if each.name != parameter
        ]
        flags = [_flag(name, field, preset.get(name, field.default), panel) for name, field in fields.items()]
        with_flags.__dict__["__signature__"] = Signature([*own, *flags])
        with_flags.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return with_flags

    return decorate


def _flag(name: str, field: FieldInfo, default: object, panel: str) -> Parameter:
    """Values stay text until the model reads them, as it reads those of the config."""
    is_switch = field.annotation is bool
    kind: Any = (
        bool if is_switch else list[str] | None if get_origin(field.annotation) is tuple else str | None
    )
    option = typer.Option(
        _spelt(name),
        metavar=None if is_switch else _metavar(name, field.annotation),
        help=_help(field, default),
        rich_help_panel=panel,
        show_default=False,
    )
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=False if is_switch else None, annotation=Annotated[kind, option]
    )


def _metavar(name: str, annotation: Any) -> str:
    if name in _METAVARS:
        return _METAVARS[name]
    if get_origin(annotation) is Literal:
        return "NAME"
    kinds = get_args(annotation) or (annotation,)
    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    return "|".join(["N" if int in kinds else "FILE" if Path in kinds else "X", *words])


def _help(field: FieldInfo, default: object) -> str:
    sentences = [field.description or ""]
    if get_origin(field.annotation) is Literal:
        sentences.append(f"One of {', '.join(get_args(field.annotation))}.")
    if field.is_required():
        sentences.append("Required.")
    elif default is not None and default is not False and default != ():
        sentences.append(f"Default: {default}.")
    return " ".join(sentences)


def _validated(model: type[BaseModel], values: dict[str, object]) -> BaseModel:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        from odl_green.formats.documents import describe

        problem = error.errors()[0]
        cause = "is required" if problem["type"] == "missing" else describe(problem)
        raise InputError(f"{_spelt(str(problem['loc'][0]))} {cause}" if problem["loc"] else cause) from None


def _spelt(name: str) -> str:
    return f"--{name.replace('_', '-')}"
