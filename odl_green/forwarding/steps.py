"""Changes to switches, in batches."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from odl_green.forwarding.rules import Group, Rule, SwitchTables, Tables, ToGroup


class Write(NamedTuple):
    """Add or replace a rule or group on a switch, or remove it."""

    switch: str
    entry: Rule | Group
    remove: bool = False


class Step(NamedTuple):
    """Writes that are safe in any order. All must be seen on their switches before the next step starts."""

    purpose: str
    writes: tuple[Write, ...]
    settle: bool = False
    """Packets still under way need what this step removes or reuses: pause before it."""


def without_writes(steps: Iterable[Step], unwanted: Callable[[Write], bool]) -> tuple[Step, ...]:
    """A step that is left empty goes too."""
    left = (step._replace(writes=tuple(each for each in step.writes if not unwanted(each))) for step in steps)
    return tuple(step for step in left if step.writes)


def after(tables: Tables, writes: Iterable[Write]) -> Tables:
    """The tables once the writes are made. Untouched switches are shared, not copied.

    As on a switch, a group that is removed takes the rules that use it along.
    """
    rules, groups = {}, {}
    gone: dict[str, set[ToGroup]] = {}
    for switch, entry, remove in writes:
        if switch not in rules:
            old = tables.get(switch, SwitchTables())
            rules[switch], groups[switch] = dict(old.rules), dict(old.groups)
        if isinstance(entry, Rule):
            if remove:
                rules[switch].pop(entry.key, None)
            else:
                rules[switch][entry.key] = entry
        elif remove:
            groups[switch].pop(entry.id, None)
            gone.setdefault(switch, set()).add(ToGroup(entry.id))
        else:
            groups[switch][entry.id] = entry
    for switch, uses in gone.items():
        rules[switch] = {key: rule for key, rule in rules[switch].items() if uses.isdisjoint(rule.actions)}
    return {**tables, **{switch: SwitchTables(rules[switch], groups[switch]) for switch in rules}}
