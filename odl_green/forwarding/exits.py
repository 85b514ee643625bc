"""How a packet leaves by a link, and goes round it while it is down."""

from collections.abc import Hashable, Iterator, Sequence

from odl_green.forwarding.frozen import Frozen, Place, Rules
from odl_green.forwarding.groups import Groups
from odl_green.forwarding.installed import Installed
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.labels import Labels
from odl_green.forwarding.pipeline import LABELS, exit_key, exit_of, label_key, port_of
from odl_green.forwarding.rules import IN_PORT, MPLS, Action, Bucket, Group, Output, Pop, Push, Rule, Swap
from odl_green.model.cached import cached_property
from odl_green.model.detours import Detours
from odl_green.model.network import Arc

Hops = Sequence[Arc]


class Exits:
    """Adds the rules of an exit and its detour to ``rules`` when it is first used."""

    def __init__(
        self, intent: Intent, installed: Installed, frozen: Frozen, rules: Rules, groups: dict[str, Groups]
    ) -> None:
        self._intent, self._installed, self._rules, self._groups = intent, installed, rules, groups
        self._adjacency = installed.adjacency
        self._detours = Detours(intent.fabric.network, intent.detours)
        reserved = [label for _, label in frozen.places]
        self._labels = Labels(LABELS["detour"], self._installed_labels(), reserved)
        self._special = {each.dst for each in intent.detours} if intent.protect else set()
        self._closed = False
        self._made: dict[tuple[str, str], int] = {}
        self.onward: dict[int, dict[str, str]] = {}
        """For each detour's label, the switches that read it and their next hops, the last first."""
        self.comes_by: dict[Arc, Arc] = {}
        """The last hop of each link's detour."""
        self.unprotected: set[str] = set()
        self.left: list[Place] = []
        """The exits that stay as they are, because no new detour can be laid past a frozen switch."""

    def _installed_labels(self) -> Iterator[tuple[Hashable, int]]:
        for switch, exits in self._installed.exits.items():
            for exit_id, rules in exits.items():
                for _, label in self._installed.sends(
                    switch, [each for rule in rules for each in rule.actions]
                ):
                    if label is not None:
                        yield (switch, exit_id), label

    def close(self) -> None:
        """An exit that is first used after this serves only during a move, and gets no new detour."""
        self._closed = True

    def use(self, switch: str, link: str, dst: str | None = None, node: int = 0) -> int:
        """The exit's id. Packets for ``dst``, whose Node-SID is ``node``, may have a detour of their own."""
        if dst is not None and dst in self._special:
            hops = self._detours.by_destination(Arc(link, switch)).get(dst)
            exit_id = exit_of(self._adjacency.port[switch][link], node)
            if hops and switch in self._rules and self._protect(switch, exit_id, hops, node):
                return exit_id
        if (switch, link) not in self._made:
            self._made[switch, link] = self._add(Arc(link, switch))
        return self._made[switch, link]

    def actions(self, switch: str, exit_id: int, in_port: int | None = None) -> tuple[Action, ...]:
        """What the exit does, for a bucket or a flood, which cannot go to its table."""
        if in_port == port_of(exit_id):
            return (Output(IN_PORT),)
        made = exit_key(exit_id) in self._rules[switch]
        rules = self._rules[switch] if made else self._installed.of(switch).rules
        return (rules.get(exit_key(exit_id, in_port)) or rules[exit_key(exit_id)]).actions

    def _add(self, arc: Arc) -> int:
        switch, port = arc.src, self._adjacency.port[arc.src][arc.link]
        usable = arc.link in self._adjacency.usable[switch] and not self._closed
        installed = self._installed.far_end(switch, port) is not None
        if switch not in self._rules or exit_key(port) in self._rules[switch] or (installed and not usable):
            return port
        if hops := self._detours.around(arc) if self._intent.protect and usable else ():
            for each in (hops, *([self._past_frozen.around(arc)] if self._intent.frozen else [])):
                if each and self._protect(switch, port, each):
                    self.comes_by[arc] = each[-1]
                    return port
            if installed:
                self.left.append((switch, port))
                return port
        self.unprotected.add(arc.link)
        self._put(switch, Rule(exit_key(port), (Output(port),)), _turning_back(port))
        return port

    @cached_property
    def _past_frozen(self) -> Detours:
        network = self._intent.fabric.network
        theirs = {arc for link in network.links for arc in link.arcs if arc.src in self._intent.frozen}
        return Detours(network, asleep=theirs)

    def _protect(self, switch: str, exit_id: int, hops: Hops, node: int | None = None) -> bool:
        """False if that would take a new rule on a frozen switch.

        A detour to the far end pushes its label. One to a destination takes the place of the packet's own.
        """
        if (made := exit_key(exit_id) in self._rules[switch]) or self._closed:
            return made
        label = self._labels.of((switch, exit_id)) if len(hops) > 1 else node
        if label is not None and not self._lay(label, hops[1:], Pop(MPLS) if node is None else Swap(node)):
            return False
        relabel = () if label is None else (Push(label) if node is None else Swap(label),)
        port, backup = port_of(exit_id), self._adjacency.port[switch][hops[0].link]
        self._put(switch, _turning_back(exit_id))
        # The second rule is for packets whose detour starts on the link that they came by.
        for in_port, out in (None, backup), (backup, IN_PORT):
            buckets = (
                Bucket((Output(port),), watch_port=port),
                Bucket((*relabel, Output(out)), watch_port=backup),
            )
            group = self._groups[switch].use(Group(0, "failover", buckets))
            self._put(switch, Rule(exit_key(exit_id, in_port), (group,)))
        return True

    def _lay(self, label: int, hops: Hops, ending: Action) -> bool:
        """The rules bypass the exit table, so a second failure drops the packet and cannot make it loop."""
        rules: dict[Arc, Rule] = {}
        for hop in reversed(hops):
            out = Output(self._adjacency.port[hop.src][hop.link])
            rules[hop] = Rule(label_key(label), (out,) if rules else (ending, out))
        if not all(
            hop.src in self._rules or self._installed.holds(hop.src, rule) for hop, rule in rules.items()
        ):
            return False
        for hop, rule in rules.items():
            if hop.src in self._rules:
                self._put(hop.src, rule)
            self.onward.setdefault(label, {})[hop.src] = self._adjacency.usable[hop.src][hop.link]
        return True

    def _put(self, switch: str, *rules: Rule) -> None:
        for rule in rules:
            self._rules[switch][rule.key] = rule


def _turning_back(exit_id: int) -> Rule:
    """A detour can end on the link that the packet must take next, and only IN_PORT sends it back."""
    return Rule(exit_key(exit_id, in_port=port_of(exit_id)), (Output(IN_PORT),))
