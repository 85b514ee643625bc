"""``odl-green doctor``."""

from typing import Annotated

import typer

from odl_green.cli.config_options import (
    DiscoverFlag,
    OptionalConfig,
    PasswordFileOption,
    UrlOption,
    UsernameOption,
    controller_flags,
)
from odl_green.cli.options import JsonFlag
from odl_green.cli.output import note, print_json, print_text


def command(
    config: OptionalConfig = None,
    url: UrlOption = None,
    username: UsernameOption = None,
    password_file: PasswordFileOption = None,
    discover: DiscoverFlag = False,
    as_json: JsonFlag = False,
    trial: Annotated[
        bool,
        typer.Option(
            "--trial",
            help="Write harmless rules and groups to each switch and remove them again, to find a controller "
            "or a switch that cannot do the job.",
        ),
    ] = False,
) -> None:
    """Diagnose a controller, and how a config fits it, with a remedy for each fault."""
    from odl_green.config.sources import load_controller
    from odl_green.model.clock import SystemClock
    from odl_green.operator.checking import check_config
    from odl_green.operator.doctor import diagnose

    flags = controller_flags(url, username, password_file)
    settings = check_config(config, flags, note) if config else None
    controller = settings.controller if settings else load_controller(flags, note)
    findings = []
    for finding in diagnose(controller, settings, SystemClock(), discover=discover, trial=trial):
        findings.append(finding)
        if not as_json:
            remedy = [f"{'':22}remedy: {finding.remedy}"] if finding.remedy else []
            print_text(f"{finding.level:6}{finding.check:16}{finding.detail}", *remedy)
    well = all(finding.level != "fail" for finding in findings)
    if as_json:
        print_json({"well": well, "findings": [finding._asdict() for finding in findings]})
    if not well:
        raise typer.Exit(1)
