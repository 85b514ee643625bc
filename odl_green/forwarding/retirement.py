"""Removing what the switches hold beyond the target."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from odl_green.forwarding.groups import layers
from odl_green.forwarding.pipeline import ENTRY, EXIT, STEERING, exit_key, is_ingress, label_key, label_kind
from odl_green.forwarding.rules import MPLS, Group, Rule, RuleKey, Tables
from odl_green.forwarding.steps import Step, Write


def hides(unwanted: RuleKey, wanted: Mapping[RuleKey, Rule]) -> bool:
    """Whether the rule could catch the packets of the new paths, and so must go before they are used."""
    table, _, match = unwanted
    if table == EXIT:
        return match.metadata is None or exit_key(match.metadata) in wanted
    if table not in (ENTRY, STEERING) or match.eth_type not in (None, MPLS):
        return False
    if (label := match.mpls_label) is None:
        return True
    if table == ENTRY:
        return label_kind(label) is not None
    return label_kind(label) != "flood" and label_key(label) in wanted


def retirement(
    rules: Sequence[tuple[str, Rule]], groups: Mapping[str, Mapping[int, Group]], target: Tables
) -> Iterator[Step]:
    """Ingress rules go first, then the other ``rules``, then the ``groups`` that the target lacks."""
    yield Step("remove old ingress rules", removals(each for each in rules if _admits(each[1].key)))
    yield Step("remove old paths", removals(each for each in rules if not _admits(each[1].key)), settle=True)
    by_height: dict[int, list[tuple[str, Group]]] = defaultdict(list)
    for switch, held in groups.items():
        unwanted = {number: group for number, group in held.items() if number not in target[switch].groups}
        for height, layer in enumerate(layers(unwanted, {})):
            by_height[height] += ((switch, group) for group in layer)
    for height in sorted(by_height, reverse=True):
        yield Step("remove old groups", removals(by_height[height]))


def removals(entries: Iterable[tuple[str, Rule | Group]]) -> tuple[Write, ...]:
    return tuple(Write(switch, entry, True) for switch, entry in entries)


def _admits(key: RuleKey) -> bool:
    """The hybrid mode also has rules of that shape for packets in transit, which match any port."""
    return is_ingress(key) and key.match.in_port is not None
