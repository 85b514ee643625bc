"""Seeing one switch's writes through, from the datastore to the switch."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping
from contextlib import suppress

from odl_green.forwarding.rules import Group, Rule, RuleKey
from odl_green.forwarding.steps import Write
from odl_green.odl import direct
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError, NotConnectedError
from odl_green.odl.failures import Cause, Failure, failure_of
from odl_green.odl.listing import our_rules
from odl_green.odl.pushing import DirectWrite, pushes, send
from odl_green.odl.reports import GroupReport, Report, read_entries, read_poll
from odl_green.odl.restconf import Restconf, is_missing_rpc
from odl_green.odl.translate import slot

_PATIENCE_S = 1.0
"""How long the controller may show no progress, at the least, before we go to the switch ourselves."""
_POLL_PATIENCE_S = 5.0
_CLOCK_SLACK_S = 0.1
"""An age that we work out must never exceed the one that the switch gives next."""
_REFUSALS = 2
"""The first may come from a race with the controller's own delivery, or precede a removal that makes room."""
_FOREIGN = Failure(Cause.FOREIGN_RULE, "a rule that is not ours has the same table, priority and match")


class Confirmation:
    """A rule is confirmed by its content in the switch's own list.

    That list gives a group's id but not its actions. So a group that was absent is confirmed by appearing
    with the right number of buckets, and one that was there by the switch taking the same change, sent again
    by RPC, without an error. Failing those, a poll made since the write confirms either.
    """

    def __init__(self, restconf: Restconf, switch: str, writes: Iterable[Write]) -> None:
        self._restconf = restconf
        self._now = restconf.cluster.clock.monotonic
        self.switch = switch
        self.pending = list(writes)
        self.confirmed: list[Write] = []
        self.given_up: list[Write] = []
        self.failures: dict[Write, Failure] = {}
        """The last thing that went wrong with each write, even if it was confirmed later."""
        self.group_ages: dict[int, float | None] = {}
        """How old each group was when it was confirmed."""
        self.stalled = False
        """Whether it has taken longer than a sound switch does."""
        self._vouched: set[int] = set()
        self._refusals: Counter[Write] = Counter()
        self._before: Report | None = None
        self._first_poll: Hashable | None = None
        self._needs_poll = False
        self._can_push = True
        self._pushes = 0
        self._patience_s = _PATIENCE_S
        self._quiet_since = self._read_at = 0.0

    def look_before(self, deadline: Deadline, foreign_tables: Collection[int]) -> None:
        """Notes which groups are new, and holds back any rule that would overwrite someone else's."""
        added = [write.entry for write in self.pending if not write.remove]
        groups = [entry for entry in added if isinstance(entry, Group)]
        rules = [entry for entry in added if isinstance(entry, Rule) and entry.key.table in foreign_tables]
        if not groups and not rules:
            return
        try:
            report = read_entries(
                self._restconf, self.switch, deadline.sooner(deadline.left / 4), [*groups, *rules]
            )
        except ControllerError:
            if rules:
                self._block_by_poll(deadline)
            return
        if report.poll is None:
            self._vouched = {group.id for group in groups} - report.groups.keys()
            self._before, self._read_at = Report((), report.groups), self._now()
        self._block(report)

    def _block_by_poll(self, deadline: Deadline) -> None:
        with suppress(NotConnectedError):
            self._block(read_poll(self._restconf, self.switch, deadline.sooner(deadline.left / 2)))

    def _block(self, report: Report) -> None:
        taken = {flow.rule.key for flow in report.listed if flow.whole and not flow.ours}
        for write in [write for write in self.pending if not write.remove] if taken else ():
            if isinstance(write.entry, Rule) and slot(write.entry.key) in taken:
                self.failures[write] = _FOREIGN
                self._give_up([write])

    def stored(self, took_s: float) -> None:
        """A controller that was slow to store the writes will be slow to deliver them."""
        self._quiet_since, self._patience_s = self._now(), max(_PATIENCE_S, 2 * took_s)

    def advance(self, deadline: Deadline) -> None:
        """Reads the switch, and pushes what the controller is not going to deliver."""
        if before := self._before:
            self._before = None
            self._push(self._changed_groups(before), before, deadline)
        while self.pending and (report := self._look(deadline)):
            patience = max(self._patience_s, 0 if report.poll is None else _POLL_PATIENCE_S) * 2**self._pushes
            if self._now() - self._quiet_since >= patience:
                self._pushes += 1
                self.stalled = True
                due = self.pending
            elif report.poll is None:
                refused = (
                    [write for write in self.pending if write in self._refusals] if self._refusals else []
                )
                due = list(dict.fromkeys(self._changed_groups(report) + refused))
            else:
                return
            refusals = self._refusals.total()
            self._push(due, report, deadline)
            if self._refusals.total() == refusals or report.poll is not None:
                return

    def _look(self, deadline: Deadline) -> Report | None:
        start = self._now()
        try:
            report = self._read(deadline.sooner(max(deadline.left / 2, _PATIENCE_S)))
        except ControllerError as error:
            self.stalled = True
            if not deadline.passed:
                self.failures |= dict.fromkeys(self.pending, failure_of(error))
            return None
        self._read_at = self._now()
        self._patience_s = max(self._patience_s, 2 * (self._read_at - start))
        self._block(report)
        if self._is_fresh(report):
            self._strike_off(report)
        if report.poll is None and self._refusals:
            self._give_up([write for write in self.pending if self._refusals[write] >= _REFUSALS])
        return report

    def _read(self, deadline: Deadline) -> Report:
        if self._needs_poll:
            return read_poll(self._restconf, self.switch, deadline)
        direct.barrier(self._restconf, self.switch, deadline)
        return read_entries(self._restconf, self.switch, deadline, [write.entry for write in self.pending])

    def _is_fresh(self, report: Report) -> bool:
        """The first poll that we read may be from before the write, and agree with it by chance."""
        if self._first_poll is None:
            self._first_poll = report.poll
        return report.poll is None or report.poll != self._first_poll

    def _strike_off(self, report: Report) -> None:
        rules = our_rules(report.listed)
        writes, self.pending = self.pending, []
        for write in writes:
            if self._is_seen(write, rules, report.groups):
                self._confirm(write, report)
            else:
                self.pending.append(write)

    def _confirm(self, write: Write, report: Report) -> None:
        self._quiet_since = self._now()
        self.confirmed.append(write)
        if isinstance(write.entry, Group) and not write.remove:
            age = report.groups[write.entry.id].age
            self.group_ages[write.entry.id] = age and age + self._now() - self._read_at - _CLOCK_SLACK_S

    def _give_up(self, writes: list[Write]) -> None:
        self.given_up += writes
        self._drop(writes)

    def _drop(self, writes: Iterable[Write]) -> None:
        gone = set(writes)
        self.pending = [write for write in self.pending if write not in gone]

    def _is_seen(
        self, write: Write, rules: Mapping[RuleKey, Rule], groups: Mapping[int, GroupReport]
    ) -> bool:
        entry = write.entry
        if isinstance(entry, Rule):
            return rules.get(entry.key) == (None if write.remove else entry)
        found = groups.get(entry.id)
        if write.remove or found is None:
            return write.remove and found is None
        if found.content is not None:
            return found.content == entry
        return entry.id in self._vouched and found.buckets in (None, len(entry.buckets))

    def _changed_groups(self, report: Report) -> list[Write]:
        """The writes to groups that were there before, for which the switch has yet to answer."""
        old = report.groups.keys() - self._vouched
        return [w for w in self.pending if isinstance(w.entry, Group) and not w.remove and w.entry.id in old]

    def _push(self, writes: list[Write], report: Report, deadline: Deadline) -> None:
        for push in pushes(writes, report) if self._can_push else ():
            if push.batch.flat_batch_update_group:
                self._push_changed_groups(push, report, deadline)
            elif self._send(push, deadline) is None:
                self._vouched |= {write.entry.id for write in push.writes if isinstance(write.entry, Group)}
        self._needs_poll |= not self._can_push and bool(self._changed_groups(report))

    def _push_changed_groups(self, push: DirectWrite, report: Report, deadline: Deadline) -> None:
        """No list shows which of several changes the switch refused, so each is then sent alone."""
        cause = self._send(push, deadline)
        self._needs_poll = cause not in (None, Cause.REFUSED)
        if cause is None:
            for write in push.writes:
                self._confirm(write, report)
            self._drop(push.writes)
        elif cause is Cause.REFUSED and len(push.writes) > 1:
            for write in push.writes:
                self._push([write], report, deadline)

    def _send(self, push: DirectWrite, deadline: Deadline) -> Cause | None:
        try:
            send(self._restconf, self.switch, push, deadline)
        except ControllerError as error:
            failure = failure_of(error)
            if is_missing_rpc(error):
                self._can_push = False
            elif not deadline.passed:
                self.failures |= dict.fromkeys(push.writes, failure)
                self._refusals.update(push.writes if failure.cause is Cause.REFUSED else ())
            return failure.cause
        return None
