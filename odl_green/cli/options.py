"""The arguments that commands share. Planning flags are made from ``PlanOptions``, their one declaration."""

from collections.abc import Callable, Collection, Mapping
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import ValidationError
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
    "demands": "FILE",
    "max_stretch": "X|auto|none",
    "power_profile": "NAME|FILE",
    "time_limit": "SECONDS",
    "keep_awake": "LINK,...",
    "controllers": "NODE,...",
}


def planning_options(
    *, only: Collection[str] = (), without: Collection[str] = (), defaults: Mapping[str, object] | None = None
) -> Callable[[Command], Command]:
    """Turns a command's ``options: PlanOptions`` parameter into one flag a field."""
    fields = {
        name: field
        for name, field in PlanOptions.model_fields.items()
        if name in (only or [name]) and name not in without
    }
    preset = dict(defaults or {})

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_options(**arguments: Any) -> None:
            typed = {name: arguments.pop(name) for name in fields}
            given = {name: value for name, value in typed.items() if value not in (None, False, [], ())}
            command(**arguments, options=_validated(preset | given))

        own = [
            each.replace(kind=Parameter.KEYWORD_ONLY)
            for each in signature(command, eval_str=True).parameters.values()
            if each.name != "options"
        ]
        flags = [_flag(name, field, preset.get(name, field.default)) for name, field in fields.items()]
        with_options.__dict__["__signature__"] = signature(command).replace(parameters=[*own, *flags])
        with_options.__annotations__ = {each.name: each.annotation for each in (*own, *flags)}
        return with_options

    return decorate


def _flag(name: str, field: FieldInfo, default: object) -> Parameter:
    """Values stay text until ``PlanOptions`` reads them, as it reads those of the config."""
    kind: Any = str | None
    metavar: str | None = _METAVARS.get(name, "N" if field.annotation is int else "X")
    if field.annotation is bool:
        kind, metavar = bool, None
    elif get_origin(field.annotation) is tuple:
        kind = list[str] | None
    elif get_origin(field.annotation) is Literal:
        metavar = "NAME"
    choices = (
        f" One of {', '.join(get_args(field.annotation))}." if get_origin(field.annotation) is Literal else ""
    )
    shown = "" if default is None or default is False or default == () else f" Default: {default}."
    option = typer.Option(
        _spelt(name),
        metavar=metavar,
        help=f"{field.description}{choices}{shown}",
        rich_help_panel="Planning",
        show_default=False,
    )
    return Parameter(
        name,
        Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, option],
    )


def _validated(values: dict[str, object]) -> PlanOptions:
    try:
        return PlanOptions.model_validate(values)
    except ValidationError as error:
        from odl_green.formats.documents import describe

        problem = error.errors()[0]
        raise InputError(f"{_spelt(str(problem['loc'][0]))} {describe(problem)}") from None


def _spelt(name: str) -> str:
    return f"--{name.replace('_', '-')}"
