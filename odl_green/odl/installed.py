"""Our rules and groups as the switches hold them.

Operational data is one cheap request for all switches, but trails them by a poll, and a change planned from
tables that are seconds old can overwrite a label in use. So it is believed only where it equals what was last
seen on the switch itself. Any other switch is asked directly.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from odl_green.forwarding.rules import Group, SwitchTables, Tables
from odl_green.forwarding.steps import Write, after
from odl_green.odl.configuration import configured_on
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError
from odl_green.odl.inventory import InventoryReader
from odl_green.odl.listing import ListedNode, our_rules
from odl_green.odl.reports import GroupReport, Report, poll_report, read_poll, read_report
from odl_green.odl.restconf import Restconf
from odl_green.odl.translate import unread_group

_FIELDS = (
    "id;flow-node-inventory:table(id;flow);"
    "flow-node-inventory:group(group-id;group-type;buckets;opendaylight-group-statistics:group-statistics)"
)
_ROUND_S = 2.0
"""A poll reads a group's actions a little before its age."""
_NEXT_POLL_S = 5.0
_PAUSE_S = 0.5


class _Written(NamedTuple):
    group: Group
    age: float

    def is_challenged(self, now: GroupReport, polled: GroupReport | None) -> bool:
        """Whether a poll that seems to be from after the write says otherwise."""
        if polled is None or polled.content == self.group or polled.age is None or now.age is None:
            return False
        return self.age + _ROUND_S < polled.age <= now.age


class RuleReader:
    def __init__(self, restconf: Restconf) -> None:
        self._restconf = restconf
        self._seen: dict[str, SwitchTables] = {}
        self._written: dict[str, dict[int, _Written]] = {}
        self._in_doubt: set[str] = set()

    def doubt(self, switches: Iterable[str]) -> None:
        self._in_doubt.update(switches)

    def confirmed(self, switch: str, writes: list[Write], ages: Mapping[int, float | None]) -> None:
        if switch in self._seen:
            self._seen[switch] = after({switch: self._seen[switch]}, writes)[switch]
        written = self._written.setdefault(switch, {})
        for _, entry, remove in writes:
            if isinstance(entry, Group) and remove:
                written.pop(entry.id, None)
            elif isinstance(entry, Group):
                written[entry.id] = _Written(entry, ages[entry.id] or 0.0)

    def read_all(self) -> Tables:
        """A switch that does not answer keeps what was last seen on it."""
        summaries = _SWITCHES.read_in_parts(self._restconf, expected=len(self._seen))
        tables = {switch: ours for switch, (ours, _) in summaries.items()}
        polls = {switch: poll for switch, (_, poll) in summaries.items()}
        unsure = [
            switch
            for switch in tables
            if switch in self._in_doubt or tables[switch] != self._seen.get(switch)
        ]
        wait = Deadline(self._restconf.cluster.clock, _NEXT_POLL_S)
        for switch, fresh in self._restconf.each(
            lambda name: self._read(name, polls[name], wait), unsure
        ).items():
            tables[switch] = (
                self._seen.get(switch, tables[switch]) if isinstance(fresh, ControllerError) else fresh
            )
        return tables

    def read_one(self, switch: str) -> SwitchTables:
        poll = read_poll(self._restconf, switch, self._restconf.cluster.deadline())
        return self._read(switch, poll, Deadline(self._restconf.cluster.clock, _NEXT_POLL_S))

    def _read(self, switch: str, poll: Report, wait: Deadline) -> SwitchTables:
        report = read_report(self._restconf, switch, self._restconf.cluster.deadline())
        if report.poll is None:
            tables = SwitchTables(our_rules(report.listed), self._groups(switch, report, poll, wait))
        else:
            tables = _polled_tables(report)
        self._seen[switch] = tables
        self._in_doubt.discard(switch)
        return tables

    def _groups(self, switch: str, report: Report, poll: Report, wait: Deadline) -> dict[int, Group]:
        """The switch says which groups it has. Their actions come from our confirmed write, or a poll."""
        written, seen = self._written.get(switch, {}), self._seen.get(switch, SwitchTables()).groups
        groups: dict[int, Group] = {}
        unsure: dict[int, GroupReport] = {}
        for group_id, now in report.groups.items():
            polled, ours = poll.groups.get(group_id), written.get(group_id)
            if ours and (now.age is None or now.age >= ours.age):
                groups[group_id] = ours.group
                if ours.is_challenged(now, polled):
                    unsure[group_id] = now
            elif polled and polled.content and polled.content == seen.get(group_id):
                groups[group_id] = polled.content
            else:
                groups[group_id], unsure[group_id] = unread_group(group_id), now
        for group_id, group in self._await_poll(switch, unsure, poll, wait).items() if unsure else ():
            groups[group_id] = group
            written.pop(group_id, None)
        return groups

    def _await_poll(
        self, switch: str, wanted: Mapping[int, GroupReport], first: Report, wait: Deadline
    ) -> dict[int, Group]:
        """For groups changed by someone else, such as the daemon that ran until a moment ago.

        A poll is believed if it agrees with the configuration, or was made after the switch answered us.
        """
        stored = configured_on(self._restconf, switch).groups
        poll = first
        while True:
            believed = {
                group_id: polled.content
                for group_id, now in wanted.items()
                if (polled := poll.groups.get(group_id))
                and polled.content
                and (
                    polled.content == stored.get(group_id)
                    or _is_later(polled, now, first.groups.get(group_id))
                )
            }
            if len(believed) == len(wanted) or wait.passed:
                return believed
            wait.sleep(_PAUSE_S)
            poll = read_poll(self._restconf, switch, self._restconf.cluster.deadline())


def _is_later(polled: GroupReport, now: GroupReport, first: GroupReport | None) -> bool:
    """The age in the first poll proves nothing: it may be that of an earlier group with this id."""
    return polled != first and polled.age is not None and now.age is not None and polled.age >= now.age


def _polled_tables(poll: Report) -> SwitchTables:
    groups = {group_id: group.content for group_id, group in poll.groups.items() if group.content}
    return SwitchTables(our_rules(poll.listed), groups)


def _summary(node: ListedNode) -> tuple[SwitchTables, Report]:
    poll = poll_report(node)
    return _polled_tables(poll), replace(poll, listed=())


_SWITCHES = InventoryReader("operational", ListedNode, _summary, _FIELDS)
