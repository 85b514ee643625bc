"""Seeing one switch's writes through, from the datastore to the switch."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress

from odl_green.forwarding.rules import Group, Rule, RuleKey
from odl_green.forwarding.steps import Write
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError, NotConnectedError
from odl_green.odl.pushing import pushes, send
from odl_green.odl.reports import GroupReport, Report, read_poll, read_report
from odl_green.odl.restconf import Restconf, is_missing_rpc
from odl_green.odl.translate import is_ours, key_from_yang, our_rules, slot

_PATIENCE_S = 1.0
"""How long the controller may show no progress before we go to the switch ourselves."""
_POLL_PATIENCE_S = 5.0


class Confirmation:
    """A rule is confirmed by its content in the switch's own list.

    That list gives a group's id but not its actions. So a group that was absent is confirmed by appearing
    with the right number of buckets, and one that was there by the switch taking the same change, sent again
    by RPC, without an error. Failing those, a poll made since the write confirms either.
    """

    def __init__(self, restconf: Restconf, switch: str, writes: Iterable[Write]) -> None:
        self._restconf = restconf
        self.switch = switch
        self.pending = list(writes)
        self.blocked: list[Write] = []
        self.confirmed: list[Write] = []
        self.reasons: dict[Write, str] = {}
        self.group_ages: dict[int, float | None] = {}
        """How old each group was when it was confirmed."""
        self._vouched: set[int] = set()
        self._first_poll: Hashable | None = None
        self._needs_poll = False
        self._can_push = True
        self._pushes = 0
        self._quiet_since: float | None = None

    def look_before(self, deadline: Deadline, *, foreign_rules: bool) -> None:
        """Notes which groups are new, and holds back any rule that would overwrite someone else's."""
        added = [write.entry for write in self.pending if not write.remove]
        groups = {entry.id for entry in added if isinstance(entry, Group)}
        flows = foreign_rules and any(isinstance(entry, Rule) for entry in added)
        if not groups and not flows:
            return
        try:
            report = read_report(
                self._restconf,
                self.switch,
                deadline.sooner(deadline.left / 4),
                flows=flows,
                groups=bool(groups),
            )
        except ControllerError:
            if flows:
                self._block_by_poll(deadline)
            return
        if report.poll is None:
            self._vouched = groups - report.groups.keys()
        self._block(report)

    def _block_by_poll(self, deadline: Deadline) -> None:
        with suppress(NotConnectedError):
            self._block(read_poll(self._restconf, self.switch, deadline.sooner(deadline.left / 2)))

    def _block(self, report: Report) -> None:
        keys = (key_from_yang(flow) for flow in report.flows if not is_ours(flow))
        taken = {key for key, whole in keys if whole}
        for write in [write for write in self.pending if not write.remove] if taken else ():
            if isinstance(write.entry, Rule) and slot(write.entry.key) in taken:
                self.pending.remove(write)
                self.blocked.append(write)
                self.reasons[write] = "a rule that is not ours has the same table, priority and match"

    def advance(self, deadline: Deadline) -> None:
        """Reads the switch once, and pushes what the controller is not going to deliver."""
        try:
            report = self._read(deadline.sooner(max(deadline.left / 2, _PATIENCE_S)))
        except ControllerError as error:
            if not deadline.passed:
                self.reasons |= dict.fromkeys(self.pending, str(error))
            return
        self._block(report)
        before = len(self.pending)
        if self._is_fresh(report):
            self._strike_off(report)
        now = self._restconf.cluster.clock.monotonic()
        if self._quiet_since is None or len(self.pending) < before:
            self._quiet_since = now
        patience = (_PATIENCE_S if report.poll is None else _POLL_PATIENCE_S) * 2**self._pushes
        if now - self._quiet_since >= patience:
            self._pushes += 1
            self._push(self.pending, report, deadline)
        elif report.poll is None:
            self._push(
                [write for write in self.pending if self._awaits_word(write, report)], report, deadline
            )

    def _read(self, deadline: Deadline) -> Report:
        if self._needs_poll:
            return read_poll(self._restconf, self.switch, deadline)
        kinds = {type(write.entry) for write in self.pending}
        return read_report(self._restconf, self.switch, deadline, flows=Rule in kinds, groups=Group in kinds)

    def _is_fresh(self, report: Report) -> bool:
        """The first poll that we read may be from before the write, and agree with it by chance."""
        if self._first_poll is None:
            self._first_poll = report.poll
        return report.poll is None or report.poll != self._first_poll

    def _strike_off(self, report: Report) -> None:
        rules = our_rules(report.flows)
        seen = {write for write in self.pending if self._is_seen(write, rules, report.groups)}
        for write in seen:
            if isinstance(write.entry, Group) and not write.remove:
                self.group_ages[write.entry.id] = report.groups[write.entry.id].age
        self.confirmed += [write for write in self.pending if write in seen]
        self.pending = [write for write in self.pending if write not in seen]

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

    def _awaits_word(self, write: Write, report: Report) -> bool:
        """Whether this changes a group that was there before, and the switch has yet to answer for it."""
        entry = write.entry
        return (
            isinstance(entry, Group) and not write.remove and entry.id in report.groups.keys() - self._vouched
        )

    def _push(self, writes: list[Write], report: Report, deadline: Deadline) -> None:
        for push in pushes(writes, report) if self._can_push else ():
            groups = {write.entry.id for write in push.writes if isinstance(write.entry, Group)}
            try:
                send(self._restconf, self.switch, push, deadline)
            except ControllerError as error:
                self._needs_poll |= bool(push.batch.flat_batch_update_group)
                if is_missing_rpc(error):
                    self._can_push = False
                elif not deadline.passed:
                    self.reasons |= dict.fromkeys(push.writes, str(error))
            else:
                self._vouched |= groups
                self._needs_poll &= not push.batch.flat_batch_update_group
        self._needs_poll |= not self._can_push and any(self._awaits_word(write, report) for write in writes)
