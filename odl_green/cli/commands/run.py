"""``odl-green run``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from odl_green.cli.options import JsonFlag


def command(
    config: Annotated[Path, typer.Option("--config", metavar="FILE", help="The config file.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Decide and log, but write nothing.")] = False,
    cycles: Annotated[int | None, typer.Option(min=1, help="Stop after this many cycles.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the daemon. When it stops, it wakes every link that it put to sleep."""
    from odl_green.daemon.config import load_config
    from odl_green.daemon.log import decision_log
    from odl_green.daemon.service import run

    settings = load_config(config)
    if dry_run:
        settings = settings.model_copy(update={"dry_run": True})
    run(settings, cycles=cycles, log=decision_log(sys.stdout, as_json or None))
