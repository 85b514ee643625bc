"""``odl-green sim``."""

import signal
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Annotated

import typer

from odl_green.cli.memory import seldom_collecting
from odl_green.cli.options import NetworkArgument, planning_options
from odl_green.cli.output import note, print_text, write_file
from odl_green.errors import InputError
from odl_green.model.network import Network
from odl_green.model.options import PlanOptions
from odl_green.sim.releases import RELEASES

_COMFORTABLE = 0.3


@planning_options(only=("demands", "scale", "capacity_mbps", "sdn_share", "sdn_selection", "seed"))
@seldom_collecting()
def command(
    network: NetworkArgument,
    options: PlanOptions,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On 127.0.0.1; 0 takes any free port.")] = 8181,
    write_config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a config for odl-green run.")
    ] = None,
    draft02: Annotated[bool, typer.Option("--draft02", help="Speak the older RESTCONF dialect.")] = False,
    release: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"Have the RESTCONF habits of this release: {', '.join(RELEASES)}."
        ),
    ] = None,
    durations: Annotated[bool, typer.Option(help="Whether switches give the age of their counters.")] = True,
) -> None:
    """Serve the embedded controller alone, with the network's demands as steady traffic."""
    from odl_green.sim.config import config_text
    from odl_green.sim.habits import Habits
    from odl_green.sim.legacy import CostsFromConfig
    from odl_green.sim.scene import least_peak, load_scene, scaled
    from odl_green.sim.server import serve
    from odl_green.sim.simulator import Simulator

    name = (release or Habits.release).lower()
    if name not in RELEASES:
        raise InputError(f"--release: {release!r} is none of {', '.join(RELEASES)}")
    if draft02 and release:
        raise InputError("give --draft02 or --release, not both: a release serves the dialects that it did")
    scene = load_scene(network, options, note)
    if (
        "scale" not in options.model_fields_set
        and not _plainly_fits(scene)
        and (peak := least_peak(scene, options)) > 1
    ):
        scene = scaled(scene, _COMFORTABLE / peak, "since they do not fit", note)
    simulator = Simulator(
        scene, habits=Habits(release=name, draft02=draft02, durations=durations, seed=options.seed)
    )
    simulator.discover_links()
    ends: SimpleQueue[int] = SimpleQueue()
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda received, frame: ends.put(received))
    with serve(simulator, port) as url:
        if write_config:
            write_file(write_config, config_text(simulator, url, write_config))
        size = f"{len(scene.nodes)} switches and {len(scene.links)} links"
        print_text(f"Serving {scene.name} ({size}) at {url}; log in as admin, with password admin.")
        if write_config:
            print_text(f"In another terminal: odl-green run --config {write_config}")
        costs = CostsFromConfig(write_config, simulator.set_ospf_costs, note)
        while ends.empty():
            with suppress(Empty):
                ends.put(ends.get(timeout=1))
            costs.follow()


def _plainly_fits(scene: Network) -> bool:
    """On shortest paths, which in a large network are found far sooner than the best spread."""
    from odl_green.model.problem import Problem
    from odl_green.planners.solve import solve
    from odl_green.sim.scene import without_routers

    network = without_routers(scene, lambda message: None)
    solution = solve(Problem(network, network.demands, PlanOptions(strategy="shortest")))
    return not solution.plan.unrouted and solution.evaluation.peak_utilization <= 1
