"""A commented config for the network that a controller shows."""

import json
import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import NamedTuple

from odl_green.config.schema import Config
from odl_green.control.links.wires import Wire, switch_order, working_wires
from odl_green.errors import InputError, OdlGreenError
from odl_green.files import replace_file
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.model.options import PlanOptions
from odl_green.odl.settings import ControllerSettings
from odl_green.operator.addresses import FIRST_HOST, Learned
from odl_green.operator.discovery import NO_SWITCHES, unlinked_switches
from odl_green.text import listed, safe


class PortRoles(NamedTuple):
    observation: Observation
    wires: list[Wire]
    edges: list[Port]
    """The likely ones."""
    others: list[Port]
    """Ports with no known link that are not taken for edges."""
    unlinked: list[str]


def find_layout(observation: Observation) -> PortRoles:
    """An edge is a port with carrier that no LLDP crosses. Where a switch shows no link, only its first."""
    if not observation.switches:
        raise OdlGreenError(f"the controller shows no switches; {NO_SWITCHES}")
    linked = {port for ends in observation.adjacencies for port in ends}
    unlinked = unlinked_switches(observation)
    edges: list[Port] = []
    others: list[Port] = []
    for switch in sorted(observation.switches, key=switch_order):
        views = observation.switches[switch].ports
        free = [port for port in (Port(switch, number) for number in sorted(views)) if port not in linked]
        live = [port for port in free if views[port.number].up]
        likely = live[:1] if switch in unlinked else live
        edges += likely
        others += [port for port in free if port not in likely]
    if not edges:
        raise OdlGreenError("every port that is up is on a link, so there is no edge; connect a host first")
    wires = sorted(working_wires(observation, ()), key=lambda wire: (switch_order(wire.a.switch), wire.a))
    return PortRoles(observation, wires, edges, others, unlinked)


def config_text(settings: ControllerSettings, layout: PortRoles, learned: Learned, path: Path) -> str:
    default = {name: field.default for name, field in Config.model_fields.items()}
    planning = PlanOptions()
    in_etc = path.absolute().is_relative_to("/etc")
    speeds = sorted({wire.speed_mbps for wire in layout.wires if wire.speed_mbps})
    reported = " or ".join(f"{speed:g}" for speed in speeds) + " Mbit/s" if speeds else "none"
    example = layout.wires[0].a if layout.wires else layout.edges[0]
    return f"""\
# Written by odl-green init. Every key is described in docs/configuration.md.
# Relative paths start at this file's folder.

controller:
{_joined(_controller_lines(settings))}

# Decide and log, but write nothing. Set this to false once the edges are right and the log makes sense.
dry_run: true

# Holds the record of what we put to sleep.
state_dir: {_quoted(default["state_dir"] if in_etc else f"{path.stem}-state")}

interval_s: {default["interval_s"]:g}  # between cycles
sleep_after_s: {default["sleep_after_s"]:g}  # how long a link must be unneeded before it sleeps

# Where traffic enters and leaves, and the addresses behind each port.
# For a subnet behind a router, add that router's address as next_hop.
# Where a router joins subnets that are all listed here, give the edges of each subnet a lan of their own.
edges:
{_joined(_edge_lines(layout, learned))}

# Carry broadcast and multicast, such as DHCP, to every edge port of a LAN.
broadcast: true

{_joined(_link_lines(layout))}

# The speed that these links report: {reported}. Virtual ports say 10000, whatever they carry.
# capacity_mbps: 1000  # for every link, in place of that
# ports:  # or for one link, by either end
#   - {{port: "{example}", capacity_mbps: 100, delay_ms: 2}}

planning:
  strategy: {planning.strategy}
  max_utilization: {planning.max_utilization}  # plans load no link beyond this
  max_stretch: {planning.max_stretch}  # a path's delay, as a multiple of the shortest
  protection: {planning.protection}  # keep a way round every link
  power_profile: {planning.power_profile}  # turns links asleep into modelled watts

# never_sleep: ["{example}"]  # switches, ports or links
# sleep_windows:  # links sleep only within these
#   - {{days: mon-fri, start: "22:00", end: "06:00", timezone: Europe/Berlin}}

# listen: "{":".join(map(str, default["listen"]))}"  # the map, /metrics, /healthz and /readyz; or none
"""


