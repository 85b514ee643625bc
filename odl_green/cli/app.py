"""The entry point: gathers the commands, and turns our errors into a message and an exit status."""

import pkgutil
import sys
from importlib import import_module

import typer

from odl_green.cli import commands
from odl_green.errors import OdlGreenError
from odl_green.text import safe


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Make an OpenDaylight network use less energy without dropping a packet.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    try:
        build_app()(prog_name="odl-green")
    except OdlGreenError as error:
        print(f"odl-green: {safe(error)}", file=sys.stderr)
        sys.exit(error.exit_status)
