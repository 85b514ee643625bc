"""The container ``switch-features`` of flow-node-inventory: what a switch said when it connected."""

from typing import Annotated

from yang_models.base import YangModel, named

SWITCH_FEATURES = "flow-node-inventory:switch-features"


class SwitchFeatures(YangModel):
    capabilities: tuple[str, ...] = ()


class SwitchFeaturesDocument(YangModel):
    features: Annotated[SwitchFeatures, named(SWITCH_FEATURES)]
