"""What a cycle costs on a large Jellyfish, once its idle links are asleep."""

import resource
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from odl_green.formats.generators import gravity, jellyfish
from tests.scenarios.rig import Rig

QUIET_CYCLES = 5


def measure(folder: Path, switches: int, edges: int, seed: int = 0) -> Iterator[tuple[str, object]]:
    """Times are CPU seconds, with the embedded controller's share left out unless it is named."""
    network = jellyfish(switches, seed=seed)
    hosts = list(network.node_by_id)[:edges]
    rig = Rig(folder, network, hosts, gravity(network, among=hosts, seed=seed), audit=False)
    in_controller = [0.0]

    def pause(request):
        in_controller[0] -= time.process_time()

    def resume(request, response):
        in_controller[0] += time.process_time()
        return response

    def daemon_s() -> float:
        return time.process_time() - in_controller[0]

    rig.main.tap.before, rig.main.tap.after = pause, resume
    yield "Switches, edge switches, links", f"{switches}, {len(hosts)}, {len(network.links)}"
    start = daemon_s()
    rig.until(lambda: rig.main.records and any(c.action == "program" for c in rig.main.last.changes))
    yield "First plan, planned and installed, s", round(daemon_s() - start, 1)
    start = daemon_s()
    rig.until(lambda: rig.main.last.links_asleep and rig.is_quiet(), 300)
    yield "From then until links sleep, s", round(daemon_s() - start, 1)
    yield "Links asleep", len(rig.sim.asleep())
    yield "Rules", sum(len(tables.rules) for tables in rig.sim.tables().values())

    rig.run(9)
    own, whole, records = [], [], []
    for _ in range(QUIET_CYCLES):
        start, start_whole = daemon_s(), time.process_time()
        records.append(rig.cycle())
        own.append(daemon_s() - start)
        whole.append(time.process_time() - start_whole)
    yield "Quiet cycle, median, s", round(median(own), 2)
    yield "Quiet cycle, longest, s", round(max(own), 2)
    yield "Quiet cycle with the controller, median, s", round(median(whole), 2)
    yield "Requests in a quiet cycle", max(record.requests for record in records)
    yield "Writes in quiet cycles", sum(record.writes for record in records)
    yield "Pairs that lose packets", len(rig.sim.verdict().lost)
    yield "Peak RSS with the controller, MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    rig.kill()
