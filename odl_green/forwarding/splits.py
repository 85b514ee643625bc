"""The ingress rule that shares traffic among label stacks: written, and read back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from odl_green.forwarding.groups import Groups
from odl_green.forwarding.pipeline import EXIT, exit_key, leave, pushes
from odl_green.forwarding.rules import (
    Action,
    Bucket,
    Group,
    Output,
    Push,
    Rule,
    RuleKey,
    SwitchTables,
    ToGroup,
)

_TOTAL_WEIGHT = 1000
CLOSE_ENOUGH = 0.005
"""A share that moves by less is not worth a write."""


class Choice(NamedTuple):
    port: int
    labels: tuple[int, ...]


Split = Mapping[Choice, float]
"""The share of each."""


def split_rule(key: RuleKey, split: Split, groups: Groups, exits: Mapping[RuleKey, Rule]) -> Rule:
    if len(split) == 1:
        (choice,) = split
        return leave(key, choice.port, pushes(choice.labels))
    buckets = tuple(
        Bucket(_bucket_actions(choice, groups, exits), weight) for choice, weight in _weights(split).items()
    )
    return Rule(key, (groups.use(Group(0, "select", buckets)),))


def _weights(split: Split) -> dict[Choice, int]:
    """They add up to the total, so weights that are read back give the same weights again."""
    weights = {choice: max(1, round(split[choice] * _TOTAL_WEIGHT)) for choice in sorted(split)}
    weights[max(weights, key=weights.__getitem__)] += _TOTAL_WEIGHT - sum(weights.values())
    return weights


def _bucket_actions(choice: Choice, groups: Groups, exits: Mapping[RuleKey, Rule]) -> tuple[Action, ...]:
    """A bucket cannot go to a table and can push only one label, so each further label takes a group."""
    leaving = exits.get(exit_key(choice.port))
    actions = (Push(choice.labels[0]), *(leaving.actions if leaving else [Output(choice.port)]))
    for label in choice.labels[1:]:
        actions = (Push(label), groups.use(Group(0, "indirect", (Bucket(actions),))))
    return actions


def read_split(tables: SwitchTables, key: RuleKey) -> Split | None:
    """None unless the rule is there, and is one that ``split_rule`` could have made."""
    rule = tables.rules.get(key)
    if rule is None or not rule.actions:
        return None
    if rule.goto_table == EXIT and rule.write_metadata is not None:
        labels = tuple(action.label for action in reversed(rule.actions) if isinstance(action, Push))
        return {Choice(rule.write_metadata, labels): 1.0} if len(labels) == len(rule.actions) else None
    first = rule.actions[0]
    group = tables.groups.get(first.group) if isinstance(first, ToGroup) else None
    if group is None or group.kind != "select":
        return None
    total = sum(bucket.weight for bucket in group.buckets)
    split: dict[Choice, float] = defaultdict(float)
    for bucket in group.buckets:
        choice = _read_bucket(bucket.actions, tables.groups)
        if choice is None or not bucket.weight:
            return None
        split[choice] += bucket.weight / total
    return dict(split) or None


def _read_bucket(actions: Sequence[Action], groups: Mapping[int, Group]) -> Choice | None:
    labels: tuple[int, ...] = ()
    for _ in range(len(groups) + 1):
        match actions:
            case [Push(label), *actions]:
                labels = (label, *labels)
        match actions:
            case [Output(port)] if labels:
                return Choice(port, labels)
            case [ToGroup(group)] if group in groups and groups[group].buckets:
                actions = groups[group].buckets[0].actions
            case _:
                break
    return None


def steadied(wanted: Split, installed: Split | None) -> Split:
    """The installed shares, where they are near enough to the wanted ones."""
    if installed is None or installed.keys() != wanted.keys():
        return wanted
    near = all(abs(share - installed[choice]) <= CLOSE_ENOUGH for choice, share in wanted.items())
    return installed if near else wanted


def blend(old: Split, new: Split, done: float) -> Split:
    """The split part of the way from one to the other."""
    return {each: old.get(each, 0) * (1 - done) + new.get(each, 0) * done for each in {*old, *new}}
