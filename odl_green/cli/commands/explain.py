"""``odl-green explain``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from odl_green.cli.config_options import OptionalConfig
from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_text, write_file
from odl_green.errors import InputError

if TYPE_CHECKING:
    from odl_green.operator.explain.account import Account

_NAMES = (
    "A link, by its id, either port or its two switches; or two ends, each a switch, port, address or "
    "prefix. With neither, the cycle's decision is shown."
)


def command(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[LINK | SRC DST]", help=_NAMES, show_default=False)
    ] = None,
    config: OptionalConfig = None,
    cycle: Annotated[
        int | None,
        typer.Option(min=1, help="One of the last cycles that changed the plan. Default: the latest."),
    ] = None,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the cycle's input.")] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Decide again from a saved cycle, offline.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say why a link is awake or asleep, or show a path with its labels, hop by hop."""
    names = names or []
    if len(names) > 2:
        raise InputError("give one link, or a source and a destination")
    if replay and (cycle or save):
        raise InputError("--replay takes neither --cycle nor --save")
    if len(names) == 2 and (cycle or save or replay):
        raise InputError("a path is read from the switches, so it takes no --cycle, --save or --replay")
    if replay:
        account = _offline(replay, names)
    elif config:
        account = _live(config, names, cycle, save)
    else:
        raise InputError("give --config FILE, or --replay FILE for a saved cycle")
    print_json(account.to_json()) if as_json else print_text(*account.lines)
    if not account.sound:
        raise typer.Exit(1)


def _offline(path: Path, names: list[str]) -> "Account":
    from odl_green.operator.explain.gathering import explain_saved

    return explain_saved(path, names[0] if names else None)


def _live(path: Path, names: list[str], number: int | None, save: Path | None) -> "Account":
    from odl_green.config.sources import load_config
    from odl_green.daemon.monitoring.saved import encode_cycle
    from odl_green.model.clock import SystemClock
    from odl_green.operator.explain.decision import describe_cycle
    from odl_green.operator.explain.gathering import add_health, explain_path, live_cycle
    from odl_green.operator.explain.link import explain_link

    config = load_config(path, note=note)
    if len(names) == 2:
        return explain_path(config, names[0], names[1], SystemClock())
    if save and save.exists() and save.samefile(path):
        raise InputError("--save names the config file")
    cycle = live_cycle(config, number, SystemClock(), note)
    if save:
        write_file(save, encode_cycle(cycle))
        note(f"saved cycle {cycle.number} in {save}")
    account = explain_link(cycle, names[0]) if names else describe_cycle(cycle)
    if number is None:
        add_health(account, config, SystemClock())
    return account
