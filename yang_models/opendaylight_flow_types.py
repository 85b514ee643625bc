"""opendaylight-flow-types: a flow and its instructions."""

from typing import Annotated

from yang_models.base import OpenModel, Uint8, Uint16, Uint64, YangModel, named
from yang_models.opendaylight_action_types import ActionList
from yang_models.opendaylight_match_types import Match, Metadata

DEFAULT_PRIORITY = 0x8000


class GoToTable(YangModel):
    table_id: Annotated[Uint8, named("table_id")]


class Instruction(OpenModel):
    """One case is set."""

    order: int
    apply_actions: ActionList | None = None
    write_metadata: Metadata | None = None
    go_to_table: GoToTable | None = None


class Instructions(YangModel):
    instruction: tuple[Instruction, ...] = ()


class FlowBody(YangModel):
    """The grouping ``flow``, which the inventory, the statistics and the RPCs all use."""

    table_id: Annotated[Uint8 | None, named("table_id")] = None
    priority: Uint16 | None = None
    cookie: Uint64 | None = None
    cookie_mask: Annotated[Uint64 | None, named("cookie_mask")] = None
    idle_timeout: Uint16 | None = None
    hard_timeout: Uint16 | None = None
    strict: bool | None = None
    match: Match | None = None
    instructions: Instructions | None = None
