"""``odl-green forget``."""

from typing import Annotated

import typer

from odl_green.cli.config_options import ConfigOption
from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_text


def command(
    config: ConfigOption,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            help="Switches, ports or links. By default, all that are surely gone.", show_default=False
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Strike switches and links that are gone for good from the daemon's record."""
    from odl_green.config.sources import load_config
    from odl_green.daemon.sleep.forget import forget
    from odl_green.model.clock import SystemClock
    from odl_green.odl.controller import Controller

    settings = load_config(config, note=note)
    with Controller(settings.controller) as controller:
        report = forget(settings, controller, names or (), SystemClock())
    for warning in report.warnings:
        note(warning)
    if as_json:
        print_json({"changes": [change._asdict() for change in report.changes]})
    else:
        lines = [f"{change.action} {change.subject}: {change.reason}" for change in report.changes]
        print_text(*lines or ["Nothing on the record is gone."])
