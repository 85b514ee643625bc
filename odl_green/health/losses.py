"""Each cause of lost traffic as a value. ``str`` words it; one that is not ``certain`` is only a warning."""

from dataclasses import dataclass

from odl_green.model.fabric import Port
from odl_green.odl.flows import ETH_TYPE, Bits, Flow
from odl_green.text import listed, safe


@dataclass(frozen=True)
class ForeignRule:
    """Someone else's rule that outranks one of ours."""

    switch: str
    flow: Flow
    certain: bool
    check = "other rules"
    remedy = "remove it or lower its priority, and stop the application that wrote it"

    def __str__(self) -> str:
        flow = self.flow
        fields = " ".join(_field(name, value) for name, value in sorted(flow.match.items()))
        effect = "takes their packets" if self.certain else "may take some of their packets"
        return (
            f"a foreign rule on {self.switch} outranks ours and {effect}: table {flow.table}, "
            f"priority {flow.priority}, cookie {flow.cookie:#x}, matching {safe(fields) or 'everything'}"
        )


def _field(name: str, value: object) -> str:
    if not isinstance(value, Bits):
        return f"{name}={value}"
    return f"{name}={value.value:#x}" if name == ETH_TYPE or value.mask != -1 else f"{name}={value.value}"


@dataclass(frozen=True)
class UnlistedPorts:
    ports: tuple[Port, ...]
    certain = True
    check = "unlisted hosts"
    remedy = "list it under edges, or shut the port; odl-green init --discover finds its address"

    def __str__(self) -> str:
        return f"an unlisted host is sending, and its traffic is dropped, at {listed(self.ports)}"


@dataclass(frozen=True)
class UnlistedAddresses:
    ports: tuple[Port, ...]
    certain = True
    check = "unlisted hosts"
    remedy = "add its address under edges, or a prefix with a next_hop that leads to it"

    def __str__(self) -> str:
        return f"the hosts at {listed(self.ports)} talk to an unlisted host, and those packets are dropped"


@dataclass(frozen=True)
class NarrowLinks:
    links: tuple[tuple[Port, Port], ...]
    edge_mtu: int
    needed_mtu: int
    certain = True
    check = "link MTU"

    def __str__(self) -> str:
        names = listed((f"{a}-{b}" for a, b in self.links), 3)
        return f"labelled full-size packets need an MTU of {self.needed_mtu}, and are lost on {names}"

    @property
    def remedy(self) -> str:
        lower = self.edge_mtu - (self.needed_mtu - self.edge_mtu)
        return (
            f"raise the MTU at both ends, as in: ip link set INTERFACE mtu {self.needed_mtu}; or lower the "
            f"hosts' MTU to {lower}, and set edge_mtu to that"
        )


@dataclass(frozen=True)
class OldOpenFlow:
    switch: str
    certain = True
    check = "OpenFlow"
    remedy = "turn on OpenFlow 1.3, as in: ovs-vsctl set bridge BRIDGE protocols=OpenFlow13"

    def __str__(self) -> str:
        return f"{self.switch} speaks only OpenFlow 1.0, which has no MPLS labels and no groups"


Loss = ForeignRule | UnlistedPorts | UnlistedAddresses | NarrowLinks | OldOpenFlow


def with_remedy(loss: Loss) -> str:
    return f"{loss}; {loss.remedy}"
