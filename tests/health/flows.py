from odl_green.odl.flows import flow_from_yang
from yang_models.opendaylight_flow_types import FlowBody

IP, ARP, LLDP = ({"ethernet-match": {"ethernet-type": {"type": each}}} for each in (0x800, 0x806, 0x88CC))


def flow(priority, match, output=None, *, table=0, cookie=0):
    """As a controller reports it. With no output it drops."""
    body = {"table_id": table, "priority": priority, "cookie": cookie, "match": match}
    if output:
        action = {"order": 0, "output-action": {"output-node-connector": output}}
        body["instructions"] = {"instruction": [{"order": 0, "apply-actions": {"action": [action]}}]}
    return flow_from_yang(FlowBody.model_validate(body))
