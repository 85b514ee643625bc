"""Our rules and groups in the configuration datastore."""

from collections.abc import Sequence

from odl_green.forwarding.rules import GROUP_IDS, Rule, SwitchTables, Tables
from odl_green.forwarding.steps import Write
from odl_green.odl.datastore import Datastore, Edit
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import Segment, node_path
from odl_green.odl.inventory import InventoryReader
from odl_green.odl.restconf import Restconf
from odl_green.odl.translate import (
    flow_id,
    flows_of,
    group_to_yang,
    key_from_yang,
    our_groups,
    our_rules,
    rule_to_yang,
)
from yang_models.flow_node_inventory import FlowDocument, GroupDocument
from yang_models.opendaylight_inventory import Node


def configured(restconf: Restconf, deadline: Deadline | None = None) -> Tables:
    tables = _SWITCHES.read(restconf, deadline)
    return {switch: ours for switch, ours in tables.items() if ours.rules or ours.groups}


def _ours(node: Node) -> SwitchTables:
    """A flow under an id of someone else's choosing is theirs, whatever its cookie."""
    flows = (flow for flow in flows_of(node) if flow.id == flow_id(key_from_yang(flow)[0]))
    return SwitchTables(our_rules(flows), our_groups(node))


_SWITCHES = InventoryReader("config", Node, _ours)


def store(
    restconf: Restconf, datastore: Datastore, writes: Sequence[Write], deadline: Deadline | None = None
) -> None:
    edits = {write: _edit(write) for write in writes}

    def unmade(limit: Deadline) -> list[Edit]:
        tables = configured(restconf, limit)
        return [edit for write, edit in edits.items() if not _holds(tables, write)]

    datastore.write(list(edits.values()), unmade, deadline)


def _holds(tables: Tables, write: Write) -> bool:
    ours, entry = tables.get(write.switch, SwitchTables()), write.entry
    found = ours.rules.get(entry.key) if isinstance(entry, Rule) else ours.groups.get(entry.id)
    return found == (None if write.remove else entry)


def _edit(write: Write) -> Edit:
    """Always one flow or one group. Replacing a table or a node would wipe out foreign flows."""
    node, entry = node_path(write.switch), write.entry
    if isinstance(entry, Rule):
        path = (
            *node,
            Segment("flow-node-inventory:table", entry.key.table),
            Segment("flow", flow_id(entry.key)),
        )
        return Edit(path, None if write.remove else FlowDocument(flow=(rule_to_yang(entry),)))
    if entry.id not in GROUP_IDS:
        raise ValueError(f"group {entry.id} on {write.switch} is not ours")
    path = (*node, Segment("flow-node-inventory:group", entry.id))
    return Edit(path, None if write.remove else GroupDocument(group=(group_to_yang(entry),)))
