"""What one switch holds: from the switch itself, or from the controller's last poll of it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from odl_green.forwarding.rules import GROUP_IDS, Group, Match, Rule, RuleKey
from odl_green.odl import direct
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError, NotConnectedError, RejectedError
from odl_green.odl.inventory import InventoryReader
from odl_green.odl.listing import ListedFlow, ListedNode, listed_flows
from odl_green.odl.matches import match_to_yang
from odl_green.odl.replies import RpcOutput
from odl_green.odl.restconf import Restconf, is_missing_rpc
from odl_green.odl.samples import seconds
from yang_models import opendaylight_direct_statistics as rpcs
from yang_models.opendaylight_flow_types import FlowBody
from yang_models.opendaylight_group_types import GroupStatistics
from yang_models.opendaylight_inventory import node_ref

_T = TypeVar("_T")
_Only = TypeVar("_Only")

_GROUPS = RpcOutput[rpcs.GroupStatisticsOutput]


class GroupReport(NamedTuple):
    age: float | None
    """Seconds, on the switch's clock."""
    buckets: int | None
    content: Group | None = None
    """Only a poll has it."""


@dataclass(frozen=True)
class Report:
    listed: Sequence[ListedFlow]
    """Everyone's."""
    groups: Mapping[int, GroupReport]
    """Ours."""
    poll: Hashable | None = None
    """Differs from one poll to the next. None when the switch itself answered."""

    @property
    def flows(self) -> list[FlowBody]:
        return [flow.body for flow in self.listed]


class _Filter(NamedTuple):
    """A switch lists the flows of the table that match on at least this."""

    table: int | None = None
    match: Match | None = None


def read_report(
    restconf: Restconf, switch: str, deadline: Deadline, *, flows: bool = True, groups: bool = True
) -> Report:
    """From the switch, or from the last poll where the controller lacks the RPCs."""
    direct.barrier(restconf, switch, deadline)
    return _read(restconf, switch, deadline, [_Filter()] if flows else [], [None] if groups else [])


def read_entries(
    restconf: Restconf, switch: str, deadline: Deadline, entries: Collection[Rule | Group]
) -> Report:
    """As ``read_report``, but with little more than whatever holds the places of these entries."""
    groups: list[int | None] = [entry.id for entry in entries if isinstance(entry, Group)]
    filters = list(_filters(entry.key for entry in entries if isinstance(entry, Rule)))
    return _read(restconf, switch, deadline, filters, groups if len(groups) <= 1 else [None])


def _filters(keys: Iterable[RuleKey]) -> Iterator[_Filter]:
    """One for each table, since a request costs as much as listing some fifty flows."""
    matches: dict[int, list[Match]] = defaultdict(list)
    for key in keys:
        matches[key.table].append(key.match)
    for table, wanted in matches.items():
        yield _Filter(table, wanted[0] if len(wanted) == 1 else _shared(wanted))


def _shared(matches: Sequence[Match]) -> Match:
    """The ethertype, if all have the same. Other fields need ones that the matches may not share."""
    kinds = {match.eth_type for match in matches}
    return Match(eth_type=kinds.pop()) if len(kinds) == 1 else Match()


def _read(
    restconf: Restconf, switch: str, deadline: Deadline, filters: list[_Filter], groups: list[int | None]
) -> Report:
    def ask_flows(only: _Filter) -> Sequence[ListedFlow]:
        match = match_to_yang(only.match) if only.match else None
        payload = rpcs.FlowStatisticsInput(node=node_ref(switch), table_id=only.table, match=match)
        return listed_flows(direct.call(restconf, switch, rpcs.GET_FLOW_STATISTICS, payload, deadline))

    def ask_groups(only: int | None) -> list[tuple[int, GroupReport]]:
        payload = rpcs.GroupStatisticsInput(node=node_ref(switch), group_id=only)
        found = direct.ask(restconf, switch, rpcs.GET_GROUP_STATISTICS, payload, _GROUPS, deadline)
        return [
            (each.group_id, GroupReport(seconds(each.duration), _bucket_count(each)))
            for each in (found.group_stats if found else ())
            if each.group_id is not None and each.group_id in GROUP_IDS
        ]

    try:
        return Report(_gather(ask_flows, filters, _Filter()), dict(_gather(ask_groups, groups, None)))
    except ControllerError as error:
        if not is_missing_rpc(error):
            raise
    return read_poll(restconf, switch, deadline)


def _bucket_count(counted: GroupStatistics) -> int | None:
    return (len(counted.buckets.bucket_counter) or None) if counted.buckets else None


def _gather(ask: Callable[[_Only], Sequence[_T]], filters: list[_Only], everything: _Only) -> list[_T]:
    """A switch refuses a filter for the same reasons as it refuses a rule, and is then asked for all."""
    try:
        return [item for only in filters for item in ask(only)]
    except RejectedError as error:
        if filters == [everything] or is_missing_rpc(error):
            raise
    return list(ask(everything))


def read_poll(restconf: Restconf, switch: str, deadline: Deadline) -> Report:
    found = _POLLS.read_one(restconf, switch, deadline)
    if found is None:
        raise NotConnectedError(switch)
    return found


def poll_report(node: ListedNode) -> Report:
    groups = {group.id: GroupReport(age, None, group) for group, age in node.group if group.id in GROUP_IDS}
    counters = frozenset(port.statistics for port in node.node_connector if port.statistics)
    return Report(node.flows, groups, poll=counters)


_POLLS = InventoryReader("operational", ListedNode, poll_report)
