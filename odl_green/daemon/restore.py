"""Waking everything that we put to sleep. Forwarding is left as it is."""

from contextlib import suppress

from odl_green.config.schema import Config
from odl_green.daemon.guard import Guard
from odl_green.daemon.hooks import Hook
from odl_green.daemon.lease import Lease
from odl_green.daemon.ledger import Ledger
from odl_green.daemon.record import CycleRecord
from odl_green.daemon.state import StateDir, StateError
from odl_green.daemon.switchgear import POLL_S, Switchgear
from odl_green.model.clock import Clock, SystemClock
from odl_green.model.fabric import Port
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError
from odl_green.text import listed


def restore(
    config: Config,
    controller: Controller,
    *,
    clock: Clock | None = None,
    hook: Hook | None = None,
    unless_led: bool = False,
) -> CycleRecord:
    """Without the daemon, from either copy of the record. What could not be woken is in ``errors``.

    With ``unless_led``, links that another daemon looks after are left to it, and the mode is ``standby``.
    """
    clock = clock or SystemClock()
    record, folder = CycleRecord(0, clock.now()), StateDir(config.state_dir)
    try:
        ours = config.state_dir.is_dir() and folder.lock()
        running = config.state_dir.is_dir() and not ours
    except StateError:
        ours = running = False
    try:
        records = controller.records()
        if unless_led and (running or Lease(controller, folder.identity(), 0, clock).rival(records)):
            record.mode = "standby"
            return record
        if running:
            record.warnings.append("a daemon is running, and will put idle links to sleep again")
        ledger = Ledger(folder, controller)
        ledger.load(records)
        wake_everything(config, controller, ledger, hook or Hook(config.hooks), clock, record, disk=ours)
    finally:
        folder.unlock()
    record.writes, record.requests = controller.writes, controller.requests
    return record


def wake_everything(
    config: Config,
    controller: Controller,
    ledger: Ledger,
    hook: Hook,
    clock: Clock,
    record: CycleRecord,
    *,
    disk: bool = True,
) -> None:
    """Keeps trying until the timeout. Whatever is not seen awake by then stays on the record."""
    gear = Switchgear(controller, ledger, hook, clock, Guard())
    links = {port: each.link.wire.id for port, each in ledger.ports.items()}
    deadline = clock.monotonic() + (config.wake_timeout_s if ledger.units else config.confirm_timeout_s)
    told: set[Port] = set()
    attempt = CycleRecord(0, 0, changes=record.changes)
    while (ledger.ports or ledger.units) and clock.monotonic() < deadline:
        gear.turn_on(list(ledger.units), attempt)
        try:
            observation = controller.observe()
            # A port that looks up is told once all the same: our request to shut it may still be under way.
            views = {port: observation.port(port) for port in ledger.ports}
            due = [port for port, view in views.items() if view and (view.admin_down or port not in told)]
            if due:
                told.update(gear.raise_ports(due, observation, attempt))
                clock.sleep(POLL_S)
                observation = controller.observe()
            gear.reconcile(observation, CycleRecord(0, 0))
        except ControllerError as error:
            attempt.errors.append(str(error))
        if ledger.ports or ledger.units:
            clock.sleep(2 * POLL_S)
    for port in sorted(links.keys() - ledger.ports.keys()):
        record.note("wake", links[port], f"we had shut {port}")
    if left := [*sorted(ledger.ports), *ledger.units]:
        cause = f" ({attempt.errors[-1]})" if attempt.errors else ""
        record.errors.append(f"not seen awake: {listed(left, 10)}{cause}; run odl-green restore to try again")
    with suppress(ControllerError):
        # A daemon may have shut more ports meanwhile, and those must stay on the record.
        ledger.load(controller.records())
    try:
        ledger.commit(disk=disk)
    except (StateError, ControllerError) as error:
        (record.warnings if ledger.has_a_copy else record.errors).append(str(error))
