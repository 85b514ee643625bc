"""The OpenFlow channel: every write that the controller makes to a switch goes through here."""

from collections.abc import Iterator
from contextlib import contextmanager

from odl_green.forwarding.lookup import Packet
from odl_green.model.fabric import Port
from odl_green.sim.audit import Audit, Change
from odl_green.sim.entries import Sent, SentFlow
from odl_green.sim.traffic import Traffic


class Channel:
    """A write that the switch refuses raises SwitchError."""

    def __init__(self, traffic: Traffic, audit: Audit) -> None:
        self._traffic, self._audit = traffic, audit
        self._plant = traffic.plant

    def add(self, switch: str, sent: Sent, *, modify: bool = False) -> None:
        with self._watching(switch, sent, remove=False):
            self.place(switch, sent, modify=modify)

    def place(self, switch: str, sent: Sent, *, modify: bool = False) -> None:
        """As ``add``, by somebody whom the audit does not judge."""
        target = self._plant.switches[switch]
        if not isinstance(sent, SentFlow):
            target.put_group(sent, modify=modify)
            self._traffic.visits.entries_changed(switch, [target.groups[sent.group.id].slot])
        elif old := target.flows.get(sent.place):
            target.add_flow(sent)
            self._traffic.visits.entries_changed(switch, [old.slot])
        else:
            target.add_flow(sent)
            self._traffic.visits.rule_added(switch, sent.rule.key)

    def remove(self, switch: str, sent: Sent) -> None:
        target = self._plant.switches[switch]
        with self._watching(switch, sent, remove=True):
            gone = (
                target.remove_flow(sent) if isinstance(sent, SentFlow) else target.remove_group(sent.group.id)
            )
            self._traffic.visits.entries_changed(switch, gone)

    def set_port(self, port: Port, down: bool) -> None:
        node = self._plant.layout.node[port.switch]
        change = Change(self._plant.timeline.now, node, "port down" if down else "port up", port.number)
        with self._audit.watching(change):
            self._plant.set_port(port, down)

    def transmit(self, port: Port, frame: bytes) -> None:
        """Both ports count it, and the far switch's rules for its ethertype. It goes no further."""
        plant, peer = self._plant, self._plant.layout.peer.get(port)
        slots = [plant.port(port).sent] if plant.port(port).carrier else []
        if peer and plant.carries(port):
            results = self._traffic.pipelines.forward(peer, Packet(int.from_bytes(frame[12:14])))
            flows = plant.switches[peer.switch].flows
            slots.append(plant.port(peer).received)
            slots += {flows[key, ""].slot for result in results for key in result.rules}
        for slot in slots:
            plant.counters.add_frame(slot, len(frame))

    @contextmanager
    def _watching(self, switch: str, sent: Sent, *, remove: bool) -> Iterator[None]:
        node = self._plant.layout.node[switch]
        with self._audit.watching(
            Change(self._plant.timeline.now, node, "remove" if remove else "add", sent[0])
        ):
            yield
