"""Why an intent cannot be carried out."""

from odl_green.errors import OdlGreenError


class RefusalError(OdlGreenError):
    """The switches cannot do what is asked within their limits."""
