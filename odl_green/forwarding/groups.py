"""Groups are named by their content. One is never changed in place, so its id alone confirms it."""

from collections.abc import Iterable, Iterator, Mapping

from odl_green.forwarding.labels import window
from odl_green.forwarding.refusal import Refusal, RefusalError
from odl_green.forwarding.rules import GROUP_IDS, Action, Group, Rule, ToGroup


class Groups:
    """The groups of one switch."""

    def __init__(self, installed: Mapping[int, Group]) -> None:
        self._known = dict(installed)

    def use(self, content: Group) -> ToGroup:
        """Gives the content an id, in place of the one it comes with."""
        ids = window(content[1:], GROUP_IDS)
        same = (each for each in ids if each in self._known and self._known[each][1:] == content[1:])
        free = (each for each in ids if each not in self._known)
        chosen = next(same, None) or next(free, None)
        if chosen is None:
            raise RefusalError(Refusal("ids", f"group ids {ids[0]} to {ids[-1]} are all in use"))
        self._known[chosen] = content._replace(id=chosen)
        return ToGroup(chosen)

    def used_by(self, rules: Iterable[Rule]) -> dict[int, Group]:
        """Directly, or through other groups."""
        used: dict[int, Group] = {}
        pending = [each for rule in rules if rule.actions for each in _named(rule.actions)]
        while pending:
            group = self._known.get(pending.pop())
            if group and group.id not in used:
                used[group.id] = group
                pending.extend(_chained(group))
        return used


def layers(groups: Mapping[int, Group], below: Mapping[int, Group]) -> list[list[Group]]:
    """The groups, each in a later layer than any that it chains to, among these and those ``below``."""
    left, found = {**below, **groups}, []
    while left:
        layer = [group for group in left.values() if left.keys().isdisjoint(_chained(group))]
        found.append([left.pop(group.id) for group in layer or list(left.values())])
    return [[group for group in layer if group.id in groups] for layer in found]


def _named(actions: Iterable[Action]) -> Iterator[int]:
    return (action.group for action in actions if isinstance(action, ToGroup))


def _chained(group: Group) -> Iterator[int]:
    return (each for bucket in group.buckets for each in _named(bucket.actions))
