"""``odl-green seeds``."""

from typing import Annotated

import typer

from odl_green.cli.config_options import ConfigOption
from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_text


def command(
    config: ConfigOption,
    switch: Annotated[
        str | None, typer.Argument(help="Such as openflow:3. Default: every switch.", show_default=False)
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the rules with which an in-band switch first reaches the controller, for ovs-ofctl add-flows."""
    from odl_green.config.sources import load_config
    from odl_green.errors import InputError, suggestion
    from odl_green.forwarding.in_band.seeds import ofctl_text, seed_rules
    from odl_green.text import listed

    settings = load_config(config, note=note)
    if (in_band := settings.in_band) is None:
        raise InputError(f"{config}: has no in_band section, so no switch needs seed rules")
    if unseeded := in_band.unseeded:
        raise InputError(
            f"{config}: in_band.links: no listed links join {listed(unseeded)} to the controller"
        )
    if switch is not None and switch not in in_band.switches:
        raise InputError(
            f"{config}: in_band.switches has no {switch!r}{suggestion(switch, in_band.switches)}"
        )
    rules = seed_rules(in_band.endpoints, in_band.links, {edge.port for edge in settings.edges})
    texts = {name: list(map(ofctl_text, rules[name])) for name in in_band.switches if switch in (None, name)}
    if as_json:
        print_json(texts)
    else:
        print_text(*(line for name, lines in texts.items() for line in (f"# {name}", *lines)))
