"""The OSPF costs that the plan needs, written out for the operator."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import yaml

from odl_green.model.fabric import Port

COSTS_FILE, FRR_FILE = "ospf-costs.yaml", "ospf-costs.frr"


class CostChange(NamedTuple):
    port: Port
    toward: str
    old: int
    new: int


def as_yaml(needed: Mapping[Port, int], changes: Sequence[CostChange]) -> str:
    document = {
        "changes": [
            {"port": str(port), "toward": far, "old": old, "new": new} for port, far, old, new in changes
        ],
        "ospf_costs": {str(port): cost for port, cost in needed.items()},
    }
    advice = "# Make these changes on the devices. Then copy ospf_costs into the config's legacy section.\n"
    return advice + yaml.safe_dump(document, sort_keys=False)


def as_frr(changes: Sequence[CostChange], interface: Callable[[Port], str | None]) -> str:
    """A block for each node, to paste into its vtysh."""
    lines = [] if changes else ["! Every cost is in force."]
    for node, own in groupby(sorted(changes), lambda change: change.port.switch):
        lines += [f"! On {node}", "configure terminal"]
        for port, far, old, new in own:
            if name := interface(port):
                lines += [f"! toward {far}, was {old}", f"interface {name}", f" ip ospf cost {new}", "exit"]
            else:
                lines += [f"! {port} needs cost {new} toward {far}, but has no name under legacy.interfaces"]
        lines += ["end", "write memory", ""]
    return "\n".join(lines).rstrip() + "\n"
