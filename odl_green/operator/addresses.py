"""Learning the addresses behind edge ports: from a host tracker, and from counters while the hosts talk.

RESTCONF shows no packets. So rules divide each port's source addresses into prefixes, and a prefix that
counts a packet is divided further, until it is one address.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from odl_green.forwarding.rules import ARP, IPV4
from odl_green.model.clock import Clock
from odl_green.model.fabric import Address, Port
from odl_green.odl.counting import (
    COUNTING_COOKIE,
    EVERYWHERE,
    Counter,
    Tap,
    add_counters,
    remove_counters,
    that_counted,
)
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError
from odl_green.odl.flows import ETH_TYPE, IN_PORT, Bits, Flow, read_flows
from odl_green.odl.hosts import tracked_hosts
from odl_green.odl.restconf import Restconf

FIRST_HOST = IPv4Address("10.0.0.1")
"""Mininet numbers its hosts from here."""
MOST_RULES = 2000
"""On one switch. Behind a router there is no end to the addresses."""
_STEP_BITS = 4
_PAUSE_S = 0.6
_QUIET_S = 3.0
"""Once every port has an address, how long to wait for a second host behind one."""
_LAST_PRIORITY = 0xFFFF


class Learned(NamedTuple):
    addresses: Mapping[Port, Sequence[Address]] = {}
    unfinished: Mapping[Port, Sequence[IPv4Network]] = {}
    """Prefixes that a packet came from, but whose sender was not found."""
    failures: Mapping[str, str] = {}
    """Why a switch could not be listened to."""


def learn_addresses(restconf: Restconf, ports: Collection[Port], clock: Clock, listen_s: float) -> Learned:
    """Listens until every port has an address, or for ``listen_s``. Its rules go however it ends."""
    tracked = {
        address: at & set(ports) for address, at in tracked_hosts(restconf).items() if _is_hosts(address)
    }
    silent = defaultdict(list)
    for port in sorted(set(ports).difference(*tracked.values())) if listen_s else ():
        silent[port.switch].append(port.number)
    deadline = Deadline(clock, listen_s)
    listeners = [_Listener(restconf, switch, numbers, deadline) for switch, numbers in silent.items()]
    failures: dict[str, str] = {}
    try:
        _listen(restconf, listeners, clock, deadline, failures)
    finally:
        for listener, error in restconf.each(_Listener.clear, listeners).items():
            if error and listener.switch not in failures:
                failures[listener.switch] = f"its counting rules stay until they expire: {error}"
    heard = [(Port(each.switch, c.tap.port), c) for each in listeners for c in each.heard]
    return Learned(_by_port(tracked, heard), _unfinished(heard), failures)


def _listen(
    restconf: Restconf,
    listeners: list["_Listener"],
    clock: Clock,
    deadline: Deadline,
    failures: dict[str, str],
) -> None:
    likely, quiet = {_block(FIRST_HOST)}, Deadline(clock, _QUIET_S)
    while listeners and not deadline.passed:
        for listener, news in restconf.each(lambda each: each.step(likely), listeners).items():
            if isinstance(news, ControllerError):
                failures[listener.switch] = str(news)
            elif news:
                quiet = Deadline(clock, _QUIET_S)
        listeners = [each for each in listeners if each.switch not in failures]
        if quiet.passed and all(each.satisfied for each in listeners):
            return
        likely.update(_block(c.source.network_address) for each in listeners for c in each.hosts)
        deadline.sleep(_PAUSE_S)


class _Listener:
    """One switch's counting rules. The prefixes of a tap never overlap, and leave out only what was found."""

    def __init__(self, restconf: Restconf, switch: str, ports: list[int], deadline: Deadline) -> None:
        self._restconf, self._ports, self._deadline = restconf, ports, deadline
        self.switch = switch
        self.heard: set[Counter] = set()
        self._taps: list[Tap] | None = None
        self._placed: set[Counter] = set()

    @property
    def hosts(self) -> list[Counter]:
        return [each for each in self.heard if _is_one_host(each.source)]

    @property
    def satisfied(self) -> bool:
        return {tap.port for tap in self._taps or ()} <= {each.tap.port for each in self.hosts}

    def step(self, likely: Collection[IPv4Network]) -> bool:
        """Whether anything new was heard."""
        flows = read_flows(self._restconf, self.switch, self._restconf.cluster.deadline())
        if self._taps is None:
            self._taps = [
                t for port in self._ports for kind in (ARP, IPV4) if (t := find_tap(flows, port, kind))
            ]
            self._replace([], [Counter(tap, EVERYWHERE) for tap in self._taps])
            return False
        hit = that_counted(self._placed - self.heard, flows)
        self.heard.update(hit)
        old: list[Counter] = []
        new: list[Counter] = []
        for counter in sorted(hit, key=lambda each: (each.tap.eth_type != ARP, each.tap.port, each.source)):
            parts = [Counter(counter.tap, part) for part in divide(counter.source, likely)]
            if len(self._placed) + len(new) + len(parts) <= MOST_RULES:
                old.append(counter)
                new += parts
        self._replace(old, new)
        return bool(hit)

    def _replace(self, old: list[Counter], new: list[Counter]) -> None:
        """A rule is noted before it is sent, so that it is cleared whether or not the answer comes."""
        remove_counters(self._restconf, self.switch, old)
        self._placed = self._placed.difference(old).union(new)
        add_counters(self._restconf, self.switch, new, self._deadline)

    def clear(self) -> None:
        remove_counters(self._restconf, self.switch, self._placed)


