"""How stock OpenDaylight releases differ in their RESTCONF, by the source of its netconf project."""

from typing import Literal, NamedTuple


class Release(NamedTuple):
    """The defaults are those of every release from Chlorine SR3 on."""

    rfc8040: bool = True
    """Served under /rests. All but the first two habits are of that root."""
    draft02: bool = False
    """Served under /restconf."""
    host_meta: bool = True
    error_bodies: bool = True
    """Without them, an error is a status and a web page."""
    missing_status: int = 409
    sibling_fields: bool = True
    """Without it, each parenthesis in ``fields`` opens a new level, even beside another."""
    patches: Literal["work", "no augmentations", "no paths as targets", "no such media type"] = "work"


_CHLORINE = Release(patches="no augmentations")
_SULFUR = _CHLORINE._replace(sibling_fields=False)
_PHOSPHORUS = _SULFUR._replace(draft02=True)
_SILICON = _PHOSPHORUS._replace(patches="no paths as targets")
_ALUMINIUM = _SILICON._replace(host_meta=False)
_SODIUM = _ALUMINIUM._replace(patches="no such media type", missing_status=404)

RELEASES = {
    "oxygen": Release(rfc8040=False, draft02=True, host_meta=False),
    "neon": _SODIUM._replace(error_bodies=False),
    "sodium": _SODIUM,
    "magnesium": _SODIUM,
    "aluminium": _ALUMINIUM,
    "silicon": _SILICON,
    "phosphorus": _PHOSPHORUS,
    "sulfur": _SULFUR,
    "chlorine": _CHLORINE,
    "titanium": Release(),
}
"""Where a release's own updates differ: Aluminium SR4, Silicon SR2, Sulfur SR1 and Chlorine SR2."""
