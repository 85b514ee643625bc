"""A user's network, made ready to be simulated."""

from dataclasses import replace

from odl_green.errors import InputError
from odl_green.formats.generators import gravity
from odl_green.formats.network import load_network
from odl_green.formats.notes import Note
from odl_green.model.network import Network, merged
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.papers.hsla.selection import with_sdn_share
from odl_green.planners.solve import solve
from odl_green.studies.inputs import check_scale, demands_at, load_traffic

MOST_SWITCHES = 1000


def load_scene(source: str, options: PlanOptions, note: Note) -> Network:
    """The demands are scaled and hold at all times."""
    network = load_network(source, capacity_mbps=options.capacity_mbps, seed=options.seed, note=note)
    if not network.links or len(network.nodes) > MOST_SWITCHES:
        raise InputError(f"{source}: the embedded controller needs a link, and at most {MOST_SWITCHES} nodes")
    network = load_traffic(network, options, note=note)
    demands = demands_at(network, None, note)
    if not demands:
        note("the network has no demands, so a gravity matrix is offered")
        demands = gravity(network, seed=options.seed)
    check_scale(demands, options.scale)
    if options.sdn_share is not None:
        network = with_sdn_share(network, options.sdn_share, options.sdn_selection, options.seed)
    return replace(network, demands=merged(demands, options.scale), periods={})


def without_routers(network: Network, note: Note) -> Network:
    if not all(node.sdn for node in network.nodes):
        note("legacy routers are simulated as OpenFlow switches, since nobody is here to change OSPF costs")
    return replace(network, nodes=tuple(replace(node, sdn=True) for node in network.nodes))


def least_peak(network: Network, options: PlanOptions) -> float:
    """The peak utilisation with every link awake and the load spread."""
    spreading = PlanOptions(strategy="load-balance", max_stretch=options.max_stretch, seed=options.seed)
    network = without_routers(network, lambda message: None)
    return solve(Problem(network, network.demands, spreading)).evaluation.peak_utilization


def scaled(network: Network, factor: float, why: str, note: Note) -> Network:
    note(f"the demands are scaled by {factor:.2g}, {why}; --scale sets another factor")
    return replace(network, demands=merged(network.demands, factor))
