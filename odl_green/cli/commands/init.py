"""``odl-green init``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from odl_green.cli.config_options import (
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
    discover: Annotated[
        bool,
        typer.Option(
            "--discover",
            help="Find the links, by a rule that sends LLDP to the controller, and learn the hosts' "
            "addresses, by counting rules that are removed again.",
        ),
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: JsonFlag = False,
    listen: Annotated[
        int,
        typer.Option(metavar="SECONDS", min=0, max=3600, help="The longest that --discover waits for hosts."),
    ] = 30,
) -> None:
    """Write a commented config, in dry-run mode, for the network that a live controller shows."""
    from odl_green.config.sources import load_controller
    from odl_green.forwarding.pipeline import LLDP_RULE
    from odl_green.model.clock import SystemClock
    from odl_green.odl.controller import Controller
    from odl_green.operator.addresses import learn_addresses
    from odl_green.operator.discovery import discover_links
    from odl_green.operator.first_config import (
        check_target,
        config_text,
        find_layout,
        guessed_ports,
        write_private,
    )
    from odl_green.operator.interrupts import ending_as_interrupt
    from odl_green.text import listed

    check_target(config, overwrite=force)
    settings = load_controller(controller_flags(url, username, password_file), note)
    clock = SystemClock()
    with Controller(settings, read_only=not discover) as controller, ending_as_interrupt():
        if discover and (given := discover_links(controller, clock, note)):
            note(f"switches that were given the LLDP rule: {given}")
        layout = find_layout(controller.observe())
        listen_s = listen if discover else 0
        if listen_s:
            note(f"listening for up to {listen_s} s: have every host send something now, such as a ping")
        learned = learn_addresses(controller.restconf, layout.edges, clock, listen_s)
    write_private(config, config_text(settings, layout, learned, config), overwrite=force)
    for switch, cause in learned.failures.items():
        note(f"{switch} could not be listened to: {cause}")
    guessed = guessed_ports(layout, learned)
    if discover and any(
        layout.observation.switches[port.switch].rules.keys() - {LLDP_RULE.key.cookie} for port in guessed
    ):
        note("odl-green already forwards here, and a host whose packets its rules take cannot be heard")
    if layout.unlinked:
        remedy = "odl-green doctor says why" if discover else "run init again with --discover --force"
        note(f"no link is seen at {listed(layout.unlinked)}, so the edge ports there are guesses; {remedy}")
    switches, links, edges = len(layout.observation.switches), len(layout.wires), len(layout.edges)
    if as_json:
        counts = {"switches": switches, "links": links, "edges": edges}
        print_json({"config": str(config), **counts, "guessed": list(map(str, guessed))})
        return
    name = shlex.quote(str(config))
    print_text(
        f"Wrote {config} (switches: {switches}, links: {links}, likely edge ports: {edges}).",
        f"The prefixes at {listed(guessed)} are guesses. Correct them, and then:"
        if guessed
        else "Every edge port's address was learned. Add any host that kept silent, and then:",
        *(f"  odl-green {step} --config {name}" for step in ("check", "doctor", "run")),
    )
