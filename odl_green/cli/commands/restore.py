"""``odl-green restore``."""

from typing import TYPE_CHECKING, Annotated

import typer

from odl_green.cli.config_options import ConfigOption
from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_text
from odl_green.errors import InputError, OdlGreenError

if TYPE_CHECKING:
    from odl_green.config.schema import Config


def command(
    config: ConfigOption,
    unless_led: Annotated[
        bool,
        typer.Option("--unless-led", help="Do nothing if another daemon leads, as when a standby stops."),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Wake everything that odl-green put to sleep, without the daemon. Forwarding stays as it is."""
    from odl_green.config.sources import load_config
    from odl_green.operator.salvage import enough_to_wake

    try:
        settings = load_config(config, note=note)
    except InputError as error:
        if salvaged := enough_to_wake(config):
            note(f"{error}; the rest is enough to wake what is asleep")
            _restore(salvaged, unless_led, as_json)
        raise
    _restore(settings, unless_led, as_json)


def _restore(settings: "Config", unless_led: bool, as_json: bool) -> None:
    from odl_green.daemon.sleep.restore import restore
    from odl_green.odl.controller import Controller

    with Controller(settings.controller) as controller:
        report = restore(settings, controller, unless_led=unless_led)
    for warning in report.warnings:
        note(warning)
    if as_json:
        print_json({"changes": [change._asdict() for change in report.changes], "errors": report.errors})
    else:
        for change in report.changes:
            print_text(f"{change.action} {change.subject}: {change.reason}")
        if report.mode == "standby":
            print_text("Another daemon leads, so its links are left asleep.")
        elif not report.changes and not report.errors:
            print_text("Nothing of ours is asleep.")
    if report.errors:
        raise OdlGreenError("; ".join(report.errors))
