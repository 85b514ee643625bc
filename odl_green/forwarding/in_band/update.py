"""The order of the writes for control paths, round those for the data."""

from collections.abc import Callable, Iterable

from odl_green.forwarding.changes import lacking
from odl_green.forwarding.in_band.compiler import Compiler, ControlIntent
from odl_green.forwarding.in_band.rules import Endpoint, control_tables, is_control
from odl_green.forwarding.refusal import RefusalError
from odl_green.forwarding.retirement import removals
from odl_green.forwarding.rules import MPLS, Group, Output, SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write, after, without_writes
from odl_green.forwarding.update import Update

_NOTHING = SwitchTables()


def plan_with_control(
    installed: Tables, intent: ControlIntent, plan_data: Callable[[Tables], Update]
) -> Update:
    """Control paths move first, so that the writes for the data go over them. The old ones go last.

    ``plan_data`` is shown no control rule. It is shown every group, and so removes those left unused.
    """
    held = control_tables(installed)
    try:
        compiler = Compiler(installed, held, intent)
        wanted, unprotected, refused = compiler.tables(), compiler.unprotected, None
    except RefusalError as error:
        wanted, unprotected, refused = held, set(), error.refusal
    making = without_writes(
        _making(installed, wanted, intent.endpoints), lambda write: write.switch in intent.frozen
    )
    made = after(installed, (write for step in making for write in step.writes))
    data = plan_data({switch: _without_control(each) for switch, each in made.items()})

    def is_in_use(write: Write, by: Tables) -> bool:
        switch, entry, remove = write
        return remove and isinstance(entry, Group) and entry.id in by.get(switch, _NOTHING).groups

    data_steps = without_writes(data.steps, lambda write: is_in_use(write, wanted))
    old_rules = [
        (switch, rule)
        for switch, each in held.items()
        for key, rule in each.rules.items()
        if switch not in intent.frozen and key not in wanted.get(switch, _NOTHING).rules
    ]
    old_groups = tuple(write for step in data_steps for write in step.writes if is_in_use(write, held))
    retiring = (
        Step("remove old control paths", removals(old_rules), settle=True),
        Step("remove their groups", old_groups),
    )
    steps = (
        *making,
        *without_writes(data_steps, lambda write: is_in_use(write, held)),
        *(step for step in retiring if step.writes),
    )
    return data._replace(
        steps=steps,
        target=after(installed, (write for step in steps for write in step.writes)),
        refused=data.refused or refused,
        unprotected=tuple(sorted(unprotected.union(data.unprotected))),
    )


def _without_control(held: SwitchTables) -> SwitchTables:
    return SwitchTables({key: rule for key, rule in held.rules.items() if not is_control(key)}, held.groups)


def _making(installed: Tables, wanted: Tables, endpoints: Iterable[Endpoint]) -> list[Step]:
    """Rules that deliver go in with the labels, since the paths end in them."""
    deliveries = {(switch, (Output(number),)) for (switch, number), _ in endpoints}
    groups: list[Write] = []
    paths: list[Write] = []
    moves: list[Write] = []
    for switch, each in wanted.items():
        held = installed.get(switch, _NOTHING)
        groups += (Write(switch, group) for group in each.groups.values() if group.id not in held.groups)
        for rule in lacking(held.rules, each.rules):
            is_passive = rule.key.match.eth_type == MPLS or (switch, rule.actions) in deliveries
            (paths if is_passive else moves).append(Write(switch, rule))
    return [
        Step("add groups for control paths", tuple(groups)),
        Step("add control paths", tuple(paths)),
        Step("move control traffic", tuple(moves)),
    ]
