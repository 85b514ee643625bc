"""What one switch does with a packet, with the habits of Open vSwitch."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from odl_green.forwarding.lookup import Lookup, Packet
from odl_green.forwarding.rules import (
    CONTROLLER,
    IN_PORT,
    MPLS,
    Action,
    DecrementTtl,
    Group,
    Output,
    Pop,
    Push,
    RuleKey,
    SetDestinationMac,
    SetSourceMac,
    Swap,
    ToGroup,
)

Fate = Literal[
    "delivered",
    "controller",
    "loop",
    "no rule",
    "no group",
    "no live bucket",
    "no output",
    "port down",
    "ingress port",
    "too many labels",
    "bad action",
]


class Result(NamedTuple):
    """One way in which a packet leaves a switch, or ends there."""

    packet: Packet
    share: float = 1.0
    rules: tuple[RuleKey, ...] = ()
    buckets: tuple[tuple[int, int], ...] = ()
    """Each as a group's id and the bucket's place in it."""
    backup: bool = False
    """A failover group passed over its first bucket."""
    port: int | None = None
    fate: Fate | None = None
    """None when the packet leaves by ``port``."""


class Switch:
    def __init__(
        self, lookup: Lookup, groups: Mapping[int, Group], is_up: Callable[[int], bool], max_depth: int
    ) -> None:
        self._lookup = lookup
        self._groups = groups
        self._is_up = is_up
        self._max_depth = max_depth

    def forward(self, in_port: int, packet: Packet) -> list[Result]:
        """Several results where a group splits or copies the traffic."""
        state = Result(packet)
        if len(packet.labels) > self._max_depth:
            return [state._replace(fate="too many labels")]
        results: list[Result] = []
        table = metadata = 0
        while rule := self._lookup.find(table, state.packet, in_port, metadata):
            state = Result(state.packet, rules=(*state.rules, rule.key))
            state = self._apply(rule.actions, state, in_port, results)
            if state.fate:
                return [state]
            if rule.goto_table is None or rule.goto_table <= table:
                return results or [state._replace(fate="no output")]
            table = rule.goto_table
            metadata = metadata if rule.write_metadata is None else rule.write_metadata
        return results or [state._replace(fate="no rule")]

    def _apply(self, actions: Sequence[Action], state: Result, in_port: int, results: list[Result]) -> Result:
        for action in actions:
            if isinstance(action, Output):
                results.append(self._output(action.port, state, in_port))
            elif isinstance(action, ToGroup):
                results.extend(self._group(action.group, state, in_port))
            else:
                packet = _relabel(action, state.packet)
                if packet is None:
                    return state._replace(fate="bad action")
                if len(packet.labels) > self._max_depth:
                    return state._replace(fate="too many labels")
                state = Result(packet, *state[1:])
        return state

    def _output(self, port: int, state: Result, in_port: int) -> Result:
        if port == CONTROLLER:
            return state._replace(fate="controller")
        if port == in_port:
            return state._replace(fate="ingress port")
        port = in_port if port == IN_PORT else port
        return Result(*state[:5], port, None if self._is_up(port) else "port down")

    def _group(self, group_id: int, state: Result, in_port: int) -> Iterator[Result]:
        group = self._groups.get(group_id)
        if group is None or any(group_id == seen for seen, _ in state.buckets):
            yield state._replace(fate="no group" if group is None else "bad action")
            return
        chosen = self._choose(group)
        if not chosen:
            yield state._replace(fate="no live bucket")
        for place, share in chosen:
            backup = state.backup or (group.kind == "failover" and place > 0)
            buckets = (*state.buckets, (group_id, place))
            inside = Result(state.packet, state.share * share, state.rules, buckets, backup)
            results: list[Result] = []
            inside = self._apply(_action_set(group.buckets[place].actions), inside, in_port, results)
            yield from [inside] if inside.fate else results or [inside._replace(fate="no output")]

    def _choose(self, group: Group) -> list[tuple[int, float]]:
        """The buckets that get the packet, each with its share."""
        if group.kind == "failover":
            watched = enumerate(bucket.watch_port for bucket in group.buckets)
            return next(
                ([(place, 1.0)] for place, port in watched if port is not None and self._is_up(port)), []
            )
        live = {
            place: bucket
            for place, bucket in enumerate(group.buckets)
            if bucket.watch_port is None or self._is_up(bucket.watch_port)
        }
        if group.kind == "select":
            total = sum(bucket.weight for bucket in live.values())
            return [(place, bucket.weight / total) for place, bucket in live.items() if bucket.weight]
        return [(place, 1.0) for place in live][: None if group.kind == "all" else 1]


def _action_set(actions: Sequence[Action]) -> list[Action]:
    """A bucket holds a set, not a list: the last action of each type counts, in a fixed order."""
    if len(actions) == 1:
        return list(actions)
    last = {type(action): action for action in actions}
    if ToGroup in last:
        last.pop(Output, None)
    order = {Pop: 1, Push: 2, Swap: 3, ToGroup: 4, Output: 4}
    return sorted(last.values(), key=lambda action: order.get(type(action), 0))


def _relabel(action: Action, packet: Packet) -> Packet | None:
    """None where the action makes no sense for this packet, or would garble it."""
    labels = packet.labels
    match action:
        case Push(label):
            return packet._replace(labels=(label, *labels))
        case Swap(label) if labels:
            return packet._replace(labels=(label, *labels[1:]))
        case Pop(eth_type) if labels and eth_type == (MPLS if labels[1:] else packet.eth_type):
            return packet._replace(labels=labels[1:])
        case DecrementTtl() | SetSourceMac() | SetDestinationMac() if not labels:
            return packet
    return None
