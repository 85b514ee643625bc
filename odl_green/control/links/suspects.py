"""Links that count as failed although no port says so. Only the network as a whole can tell."""

from collections.abc import Collection, Iterable, Mapping

import networkx as nx

from odl_green.control.links.track import Track, Verdict
from odl_green.control.links.wires import LinkState, Wire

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


def newly_lost(
    tracks: Mapping[str, Track],
    verdicts: Mapping[str, Verdict],
    present: Collection[str],
    in_use: Collection[str],
    now: float,
) -> list[str]:
    """Long-unseen links, if they are few enough to be a fault of the network and not of the view.

    ``in_use`` are the switches that must not be given up: those with edges, and those that pass traffic.
    """
    unseen = {
        link: track.unseen_since
        for link, track in tracks.items()
        if track.unseen_since is not None and not track.lost and verdicts[link][0] == LinkState.AWAKE
    }
    ends = [set(tracks[link].wire.switches) for link in unseen]
    if missing := set().union(*ends) - set(present):
        few = len(missing) == 1 and missing.isdisjoint(in_use) and all(missing <= pair for pair in ends)
    else:
        few = len(unseen) <= max(1, len(tracks) // 10)
    return [link for link, since in unseen.items() if few and now - since > LOST_AFTER_S]


def excluded(
    tracks: Mapping[str, Track],
    verdicts: Mapping[str, Verdict],
    stopped: Collection[str],
    edge_switches: set[str],
    now: float,
) -> dict[str, Verdict]:
    """The suspect links, unless doing without one would cut edges apart.

    They may still forward, and a doubtful path is better than none. So a stopped switch with an edge keeps
    one link, over which its own traffic may pass and no other can.
    """

    def edge_parts(links: Iterable[str]) -> int:
        parts = _parts((tracks[link].wire for link in links), edge_switches)
        return sum(1 for part in parts if part & edge_switches)

    usable = {link for link, (state, _) in verdicts.items() if state not in _UNUSABLE}
    suspects = {link: why for link in usable if (why := _suspicion(tracks[link], stopped, now))}
    awake = {link for link in usable if verdicts[link][0] == LinkState.AWAKE}
    failed: dict[str, Verdict] = {}
    # The link that is judged last is the one that is kept, so the worst go first.
    for link in sorted(suspects, key=lambda link: _rank(tracks[link], verdicts[link][0])):
        # One that may well be working is not given up for links that have yet to wake.
        harmful = tracks[link].lossy_until is not None or not set(stopped).isdisjoint(
            tracks[link].wire.switches
        )
        others = usable if harmful else awake
        if edge_parts(others - {link}) == edge_parts(others):
            usable.discard(link)
            awake.discard(link)
            failed[link] = LinkState.FAILED, suspects[link]
    return failed


def _suspicion(track: Track, stopped: Collection[str], now: float) -> str | None:
    for switch in track.wire.switches:
        if switch in stopped:
            return f"{switch} has stopped forwarding"
    if track.lossy_until is not None:
        return "it loses packets, so it is held out"
    if track.pardoned:
        return None
    if track.working and now < track.held_until:
        return "it keeps flapping, so it is held out"
    if track.lost and track.unseen_since is not None:
        return f"no LLDP has crossed it for over {LOST_AFTER_S:g} s"
    return None


def _rank(track: Track, state: LinkState) -> tuple[bool, bool, bool, str]:
    return state == LinkState.AWAKE, track.lossy_until is None, not track.suspect, track.wire.id


def _parts(wires: Iterable[Wire], switches: Iterable[str] = ()) -> Iterable[set[str]]:
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(switches)
    graph.add_edges_from(wire.switches for wire in wires)
    return nx.connected_components(graph)
