"""The command behind deploy/lab."""

import argparse
import math
import os
import shlex
import signal
import subprocess
import sys
from contextlib import AbstractContextManager
from pathlib import Path

from deploy.harness.errors import LabError
from deploy.harness.in_band import WHEEL, start_in_band_lab
from deploy.harness.lab import Lab
from deploy.harness.startup import INSTALL, start_lab
from deploy.harness.wiring import MESH
from odl_green.errors import OdlGreenError
from odl_green.formats.network import load_network
from odl_green.model.network import Network

HINTS = """\
The lab is up: {switches} switches, {links} links, RESTCONF at {urls}.
  odl-green run --config $LAB_CONFIG        the daemon
  ip netns exec h1 ping 10.0.0.2            a command on a host
  ovs-ofctl -O OpenFlow13 dump-flows s1     a switch's rules
  lab-link cut|mend s1-eth2                 a broken cable
  lab-vtysh 1 -c 'show ip route'            FRR, where some nodes have sdn: false
  lab-member kill|start 1                   a controller crash
Logs and the config are in {folder}. From another terminal: {folder}/enter COMMAND"""


def rate(text: str) -> float:
    if not 0.01 <= (mbps := float(text)) < math.inf:
        raise argparse.ArgumentTypeError("must be 0.01 or more")
    return mbps


def parse(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        prog="deploy/lab",
        usage="%(prog)s [options] [NETWORK] [-- COMMAND ...]",
        description="Starts OpenDaylight, Open vSwitch and Mininet, runs COMMAND among them, and cleans up. "
        "With no command it opens a shell or, away from a terminal, waits for SIGTERM.",
    )
    add = parser.add_argument
    add("network", nargs="?", metavar="NETWORK", help="a file or a topohub name; default: an 11-switch mesh")
    add(
        "--capacity-mbps",
        type=rate,
        default=20.0,
        metavar="X",
        help="slow faster links to this (default: 20)",
    )
    add("--folder", type=Path, metavar="DIR", help="keep logs and state in this new folder")
    add("--write-config", type=Path, metavar="FILE", help="write the daemon's config here as well")
    add("--state-dir", type=Path, metavar="DIR", help="the state_dir of that config")
    choice = parser.add_mutually_exclusive_group().add_argument
    choice("--members", type=int, choices=[1, 3], default=1, help="3 starts a cluster")
    choice("--controller", metavar="HOST", help="use the OpenDaylight on this host, and start none")
    choice("--in-band", action="store_true", help="switches reach the controller only through each other")
    split = arguments.index("--") if "--" in arguments else len(arguments)
    return parser.parse_args(arguments[:split]), arguments[split + 1 :]


def read_network(source: str | None, capacity_mbps: float) -> Network:
    if source is None:
        return MESH
    return load_network(source, capacity_mbps=capacity_mbps)


def write_entrance(lab: Lab, config: Path) -> Path:
    """A script that runs its arguments in the lab."""
    settings = {name: value for name, value in lab.environment.items() if name.startswith(("LAB_", "OVS_"))}
    settings |= {"LAB_CONFIG": str(config), "PATH": lab.environment["PATH"]}
    exports = "".join(f"export {name}={shlex.quote(value)}\n" for name, value in settings.items())
    script = lab.folder / "enter"
    # Ctrl-C must reach the command, and not end the nsenter that waits for it.
    enter = shlex.join(["env", "--ignore-signal=INT", *lab.entrance, "env", "--default-signal=INT"])
    script.write_text(f'#!/bin/sh\n{exports}exec {enter} --chdir="$PWD" "$@"\n')
    script.chmod(0o700)
    return script


def occupy(lab: Lab, entrance: Path, command: list[str]) -> int:
    if not command:
        urls = ", ".join(lab.urls)
        print(
            HINTS.format(
                switches=len(lab.wiring.switches), links=len(lab.cables), urls=urls, folder=lab.folder
            ),
            flush=True,
        )
        command = [os.environ.get("SHELL", "bash")] if sys.stdin.isatty() else ["sleep", "infinity"]
    process = lab.spawn("sh", entrance, *command)
    # Ctrl-C is for the command, which gets it from the terminal.
    signal.signal(signal.SIGINT, lambda *_: None)
    status = process.wait()
    return status if status >= 0 else 128 - status


def start(network: Network, options: argparse.Namespace) -> AbstractContextManager[Lab]:
    common = {"capacity_mbps": options.capacity_mbps, "folder": options.folder}
    if options.in_band:
        return start_in_band_lab(network if options.network else WHEEL, **common)
    return start_lab(network, members=options.members, controller=options.controller, **common)


def run(options: argparse.Namespace, command: list[str]) -> int:
    network = read_network(options.network, options.capacity_mbps)
    if os.geteuid() != 0:
        raise LabError("the lab needs root")
    if status := subprocess.call([INSTALL, *(["switches"] if options.controller else [])]):
        return status
    print("Starting the lab ...", file=sys.stderr)
    with start(network, options) as lab:
        config = lab.write_config(**({"state_dir": str(options.state_dir)} if options.state_dir else {}))
        if options.write_config:
            options.write_config.write_text(config.read_text())
        return occupy(lab, write_entrance(lab, config), command)


def main() -> int:
    for ending in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        return run(*parse(sys.argv[1:]))
    except (OdlGreenError, OSError) as error:
        print(f"deploy/lab: {error}", file=sys.stderr)
        return error.exit_status if isinstance(error, OdlGreenError) else 1


if __name__ == "__main__":
    sys.exit(main())
