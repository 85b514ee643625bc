"""Links that count as failed although no port says so. Only the network as a whole can tell."""

from collections.abc import Collection, Iterable, Mapping

import networkx as nx

from odl_green.control.track import Track, Verdict
from odl_green.control.wires import LinkState, Wire

LOST_AFTER_S = 30.0
"""A lone link that stays undiscovered for this long, with its ports up, has failed silently."""
_UNUSABLE = (LinkState.FAILED, LinkState.OPERATOR_DOWN)


def stranded(
    tracks: Mapping[str, Track], verdicts: Mapping[str, Verdict], present: Collection[str]
) -> dict[str, Verdict]:
    """The links among missing switches to which no link leads, as when a whole site loses power."""
    lit = {link: tracks[link].wire for link, (state, _) in verdicts.items() if state == LinkState.AWAKE}
    if all(wire.a.switch in present for wire in lit.values()):
        return {}
    dark = {switch for part in _parts(lit.values()) if part.isdisjoint(present) for switch in part}
    verdict = LinkState.FAILED, "both of its switches are gone"
    return {link: verdict for link, wire in lit.items() if wire.a.switch in dark}


def excluded(
    tracks: Mapping[str, Track],
    verdicts: Mapping[str, Verdict],
    present: Collection[str],
    edge_switches: set[str],
    now: float,
) -> dict[str, Verdict]:
    """Flapping and long-silent links, unless doing without one would cut edges apart.

    They may still forward, and a doubtful path is better than none.
    """

    def edge_parts(links: Iterable[str]) -> int:
        parts = _parts((tracks[link].wire for link in links), edge_switches)
        return sum(1 for part in parts if part & edge_switches)

    flapping = [link for link, track in tracks.items() if track.working and now < track.held_until]
    unseen = {
        link: track
        for link, track in tracks.items()
        if track.unseen_since is not None and verdicts[link][0] == LinkState.AWAKE
    }
    silent = _silent(unseen, len(tracks), present, edge_switches, now)
    suspects = dict.fromkeys(flapping, "it keeps flapping, so it is held out")
    suspects |= dict.fromkeys(silent, f"no LLDP has crossed it for over {LOST_AFTER_S:g} s")
    usable = {link for link, (state, _) in verdicts.items() if state not in _UNUSABLE}
    parts = edge_parts(usable) if suspects else 0
    failed: dict[str, Verdict] = {}
    for link, reason in suspects.items():
        if edge_parts(usable - {link}) == parts:
            usable.discard(link)
            failed[link] = LinkState.FAILED, reason
            tracks[link].lost = link in silent
    return failed


def _silent(
    unseen: Mapping[str, Track], total: int, present: Collection[str], edge_switches: set[str], now: float
) -> list[str]:
    """Long-unseen links, if they are few enough to be a fault of the network and not of the view."""
    ends = [{port.switch for port in track.wire.ends} for track in unseen.values()]
    if missing := set().union(*ends) - set(present):
        few = len(missing) == 1 and not missing & edge_switches and all(missing <= pair for pair in ends)
    else:
        few = len(unseen) <= max(1, total // 10)
    return [
        link
        for link, track in unseen.items()
        if track.lost or (few and track.unseen_since is not None and now - track.unseen_since > LOST_AFTER_S)
    ]


def _parts(wires: Iterable[Wire], switches: Iterable[str] = ()) -> Iterable[set[str]]:
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(switches)
    graph.add_edges_from((wire.a.switch, wire.b.switch) for wire in wires)
    return nx.connected_components(graph)
