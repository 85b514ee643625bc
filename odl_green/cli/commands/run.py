"""``odl-green run``."""

import sys
from typing import Annotated, Any

import typer

from odl_green.cli.config_options import ConfigOption
from odl_green.cli.memory import seldom_collecting
from odl_green.cli.options import planning_options
from odl_green.cli.output import note
from odl_green.model.options import PlanOptions

_FOR_STUDIES = ("one_way", "sdn_share", "sdn_selection", "legacy_sleep", "line_cards")


@planning_options(without=_FOR_STUDIES)
@seldom_collecting()
def command(
    config: ConfigOption,
    options: PlanOptions,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Decide and log, but write nothing.")] = False,
    cycles: Annotated[int | None, typer.Option(min=1, help="Stop after this many cycles.")] = None,
    as_json: Annotated[
        bool | None,
        typer.Option(
            "--json/--text", help="The log's form. Default: text on a terminal, JSON lines anywhere else."
        ),
    ] = None,
) -> None:
    """Run the daemon. SIGHUP reloads the config. When it stops, it wakes every link that it put to sleep."""
    from odl_green.config.schema import Config
    from odl_green.daemon.log import decision_log
    from odl_green.daemon.service import run
    from odl_green.operator.checking import check_config

    flags: dict[str, Any] = {"dry_run": True} if dry_run else {}
    if planning := options.model_dump(exclude_unset=True):
        flags["planning"] = planning

    def read() -> Config:
        return check_config(config, flags, note)

    # A search runs on a thread, and the loop must not wait long for the interpreter after each reply.
    sys.setswitchinterval(0.001)
    run(read(), cycles=cycles, log=decision_log(sys.stdout, as_json), reread=read, serve=True, note=note)
