"""The entry point: gathers the commands, and turns our errors into a message and an exit status."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from odl_green.cli import commands
from odl_green.errors import OdlGreenError
from odl_green.text import safe

_GROUPS = {
    "Try it without a controller": ("demo", "sim"),
    "Find out what it would save": ("plan", "replay", "compare", "upgrade", "export"),
    "Set it up": ("init", "check", "doctor", "seeds"),
    "Operate it": ("run", "status", "explain", "restore", "forget"),
}
_OUT_OF_MEMORY = (
    "out of memory; give it more, or fewer demands, such as --demands gravity:pairs=N in place of every pair"
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Make an OpenDaylight network use less energy without dropping a packet.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_common_options)
    present = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    group_of = {name: group for group, names in _GROUPS.items() for name in names if name in present}
    for name in dict.fromkeys((*group_of, *present)):
        command = import_module(f"{commands.__name__}.{name}").command
        app.command(name, rich_help_panel=group_of.get(name))(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        from odl_green.cli.output import print_text

        print_text(f"odl-green {version('odl-green')}")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        build_app()(prog_name="odl-green")
    except OdlGreenError as error:
        print(f"odl-green: {safe(error)}", file=sys.stderr)
        sys.exit(error.exit_status)
    except MemoryError:
        print(f"odl-green: {_OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(OdlGreenError.exit_status)