def find_tap(flows: Iterable[Flow], port: int, eth_type: int) -> Tap | None:
    """Just above the rule that would take all of these packets, with its instructions; else at the bottom.

    Rules of a higher priority keep their packets. None where another rule has the priority that is needed.
    """
    packets = Flow(0, 0, 0, {IN_PORT: Bits(port), ETH_TYPE: Bits(eth_type)})
    met = [
        each
        for each in flows
        if each.table == 0 and each.cookie != COUNTING_COOKIE and each.overlaps(packets)
    ]
    taker = max((each for each in met if each.covers(packets)), key=lambda each: each.priority, default=None)
    priority = taker.priority + 1 if taker else 0
    tied = (each for each in met if each is not taker and priority - 1 <= each.priority <= priority)
    if priority > _LAST_PRIORITY or any(tied):
        return None
    return Tap(port, eth_type, priority, taker.instructions if taker else None)


def divide(prefix: IPv4Network, likely: Collection[IPv4Network]) -> list[IPv4Network]:
    """Into 16. Hosts have neighbouring addresses, so a likely block goes straight to single addresses."""
    if prefix.prefixlen == prefix.max_prefixlen:
        return []
    if block := max((each for each in likely if each.subnet_of(prefix)), default=None):
        return [*prefix.address_exclude(block), *block.subnets(_STEP_BITS)]
    return list(prefix.subnets(min(_STEP_BITS, prefix.max_prefixlen - prefix.prefixlen)))


def _block(address: IPv4Address) -> IPv4Network:
    return IPv4Network(address).supernet(_STEP_BITS)


def _is_hosts(address: Address) -> bool:
    """A host that has no address yet sends from 0.0.0.0, or from a link-local one."""
    unusable = address.is_unspecified, address.is_link_local, address.is_multicast, address.is_loopback
    return not any(unusable) and not address.is_reserved


def _is_one_host(prefix: IPv4Network) -> bool:
    return prefix.num_addresses == 1 and _is_hosts(prefix.network_address)


def _by_port(
    tracked: Mapping[Address, set[Port]], heard: Sequence[tuple[Port, Counter]]
) -> dict[Port, list[Address]]:
    """An address that shows at two ports belongs to neither, unless ARP tells the host from a router."""
    places: dict[Address, set[Port]] = {}
    for eth_type in (IPV4, ARP):
        found = defaultdict(set)
        for port, (tap, source) in heard:
            if tap.eth_type == eth_type and _is_one_host(source):
                found[source.network_address].add(port)
        places.update(found.items())
    places |= {address: ports for address, ports in tracked.items() if ports}
    behind = defaultdict(list)
    for address in sorted(places, key=lambda each: (each.version, int(each))):
        if len(places[address]) == 1:
            behind[min(places[address])].append(address)
    return dict(behind)


def _unfinished(heard: Sequence[tuple[Port, Counter]]) -> dict[Port, list[IPv4Network]]:
    sources = defaultdict(set)
    for port, counter in heard:
        sources[port].add(counter.source)
    return {port: left for port, prefixes in sources.items() if (left := list(_innermost(prefixes)))}


def _innermost(prefixes: Collection[IPv4Network]) -> Iterator[IPv4Network]:
    """In order, a prefix is followed by those that it holds."""
    ordered = sorted(prefixes)
    for prefix, following in zip(ordered, [*ordered[1:], None], strict=True):
        if prefix.num_addresses > 1 and not (following and following.subnet_of(prefix)):
            yield prefix
