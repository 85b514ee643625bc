"""The decision log: readable on a terminal, JSON lines anywhere else."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from itertools import groupby
from operator import itemgetter
from typing import Any, TextIO

from odl_green.daemon.daemon import Log
from odl_green.text import counted, listed, safe

MOST_LINES = 4
"""More changes of one kind than this share a line. The JSON log has them all."""


def decision_log(stream: TextIO, as_json: bool | None = None) -> Log:
    render = _as_json if (not stream.isatty() if as_json is None else as_json) else _as_text

    def log(entry: dict[str, Any]) -> None:
        # A log that cannot be written must not stop the daemon while links are asleep.
        with suppress(OSError, ValueError):
            print(render(entry), file=stream, flush=True)

    return log


def _as_json(entry: Mapping[str, Any]) -> str:
    moment = datetime.fromtimestamp(entry["time"], UTC).isoformat(timespec="milliseconds")
    return json.dumps({**entry, "time": moment})


def _as_text(entry: Mapping[str, Any]) -> str:
    clock = datetime.fromtimestamp(entry["time"], UTC).astimezone().strftime("%H:%M:%S")
    first, *rest = _cycle_lines(entry) if "links_total" in entry else _event_lines(entry)
    return "\n".join([f"{clock} {safe(first)}", *(f"         {safe(line)}" for line in rest)])


def _event_lines(entry: Mapping[str, Any]) -> list[str]:
    return [f"{entry['event']}: {entry['message']}", *entry.get("traceback", "").splitlines()]


def headline(entry: Mapping[str, Any]) -> str:
    """All that a quiet cycle logs."""
    name = f"cycle {entry['cycle']}" if entry["event"] == "cycle" else entry["event"]
    mode = "" if entry["mode"] == "active" else f" [{entry['mode']}]"
    if entry["mode"] == "unreachable":
        return f"{name}{mode}: {entry['links_asleep']} of {entry['links_total']} links asleep when last seen"
    parts = [f"{entry['links_asleep']} of {entry['links_total']} links asleep"]
    parts += [f"{n} {state}" for state, n in entry["link_states"].items() if state not in ("awake", "asleep")]
    if entry["held_out"]:
        parts.append(f"{len(entry['held_out'])} held out")
    parts.append(f"{entry['power_w']:.1f} of {entry['power_all_on_w']:.1f} W (modelled)")
    if entry["counter_age_s"] is not None:
        parts.append(f"peak load {entry['peak_utilization']:.0%}")
    parts.append(counted(entry["writes"], "write"))
    leader = f"; {entry['doubts'][0]}" if entry["mode"] == "standby" else ""
    return f"{name}{mode}: {', '.join(parts)}{leader}"


def _cycle_lines(entry: Mapping[str, Any]) -> Iterator[str]:
    yield headline(entry)
    for action, changes in groupby(entry["changes"], key=itemgetter("action")):
        yield from _change_lines(action, list(changes))
    if entry["mode"] != "standby":
        yield from (f"nothing sleeps: {doubt}" for doubt in entry["doubts"])
    yield from (f"traffic is lost: {loss}" for loss in entry["losses"])
    yield from (f"warning: {warning}" for warning in entry["warnings"])
    yield from (f"error: {error}" for error in entry["errors"])


def _change_lines(action: str, changes: list[Mapping[str, str]]) -> list[str]:
    if len(changes) <= MOST_LINES:
        return [f"{action} {each['subject']}: {each['reason']}" for each in changes]
    if action == "program":
        return [
            f"program {len(changes)} steps, the last of {changes[-1]['subject']}: {changes[-1]['reason']}"
        ]
    subjects = listed((each["subject"] for each in changes), 3)
    alike = len({each["reason"] for each in changes}) == 1
    return [f"{action} {subjects}: {'' if alike else 'for the first, '}{changes[0]['reason']}"]
