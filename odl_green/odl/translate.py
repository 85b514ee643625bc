"""Rules and groups, to and from YANG.

Reading undoes whatever a controller or a switch adds, reorders or respells, so that what we wrote reads back
equal. Anything else that would change a packet's fate becomes an ``Unknown`` action, so that it reads as
different and is put right.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import Any, Literal

from odl_green.forwarding.rules import (
    COOKIE_MASK,
    Action,
    Bucket,
    Group,
    Rule,
    RuleKey,
    Unknown,
    is_our_cookie,
    shared_prefix,
)
from odl_green.odl.actions import actions_from_yang, actions_to_yang, unknown
from odl_green.odl.matches import match_from_yang, match_to_yang
from yang_models import flow_node_inventory as inventory
from yang_models import opendaylight_group_types as group_types
from yang_models.base import UINT32_MAX, UINT64_MAX
from yang_models.opendaylight_action_types import ActionList
from yang_models.opendaylight_flow_types import (
    DEFAULT_PRIORITY,
    FlowBody,
    GoToTable,
    Instruction,
    Instructions,
)
from yang_models.opendaylight_match_types import Metadata

_Kind = Literal["select", "failover", "indirect", "all"]
_GROUP_TYPES: dict[_Kind, str] = {
    "select": "group-select",
    "failover": "group-ff",
    "indirect": "group-indirect",
    "all": "group-all",
}
_KINDS = {name: kind for kind, name in _GROUP_TYPES.items()}
_EVERYWHERE = dict.fromkeys(("ipv4_dst", "arp_target", "ipv4_src"), shared_prefix("0.0.0.0/0")) | {
    "ipv6_dst": shared_prefix("::/0")
}


def flow_id(key: RuleKey) -> str:
    return f"odl-green-{key.cookie:016x}"


def is_ours(flow: FlowBody) -> bool:
    return is_our_cookie(flow.cookie or 0)


def is_understood(entry: Rule | Group) -> bool:
    """Whether it can be written. One that was read from a switch may not be."""
    parts = (entry,) if isinstance(entry, Rule) else entry.buckets
    return not any(isinstance(action, Unknown) for part in parts for action in part.actions)


def rule_to_yang(rule: Rule) -> inventory.Flow:
    cases: list[dict[str, Any]] = []
    if rule.actions:
        cases.append({"apply_actions": ActionList(action=actions_to_yang(rule.actions))})
    if rule.write_metadata is not None:
        cases.append({"write_metadata": Metadata(metadata=rule.write_metadata, metadata_mask=UINT64_MAX)})
    if rule.goto_table is not None:
        cases.append({"go_to_table": GoToTable(table_id=rule.goto_table)})
    instructions = tuple(Instruction(order=order, **case) for order, case in enumerate(cases))
    return inventory.Flow(
        id=flow_id(rule.key),
        table_id=rule.key.table,
        priority=rule.key.priority,
        cookie=rule.key.cookie,
        cookie_mask=COOKIE_MASK,  # so that deleting this flow can never delete a foreign one in its place
        match=match_to_yang(rule.key.match),
        instructions=Instructions(instruction=instructions) if instructions else None,
    )


def rule_from_yang(flow: FlowBody) -> Rule:
    """Reads any flow, ours or not."""
    key, whole = key_from_yang(flow)
    actions: list[Action] = []
    metadata = goto = None
    for item in sorted(
        flow.instructions.instruction if flow.instructions else (), key=lambda item: item.order
    ):
        if item.apply_actions:
            actions += actions_from_yang(item.apply_actions.action)
        elif item.write_metadata and item.write_metadata.metadata_mask in (None, UINT64_MAX):
            metadata = item.write_metadata.metadata
        elif item.go_to_table:
            goto = item.go_to_table.table_id
        elif item.write_metadata or item.model_extra:
            actions.append(unknown(item))
    if flow.match and not whole:
        actions.append(unknown(flow.match))
    if flow.idle_timeout or flow.hard_timeout:
        actions.append(Unknown("expires"))
    if is_ours(flow) and flow.cookie != key.cookie:
        actions.append(Unknown(f"cookie {flow.cookie:#x}"))
    return Rule(key, tuple(actions), metadata, goto)


def key_from_yang(flow: FlowBody) -> tuple[RuleKey, bool]:
    """The flow's key, and whether that holds its whole match."""
    match, whole = match_from_yang(flow.match)
    key = RuleKey(flow.table_id or 0, DEFAULT_PRIORITY if flow.priority is None else flow.priority, match)
    if is_ours(flow) and flow.cookie != key.cookie:
        key = next((wider for wider in _with_default_routes(key) if wider.cookie == flow.cookie), key)
    return key, whole


def _with_default_routes(key: RuleKey) -> Iterable[RuleKey]:
    """The keys that a switch stores as ``key``, since it drops a match on 0.0.0.0/0."""
    absent = [name for name in _EVERYWHERE if getattr(key.match, name) is None]
    for count in range(1, len(absent) + 1):
        for names in combinations(absent, count):
            fields: dict[str, Any] = {name: _EVERYWHERE[name] for name in names}
            yield key._replace(match=key.match._replace(**fields))


def slot(key: RuleKey) -> RuleKey:
    """The key as a switch stores it. Two rules with one slot overwrite each other."""
    dropped: dict[str, Any] = {
        name: None for name in _EVERYWHERE if getattr(key.match, name) == _EVERYWHERE[name]
    }
    return key._replace(match=key.match._replace(**dropped)) if dropped else key


def group_to_yang(group: Group) -> inventory.Group:
    buckets = tuple(
        group_types.Bucket(
            bucket_id=index,
            weight=bucket.weight or None,
            watch_port=bucket.watch_port,
            action=actions_to_yang(bucket.actions),
        )
        for index, bucket in enumerate(group.buckets)
    )
    return inventory.Group(
        group_id=group.id,
        group_type=_GROUP_TYPES[group.kind],
        buckets=group_types.Buckets(bucket=buckets) if buckets else None,
    )


def group_from_yang(group: group_types.GroupBody) -> Group:
    """Reads any group, ours or not."""
    found = sorted(group.buckets.bucket if group.buckets else (), key=lambda bucket: bucket.bucket_id)
    kind = _KINDS.get((group.group_type or "").rpartition(":")[2])
    if kind is None:
        return unread_group(group.group_id)
    return Group(group.group_id, kind, tuple(_bucket(bucket) for bucket in found))


def unread_group(group_id: int) -> Group:
    """Stands for a group that is on a switch, but whose content has not been reported."""
    return Group(group_id, "indirect", (Bucket((Unknown("content not reported"),)),))


def _bucket(bucket: group_types.Bucket) -> Bucket:
    actions = actions_from_yang(bucket.action)
    if bucket.watch_group not in (None, UINT32_MAX):
        actions += (Unknown(f"watches group {bucket.watch_group}"),)
    return Bucket(actions, bucket.weight or 0, None if bucket.watch_port == UINT32_MAX else bucket.watch_port)


def flows_of(node: inventory.FlowCapableNode) -> list[inventory.Flow]:
    """With ``table_id``, which a flow may leave to the table that holds it."""
    return [
        flow if flow.table_id is not None else flow.model_copy(update={"table_id": table.id})
        for table in node.table
        for flow in table.flow
    ]
