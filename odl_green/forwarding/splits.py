"""The rule that takes a pair's traffic off its tree as it enters, onto one path or several."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from odl_green.forwarding.groups import Groups
from odl_green.forwarding.rules import Action, Bucket, Group, Push, Rule, SwitchTables, ToGroup

_TOTAL_WEIGHT = 1000
CLOSE_ENOUGH = 0.005
"""A share that moves by less is not worth a write."""


class Choice(NamedTuple):
    exit_id: int
    label: int


Split = Mapping[Choice, float]
"""The share of each."""


def weights(split: Split) -> dict[Choice, int]:
    """They add up to the total, so weights that are read back give the same weights again."""
    found = {choice: max(1, round(split[choice] * _TOTAL_WEIGHT)) for choice in sorted(split)}
    found[max(found, key=found.__getitem__)] += _TOTAL_WEIGHT - sum(found.values())
    return found


def pushing(labels: Sequence[int], leaving: Sequence[Action], groups: Groups) -> tuple[Action, ...]:
    """A bucket can push only one label, so each further one takes a group. The outermost comes first."""
    actions = (Push(labels[0]), *leaving)
    for label in labels[1:]:
        actions = (Push(label), groups.use(Group(0, "indirect", (Bucket(actions),))))
    return actions


def steadied(wanted: Sequence[Bucket], installed: Rule | None, tables: SwitchTables) -> tuple[Bucket, ...]:
    """The installed rule's buckets, where they differ from the wanted ones only by a little weight."""
    last = installed.actions[-1] if installed and installed.actions else None
    group = tables.groups.get(last.group) if isinstance(last, ToGroup) else None
    if group is None or len(group.buckets) != len(wanted):
        return tuple(wanted)
    near = all(
        old._replace(weight=new.weight) == new
        and abs(old.weight - new.weight) <= CLOSE_ENOUGH * _TOTAL_WEIGHT
        for old, new in zip(group.buckets, wanted, strict=True)
    )
    return group.buckets if near else tuple(wanted)


def blend(old: Split, new: Split, done: float) -> Split:
    """The split part of the way from one to the other."""
    return {each: old.get(each, 0) * (1 - done) + new.get(each, 0) * done for each in {*old, *new}}
