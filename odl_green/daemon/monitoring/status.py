"""What ``status`` shows, whether it comes from a daemon or from a look at the controller."""

from datetime import UTC, datetime
from typing import Literal, Self

from pydantic import BaseModel

from odl_green.control.links.wires import LinkState
from odl_green.daemon.report import CycleReport, Mode
from odl_green.model.network import Network

Activity = Mode | Literal["starting", "stalled", "not running"]


class LinkStatus(BaseModel):
    id: str
    state: LinkState
    reason: str
    since: datetime | None = None
    capacity_mbps: float | None = None
    utilization: float | None = None
    """Of the fuller direction."""


class HeldOutStatus(BaseModel):
    """A switch, port or hook that refused, and has not worked since."""

    subject: str
    cause: str
    since: datetime
    retry_at: datetime


class Status(BaseModel):
    daemon: Activity
    well: bool = False
    problems: list[str] = []
    """Why it is not well."""
    current: bool = False
    """Otherwise links are as they were last seen, and there are no loads or watts."""
    seen_at: datetime | None = None
    cycle: int | None = None
    leader: str | None = None
    """The daemon that a standby waits behind."""
    links_total: int = 0
    links_asleep: int = 0
    peak_utilization: float | None = None
    worst_cut: str | None = None
    worst_cut_utilization: float | None = None
    """The load of the fullest link while that one is cut, as the switches alone forward."""
    failure_limit: float | None = None
    demand_mbps: float | None = None
    power_w: float | None = None
    power_all_on_w: float | None = None
    counter_age_s: float | None = None
    doubts: list[str] = []
    warnings: list[str] = []
    held_out: list[HeldOutStatus] = []
    links: list[LinkStatus] = []

    def with_problems(self, problems: list[str]) -> Self:
        return self.model_copy(update={"problems": problems, "well": not problems})

    def facts(self) -> list[tuple[str, str]]:
        facts = [("Daemon", self.daemon + (f", cycle {self.cycle}" if self.cycle else ""))]
        if self.leader:
            facts.append(("Leader", self.leader))
        if self.seen_at:
            facts.append(("As of", f"{self.seen_at.astimezone():%Y-%m-%d %H:%M:%S %Z}"))
        if self.links:
            facts.append(("Links asleep", f"{self.links_asleep} of {self.links_total}"))
        if self.power_w is not None:
            facts.append(("Modelled power", f"{self.power_w:,.1f} of {self.power_all_on_w:,.1f} W"))
        if self.peak_utilization is not None:
            facts.append(("Peak load", f"{self.peak_utilization:.0%}"))
        if self.worst_cut_utilization is not None:
            facts.append(("Worst cut", f"{self.worst_cut_utilization:.0%}, if {self.worst_cut} is cut"))
        if self.counter_age_s is not None:
            facts.append(("Counter age", f"{self.counter_age_s:.0f} s"))
        return facts

    def notices(self) -> list[str]:
        stale = self.links and not self.current
        return [
            *(["NOT CURRENT: links are shown as they were last known"] if stale else []),
            *(f"problem: {problem}" for problem in self.problems),
            *(f"nothing sleeps: {doubt}" for doubt in self.doubts if doubt not in self.problems),
            *(f"warning: {warning}" for warning in self.warnings),
        ]


def status_of(report: CycleReport, network: Network, *, current: bool) -> Status:
    known, standby = network.link_by_id, report.mode == "standby"
    links = [
        LinkStatus(
            id=link,
            state=each.state,
            reason=each.reason,
            since=moment(each.since),
            capacity_mbps=known[link].capacity_mbps if link in known else None,
            utilization=each.utilization if current else None,
        )
        for link, each in report.links.items()
    ]
    figures = ("peak_utilization", "demand_mbps", "power_w", "power_all_on_w") if current else ()
    cut = report.worst_cut if current else None
    return Status(
        worst_cut=cut and cut.link,
        worst_cut_utilization=cut and cut.utilization,
        daemon=report.mode,
        current=current,
        cycle=report.cycle,
        links_total=report.links_total,
        links_asleep=report.links_asleep,
        leader=report.leader,
        doubts=[] if standby else report.doubts,
        warnings=report.warnings,
        held_out=[
            HeldOutStatus(subject=subject, cause=cause, since=moment(since), retry_at=moment(retry_at))
            for subject, cause, since, retry_at in report.held_out
        ],
        links=links,
        **{name: getattr(report, name) for name in figures},
    )


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(seconds), UTC)
