"""Finding what an explanation is made from: the running daemon if it can tell, else the controller."""

from contextlib import suppress
from pathlib import Path

from odl_green.config.schema import Config
from odl_green.daemon.monitoring.saved import SavedCycle, decode_cycle
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.state import StateDir
from odl_green.errors import InputError, OdlGreenError
from odl_green.formats.notes import Note
from odl_green.formats.text import read_text
from odl_green.forwarding.pipeline import is_ingress
from odl_green.model.clock import Clock
from odl_green.odl.controller import Controller
from odl_green.operator.asking import SilentDaemonError, find_daemon
from odl_green.operator.explain.account import Account
from odl_green.operator.explain.decision import replay_cycle
from odl_green.operator.explain.link import explain_link
from odl_green.operator.explain.losses import add_losses, losses_on_path
from odl_green.operator.explain.path import find_end, planned_path, walk_path
from odl_green.operator.glance import glance, look_for_losses


def live_cycle(config: Config, number: int | None, clock: Clock, note: Note) -> SavedCycle:
    daemon = find_daemon(config)
    if daemon and (cycle := daemon.cycle(number)):
        if number is None and not (daemon.status.current and cycle.number >= (daemon.status.cycle or 0)):
            note(f"NOT CURRENT: this is from cycle {cycle.number}; {'; '.join(daemon.status.problems)}")
        return cycle
    if number is not None:
        raise OdlGreenError("no daemon runs here, and only a running daemon keeps earlier cycles")
    why = "the daemon has decided nothing" if daemon else "no daemon runs here"
    note(f"{why}, so this is from a short dry run, which knows nothing of earlier demand")
    monitor = glance(config, clock)
    if monitor.snapshot.latest is None:
        raise OdlGreenError(f"there is no plan to explain: {'; '.join(monitor.status().problems)}")
    return monitor.snapshot.latest


def explain_path(config: Config, src: str, dst: str, clock: Clock) -> Account:
    source, target = find_end(src, config), find_end(dst, config)
    with Controller(config.controller, clock=clock, read_only=True) as controller:
        seen, tables = controller.observe(), controller.installed()
        if not any(is_ingress(key) for each in tables.values() for key in each.rules):
            daemon = find_daemon(config)
            cycle = daemon.cycle() if daemon else None
            if cycle and cycle.dry_run and (planned := planned_path(source, target, config, cycle)):
                return planned
        store = Store(StateDir(config.state_dir), controller)
        if config.legacy:
            store.load(controller.records())
        account = walk_path(source, target, config, seen, tables, store.costs)
        add_losses(
            account, losses_on_path(account, config, controller, clock) if account.facts["paths"] else ()
        )
    with suppress(SilentDaemonError):
        if account.sound and (daemon := find_daemon(config)):
            account.say(*(f"Apart from this path: {problem}." for problem in daemon.status.problems))
    return account


def add_health(account: Account, config: Config, clock: Clock) -> None:
    """A plan says nothing of what is lost in spite of it."""
    if (daemon := find_daemon(config)) is None:
        add_losses(account, look_for_losses(config, clock))
    elif daemon.status.current and (problems := daemon.status.problems):
        account.say(*(f"The daemon is not well: {problem}." for problem in problems))
        account.facts["problems"], account.sound = problems, False


def explain_saved(path: Path, link: str | None) -> Account:
    cycle = decode_cycle(read_text(path), str(path))
    try:
        return explain_link(cycle, link) if link else replay_cycle(cycle)
    except (LookupError, ArithmeticError, ValueError, OSError) as error:
        # Types were checked on reading, but a file that was edited may still contradict itself.
        raise InputError(f"{path}: cannot be replayed: {type(error).__name__}: {error}") from None
