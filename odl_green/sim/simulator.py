"""An OpenDaylight controller with its switches and their traffic, all in this process."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from odl_green.forwarding.rules import CONTROLLER, IPV4, LLDP, Match, Output, Rule, RuleKey, Tables
from odl_green.forwarding.walker import Trace
from odl_green.model.clock import Clock, SystemClock
from odl_green.model.network import Arc, Demand, Network
from odl_green.sim.audit import Change, Verdict, Violation, judge
from odl_green.sim.entries import as_sent
from odl_green.sim.faults import Faults
from odl_green.sim.habits import Habits
from odl_green.sim.layout import Layout
from odl_green.sim.parts import Parts
from odl_green.sim.restconf.messages import Reply, Request
from odl_green.sim.traffic import Stream
from odl_green.sim.transport import Transport

_THEIR_LLDP_RULE = Rule(RuleKey(0, 1, Match(LLDP)), (Output(CONTROLLER),))


class Simulator:
    """Nodes and links go by the network's own ids. Nodes that are not SDN are OSPF routers.

    At first the network's demands are offered.

    ``hosts`` are the nodes that have one; by default, all. With ``audit``, every pair's packets are walked
    after each single write, and requests are kept.
    """

    def __init__(
        self,
        network: Network,
        *,
        clock: Clock | None = None,
        habits: Habits | None = None,
        hosts: Collection[str] | None = None,
        audit: bool = False,
    ) -> None:
        self.clock = clock or SystemClock()
        self.habits = habits or Habits()
        self.layout = Layout(network, hosts)
        self.urls = [f"http://member-{number}.invalid:8181" for number in range(self.habits.members)]
        """The members, as ``transport`` knows them."""
        self.requests: list[Request] = []
        self._parts = Parts(self.layout, self.habits, self.clock, audit)
        self.faults = Faults(self._parts)
        self._routers = self._parts.traffic.pipelines.routers
        self._routers.on_change = self._parts.traffic.switch_changed
        for router in self._routers.names:
            self.faults.disconnect(self.layout.node[router])
        self.offer(demand for demand in network.demands if demand.period is None)

    def transport(self) -> Transport:
        return Transport(self.handle, self.urls, self.clock)

    def handle(self, request: Request, member: int = 0) -> Reply:
        with self._parts.now() as parts:
            if parts.audit.enabled:
                self.requests.append(request)
            return parts.api.handle(request, member, parts.timeline.now)

    def config(self, url: str | None = None) -> dict[str, Any]:
        """What the daemon's config must say of the controller and the hosts."""
        login = {"username": self.habits.username, "password": self.habits.password}
        name = self._routers.port_name
        edges = [{"port": name(edge.port), "prefix": str(edge.prefix)} for edge in self.layout.host.values()]
        return {"controller": {"url": url or self.urls, **login}, "edges": edges, **self._routers.config()}

    def set_ospf_costs(self, costs: Mapping[str, int]) -> None:
        """What an operator does on the devices. Ports are named as in the daemon's config."""
        with self._parts.now():
            self._routers.set_costs(costs)

    def discover_links(self) -> None:
        """As where somebody has already given every switch a rule that sends LLDP to the controller."""
        with self._parts.now() as parts:
            for switch in parts.cluster.connected:
                parts.channel.place(switch, as_sent(_THEIR_LLDP_RULE, cookie=1))
            parts.topology.send_lldp()

    def offer(self, demands: Iterable[Demand]) -> None:
        """In place of all that was offered before."""
        with self._parts.now() as parts:
            parts.traffic.offer(demands)

    def after(self, seconds: float, event: Callable[[], object]) -> None:
        with self._parts.now() as parts:
            parts.timeline.after(seconds, event)

    def power(self, node: str, on: bool) -> None:
        """What a chassis hook does. Unlike a power failure, it is audited."""
        with self._parts.now() as parts:
            change = Change(parts.timeline.now, node, "power on" if on else "power off")
            with parts.audit.watching(change):
                parts.plant.set_power(self.layout.switch[node], on)
            parts.cluster.review()

    def asleep(self) -> set[str]:
        """The links with an end that is configured down, by anyone."""
        with self._parts.now() as parts:
            return {arc.link for arc, port in self.layout.port.items() if parts.plant.port(port).admin_down}

    def dark(self) -> set[str]:
        """The links without carrier, for any reason."""
        with self._parts.now() as parts:
            return {arc.link for arc, port in self.layout.port.items() if not parts.plant.port(port).carrier}

    def tables(self) -> Tables:
        """What the switches hold now, whoever put it there."""
        with self._parts.now() as parts:
            return {name: switch.tables() for name, switch in parts.plant.switches.items()}

    def trace(self, src: str, dst: str, eth_type: int = IPV4) -> list[Trace]:
        with self._parts.now() as parts:
            return parts.traffic.trace(Stream(src, dst, eth_type))

    def utilization(self) -> dict[Arc, float]:
        """What is offered to each direction, over its capacity. Unlike a verdict, it walks no idle pair."""
        with self._parts.now() as parts:
            parts.traffic.refresh()
            return {arc: parts.traffic.load(arc) / self.layout.capacity_mbps(arc) for arc in self.layout.port}

    def verdict(self) -> Verdict:
        with self._parts.now() as parts:
            return judge(parts.traffic)

    @property
    def changes(self) -> list[Change]:
        with self._parts.now() as parts:
            return parts.audit.changes

    @property
    def violations(self) -> list[Violation]:
        with self._parts.now() as parts:
            return parts.audit.violations
