"""``odl-green export``."""

import json
from pathlib import Path
from typing import Annotated

import typer

from odl_green.cli.config_options import ConfigOption
from odl_green.cli.output import note, print_json, write_file


def command(
    config: ConfigOption,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it there, and not to standard output.")
    ] = None,
) -> None:
    """Give the live network and its demands as a network file, for plan, compare and replay."""
    from odl_green.config.sources import load_config
    from odl_green.model.clock import SystemClock
    from odl_green.operator.explain.gathering import live_cycle
    from odl_green.operator.export import network_document

    document = network_document(live_cycle(load_config(config, note=note), None, SystemClock(), note))
    if output:
        write_file(output, json.dumps(document, indent=1) + "\n")
    else:
        print_json(document)
