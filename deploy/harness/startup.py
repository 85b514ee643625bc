"""Brings a lab up, and takes it down."""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from deploy.harness.errors import LabError
from deploy.harness.frr import start_frr, wait_for_routes
from deploy.harness.lab import Lab
from deploy.harness.namespaces import network_namespace
from deploy.harness.waiting import wait_for
from deploy.harness.wiring import MESH, Wiring, host_address, wire
from odl_green.errors import InputError
from odl_green.model.network import Network

HERE = Path(__file__).resolve().parent
INSTALL = HERE.parent / "install"
OPENFLOW_PORT = 6653
RESTCONF_PORT = 8181
QUEUE_PACKETS = 100

_UNSHARE = ["unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]


def why_unavailable(parts: Sequence[str] = ()) -> str | None:
    """The reason that the lab, or those parts of it, cannot run here."""
    if sys.platform != "linux":
        return "the lab needs Linux"
    if os.geteuid() != 0:
        return "the lab needs root"
    if not Path("/dev/net/tun").exists():
        return "the lab needs /dev/net/tun"
    for command in ([str(INSTALL), "--check", *parts], [*_UNSHARE, "--net", "true"]):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            return f"the lab cannot run: {done.stderr.strip()}"
    return None


@contextmanager
def start_lab(
    network: Network = MESH,
    *,
    members: int = 1,
    capacity_mbps: float = 20,
    controller: str | None = None,
    folder: Path | None = None,
) -> Iterator[Lab]:
    """A lab whose switches are all connected and have no rules.

    The calling thread is in the lab's network until the block ends, so 127.0.0.1 is the lab's.
    With ``controller``, the host of a running OpenDaylight, the switches stay in the caller's network.
    Logs are kept only if ``folder`` is given.
    """
    if reason := why_unavailable(["switches"] if controller else []):
        raise LabError(reason)
    wiring = wire(network, capacity_mbps)
    if not wiring.switches:
        raise InputError(f"{network.name}: the lab needs a switch, and every node has sdn: false")
    own_members = 0 if controller else members
    offsets = range(own_members or 1)
    address = _resolve(controller or "127.0.0.1")
    with ExitStack() as cleanup:
        folder = _emptied(folder or Path(cleanup.enter_context(TemporaryDirectory(prefix="lab-"))))
        environment = _environment(folder, own_members)
        if not controller:
            cleanup.enter_context(network_namespace())
            subprocess.run(["ip", "link", "set", "lo", "up"], env=environment, check=True)
        _write_wiring(folder, wiring, [(address, OPENFLOW_PORT + offset) for offset in offsets])
        holder = cleanup.enter_context(_holder(folder, environment))
        urls = [f"http://{controller or address}:{RESTCONF_PORT + offset}" for offset in offsets]
        lab = Lab(wiring, urls, folder, environment, holder, cleanup)
        if wiring.routers:
            start_frr(lab)
        # Not sooner: Mininet gives Open vSwitch one second to answer, too little beside starting JVMs.
        for member in range(1, own_members + 1):
            lab.start_member(member)
        try:
            lab.wait_for_switches()
        except LabError as error:
            raise LabError(f"{error}{_log_tails(folder, 'member-*.log')}") from None
        if wiring.routers:
            wait_for_routes(lab)
        yield lab


def _resolve(host: str) -> str:
    try:
        return socket.gethostbyname(host)
    except (OSError, UnicodeError):
        raise InputError(
            f"cannot find the controller's host {host!r}; give a name or an IPv4 address"
        ) from None


def _emptied(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(f"{folder}: the lab needs a new or empty folder")
    return folder.resolve()


def _environment(folder: Path, members: int) -> dict[str, str]:
    path = [
        HERE / "bin",
        Path(sys.executable).parent,
        os.environ.get("PATH", os.defpath),
        "/usr/sbin",
        "/sbin",
    ]
    return {
        **os.environ,
        **dict.fromkeys(["LAB_DIR", "OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"], str(folder)),
        "LAB_MEMBERS": str(members),
        "LAB_QUEUE_PACKETS": str(QUEUE_PACKETS),
        "PATH": os.pathsep.join(map(str, path)),
    }


def _write_wiring(folder: Path, wiring: Wiring, controllers: list[tuple[str, int]]) -> None:
    document = {
        "controllers": controllers,
        "hosts": [host_address(host) for host in wiring.hosts],
        "cables": [{"ends": [cable.a, cable.b], "mbps": cable.mbps} for cable in wiring.cables],
    }
    (folder / "wiring.json").write_text(json.dumps(document))


@contextmanager
def _holder(folder: Path, environment: dict[str, str]) -> Iterator[Path]:
    """The lab runs until its standard input closes, so it ends even if this process is killed."""
    with (folder / "lab.log").open("w") as log:
        process = subprocess.Popen(
            [*_UNSHARE, HERE / "init"],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        wait_for("Mininet", lambda: (folder / "wired").exists() or process.poll() is not None, 600)
        if process.poll() is not None:
            raise LabError(f"the lab did not start{_log_tails(folder, 'lab.log')}")
        yield Path(f"/proc/{process.pid}")
    finally:
        try:
            process.communicate(timeout=60)
        finally:
            process.kill()
            process.wait()


def _log_tails(folder: Path, pattern: str) -> str:
    return "".join(
        f"\n--- the end of {log.name}\n" + "\n".join(log.read_text(errors="replace").splitlines()[-15:])
        for log in sorted(folder.glob(pattern))
    )
