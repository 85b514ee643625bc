"""What can go wrong. Nodes and links go by the network's own ids."""

import math
import random
from collections.abc import Callable, Iterable
from functools import partial

from odl_green.forwarding.rules import Group, Rule
from odl_green.model.fabric import Port
from odl_green.model.network import Arc
from odl_green.sim.cluster import MemberState
from odl_green.sim.entries import as_sent
from odl_green.sim.parts import Parts


class Faults:
    def __init__(self, parts: Parts) -> None:
        self._now = parts.now
        self._layout = parts.plant.layout
        self._random = random.Random(parts.plant.habits.seed)

    # What the controller reports

    def freeze_counters(self, nodes: Iterable[str] | None = None) -> None:
        """Polling stops, for all switches by default. Direct statistics still work."""
        switch = self._layout.switch
        with self._now() as parts:
            parts.inventory.frozen.update(switch[node] for node in (switch if nodes is None else nodes))

    def thaw_counters(self) -> None:
        with self._now() as parts:
            parts.inventory.frozen.clear()

    def reset_counters(self, node: str) -> None:
        with self._now() as parts:
            parts.plant.switches[self._layout.switch[node]].reset_counters()

    def hide_links(self, links: Iterable[str], one_way: bool = False) -> None:
        with self._now() as parts:
            for link in links:
                parts.topology.hidden_ports.update(self._layout.ends(link)[: 1 if one_way else 2])

    def empty_topology(self) -> None:
        with self._now() as parts:
            parts.topology.hidden_switches.update(self._layout.node)

    def halve_topology(self) -> None:
        with self._now() as parts:
            parts.topology.hidden_switches.update(list(self._layout.node)[len(self._layout.node) // 2 :])

    def scramble_topology(self) -> None:
        """Loses a third of the directions at random."""
        ports = list(self._layout.arc)
        with self._now() as parts:
            parts.topology.hidden_ports.update(self._random.sample(ports, math.ceil(len(ports) / 3)))

    def phantom_link(self, source: Port, destination: Port) -> None:
        """Reports a one-way link that is not there, in place of any that leaves ``source``."""
        with self._now() as parts:
            parts.topology.phantoms[source] = destination

    def true_topology(self) -> None:
        with self._now() as parts:
            parts.topology.hidden_ports.clear()
            parts.topology.hidden_switches.clear()
            parts.topology.phantoms.clear()

    # The controller

    def unreachable(self) -> None:
        with self._now() as parts:
            parts.cluster.unreachable = True

    def reachable(self) -> None:
        with self._now() as parts:
            parts.cluster.unreachable = False

    def deny_login(self, for_s: float) -> None:
        with self._now() as parts:
            parts.cluster.denied_until = parts.timeline.now + for_s

    def slow(self, delay_s: float, for_s: float) -> None:
        with self._now() as parts:
            parts.cluster.delay_s, parts.cluster.slow_until = delay_s, parts.timeline.now + for_s

    def lose_replies(self, count: int = 1) -> None:
        """The next writes are carried out and never answered."""
        with self._now() as parts:
            parts.cluster.replies_to_lose = count

    def drop_rpc(self, name: str) -> None:
        """As in a release that does not register it."""
        with self._now() as parts:
            parts.operations.unregistered.add(name)

    def restart(self, refused_s: float = 5, not_found_s: float = 3, empty_s: float = 3) -> None:
        """Refused, then 404, then no switches. The configuration survives, and is sent again."""
        with self._now() as parts:
            parts.cluster.restart(refused_s, not_found_s, empty_s)

    def kill_member(self, member: int) -> None:
        self._set_member(member, "dead")

    def hang_member(self, member: int) -> None:
        self._set_member(member, "hung")

    def revive_member(self, member: int) -> None:
        self._set_member(member, "up")

    def _set_member(self, member: int, state: MemberState) -> None:
        with self._now() as parts:
            parts.cluster.set_member(member, state)

    # Switches

    def wipe(self, node: str) -> None:
        """Empties its tables, and the controller does not notice."""
        with self._now() as parts:
            parts.plant.switches[self._layout.switch[node]].wipe()
            parts.traffic.switch_changed(self._layout.switch[node])

    def disconnect(self, node: str) -> None:
        """It goes on forwarding. What is deleted meanwhile stays on it."""
        with self._now() as parts:
            parts.cluster.cut_off.add(self._layout.switch[node])
            parts.plant.no_lldp.add(self._layout.switch[node])
            parts.traffic.version += 1
            parts.cluster.review()

    def reconnect(self, node: str) -> None:
        with self._now() as parts:
            parts.cluster.cut_off.discard(self._layout.switch[node])
            parts.plant.no_lldp.discard(self._layout.switch[node])
            parts.traffic.version += 1
            parts.cluster.review()

    def stop(self, node: str) -> None:
        """It forwards nothing and leaves the controller, but keeps its carrier. ``reconnect`` ends it."""
        self.disconnect(node)
        self.wipe(node)

    def power(self, node: str, on: bool) -> None:
        with self._now() as parts:
            parts.plant.set_power(self._layout.switch[node], on)
            parts.cluster.review()

    def refuse_rules(
        self, node: str, which: Callable[[Rule | Group], bool] | None = lambda entry: True
    ) -> None:
        """The controller accepts them all the same. None ends it."""
        with self._now() as parts:
            parts.plant.switches[self._layout.switch[node]].refuses = which

    def limit_rules(self, node: str, count: int | None) -> None:
        with self._now() as parts:
            parts.plant.switches[self._layout.switch[node]].max_rules = count

    def plant(self, node: str, entry: Rule | Group, cookie: int | None = None) -> None:
        """Behind the controller's back: a stale entry of ours or, given a cookie, somebody else's rule."""
        switch = self._layout.switch[node]
        with self._now() as parts:
            exists = isinstance(entry, Group) and entry.id in parts.plant.switches[switch].groups
            parts.channel.place(switch, as_sent(entry, cookie), modify=exists)

    def skew_hash(self, on: bool = True) -> None:
        """Select groups send everything to one bucket."""
        with self._now() as parts:
            parts.traffic.pipelines.skew(on)
            for switch in self._layout.node:
                parts.traffic.switch_changed(switch)

    # Links

    def cut(self, link: str) -> None:
        with self._now() as parts:
            parts.plant.set_cut(link, True)

    def mend(self, link: str) -> None:
        with self._now() as parts:
            parts.plant.set_cut(link, False)

    def lose_packets(self, link: str, node: str | None = None, on: bool = True) -> None:
        """Every frame that ``node`` sends over the link, or either end does, is lost. Carrier stays."""
        arcs = {arc for arc in self._layout.network.link_by_id[link].arcs if node in (None, arc.src)}
        with self._now() as parts:
            parts.plant.lossy = parts.plant.lossy | arcs if on else parts.plant.lossy - arcs
            for arc in arcs:
                parts.traffic.switch_changed(self._layout.switch[arc.src])

    def flap(self, link: str, times: int, period_s: float) -> None:
        """Down for the first half of each period, starting now."""
        with self._now() as parts:
            for half in range(2 * times):
                parts.timeline.after(half * period_s / 2, partial(parts.plant.set_cut, link, half % 2 == 0))

    def slow_wake(self, link: str, seconds: float) -> None:
        """From its next wake on. Infinity is never."""
        with self._now() as parts:
            parts.plant.wake_s[link] = seconds

    def shut_port(self, link: str, node: str) -> None:
        """As an operator would."""
        with self._now() as parts:
            parts.plant.set_port(self._layout.port[Arc(link, node)], True)

    def open_port(self, link: str, node: str) -> None:
        with self._now() as parts:
            parts.plant.set_port(self._layout.port[Arc(link, node)], False)

    def foreign_traffic(self, link: str, node: str, mbps: float) -> None:
        """Load that ``node`` sends over the link, and that none of our rules counts."""
        with self._now() as parts:
            parts.traffic.foreign[Arc(link, node)] = mbps
            if not mbps:
                del parts.traffic.foreign[Arc(link, node)]
            parts.traffic.version += 1
