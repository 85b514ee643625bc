"""Our rules and groups in the configuration datastore."""

from collections.abc import Sequence
from functools import lru_cache, partial

from odl_green.forwarding.rules import GROUP_IDS, Group, Rule, SwitchTables, Tables
from odl_green.forwarding.steps import Write
from odl_green.odl.datastore import Datastore, Edit
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import PathSegment, node_path
from odl_green.odl.inventory import InventoryReader
from odl_green.odl.listing import ENTRIES_CACHED, ListedNode, our_rules
from odl_green.odl.restconf import Restconf
from odl_green.odl.translate import flow_id, group_to_yang, rule_to_yang
from yang_models.flow_node_inventory import FlowDocument, GroupDocument


def configured(restconf: Restconf) -> Tables:
    tables = _SWITCHES.read_in_parts(restconf)
    return {switch: ours for switch, ours in tables.items() if ours.rules or ours.groups}


def configured_on(restconf: Restconf, switch: str, deadline: Deadline | None = None) -> SwitchTables:
    return _SWITCHES.read_one(restconf, switch, deadline) or SwitchTables()


def _ours(node: ListedNode) -> SwitchTables:
    """A flow under an id of someone else's choosing is theirs, whatever its cookie."""
    flows = (flow for flow in node.flows if flow.id == flow_id(flow.rule.key))
    return SwitchTables(
        our_rules(flows), {group.id: group for group, _ in node.group if group.id in GROUP_IDS}
    )


_SWITCHES = InventoryReader("config", ListedNode, _ours)


def store(
    restconf: Restconf, datastore: Datastore, writes: Sequence[Write], deadline: Deadline | None = None
) -> None:
    def unmade(limit: Deadline) -> list[Edit]:
        switches = dict.fromkeys(write.switch for write in writes)
        tables = restconf.all(lambda switch: configured_on(restconf, switch, limit), switches)
        return [_edit(write) for write in writes if not _holds(tables[write.switch], write)]

    datastore.write([_edit(write) for write in writes], unmade, deadline)


def _holds(ours: SwitchTables, write: Write) -> bool:
    entry = write.entry
    found = ours.rules.get(entry.key) if isinstance(entry, Rule) else ours.groups.get(entry.id)
    return found == (None if write.remove else entry)


def _edit(write: Write) -> Edit:
    """Always one flow or one group. Replacing a table or a node would wipe out foreign flows."""
    node, entry = node_path(write.switch), write.entry
    if isinstance(entry, Rule):
        path = (
            *node,
            PathSegment("flow-node-inventory:table", entry.key.table),
            PathSegment("flow", flow_id(entry.key)),
        )
    elif entry.id in GROUP_IDS:
        path = (*node, PathSegment("flow-node-inventory:group", entry.id))
    else:
        raise ValueError(f"group {entry.id} on {write.switch} is not ours")
    return Edit(path, None if write.remove else partial(_text, entry))


@lru_cache(maxsize=ENTRIES_CACHED)
def _text(entry: Rule | Group, bare: bool) -> bytes:
    if isinstance(entry, Rule):
        return FlowDocument(flow=(rule_to_yang(entry),)).to_text(bare)
    return GroupDocument(group=(group_to_yang(entry),)).to_text(bare)
