"""Self-contained HTML pages, with no script and nothing to fetch. Importing this loads matplotlib."""

from odl_green.studies.report.live import live_page

__all__ = ["live_page"]
