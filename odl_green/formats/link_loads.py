"""A series of link loads, from the interface counters at their ends."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from math import inf
from typing import NamedTuple

from odl_green.formats.counter_files import Meter, readings
from odl_green.formats.counter_rates import MeterHistory, add_readings, may_wrap_unseen, rates
from odl_green.formats.draft import Draft
from odl_green.formats.names import NodeNames
from odl_green.formats.network import Cabled
from odl_green.formats.notes import Note, fault
from odl_green.formats.polls import polls
from odl_green.formats.series import Text
from odl_green.model.network import Arc, Link
from odl_green.model.reading import ReadOptions
from odl_green.text import counted, listed

_NO_CABLE = re.compile(
    r"(lo|loopback|null|vlan|vl|irb|bvi|tunnel|tu|mgmt|mgmteth|management|ma|fxp|em|ae|po|port-channel|bond"
    r"|bundle-ether|be|lag)[-\s]?(\d.*)?|.*\.\d+|(.*:)?local",
    re.I,
)
"""Interfaces whose traffic is not the network's, or is counted on another interface as well."""


class Loads(NamedTuple):
    """One poll, in Mbit/s. What no counter measures is left out."""

    links: dict[Arc, float]
    entering: dict[str, float]
    """What each node's edge ports receive."""
    leaving: dict[str, float]


def load_link_loads(
    source: str, files: Iterable[Text], cabled: Cabled, reading: ReadOptions, note: Note
) -> dict[datetime, Loads]:
    """By time in UTC, in order."""
    network = cabled.network
    names = NodeNames(network.node_by_id, network.labels, reading.nodes_by)
    traces: dict[Meter, MeterHistory] = {}
    for name, text in files:
        draft = Draft(name, note, reading=reading)
        add_readings(traces, draft, readings(draft, text, names))
    if strangers := dict.fromkeys(meter.node for meter in traces if meter.node not in network.node_by_id):
        if len(strangers) == len({meter.node for meter in traces}):
            raise fault(source, None, names.complaint(next(iter(strangers))))
        note(f"ignored the counters of devices that are not in the network: {listed(strangers)}")
    wired = _wired([meter for meter in traces if meter.node not in strangers], cabled, names, note)
    if not any(wired.values()):
        raise fault(
            source,
            None,
            "holds link loads, which are no traffic matrix, and none can be estimated: no interface is "
            "known to be on a link; give the network's links port_a and port_b, or add a column peer here",
        )
    series = _by_poll(_rates(traces, wired, note), note)
    if not series:
        raise fault(source, None, "holds no rate: a counter needs two readings")
    return {time: _loads(mbps, wired) for time, mbps in series.items()}


def _wired(meters: list[Meter], cabled: Cabled, names: NodeNames, note: Note) -> dict[Meter, list[Link]]:
    """The links that each meter is on: none for an edge port, and several where only the peer is known."""
    network = cabled.network
    short: dict[tuple[str, str], set[str]] = defaultdict(set)
    for (node, port), link in cabled.ports.items():
        short[node, _short(node, port)].add(link)

    cables = {(meter.node, meter.peer) for meter in meters if not _NO_CABLE.fullmatch(meter.interface)}

    def links(meter: Meter) -> list[Link] | None:
        node, interface = meter.node, meter.interface
        exact = cabled.ports.get((node, interface))
        ids = {exact} if exact else short.get((node, _short(node, interface)), {interface})
        if found := [link for link in network.links_at[node] if link.id in ids]:
            return found
        # An aggregate counts only where its members do not.
        if _NO_CABLE.fullmatch(interface) and (not meter.peer or (node, meter.peer) in cables):
            return None
        # Where nodes are numbered, a port's number is no neighbour's name.
        hinted = "" if interface.isdigit() else re.sub(r"(?i)^to[-_ ]", "", interface)
        peer = names.find(meter.peer or hinted)
        return [link for link in network.links_at[node] if link.other(node) == peer]

    found = {meter: links(meter) for meter in meters}
    wired = {meter: each for meter, each in found.items() if each is not None}
    if any(wired.values()):
        for kind, what in ([], "taken as edge ports, being on no link"), (None, "ignored, being no cables"):
            if ports := dict.fromkeys(f"{m.node} {m.interface or m.peer}" for m in found if found[m] == kind):
                note(f"{counted(len(ports), 'interface')} {what}: {listed(ports)}")
    return wired


def _short(node: str, port: str) -> str:
    """The same for Gi0/1 and GigabitEthernet0/1, and for 2 and openflow:1:2."""
    return re.sub(r"^([a-z]{2})[a-z]* ?", r"\1", port.removeprefix(f"{node}:").lower())


def _rates(
    traces: Mapping[Meter, MeterHistory], wired: Mapping[Meter, list[Link]], note: Note
) -> dict[Meter, dict[datetime, float]]:
    found, wraps, resets, unsure = {}, 0, 0, 0
    for meter, links in wired.items():
        line_mbps = max((link.capacity_mbps for link in links), default=inf)
        found[meter], wrapped, reset = rates(meter, traces[meter], line_mbps)
        wraps, resets = wraps + wrapped, resets + reset
        unsure += bool(links) and may_wrap_unseen(traces[meter], line_mbps)
    if wraps or resets:
        note(f"the counters show {counted(wraps, 'wrap')} and {counted(resets, 'reset')}")
    if unsure:
        note(
            f"{counted(unsure, 'counter')} of perhaps 32 bits could wrap unseen between two polls, "
            "which would hide traffic; ifHCInOctets and ifHCOutOctets cannot"
        )
    return {meter: mbps for meter, mbps in found.items() if mbps}


def _by_poll(
    rates: Mapping[Meter, Mapping[datetime, float]], note: Note
) -> dict[datetime, dict[Meter, float]]:
    """A meter that misses a poll keeps its last rate, or at the start takes its first."""
    at: dict[datetime, dict[Meter, float]] = defaultdict(dict)
    for meter, trace in rates.items():
        for time, mbps in trace.items():
            at[time][meter] = mbps
    last = {meter: trace[min(trace)] for meter, trace in rates.items()}
    series, missed = {}, 0
    for times in polls({time: each.keys() for time, each in at.items()}, note):
        fresh = {meter: mbps for time in times for meter, mbps in at[time].items()}
        missed += len(last) - len(fresh)
        last = series[times[0]] = last | fresh
    if missed:
        note(f"no rate for {missed:,} of {len(last) * len(series):,} readings: kept the interface's last one")
    return series


def _loads(rates: Mapping[Meter, float], wired: Mapping[Meter, list[Link]]) -> Loads:
    """Where both ends measure a direction, the higher one holds."""
    by_end: dict[tuple[Arc, str], float] = defaultdict(float)
    loads = Loads({}, {}, {})
    for meter, mbps in rates.items():
        node = meter.node
        for link in wired[meter]:
            by_end[Arc(link.id, node if meter.way == "out" else link.other(node)), node] += mbps / len(
                wired[meter]
            )
        if not wired[meter]:
            edge = loads.entering if meter.way == "in" else loads.leaving
            edge[node] = edge.get(node, 0.0) + mbps
    for (arc, _), mbps in by_end.items():
        loads.links[arc] = max(mbps, loads.links.get(arc, 0.0))
    return loads
