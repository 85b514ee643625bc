"""What a cycle did and why, for the log and for ``status``. The cycle writes it, and never reads it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from odl_green.control.links.wires import LinkState
from odl_green.model.evaluate import Cut

Mode = Literal["active", "dry-run", "standby", "holding", "unreachable"]


class Change(NamedTuple):
    action: str
    subject: str
    reason: str


class LinkReport(NamedTuple):
    state: LinkState
    reason: str
    since: float
    """Seconds since the epoch."""
    utilization: float | None = None
    """Of the fuller direction; None when it is not known."""


class HeldOut(NamedTuple):
    """A switch, port or hook that refused, and has not worked since."""

    subject: str
    cause: str
    since: float
    retry_at: float
    """Both in seconds since the epoch."""

    def __str__(self) -> str:
        return f"{self.subject} is held out: {self.cause}"


@dataclass
class CycleReport:
    cycle: int
    time: float
    mode: Mode = "active"
    links: Mapping[str, LinkReport] = field(default_factory=dict)
    leader: str | None = None
    """The daemon that a standby waits behind."""
    peak_utilization: float | None = None
    worst_cut: Cut | None = None
    demand_mbps: float | None = None
    power_w: float = 0.0
    power_all_on_w: float = 0.0
    counter_age_s: float | None = None
    unconfirmed: int = 0
    """Writes that were accepted but not seen on their switch."""
    writes: int = 0
    requests: int = 0
    watch_requests: int = 0
    """Those that were made since the last cycle, to watch for a surge."""
    seconds: float = 0.0
    next_in_s: float = 0.0
    changes: list[Change] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Why nothing may go to sleep now."""
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    held_out: list[HeldOut] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)
    """Why traffic is being lost in spite of all that the daemon can do."""

    @property
    def links_total(self) -> int:
        return len(self.links)

    @property
    def links_asleep(self) -> int:
        return self.count(LinkState.ASLEEP)

    def count(self, state: LinkState) -> int:
        return sum(link.state == state for link in self.links.values())

    def note(self, action: str, subject: object, reason: str) -> None:
        self.changes.append(Change(action, str(subject), reason))

    def to_json(self, event: str = "cycle") -> dict[str, Any]:
        """A ``peak_utilization`` of 0 with a ``counter_age_s`` of null means that nothing is measured."""
        return {
            "event": event,
            "time": self.time,
            "cycle": self.cycle,
            "mode": self.mode,
            "links_total": self.links_total,
            "links_asleep": self.links_asleep,
            "link_states": {state.value: count for state in LinkState if (count := self.count(state))},
            "peak_utilization": round(self.peak_utilization or 0.0, 4),
            "worst_cut_utilization": self.worst_cut and round(self.worst_cut.utilization, 4),
            "demand_mbps": _rounded(self.demand_mbps),
            "power_w": round(self.power_w, 2),
            "power_all_on_w": round(self.power_all_on_w, 2),
            "counter_age_s": _rounded(self.counter_age_s),
            "writes": self.writes,
            "requests": self.requests,
            "watch_requests": self.watch_requests,
            "seconds": round(self.seconds, 3),
            "changes": [change._asdict() for change in self.changes],
            "doubts": self.doubts,
            "warnings": self.warnings,
            "errors": self.errors,
            "held_out": [{"subject": each.subject, "cause": each.cause} for each in self.held_out],
            "losses": self.losses,
        }


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
