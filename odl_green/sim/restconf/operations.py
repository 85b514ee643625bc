"""The RPCs. They go straight to a switch, and leave the configuration as it is."""

from base64 import b64decode
from collections.abc import Callable
from typing import Any

from odl_green.model.fabric import Port
from odl_green.sim.channel import Channel
from odl_green.sim.cluster import Cluster
from odl_green.sim.entries import (
    FLOW_LEAVES,
    GROUP_LEAVES,
    Sent,
    read_flow,
    read_group,
    validated,
)
from odl_green.sim.layout import hardware_address
from odl_green.sim.plant import Plant
from odl_green.sim.restconf.messages import Json, Reply, Request, RestconfError, body_of, dumps, malformed
from odl_green.sim.restconf.paths import parse_identifier
from odl_green.sim.restconf.statistics import STATISTICS
from odl_green.sim.switch import Switch, SwitchError
from odl_green.sim.template import Template
from yang_models.flow_capable_transaction import SEND_BARRIER
from yang_models.opendaylight_port_types import PORT_DOWN
from yang_models.packet_processing import TRANSMIT_PACKET, TransmitPacketInput
from yang_models.sal_flat_batch import PROCESS_FLAT_BATCH, FlatBatchInput
from yang_models.sal_port import UPDATE_PORT

_PORT_MOD_LEAVES = {"port-number", "hardware-address", "configuration", "advertised-features"}
_UNOWNED_DELAY_S = 10.0


class Operations:
    def __init__(self, plant: Plant, cluster: Cluster, channel: Channel) -> None:
        self._plant, self._cluster, self._channel = plant, cluster, channel
        self.unregistered: set[str] = set()
        self._rpcs: dict[str, Callable[[Switch, Json], None]] = {
            SEND_BARRIER: lambda switch, given: None,
            UPDATE_PORT: self._update_port,
            PROCESS_FLAT_BATCH: self._flat_batch,
            TRANSMIT_PACKET: self._transmit,
        }
        for kind in ("flow", "group"):
            for verb in ("add", "update", "remove"):
                self._rpcs[f"sal-{kind}:{verb}-{kind}"] = self._single(verb, kind)

    def call(self, rpc: str, request: Request, *, bare: bool) -> Reply:
        if rpc not in self._rpcs and rpc not in STATISTICS:
            modelled = any(
                known.startswith(rpc.partition(":")[0] + ":") for known in (*self._rpcs, *STATISTICS)
            )
            raise RestconfError("data-missing" if modelled else "unknown-element", f"Cannot find RPC {rpc}")
        name, given = body_of(request)
        if name != "input" or not isinstance(given, dict):
            raise malformed("expected an object named input")
        keys = parse_identifier(str(given.get("node", ""))).keys
        switch = str(keys[1]) if len(keys) > 1 else ""
        if rpc in self.unregistered or not self._cluster.is_owned(switch):
            error = RestconfError("operation-failed", f"No implementation of RPC {rpc} available")
            orphan = switch in self._cluster.connected and not self._cluster.is_owned(switch)
            return Reply(error.status, dumps(error.document), delay_s=_UNOWNED_DELAY_S if orphan else 0.0)
        if rpc in STATISTICS:
            leaf, list_them = STATISTICS[rpc]
            listed = list_them(self._plant.switches[switch], given, bare)
            document = {"output" if bare else f"{rpc.partition(':')[0]}:output": {leaf: listed}}
            return (
                Reply(200, Template(document, bare=bare).filled_now(self._plant.counters))
                if listed.items
                else Reply(204)
            )
        try:
            self._rpcs[rpc](self._plant.switches[switch], given)
        except SwitchError as error:
            raise RestconfError("operation-failed", f"Device reported error type {error}") from None
        return Reply(204)

    def _transmit(self, switch: Switch, given: Json) -> None:
        packet = validated(TransmitPacketInput, given)
        try:
            frame = b64decode(packet.payload, validate=True)
        except ValueError:
            raise malformed("the payload is not Base64") from None
        egress = parse_identifier(packet.egress).keys[2:]
        for port in (Port(switch.name, number) for number in switch.ports):
            if (str(port),) == egress:
                self._channel.transmit(port, frame)

    def _update_port(self, switch: Switch, given: Json) -> None:
        try:
            change = dict(given["updated-port"]["port"]["port"][0])
        except (LookupError, TypeError, ValueError):
            raise malformed("expected updated-port/port/port with one entry") from None
        if not change.keys() >= _PORT_MOD_LEAVES:
            return
        number = next((each for each in switch.ports if str(each) == str(change["port-number"])), None)
        if number is None:
            raise SwitchError("PORTMODFAILED code BADPORT")
        port = Port(switch.name, number)
        if str(change["hardware-address"]).lower() != hardware_address(port):
            raise SwitchError("PORTMODFAILED code BADHWADDR")
        if PORT_DOWN in str(change.get("mask", PORT_DOWN)).split():
            self._channel.set_port(port, PORT_DOWN in str(change["configuration"]).split())

    def _single(self, verb: str, kind: str) -> Callable[[Switch, Json], None]:
        def rpc(switch: Switch, given: Json) -> None:
            body = given.get(f"updated-{kind}") if verb == "update" else given
            self._write(switch, verb, _sent(kind, body))

        return rpc

    def _flat_batch(self, switch: Switch, given: Json) -> None:
        """A refusal fails the call, but the rest of the batch is made."""
        validated(FlatBatchInput, given)
        refusals = []
        for batch in given["batch"]:
            for case in filter(lambda name: name.startswith("flat-batch-"), batch):
                verb, _, kind = case.removeprefix("flat-batch-").partition("-")
                for item in batch[case]:
                    body = item.get(f"updated-batched-{kind}") if verb == "update" else item
                    try:
                        self._write(switch, verb, _sent(kind, body))
                    except SwitchError as error:
                        refusals.append(error)
        if refusals:
            raise refusals[0]

    def _write(self, switch: Switch, verb: str, sent: Sent) -> None:
        if verb == "remove":
            self._channel.remove(switch.name, sent)
        else:
            self._channel.add(switch.name, sent, modify=verb == "update")


def _sent(kind: str, body: Any) -> Sent:
    if kind not in ("flow", "group") or not isinstance(body, dict):
        raise malformed("expected a flow or a group")
    if kind == "group":
        return read_group(dumps({name: value for name, value in body.items() if name in GROUP_LEAVES}))
    leaves = {"table_id": 0} | {name: value for name, value in body.items() if name in FLOW_LEAVES}
    alien = f"#UF$TABLE*{leaves['table_id']}-{hash(dumps(leaves)) % 10**6}"
    return read_flow(dumps(leaves | {"id": body.get("flow-id", alien)}))
