"""``odl-green restore``."""

from pathlib import Path
from typing import Annotated

import typer

from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_text
from odl_green.errors import OdlGreenError


def command(
    config: Annotated[Path, typer.Option("--config", metavar="FILE", help="The config file.")],
    as_json: JsonFlag = False,
) -> None:
    """Wake everything that odl-green put to sleep, without the daemon. Forwarding stays as it is."""
    from odl_green.daemon.config import load_config
    from odl_green.daemon.restore import restore
    from odl_green.odl.controller import Controller

    settings = load_config(config)
    with Controller(settings.controller) as controller:
        record = restore(settings, controller)
    for warning in record.warnings:
        note(warning)
    if as_json:
        print_json({"changes": [change._asdict() for change in record.changes], "errors": record.errors})
    else:
        for change in record.changes:
            print_text(f"{change.action} {change.subject}: {change.reason}")
        if not record.changes and not record.errors:
            print_text("Nothing of ours is asleep.")
    if record.errors:
        raise OdlGreenError("; ".join(record.errors))
