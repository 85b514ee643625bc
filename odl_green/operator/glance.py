"""A look at the network without the daemon: a few cycles of a dry run, which writes nothing anywhere."""

from odl_green.config.schema import Config
from odl_green.daemon.daemon import Daemon
from odl_green.daemon.monitoring.monitor import Monitor
from odl_green.health.losses import Loss
from odl_green.health.scope import scope_of
from odl_green.health.watch import AT_ONCE, Watch
from odl_green.model.clock import Clock
from odl_green.odl.controller import Controller
from odl_green.operator.doctor.network import Cabling

LONGEST_S = 8.0
"""Enough for two of the controller's polls, between which a load is measured."""
PAUSE_S = 1.0
LOSSES_S = 12.0


def glance(config: Config, clock: Clock) -> Monitor:
    with Controller(config.controller, clock=clock, read_only=True) as controller:
        return _watch(Daemon(config.model_copy(update={"dry_run": True}), controller, clock=clock), clock)


def look_for_losses(config: Config, clock: Clock) -> list[Loss]:
    """What a running daemon would have found by now."""
    with Controller(config.controller, clock=clock, read_only=True) as controller:
        links = Cabling.of(controller.observe(), controller, config).links
        return Watch(controller, clock, AT_ONCE).settle(scope_of(config, links), LOSSES_S)


def _watch(daemon: Daemon, clock: Clock) -> Monitor:
    monitor, deadline = Monitor(daemon, clock), None
    while True:
        report = daemon.cycle()
        monitor.saw(report)
        deadline = deadline or clock.monotonic() + LONGEST_S
        hopeless = report.mode == "unreachable" or not report.links
        if hopeless or not report.doubts or clock.monotonic() >= deadline:
            return monitor
        clock.sleep(PAUSE_S)
