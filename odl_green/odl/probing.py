"""Proving that a cable carries frames, without waiting for the controller's LLDP."""

from base64 import b64encode
from collections.abc import Iterable, Mapping

from odl_green.model.fabric import Port
from odl_green.model.observation import PortCounters, Unavailable
from odl_green.odl import direct
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError, ReadOnlyError
from odl_green.odl.restconf import Restconf, is_unrouted
from yang_models.opendaylight_inventory import node_ref
from yang_models.packet_processing import TRANSMIT_PACKET, TransmitPacketInput, connector_ref

Cable = tuple[Port, Port]

_FRAME = bytes.fromhex("020d61000001 020d61000002 88b5").ljust(1400, b"\0")
"""Of an ethertype for local experiments, which no rule of ours forwards. Far larger than an LLDP frame."""
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.05, 0.5


def send_frame(restconf: Restconf, port: Port, frame: bytes, deadline: Deadline) -> None:
    """Success means that the switch took it, not that it left the port."""
    payload = TransmitPacketInput(
        node=node_ref(port.switch),
        egress=connector_ref(port.switch, str(port)),
        payload=b64encode(frame).decode(),
    )
    try:
        restconf.call(TRANSMIT_PACKET, payload, deadline)
    except ControllerError as error:
        if is_unrouted(error):
            direct.barrier(restconf, port.switch, deadline)
        raise


def prove_cables(
    restconf: Restconf, cables: Iterable[Cable], deadline: Deadline
) -> dict[Cable, bool | Unavailable]:
    if restconf.cluster.read_only:
        raise ReadOnlyError("no frame is sent in a dry run")
    trial = _Trial(restconf, cables, deadline)
    trial.count()
    pause = _FIRST_PAUSE_S
    while trial.open and not deadline.passed:
        trial.send()
        deadline.sleep(pause)
        trial.count()
        pause = min(pause * 1.5, _LONGEST_PAUSE_S)
    return trial.results


class _Trial:
    """A port's counter counts any frame, so it must grow by a whole probe from one look to the next."""

    def __init__(self, restconf: Restconf, cables: Iterable[Cable], deadline: Deadline) -> None:
        self._restconf, self._deadline = restconf, deadline
        self.results: dict[Cable, bool | Unavailable] = dict.fromkeys(cables, Unavailable.NO_ANSWER)
        self.open = {way: cable for cable in self.results for way in (cable, (cable[1], cable[0]))}
        """The directions that are still to prove, as (source, destination)."""
        self._received: dict[Port, int] = {}

    def send(self) -> None:
        sent = self._restconf.each(
            lambda way: send_frame(self._restconf, way[0], _FRAME, self._limit()), self.open
        )
        for way, error in sent.items():
            if error:
                self._fail(way, error)

    def count(self) -> None:
        if self._deadline.passed:
            return
        switches = dict.fromkeys(far.switch for _, far in self.open)
        found = self._restconf.each(
            lambda name: direct.port_counters(self._restconf, name, self._limit()), switches
        )
        for way in list(self.open):
            counters = found[way[1].switch]
            if isinstance(counters, ControllerError):
                self._fail(way, counters)
            elif way in self.open:
                self._judge(way, counters)

    def _limit(self) -> Deadline:
        """A switch that hangs leaves time for the others."""
        return self._deadline.sooner(max(self._deadline.left / 4, _LONGEST_PAUSE_S))

    def _judge(self, way: Cable, counters: Mapping[int, PortCounters]) -> None:
        far, cable = way[1], self.open[way]
        received = counters[far.number].received if far.number in counters else None
        if received is None:
            return
        before, self._received[far] = self._received.get(far), received.octets
        if before is None:
            return
        if received.octets - before >= len(_FRAME):
            del self.open[way]
            if way[::-1] not in self.open:
                self.results[cable] = True
        else:
            self.results[cable] = False

    def _fail(self, way: Cable, error: ControllerError) -> None:
        """A request that merely went unanswered is tried again."""
        self._received.pop(way[1], None)
        if way in self.open and (why := direct.unavailable(error)) is not Unavailable.NO_ANSWER:
            self.results[self.open.pop(way)] = why
            self.open.pop((way[1], way[0]), None)
