"""``odl-green status``."""

import typer

from odl_green.cli.config_options import ConfigOption
from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_table, print_text


def command(config: ConfigOption, as_json: JsonFlag = False) -> None:
    """Show each link's state and load. The exit status is 1 when something needs attention."""
    from odl_green.config.sources import load_config
    from odl_green.model.clock import SystemClock
    from odl_green.operator.status import COLUMNS, find_status, rows

    status = find_status(load_config(config, note=note), SystemClock())
    if as_json:
        print_json(status.model_dump(mode="json"))
    else:
        print_text(*(f"{label:16}{value}" for label, value in status.facts()), *status.notices())
        if status.links:
            print_text("")
            print_table(COLUMNS, rows(status))
    if not status.well:
        raise typer.Exit(1)
