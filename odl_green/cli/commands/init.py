"""``odl-green init``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from odl_green.cli.config_options import (
    DiscoverFlag,
    PasswordFileOption,
    UrlOption,
    UsernameOption,
    controller_flags,
)
from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_text


def command(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = Path("odl-green.yaml"),
    url: UrlOption = None,
    username: UsernameOption = None,
    password_file: PasswordFileOption = None,
    discover: DiscoverFlag = False,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a commented config, in dry-run mode, for the network that a live controller shows."""
    from odl_green.config.sources import load_controller
    from odl_green.model.clock import SystemClock
    from odl_green.odl.controller import Controller
    from odl_green.operator.discovery import discover_links
    from odl_green.operator.first_config import check_target, config_text, find_layout, write_private
    from odl_green.text import listed

    check_target(config, overwrite=force)
    settings = load_controller(controller_flags(url, username, password_file), note)
    with Controller(settings, read_only=not discover) as controller:
        if discover and (given := discover_links(controller, SystemClock())):
            note(f"switches that were given the LLDP rule: {given}")
        layout = find_layout(controller.observe())
    write_private(config, config_text(settings, layout, config), overwrite=force)
    if layout.unlinked:
        remedy = "odl-green doctor says why" if discover else "run init again with --discover --force"
        note(f"no link is seen at {listed(layout.unlinked)}, so the edge ports there are guesses; {remedy}")
    switches, links, edges = len(layout.observation.switches), len(layout.wires), len(layout.edges)
    if as_json:
        print_json({"config": str(config), "switches": switches, "links": links, "edges": edges})
        return
    name = shlex.quote(str(config))
    print_text(
        f"Wrote {config} (switches: {switches}, links: {links}, likely edge ports: {edges}).",
        "The prefixes under edges are guesses. Correct them, and then:",
        *(f"  odl-green {step} --config {name}" for step in ("check", "doctor", "run")),
    )
