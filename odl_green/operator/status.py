"""The best account there is of every link: the daemon's, else the controller's, else the state file's."""

from collections.abc import Iterator

from odl_green.config.schema import Config
from odl_green.control.links.wires import LinkState
from odl_green.daemon.monitoring.status import Activity, LinkStatus, Status, moment, status_of
from odl_green.daemon.state import StateDir, StateError
from odl_green.model.clock import Clock
from odl_green.operator.asking import STATUS_TIMEOUT_S, SilentDaemonError, find_daemon
from odl_green.text import counted

COLUMNS = ("Link", "State", "Load", "Capacity", "Since", "Why")


def find_status(config: Config, clock: Clock, timeout_s: float = STATUS_TIMEOUT_S) -> Status:
    try:
        daemon = find_daemon(config, timeout_s)
    except SilentDaemonError as error:
        return _without_daemon(config, clock, "stalled", [str(error)])
    return daemon.status if daemon else _without_daemon(config, clock, "not running", [])


def _without_daemon(config: Config, clock: Clock, activity: Activity, problems: list[str]) -> Status:
    """With no daemon, all is well only while nothing of ours is asleep and no traffic is lost."""
    # These load the planners, which a health check can do without.
    from odl_green.health.losses import with_remedy
    from odl_green.operator.glance import glance, look_for_losses

    snapshot = glance(config, clock).snapshot
    report = snapshot.report
    assert report
    if report.mode == "unreachable" or not report.links:
        status = _recorded(config, problems)
        problems += report.errors or report.doubts
    else:
        status = status_of(report, snapshot.network, current=True)
        unstamped = [link.model_copy(update={"since": None}) for link in status.links]
        seen = {"links": unstamped, "seen_at": moment(report.time), "counter_age_s": report.counter_age_s}
        losses = look_for_losses(config, clock)
        warnings = [with_remedy(loss) for loss in losses if not loss.certain]
        status = status.model_copy(update=seen | {"warnings": warnings})
        problems += [
            *report.errors,
            *(f"traffic is lost: {with_remedy(loss)}" for loss in losses if loss.certain),
        ]
    if status.links_asleep:
        problems.append(
            f"no daemon on this host watches the {counted(status.links_asleep, 'link')} asleep; "
            "unless one leads elsewhere, start it or run odl-green restore"
        )
    return status.model_copy(update={"daemon": activity, "cycle": None}).with_problems(problems)


def _recorded(config: Config, problems: list[str]) -> Status:
    """Only the links that we shut: the file says nothing of the others' state."""
    try:
        state = StateDir(config.state_dir).read()
    except StateError as error:
        problems.append(str(error))
        state = None
    links = [
        LinkStatus(
            id=each.link.wire.id,
            state=LinkState.ASLEEP,
            reason=f"the state file says that we shut {each.port}",
            since=moment(each.since),
        )
        for each in (state.sleeping.ports if state else ())
    ]
    total = max(len(state.links), len(links)) if state else 0
    return Status(daemon="not running", links=links, links_total=total, links_asleep=len(links))


def rows(status: Status) -> Iterator[tuple[str, ...]]:
    for link in status.links:
        yield (
            link.id,
            link.state,
            "-" if link.utilization is None else f"{link.utilization:.1%}",
            "-" if link.capacity_mbps is None else f"{link.capacity_mbps:,.10g} Mbit/s",
            "-" if link.since is None else f"{link.since.astimezone():%b %d %H:%M:%S}",
            link.reason,
        )