def _joined(lines: Iterator[str]) -> str:
    return "\n".join(lines)


def _quoted(value: object) -> str:
    """YAML reads JSON's escapes, but not its surrogate pairs."""
    if isinstance(value, bool | float):
        return json.dumps(value)
    escaped = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped) + '"'


def _controller_lines(settings: ControllerSettings) -> Iterator[str]:
    urls = ", ".join(map(_quoted, settings.url))
    yield f"  url: [{urls}]" if settings.url[1:] else f"  url: {urls}  # or a list of cluster members"
    yield f"  username: {_quoted(settings.username)}"
    if not settings.password_file:
        yield f"  password: {_quoted(settings.read_password())}  # or password_file; keep this file private"
    for key, value in settings.model_dump(
        exclude={"url", "username", "password"}, exclude_defaults=True
    ).items():
        yield f"  {key}: {_quoted(value.absolute() if isinstance(value, Path) else value)}"


def _described(port: Port, observation: Observation) -> str:
    view = observation.port(port)
    assert view
    state = ", shut" if view.admin_down else ", no carrier" if view.link_down else ""
    return safe(view.name or "unnamed") + state


def guessed_ports(layout: PortRoles, learned: Learned) -> list[Port]:
    return [port for port in layout.edges if port not in learned.addresses]


def _edge_lines(layout: PortRoles, learned: Learned) -> Iterator[str]:
    if guessed_ports(layout, learned):
        yield "  # Some PREFIXES ARE GUESSES, and marked so. They number the hosts as Mininet does."
    if layout.unlinked:
        yield "  # Some switches show no link, so their PORTS ARE GUESSES too: the first of each."
    taken = {address for addresses in learned.addresses.values() for address in addresses}
    guesses = (FIRST_HOST + number for number in count() if FIRST_HOST + number not in taken)
    for port in layout.edges:
        described = _described(port, layout.observation)
        for address in learned.addresses.get(port, ()):
            prefix = f"{address}/32" if address.version == 4 else f'"{address}/128"'
            yield f'  - {{port: "{port}", prefix: {prefix}}}  # {described}'
        if port not in learned.addresses:
            yield f'  - {{port: "{port}", prefix: {next(guesses)}/32}}  # {described}; a GUESS'
        if port in learned.unfinished:
            yield f"  #   {port} also sent from somewhere in {listed(learned.unfinished[port])}"
    if layout.others:
        yield "  # Other ports with no known link:"
    for port in layout.others:
        yield f"  #   {port} ({_described(port, layout.observation)})"


def _link_lines(layout: PortRoles) -> Iterator[str]:
    if not layout.wires:
        yield "# The controller showed no links. The daemon finds them by itself once dry_run is false."
        return
    yield "# The links that the controller showed. The daemon finds them by itself; these are their names."
    for wire in layout.wires:
        yield f"#   {wire.id}  {f'{wire.speed_mbps:g} Mbit/s' if wire.speed_mbps else 'no speed reported'}"


def check_target(path: Path, *, overwrite: bool) -> None:
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists; name another file with --config, or replace it with --force")
    if os.path.lexists(path) and not os.path.isfile(path):  # noqa: PTH113 (Path's can raise)
        raise InputError(f"{path} is not a regular file")
    if not os.access(path.absolute().parent, os.W_OK):
        raise InputError(f"{path} cannot be written: its folder is missing or read-only")


def write_private(path: Path, text: str, *, overwrite: bool) -> None:
    """Whole or not at all, and from the first byte on readable by its owner alone."""
    try:
        if not overwrite:
            path.resolve().touch(mode=0o600, exist_ok=False)
        replace_file(path, text, private=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
