"""Diagnoses a controller and its network. Each fault comes with its remedy."""

from collections.abc import Iterator

from odl_green.config.schema import Config
from odl_green.health.losses import OldOpenFlow
from odl_green.health.scope import scope_of, scope_without_config
from odl_green.health.watch import AT_ONCE, Watch
from odl_green.model.clock import Clock
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError
from odl_green.odl.settings import ControllerSettings
from odl_green.operator.discovery import NO_SWITCHES, discover_links
from odl_green.operator.doctor import access, counters, losses, network
from odl_green.operator.doctor.finding import Finding, fail, ok
from odl_green.operator.doctor.trial import try_switches


def diagnose(
    settings: ControllerSettings,
    config: Config | None,
    clock: Clock,
    *,
    discover: bool = False,
    trial: bool = False,
) -> Iterator[Finding]:
    """Stops where a fault makes the later checks meaningless.

    It changes nothing, but for ``discover``, which installs the LLDP rule first, and ``trial``.
    """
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
        with Controller(settings, clock=clock, read_only=not (discover or trial)) as controller:
            if discover:
                discover_links(controller, clock)
            yield from _behind(controller, settings, config, clock, trial)
    except ControllerError as error:
        yield fail("features", str(error), access.INSTALL_FEATURE)


def _behind(
    controller: Controller, settings: ControllerSettings, config: Config | None, clock: Clock, trial: bool
) -> Iterator[Finding]:
    seen = controller.observe()
    if not seen.switches:
        yield fail("switches", "none is connected", NO_SWITCHES)
        return
    yield ok("switches", f"{len(seen.switches)} connected")
    old = access.old_switches(controller, seen)
    yield from (losses.finding(OldOpenFlow(switch)) for switch in old)
    able = [switch for switch in seen.switches if switch not in old]
    if able:
        yield from access.features(settings, controller, seen, min(able), clock)
    wiring = network.Cabling.of(seen, controller, config)
    yield from network.links(wiring, config)
    if config:
        yield from network.edges(wiring, config)
        yield from network.routers(config)
    watch = Watch(controller, clock, AT_ONCE)
    scope = scope_of(config, wiring.links) if config else scope_without_config(seen)
    scope = scope._replace(sends_frames=True)  # Before going live is when a narrow link should be found.
    watch.check(seen, scope)
    readings = counters.watch(controller, seen, able, config, clock)
    yield from counters.age(readings, config)
    yield from counters.speeds(wiring.wires, readings, config)
    yield from losses.look(watch, scope, wiring)
    if config:
        yield from network.state_dir(config, wiring)
    if trial and able:
        yield from try_switches(controller, able)
