"""opendaylight-action-types: what a flow or a bucket does to a packet."""

from yang_models.base import OpenModel, Uint16, Uint32, YangModel
from yang_models.opendaylight_match_types import Match


class OutputAction(YangModel):
    output_node_connector: str | None = None
    max_length: Uint16 | None = None


class MplsAction(YangModel):
    """The body of both push-mpls-action and pop-mpls-action."""

    ethernet_type: Uint16 | None = None


class GroupAction(YangModel):
    group_id: Uint32 | None = None


class DecNwTtl(YangModel):
    """It has no leaves."""


class Action(OpenModel):
    """One case is set. Lists come in any order; ``order`` is the one that counts."""

    order: int
    output_action: OutputAction | None = None
    push_mpls_action: MplsAction | None = None
    pop_mpls_action: MplsAction | None = None
    dec_nw_ttl: DecNwTtl | None = None
    set_field: Match | None = None
    group_action: GroupAction | None = None


class ActionList(YangModel):
    action: tuple[Action, ...] = ()
