"""The real daemon, over HTTP, against the embedded controller, through one day's traffic."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import permutations
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

from odl_green.config.schema import Config
from odl_green.control.defaults import DEFAULT_WAKE_UTILIZATION
from odl_green.control.links.wires import Wire
from odl_green.daemon import service
from odl_green.daemon.daemon import Log
from odl_green.daemon.report import CycleReport
from odl_green.model.clock import ManualClock
from odl_green.model.network import Network, merged
from odl_green.model.options import PlanOptions
from odl_green.sim.config import link_settings
from odl_green.sim.habits import Habits
from odl_green.sim.server import serve
from odl_green.sim.simulator import Simulator

CYCLES_PER_DAY = 72
INTERVAL_S = 6.0
"""On the daemon's clock, where it stands for twenty minutes of the day."""
HOLD_CYCLES = 6
HEADROOM = 0.25
"""Between the utilisation cap and the wake threshold. It is wide because the day goes by so fast."""
START_HOUR, QUIETEST_HOUR = 1, 2
NIGHT_SHARE = 0.2
BUSIEST_SHARE_OF_CAP = 1.2


def share_of_peak(hour: float) -> float:
    return NIGHT_SHARE + (1 - NIGHT_SHARE) * math.sin(math.pi * (hour - QUIETEST_HOUR) / 24) ** 2


@dataclass
class Day:
    """What the daemon reported, and what the packets met."""

    records: list[CycleReport] = field(default_factory=list)
    peak_utilization: float = 0.0
    cycles_with_loss: int = 0
    """From the first cycle at which every pair had a route."""

    def summary(self) -> dict[str, Any]:
        records = self.records
        actions = [change.action for record in records for change in record.changes]
        seen = [record for record in records if record.links] or records
        return {
            "event": "summary",
            "cycles": len(records),
            "links_total": records[-1].links_total,
            "links_asleep": max(record.links_asleep for record in records),
            "links_asleep_mean": round(fmean(record.links_asleep for record in records), 2),
            "sleeps": actions.count("sleep"),
            "wakes": actions.count("wake"),
            "power_w": round(fmean(record.power_w for record in seen), 2),
            "power_all_on_w": round(fmean(record.power_all_on_w for record in seen), 2),
            "peak_utilization": round(self.peak_utilization, 4),
            "cycles_with_loss": self.cycles_with_loss,
        }

    def lines(self) -> Iterator[str]:
        total = self.summary()
        saved = total["power_all_on_w"] - total["power_w"]
        yield f"Summary of {total['cycles']} cycles"
        yield (
            f"Links asleep    up to {total['links_asleep']} of {total['links_total']}, "
            f"{total['links_asleep_mean']:.1f} on average ({total['sleeps']} sleeps, {total['wakes']} wakes)"
        )
        yield (
            f"Modelled power  {total['power_w']:,.1f} W of {total['power_all_on_w']:,.1f} W on average, "
            f"saving {saved:,.1f} W"
        )
        yield f"Peak load       {total['peak_utilization']:.0%} on the fullest link"
        yield f"Packet loss     {f'in {self.cycles_with_loss} cycles' if self.cycles_with_loss else 'none'}"


class Demo:
    """The network's demands are those of the busiest hour."""

    def __init__(self, network: Network, options: PlanOptions) -> None:
        self._network, self._options = network, options
        self._clock = ManualClock()
        self._simulator = Simulator(
            network, clock=self._clock, habits=Habits(install_s=0.02, seed=options.seed)
        )
        self._midnight = datetime.now().astimezone().replace(hour=0, minute=0, second=0, microsecond=0)
        self._day = Day()
        self._routed = False
        layout = self._simulator.layout
        self._names = layout.node | {
            Wire(a, b).id: link.id for link in network.links for a, b in permutations(layout.ends(link.id))
        }

    def run(self, cycles: int, log: Log) -> Day:
        """Entries reach the log with the time of the day that is acted out."""
        self._offer()
        with TemporaryDirectory(prefix="odl-green-demo-") as folder, serve(self._simulator) as url:
            service.run(
                self._config(url, Path(folder)),
                cycles=cycles,
                log=lambda entry: log(entry | {"time": self._moment.timestamp()}),
                on_cycle=self._after,
                clock=self._clock,
            )
        return self._day

    def named(self, value: Any) -> Any:
        """A log entry with the network's own names for switches and links."""
        if isinstance(value, dict):
            return {key: self.named(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.named(item) for item in value]
        if not isinstance(value, str):
            return value
        pattern = r"openflow:\d+(:\d+-openflow:\d+:\d+)?"
        return re.sub(pattern, lambda found: self._names.get(found[0], found[0]), value)

    def _config(self, url: str, folder: Path) -> Config:
        of_the_scene = {"demands", "scale", "capacity_mbps"}
        settings = {
            "state_dir": folder,
            "interval_s": INTERVAL_S,
            "sleep_after_s": HOLD_CYCLES * INTERVAL_S,
            "wake_utilization": min(self._options.max_utilization + HEADROOM, DEFAULT_WAKE_UTILIZATION),
            "ports": link_settings(self._simulator),
            "planning": self._options.model_dump(exclude=of_the_scene, exclude_unset=True),
        }
        return Config.model_validate(self._simulator.config(url) | settings)

    @property
    def _hour(self) -> float:
        return START_HOUR + 24 * len(self._day.records) / CYCLES_PER_DAY

    @property
    def _moment(self) -> datetime:
        return self._midnight + timedelta(minutes=round(60 * self._hour))

    def _offer(self) -> None:
        self._simulator.offer(merged(self._network.demands, share_of_peak(self._hour)))

    def _after(self, record: CycleReport) -> None:
        self._day.records.append(record)
        self._offer()
        verdict = self._simulator.verdict()
        self._routed |= not verdict.lost
        self._day.cycles_with_loss += self._routed and not verdict.ok
        self._day.peak_utilization = max(self._day.peak_utilization, verdict.peak_utilization)
