"""Waking everything that we put to sleep. Forwarding is left as it is."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from odl_green.config.schema import Config
from odl_green.control.links.tracker import LinkTracker
from odl_green.control.links.view import View
from odl_green.daemon.leadership import Guard, Lease
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.costs import undrain
from odl_green.daemon.sleep.hooks import Hook
from odl_green.daemon.sleep.ports import POLL_S, Ports
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.sleep.units import Units
from odl_green.daemon.state import StateDir, StateError
from odl_green.model.clock import Clock, SystemClock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError
from odl_green.text import listed


class FoundStore(NamedTuple):
    """The stored state, as a command finds it."""

    store: Store
    ours: bool
    """The command holds the folder, so it may write there."""
    running: bool
    """A daemon holds the folder."""
    led: bool
    """That daemon or another one leads, or did when it died."""


@contextmanager
def visit(config: Config, controller: Controller, clock: Clock) -> Iterator[FoundStore]:
    folder = StateDir(config.state_dir)
    try:
        ours = config.state_dir.is_dir() and folder.lock()
        running = config.state_dir.is_dir() and not ours
    except StateError:
        ours = running = False
    try:
        records, store = controller.records(), Store(folder, controller)
        store.load(records)
        yield FoundStore(
            store,
            ours,
            running,
            running or bool(Lease(controller, folder.identity(), 0, clock).rival(records)),
        )
    finally:
        folder.unlock()


def restore(
    config: Config,
    controller: Controller,
    *,
    clock: Clock | None = None,
    hook: Hook | None = None,
    unless_led: bool = False,
) -> CycleReport:
    """Without the daemon, from either copy of the record. What could not be woken is in ``errors``.

    With ``unless_led``, links that another daemon looks after are left to it, and the mode is ``standby``.
    """
    clock = clock or SystemClock()
    report = CycleReport(0, clock.now())
    with visit(config, controller, clock) as found:
        if unless_led and found.led:
            report.mode = "standby"
            return report
        if found.running:
            report.warnings.append("a daemon is running, and will put idle links to sleep again")
        hook = hook or Hook(config.hooks)
        wake_everything(config, controller, found.store, hook, clock, report, disk=found.ours)
    report.writes, report.requests = controller.writes, controller.requests
    return report


def one_view(store: Store, observation: Observation) -> View:
    """The links on record, as one observation shows them."""
    tracker = LinkTracker()
    tracker.recall(store.known_wires)
    return tracker.update(observation, store.asleep, 0.0)


def wake_everything(
    config: Config,
    controller: Controller,
    store: Store,
    hook: Hook,
    clock: Clock,
    report: CycleReport,
    *,
    disk: bool = True,
) -> set[str]:
    """Keeps trying until the timeout, and returns the links that woke. The rest stay on the record."""
    ports, units = Ports(controller, store, clock, Guard()), Units(store, hook, clock, Guard())
    links = {port: each.link.wire.id for port, each in store.ports.items()}
    deadline = clock.monotonic() + (config.wake_timeout_s if store.units else config.confirm_timeout_s)
    told: set[Port] = set()
    gone: set[Port] = set()
    outage, unheeded = None, CycleReport(0, 0, changes=report.changes)
    while (store.ports.keys() - gone or store.units) and clock.monotonic() < deadline:
        units.turn_on(list(store.units))
        units.collect(unheeded)
        try:
            observation = controller.observe_ports()
            # A port that looks up is told once all the same: our request to shut it may still be under way.
            views = {port: observation.port(port) for port in store.ports}
            due = [port for port, view in views.items() if view and (view.admin_down or port not in told)]
            if due:
                told.update(ports.bring_up(due, observation))
                clock.sleep(POLL_S)
                observation = controller.observe_ports()
            ports.reconcile(observation, CycleReport(0, 0))
            units.reconcile(observation, {}, (), config.wake_timeout_s, CycleReport(0, 0))
            gone, outage = _gone_ports(store, observation), None
        except ControllerError as error:
            outage = str(error)
        if store.ports.keys() - gone or store.units:
            clock.sleep(2 * POLL_S)
    for port in sorted(links.keys() - store.ports.keys()):
        report.note("wake", links[port], f"we had shut {port}")
    if gone:
        remedy = "run odl-green restore if that hardware comes back, or odl-green forget if it will not"
        report.warnings.append(f"we had shut ports that are gone: {listed(sorted(gone), 10)}; {remedy}")
    if left := [*sorted(store.ports.keys() - gone), *store.units]:
        hooks = units.refusing["on"]
        causes = outage, *map(ports.why_not, store.ports), *(hooks[unit].cause for unit in hooks)
        cause = next((f" ({cause})" for cause in causes if cause), "")
        report.errors.append(f"not seen awake: {listed(left, 10)}{cause}; run odl-green restore to try again")
    undrain(config.legacy.hook if config.legacy else None, store, clock, report)
    with suppress(ControllerError):
        # A daemon may have shut more ports meanwhile, and those must stay on the record.
        store.load(controller.records())
    try:
        store.commit(disk=disk)
    except (StateError, ControllerError) as error:
        (report.warnings if store.has_a_copy else report.errors).append(str(error))
    return {link for port, link in links.items() if port not in store.ports}


def _gone_ports(store: Store, observation: Observation) -> set[Port]:
    """A controller that shows no switch at all may only be starting, so that proves nothing."""
    missing = {port: each.link.wire.id for port, each in store.ports.items() if not observation.port(port)}
    if not missing or not observation.switches:
        return set()
    view = one_view(store, observation)
    may_return = view.unreachable.union(unit.switch for unit in store.units)
    return {port for port in missing if port.switch not in may_return}
