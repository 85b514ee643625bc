"""The offline commands as Python functions."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from odl_green.formats.documents import Document
from odl_green.formats.network import checked_network
from odl_green.formats.notes import Note, log_note
from odl_green.model.network import Network
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.solve import Solution, solve
from odl_green.studies.compare import chosen_strategies, run_strategies
from odl_green.studies.inputs import load_problem


def plan(
    network: str | Path | Network,
    *,
    at: str | datetime | None = None,
    note: Note = log_note,
    **options: object,
) -> Solution:
    """What ``odl-green plan`` does. ``options`` are its flags, with underscores."""
    return solve(_problem(network, at, note, options))


def compare(
    network: str | Path | Network,
    strategies: Iterable[str] = (),
    *,
    at: str | datetime | None = None,
    note: Note = log_note,
    **options: object,
) -> list[dict[str, Any]]:
    """What ``odl-green compare`` does: the measures of each strategy, named as in its JSON."""
    names = chosen_strategies([strategies] if isinstance(strategies, str) else strategies)
    return [run.row for run in run_strategies(_problem(network, at, note, options), names)]


def _problem(
    network: str | Path | Network, at: str | datetime | None, note: Note, options: dict[str, object]
) -> Problem:
    if isinstance(profile := options.get("power_profile"), Path):
        options["power_profile"] = str(profile)
    checked = Document("options", options, lambda _: None).validate(PlanOptions)
    source = checked_network(network, note) if isinstance(network, Network) else network
    return load_problem(source, checked, at=at, note=note)
