"""Switches that will not take our rules: holding them out, and finding out when they will again."""

from collections.abc import Collection, Iterator, Mapping

from odl_green.control.holds import Backoff, Hold, Holds
from odl_green.daemon.report import CycleReport
from odl_green.daemon.rules.installed import InstalledRules
from odl_green.forwarding.rules import GROUP_IDS, MPLS, Bucket, Group, Match, Rule, RuleKey
from odl_green.forwarding.steps import Step, Write
from odl_green.model.clock import Clock

NEEDED_RETRY_S = 10.0
"""While traffic is being lost, no pause is longer."""
_TRIAL = Group(GROUP_IDS[-1], "indirect", (Bucket(()),)), Rule(RuleKey(0, 1, Match(MPLS, mpls_label=15_099)))
"""A group that no rule uses, and a rule for a label that no packet has."""


class Refusers:
    def __init__(self, rules: InstalledRules, clock: Clock) -> None:
        self._rules, self._clock = rules, clock
        self._holds: Holds[str] = Holds(Backoff(4, 2, 300))
        self._over_limit: set[str] = set()
        """Held for a limit in the config, which no trial on the switch could disprove."""
        self._readmitted: set[str] = set()

    @property
    def frozen(self) -> frozenset[str]:
        return frozenset(self._holds) - self._readmitted

    def holds(self) -> Iterator[tuple[str, Hold]]:
        return ((f"switch {switch}", self._holds[switch]) for switch in self._holds)

    def hold(self, causes: Mapping[str, str], report: CycleReport, *, over_limit: bool = False) -> None:
        for switch, cause in causes.items():
            self._readmitted.discard(switch)
            (self._over_limit.add if over_limit else self._over_limit.discard)(switch)
            if self._holds.refused(switch, cause, self._clock.monotonic()):
                report.errors.append(f"switch {switch} is held out: {cause}")

    def keep_only(self, switches: Collection[str]) -> None:
        """A switch that reconnects, or a new config, deserves a fresh start."""
        for switch in set(self._holds).difference(switches):
            self._holds.forget(switch)
            self._readmitted.discard(switch)

    def all_went_well(self, report: CycleReport) -> None:
        """The switches hold the plan, so those that were readmitted have done all that was asked."""
        for switch in sorted(self._readmitted):
            self._holds.worked(switch)
            report.note("readmit", switch, "it takes our rules again")
        self._readmitted.clear()

    def try_again(self, needed: bool, timeout_s: float) -> None:
        """Readmits those whose pause is over, and that take a harmless rule and group."""
        now, holds = self._clock.monotonic(), self._holds
        due = [
            switch
            for switch in sorted(self.frozen)
            if holds.is_due(switch, now) or (needed and now - holds[switch].tried_at >= NEEDED_RETRY_S)
        ]
        failed = self._trial([switch for switch in due if switch not in self._over_limit], timeout_s)
        for switch in failed:
            holds.refused(switch, holds[switch].cause, self._clock.monotonic())
        self._readmitted.update(switch for switch in due if switch not in failed)

    def _trial(self, switches: Collection[str], timeout_s: float) -> Collection[str]:
        if not switches:
            return ()
        writes = tuple(Write(switch, entry) for switch in switches for entry in _TRIAL)
        failed = set(self._rules.apply(Step("try the switch", writes), timeout_s))
        if taken := tuple(write._replace(remove=True) for write in writes if self._rules.holds(write)):
            failed.update(self._rules.apply(Step("end the trial", taken), timeout_s))
        return failed
