"""``odl-green demo``."""

import sys
from typing import Annotated

import typer

from odl_green.cli.memory import seldom_collecting
from odl_green.cli.options import JsonFlag, NetworkArgument, planning_options
from odl_green.cli.output import note, print_json, print_text
from odl_green.model.options import PlanOptions

_OPTIONS = (
    "strategy", "demands", "scale", "capacity_mbps", "max_utilization", "max_stretch", "max_paths",
    "protection", "power_profile", "time_limit", "seed",
)  # fmt: skip


@planning_options(only=_OPTIONS, defaults={"max_utilization": 0.55})
@seldom_collecting()
def command(
    options: PlanOptions,
    network: NetworkArgument = "sndlib/geant",
    cycles: Annotated[int | None, typer.Option(min=1, help="Stop after this many. Default: a day's.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Watch the daemon save energy through a day's traffic, on the embedded controller (default: GÉANT)."""
    from odl_green.daemon.log import decision_log
    from odl_green.formats.power import load_power_profile
    from odl_green.planners.registry import check_strategy
    from odl_green.sim.demo import BUSIEST_SHARE_OF_CAP, CYCLES_PER_DAY, Demo
    from odl_green.sim.scene import least_peak, load_scene, scaled, without_routers

    check_strategy(options.strategy)
    load_power_profile(options.power_profile)
    scene = without_routers(load_scene(network, options, note), note)
    if "scale" not in options.model_fields_set and (peak := least_peak(scene, options)):
        factor = BUSIEST_SHARE_OF_CAP * options.max_utilization / peak
        scene = scaled(scene, factor, "so that the busiest hour needs most of the network", note)
    demo = Demo(scene, options)
    if as_json:
        print_json(demo.run(cycles or CYCLES_PER_DAY, decision_log(sys.stdout, as_json=True)).summary())
        return
    size = f"{len(scene.nodes)} switches and {len(scene.links)} links"
    print_text(f"A day on {scene.name} ({size}), twenty minutes to a cycle.", "")
    log = decision_log(sys.stdout, as_json=False)
    print_text("", *demo.run(cycles or CYCLES_PER_DAY, lambda entry: log(demo.named(entry))).lines())
