"""Small fabrics, and routes over them. Node n is switch "s<n>", with its host 10.0.0.<n> on port 1."""

import itertools
from collections import Counter
from dataclasses import replace
from ipaddress import IPv4Network

import networkx as nx

from odl_green.forwarding.update import plan_update
from odl_green.model.fabric import Edge, Fabric, Port
from odl_green.model.network import Arc, Link, Network, Node
from odl_green.model.plan import Detour, Path, Route


def fabric_of(pairs, hosts=None, capacity=100.0):
    """Links are named "0-1", and a parallel one "0-1'"."""
    pairs = [tuple(sorted(pair[:2])) for pair in pairs]
    nodes = sorted({node for pair in pairs for node in pair})
    links, ports, seen, used = [], {}, Counter(), Counter()
    for a, b in pairs:
        link = Link(f"{a}-{b}" + "'" * seen[a, b], f"s{a}", f"s{b}", capacity)
        seen[a, b] += 1
        links.append(link)
        for arc in link.arcs:
            used[arc.src] += 1
            ports[arc] = 1 + used[arc.src]
    edges = tuple(
        Edge(Port(f"s{node}", 1), IPv4Network(f"10.0.0.{node}/32"))
        for node in (nodes if hosts is None else hosts)
    )
    return Fabric(Network("test", tuple(Node(f"s{node}") for node in nodes), tuple(links)), ports, edges)


def ring(size, **options):
    return fabric_of(nx.cycle_graph(size).edges, **options)


def without(fabric, *link_ids):
    links = tuple(link for link in fabric.network.links if link.id not in link_ids)
    return replace(fabric, network=replace(fabric.network, links=links))


def port_of(fabric, link_id):
    return Port(src := f"s{link_id.split('-')[0]}", fabric.ports[Arc(link_id, src)])


def path(*nodes, share=1.0):
    links = tuple(f"{min(hop)}-{max(hop)}" for hop in itertools.pairwise(nodes))
    return Path(tuple(f"s{node}" for node in nodes), links, share)


def route(mbps, *paths):
    return Route(paths[0].nodes[0], paths[0].nodes[-1], mbps, paths)


def random_path(network, src, dst, rng):
    """Depth first, so it wanders. None where there is no path."""
    nodes, links, seen = [src], [], {src}
    while nodes and nodes[-1] != dst:
        onward = [link for link in network.links_at[nodes[-1]] if link.other(nodes[-1]) not in seen]
        if onward:
            links.append(rng.choice(onward))
            nodes.append(links[-1].other(nodes[-1]))
            seen.add(nodes[-1])
        else:
            nodes.pop()
            del links[-1:]
    return Path(tuple(nodes), tuple(link.id for link in links)) if nodes else None


def random_routes(fabric, rng, mbps=0.0):
    """Some pairs get none, some one path and some two."""
    routes = []
    for src, dst in itertools.permutations(sorted({edge.port.switch for edge in fabric.edges}), 2):
        found = {random_path(fabric.network, src, dst, rng) for _ in range(rng.choice([0, 1, 1, 2]))} - {None}
        shares = [1.0] if len(found) == 1 else [0.25, 0.75]
        if found:
            paths = tuple(
                each._replace(share=share) for each, share in zip(sorted(found), shares, strict=True)
            )
            routes.append(Route(src, dst, mbps, paths))
    return tuple(routes)


def random_detours(fabric, rng):
    """One for most links, and for some of them one for each of a few destinations."""
    found = []
    for link in fabric.network.links:
        rest = without(fabric, link.id).network
        for arc in link.arcs:
            for dst in (None, *(edge.port.switch for edge in fabric.edges if rng.random() < 0.3)):
                way = random_path(rest, arc.src, dst or link.other(arc.src), rng)
                if way and way.links and rng.random() < 0.9:
                    found.append(Detour(arc, tuple(way.arcs()), dst))
    return tuple(found)


def atlas(most_nodes):
    """Every connected graph."""
    return [graph for graph in nx.graph_atlas_g() if 2 <= len(graph) <= most_nodes and nx.is_connected(graph)]


def random_fabric(rng, size, hosts=4):
    """Connected, and with parallel links now and then."""
    pairs = [(node, rng.randrange(node)) for node in range(1, size)]
    pairs += [rng.sample(range(size), 2) for _ in range(rng.randint(2, size))]
    return fabric_of(pairs, hosts=rng.sample(range(size), hosts))


def installed_for(intent, installed=None):
    update = plan_update(installed or {}, intent)
    assert update.refused is None
    return update.target


def writes_of(update):
    return [write for step in update.steps for write in step.writes]
