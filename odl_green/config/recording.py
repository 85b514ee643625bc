"""The ``record`` section of the config."""

from pathlib import Path

from pydantic import Field

from odl_green.config.fields import Section


class RecordSettings(Section):
    folder: Path | None = None
    interval_s: float = Field(300, ge=1, le=86400)
    max_mb: float = Field(100, ge=0.001, le=1000)
    dry_run: bool = False
    """Whether a dry run records too."""
