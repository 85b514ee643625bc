"""The order of the writes before and after traffic moves: make what it needs, then break what it left."""

from collections.abc import Iterable, Iterator, Mapping
from enum import IntEnum

from odl_green.forwarding.groups import layers
from odl_green.forwarding.pipeline import EXIT, LABELS, exit_key, is_ingress
from odl_green.forwarding.rules import ARP, IPV4, Group, RuleKey, SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write

_EMPTY = SwitchTables()


class _Phase(IntEnum):
    """A write that takes effect on traffic at once needs only what earlier phases put in."""

    GROUNDWORK = 0
    EXITS = 1
    PROTECTION = 2
    PATHS = 3
    STRAYS = 4


_PURPOSES = (
    "add failover groups, detours and deliveries",
    "add exits to links",
    "turn exits to their new detours",
    "add paths",
    "remove rules that hide ours",
)


def prepare(installed: Tables, target: Tables, groups: Mapping[str, Mapping[int, Group]]) -> list[Step]:
    """Everything but the ingress rules. ``groups`` holds the target's, and any that the moves need."""
    phases: dict[int, list[Write]] = {phase: [] for phase in _Phase}
    for switch, wanted in target.items():
        have = installed.get(switch, _EMPTY)
        missing = {group.id: group for group in groups[switch].values() if group.id not in have.groups}
        # Only ingress rules use groups above the first layer, so those can go along with any phase.
        for height, layer in enumerate(layers(missing, groups[switch]) if missing else ()):
            phases.setdefault(height, []).extend(Write(switch, group) for group in layer)
        for key, rule in wanted.rules.items():
            if not is_ingress(key) and have.rules.get(key) != rule:
                phases[_phase(key, have)].append(Write(switch, rule))
        phases[_Phase.STRAYS] += (Write(switch, have.rules[key], True) for key in _strays(have, wanted))
    return [
        Step(_purpose(phase, writes), tuple(writes)) for phase, writes in sorted(phases.items()) if writes
    ]


def _purpose(phase: int, writes: Iterable[Write]) -> str:
    return "add groups" if all(isinstance(write.entry, Group) for write in writes) else _PURPOSES[phase]


def _phase(key: RuleKey, have: SwitchTables) -> _Phase:
    if key.table == EXIT:
        # An exit in use changes only once the rules for packets that must turn back are there.
        return _Phase.PROTECTION if key.match.in_port is None and key in have.rules else _Phase.EXITS
    label = key.match.mpls_label
    return _Phase.GROUNDWORK if label is None or label in LABELS["detour"] else _Phase.PATHS


def _strays(have: SwitchTables, wanted: SwitchTables) -> Iterator[RuleKey]:
    """Unwanted rules that could catch the packets of the new paths."""
    unwanted = [key for key in have.rules if key not in wanted.rules]
    labels = {key.match.mpls_label for key in wanted.rules} if unwanted else set()
    for key in unwanted:
        if key.table == EXIT:
            if key.match.metadata is None or exit_key(key.match.metadata) in wanted.rules:
                yield key
        elif key.match.mpls_label in labels and key.match.eth_type not in (IPV4, ARP):
            yield key


def retire(tables: Tables, target: Tables) -> list[Step]:
    """Removes what ``tables`` still hold beyond the target: ingress rules, other rules, then groups."""
    ingress: list[Write] = []
    others: list[Write] = []
    groups: dict[int, list[Write]] = {}
    for switch, wanted in target.items():
        have = tables.get(switch, _EMPTY)
        for key, rule in have.rules.items():
            if key not in wanted.rules:
                (ingress if is_ingress(key) else others).append(Write(switch, rule, True))
        unwanted = {group.id: group for group in have.groups.values() if group.id not in wanted.groups}
        for height, layer in enumerate(layers(unwanted, {})):
            groups.setdefault(height, []).extend(Write(switch, group, True) for group in layer)
    steps = [
        Step("remove old ingress rules", tuple(ingress)),
        Step("remove old paths", tuple(others), settle=True),
        *(Step("remove old groups", tuple(groups[height])) for height in sorted(groups, reverse=True)),
    ]
    return [step for step in steps if step.writes]
