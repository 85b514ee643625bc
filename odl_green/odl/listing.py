"""Flows and groups as the controller lists them, each distinct one translated only once.

Switches hold much the same entries, and list them again and again. Translating one costs twenty times as
much as finding its text in a cache.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from types import GenericAlias
from typing import Annotated, Any, NamedTuple

import msgspec
from pydantic import PlainValidator, TypeAdapter
from pydantic_core import to_json

from odl_green.forwarding.rules import Group, Rule, RuleKey
from odl_green.odl.replies import Reply, RpcOutput
from odl_green.odl.samples import seconds
from odl_green.odl.translate import group_from_yang, is_ours, is_understood, key_from_yang, rule_from_yang
from yang_models.base import Uint8, YangModel, named
from yang_models.flow_node_inventory import Flow
from yang_models.opendaylight_flow_types import FlowBody
from yang_models.opendaylight_group_statistics import NodeGroupStatistics
from yang_models.opendaylight_group_types import GroupBody
from yang_models.opendaylight_inventory import NodeBase

ENTRIES_CACHED = 1 << 15

_OBJECT = TypeAdapter(dict[str, Any])
_FLOW_LEAVES = ("id", *(field.serialization_alias or name for name, field in FlowBody.model_fields.items()))
_GROUP_LEAVES = tuple(field.serialization_alias or name for name, field in GroupBody.model_fields.items())


class ListedFlow(NamedTuple):
    id: str
    rule: Rule
    ours: bool
    whole: bool
    """Whether the rule's key holds all that the flow matches on."""
    text: bytes

    @property
    def body(self) -> FlowBody:
        """Without its counters."""
        return Flow.model_validate_json(self.text)


class ListedGroup(NamedTuple):
    group: Group
    age: float | None


def our_rules(flows: Iterable[ListedFlow]) -> dict[RuleKey, Rule]:
    """Where two flows read as one key, the one that is not understood wins, so that it gets noticed."""
    rules: dict[RuleKey, Rule] = {}
    for flow in flows:
        rule = flow.rule
        if flow.ours and rules.setdefault(rule.key, rule) is not rule and not is_understood(rule):
            rules[rule.key] = rule
    return rules


def _text(raw: Any, leaves: tuple[str, ...], **defaults: Any) -> bytes:
    given = raw if isinstance(raw, dict) else _OBJECT.validate_python(raw)
    return to_json(defaults | {leaf: given[leaf] for leaf in leaves if leaf in given})


@lru_cache(maxsize=ENTRIES_CACHED)
def _flow(text: bytes) -> ListedFlow:
    flow = Flow.model_validate_json(text)
    return ListedFlow(flow.id, rule_from_yang(flow), is_ours(flow), key_from_yang(flow)[1], text)


@lru_cache(maxsize=ENTRIES_CACHED)
def _group(text: bytes) -> Group:
    return group_from_yang(GroupBody.model_validate_json(text))


def _listed_group(raw: Any) -> ListedGroup:
    counted = NodeGroupStatistics.model_validate(raw).statistics
    return ListedGroup(_group(_text(raw, _GROUP_LEAVES)), seconds(counted.duration) if counted else None)


class _Table(YangModel):
    id: Uint8
    flow: tuple[Any, ...] = ()


def _table_flows(raw: Any) -> list[ListedFlow]:
    """A flow may leave its ``table_id`` to the table that holds it."""
    table = _Table.model_validate(raw)
    return [_flow(_text(flow, _FLOW_LEAVES, table_id=table.id)) for flow in table.flow]


class ListedNode(NodeBase):
    table: Annotated[
        tuple[Annotated[list[ListedFlow], PlainValidator(_table_flows)], ...],
        named("flow-node-inventory:table"),
    ] = ()
    group: Annotated[
        tuple[Annotated[ListedGroup, PlainValidator(_listed_group)], ...], named("flow-node-inventory:group")
    ] = ()

    @property
    def flows(self) -> list[ListedFlow]:
        return [flow for table in self.table for flow in table]


class _ListedFlows(YangModel):
    """The output of ``get-flow-statistics``."""

    flow_and_statistics_map_list: tuple[
        Annotated[ListedFlow, PlainValidator(lambda raw: _flow(_text(raw, _FLOW_LEAVES, id="")))], ...
    ] = ()


_Uncounted = msgspec.defstruct(
    "_Uncounted",
    [("id", str, ""), *((name, msgspec.Raw, msgspec.UNSET) for name in FlowBody.model_fields)],
    rename=dict(zip(FlowBody.model_fields, _FLOW_LEAVES[1:], strict=True)),
    gc=False,
)
_Listing = msgspec.defstruct(
    "_Listing",
    [("flows", GenericAlias(list, _Uncounted), [])],
    rename={"flows": "flow-and-statistics-map-list"},
)
_CUTTER: msgspec.json.Decoder[dict[str, Any]] = msgspec.json.Decoder(GenericAlias(dict, (str, _Listing)))


def listed_flows(reply: Reply) -> Sequence[ListedFlow]:
    """The answer to ``get-flow-statistics``, cut into the texts of its flows without building them.

    One that is at all unusual is read the slow way, which says what is wrong with it.
    """
    with suppress(msgspec.MsgspecError, RecursionError, ValueError):
        ((name, output),) = _CUTTER.decode(reply.body).items()
        if name.endswith("output") and output.flows:
            return [_flow(msgspec.json.encode(flow)) for flow in output.flows]
    return reply.parse(RpcOutput[_ListedFlows]).output.flow_and_statistics_map_list if reply.body else ()
