"""The parts of the embedded controller, joined together."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from odl_green.model.clock import Clock
from odl_green.sim.audit import Audit
from odl_green.sim.channel import Channel
from odl_green.sim.cluster import Cluster
from odl_green.sim.datastore import Datastore
from odl_green.sim.entries import read_entry
from odl_green.sim.habits import Habits
from odl_green.sim.inventory import Inventory
from odl_green.sim.layout import Layout
from odl_green.sim.manager import Manager
from odl_green.sim.plant import Plant
from odl_green.sim.rates import Meter
from odl_green.sim.restconf.api import Api
from odl_green.sim.restconf.operations import Operations
from odl_green.sim.restconf.reads import Reader
from odl_green.sim.timeline import Timeline
from odl_green.sim.topology import Topology
from odl_green.sim.traffic import Traffic


class Parts:
    def __init__(self, layout: Layout, habits: Habits, clock: Clock, audit: bool) -> None:
        self._lock = threading.RLock()
        self.timeline = Timeline(clock)
        self.plant = Plant(layout, habits, self.timeline)
        self.plant.counters.has_durations = habits.durations
        self.traffic = Traffic(self.plant)
        self.timeline.on_passing = Meter(self.traffic).run_to
        self.audit = Audit(self.traffic, audit)
        self.channel = Channel(self.traffic, self.audit)
        self.cluster = Cluster(self.plant)
        self.inventory = Inventory(self.plant, self.cluster)
        self.topology = Topology(self.plant, self.cluster, self.traffic.pipelines)
        self.operations = Operations(self.plant, self.cluster, self.channel)
        store = Datastore(read_entry)
        self.cluster.on_owned = Manager(self.plant, store, self.channel, self.cluster.is_owned).reconcile
        self.cluster.on_disconnect = self._switch_left
        reader = Reader(store, self.inventory, self.topology, habits.restconf)
        self.api = Api(habits, self.cluster, store, reader, self.operations)

    def _switch_left(self, switch: str) -> None:
        self.inventory.switch_left(switch)
        self.topology.switch_left(switch)

    @contextmanager
    def now(self) -> Iterator["Parts"]:
        """Held by whoever looks or touches, once all that is due has happened."""
        with self._lock:
            self.timeline.catch_up()
            yield self
