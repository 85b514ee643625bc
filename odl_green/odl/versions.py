"""Which OpenFlow a switch speaks. The inventory does not say, but its capabilities give 1.0 away."""

from odl_green.odl.dialects import Segment, node_path
from odl_green.odl.restconf import Restconf
from yang_models.switch_features import SWITCH_FEATURES, SwitchFeaturesDocument

_GONE_IN_1_3 = ("-arp-match-ip", "-stp", "-reserved")


def speaks_only_1_0(restconf: Restconf, switch: str) -> bool:
    """One small read. False too for such a switch if it claims none of the capabilities that 1.3 dropped."""
    path = (*node_path(switch), Segment(SWITCH_FEATURES))
    found = restconf.get(path, "operational", SwitchFeaturesDocument)
    return found is not None and any(name.endswith(_GONE_IN_1_3) for name in found.features.capabilities)
