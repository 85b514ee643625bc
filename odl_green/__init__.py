"""Energy-aware segment routing for OpenDaylight networks.

The public API is what ``__all__`` names; docs/research/api.md describes it. Each name is loaded on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from odl_green.errors import InputError, OdlGreenError
    from odl_green.formats.network import load_network
    from odl_green.model.network import Demand, Link, Network, Node
    from odl_green.planners.solve import Solution
    from odl_green.studies.api import compare, plan
    from odl_green.studies.plan_json import plan_json

__all__ = [
    "Demand",
    "InputError",
    "Link",
    "Network",
    "Node",
    "OdlGreenError",
    "Solution",
    "compare",
    "load_network",
    "plan",
    "plan_json",
]

_NAMES_BY_MODULE = {
    "errors": ("InputError", "OdlGreenError"),
    "formats.network": ("load_network",),
    "model.network": ("Demand", "Link", "Network", "Node"),
    "planners.solve": ("Solution",),
    "studies.api": ("compare", "plan"),
    "studies.plan_json": ("plan_json",),
}


def __getattr__(name: str) -> object:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
