"""Action lists, to and from YANG."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, assert_never

from odl_green.forwarding.rules import (
    CONTROLLER,
    MPLS,
    Action,
    DecrementTtl,
    Output,
    Pop,
    Push,
    SetDestinationMac,
    SetSourceMac,
    Swap,
    ToGroup,
    Unknown,
)
from odl_green.odl.matches import port_from_yang, port_to_yang
from yang_models import opendaylight_action_types as yang
from yang_models.base import YangModel
from yang_models.opendaylight_match_types import EthernetMatch, MacAddressFilter, Match, ProtocolMatchFields

_WHOLE_PACKET = 0xFFFF


def actions_to_yang(actions: Iterable[Action]) -> tuple[yang.Action, ...]:
    cases = (case for action in actions for case in _cases(action))
    return tuple(yang.Action(order=order, **case) for order, case in enumerate(cases))


def _cases(action: Action) -> Iterator[dict[str, Any]]:
    match action:
        case Push(label):
            yield {"push_mpls_action": yang.MplsAction(ethernet_type=MPLS)}
            yield from _cases(Swap(label))
        case Swap(label):
            yield {"set_field": Match(protocol_match_fields=ProtocolMatchFields(mpls_label=label))}
        case Pop(eth_type):
            yield {"pop_mpls_action": yang.MplsAction(ethernet_type=eth_type)}
        case DecrementTtl():
            yield {"dec_nw_ttl": yang.DecNwTtl()}
        case SetSourceMac(address):
            yield _set_ethernet(ethernet_source=MacAddressFilter(address=address))
        case SetDestinationMac(address):
            yield _set_ethernet(ethernet_destination=MacAddressFilter(address=address))
        case Output(port):
            length = _WHOLE_PACKET if port == CONTROLLER else None
            yield {
                "output_action": yang.OutputAction(
                    output_node_connector=port_to_yang(port), max_length=length
                )
            }
        case ToGroup(group):
            yield {"group_action": yang.GroupAction(group_id=group)}
        case Unknown(text):
            raise ValueError(f"cannot write an action that was not understood: {text}")
        case _:
            assert_never(action)


def _set_ethernet(**field: Any) -> dict[str, Match]:
    return {"set_field": Match(ethernet_match=EthernetMatch(**field))}


_BARE_PUSH = Unknown("push-mpls with no label set")


def actions_from_yang(found: Iterable[yang.Action]) -> tuple[Action, ...]:
    actions: list[Action] = []
    for item in sorted(found, key=lambda item: item.order):
        action = _action(item)
        if isinstance(action, Swap) and actions and actions[-1] is _BARE_PUSH:
            actions[-1] = Push(action.label)
        else:
            actions.append(action)
    return tuple(actions)


def _action(item: yang.Action) -> Action:
    if (output := item.output_action) and (port := port_from_yang(output.output_node_connector)) is not None:
        return Output(port)
    if item.push_mpls_action and item.push_mpls_action.ethernet_type == MPLS:
        return _BARE_PUSH
    if item.pop_mpls_action and item.pop_mpls_action.ethernet_type is not None:
        return Pop(item.pop_mpls_action.ethernet_type)
    if item.group_action and item.group_action.group_id is not None:
        return ToGroup(item.group_action.group_id)
    if item.dec_nw_ttl:
        return DecrementTtl()
    if (field := item.set_field) and len(field.model_fields_set) == 1:
        mpls = field.protocol_match_fields
        if mpls and mpls.mpls_label is not None and mpls.mpls_bos is None and not mpls.model_extra:
            return Swap(mpls.mpls_label)
        if (ethernet := field.ethernet_match) and len(ethernet.model_fields_set) == 1:
            if (source := ethernet.ethernet_source) and not source.mask:
                return SetSourceMac(source.address.lower())
            if (destination := ethernet.ethernet_destination) and not destination.mask:
                return SetDestinationMac(destination.address.lower())
    return unknown(item)


def unknown(part: YangModel) -> Unknown:
    """The same for the same content, in whatever order the controller lists its leaves."""
    return Unknown(json.dumps(part.to_json(), sort_keys=True))
