"""Diagnoses a controller and its network, reading only. Each fault comes with its remedy."""

from collections.abc import Iterator

from odl_green.config.schema import Config
from odl_green.model.clock import Clock
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError
from odl_green.odl.settings import ControllerSettings
from odl_green.operator.discovery import NO_SWITCHES, discover_links
from odl_green.operator.doctor import access, counters, network
from odl_green.operator.doctor.finding import Finding, fail, ok
from odl_green.text import counted


def diagnose(
    settings: ControllerSettings, config: Config | None, clock: Clock, *, discover: bool = False
) -> Iterator[Finding]:
    """Stops where a fault makes the later checks meaningless. ``discover`` installs the LLDP rule first."""
    working = []
    for url in settings.url:
        findings = list(access.member(settings.model_copy(update={"url": (url,)}), clock))
        yield from findings
        if findings[-1].level == "ok":
            working.append(url)
    if not working:
        return
    settings = settings.model_copy(update={"url": tuple(working)})
    try:
        with Controller(settings, clock=clock, read_only=not discover) as controller:
            if discover:
                discover_links(controller, clock)
            yield from _behind(controller, settings, config, clock)
    except ControllerError as error:
        yield fail("features", str(error), access.INSTALL_FEATURE)


def _behind(
    controller: Controller, settings: ControllerSettings, config: Config | None, clock: Clock
) -> Iterator[Finding]:
    seen = controller.observe()
    if not seen.switches:
        yield fail("switches", "none is connected", NO_SWITCHES)
        return
    yield ok("switches", f"{len(seen.switches)} connected")
    yield from access.features(settings, controller, seen, clock)
    wiring = network.Wiring.of(seen, controller, config)
    yield from network.links(wiring, config)
    if config:
        yield from network.edges(wiring, config)
    readings = counters.watch(controller, seen, config, clock)
    yield from counters.age(readings, config)
    yield from counters.speeds(wiring.wires, readings, config)
    if foreign := sum(view.foreign_rules for view in seen.switches.values()):
        yield ok("other rules", f"{counted(foreign, 'rule')} of other applications, which we leave alone")
    if config:
        yield from network.state_dir(config, wiring)
