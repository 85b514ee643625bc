"""``odl-green check``."""

from pathlib import Path
from typing import Annotated

import typer

from odl_green.cli.config_options import OptionalConfig, one_config
from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_text


def command(
    file: Annotated[Path | None, typer.Argument(help="The config file.", show_default=False)] = None,
    config: OptionalConfig = None,
    as_json: JsonFlag = False,
) -> None:
    """Validate a config and the files that it names, without a controller."""
    from odl_green.operator.checking import advice, check_config
    from odl_green.text import counted

    path = one_config(config, file)
    settings = check_config(path, {}, note)
    for each in advice(path, settings):
        note(each)
    edges, strategy = len(settings.edges), settings.planning.strategy
    if as_json:
        print_json({"config": str(path), "edges": edges, "strategy": strategy, "dry_run": settings.dry_run})
    else:
        mode = "a dry run" if settings.dry_run else "live"
        print_text(f"{path} is valid: {counted(edges, 'edge')}, strategy {strategy}, {mode}.")
