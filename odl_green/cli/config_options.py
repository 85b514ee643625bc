"""The arguments of the commands that deal with a daemon's config."""

from pathlib import Path
from typing import Annotated, Any

import typer

from odl_green.errors import InputError

ConfigOption = Annotated[Path, typer.Option("--config", metavar="FILE", help="The config file.")]
OptionalConfig = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="The config file.")]
UrlOption = Annotated[
    list[str] | None,
    typer.Option(
        "--url",
        metavar="URL",
        help="The controller; repeat it for a cluster. Default: http://127.0.0.1:8181.",
        show_default=False,
    ),
]
UsernameOption = Annotated[str | None, typer.Option(metavar="NAME", help="Default: admin.")]
PasswordFileOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Holds the password. Or set ODL_GREEN_CONTROLLER__PASSWORD."),
]
DiscoverFlag = Annotated[
    bool,
    typer.Option(
        "--discover",
        help="First give each switch a rule that sends LLDP to the controller, without which it finds no "
        "links. Nothing else is written.",
    ),
]


def controller_flags(
    url: list[str] | None, username: str | None, password_file: Path | None
) -> dict[str, Any]:
    given = {"url": url, "username": username, "password_file": password_file}
    return {"controller": {key: value for key, value in given.items() if value}}


def one_config(option: Path | None, argument: Path | None) -> Path:
    if option and argument and option != argument:
        raise InputError("name one config file, not two")
    if not (path := option or argument):
        raise InputError("name the config file, as an argument or with --config")
    return path
