from tests.scenarios.conftest import asleep, new_rig, routed

__all__ = ["asleep", "new_rig", "routed"]
