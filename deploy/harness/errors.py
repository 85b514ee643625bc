from odl_green.errors import OdlGreenError


class LabError(OdlGreenError):
    """The lab could not start, or something in it failed or did not happen in time."""
