"""A running lab, and what can be done to it."""

import re
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import yaml

from deploy.harness.errors import LabError
from deploy.harness.namespaces import network_namespace
from deploy.harness.routed import routed_config
from deploy.harness.waiting import wait_for
from deploy.harness.wiring import HOST_PORT, Cable, End, Wiring, host_address

USERNAME = PASSWORD = "admin"

_INVENTORY = "/rests/data/opendaylight-inventory:nodes?content=nonconfig&fields=node(id;node-connector(id))"
_SHUT_PORT = re.compile(r"^ *(\d+)\(.*\n *config: .*PORT_DOWN", re.MULTILINE)


@dataclass(frozen=True)
class Lab:
    wiring: Wiring
    urls: Sequence[str]
    """RESTCONF, one for each member."""
    folder: Path
    """Logs and state."""
    environment: Mapping[str, str]
    _holder: Path
    """The /proc folder of the process that holds the lab's namespaces."""
    _cleanup: ExitStack

    @property
    def hosts(self) -> range:
        return self.wiring.hosts

    @property
    def cables(self) -> tuple[Cable, ...]:
        return self.wiring.cables

    def address(self, host: int) -> str:
        return host_address(host)

    def write_config(self, name: str = "odl-green", **overrides: object) -> Path:
        """A config for the daemon. ``overrides`` replace its top-level keys."""
        urls = list(self.urls)
        config: dict[str, object] = {
            "controller": {"url": urls if urls[1:] else urls[0], "username": USERNAME, "password": PASSWORD},
            "state_dir": str(self.folder / f"{name}-state"),
            "interval_s": 3,
            "sleep_after_s": 10,
            "capacity_mbps": self.wiring.capacity_mbps,
            "edges": [
                {"port": str(End(host, HOST_PORT).port), "prefix": f"{host_address(host)}/32"}
                for host in self.hosts
            ],
            "planning": {"max_utilization": 0.8, "max_stretch": "none", "protection": "link"},
        }
        if slower := [cable for cable in self.cables if cable.mbps < self.wiring.capacity_mbps]:
            config["ports"] = [{"port": str(cable.a.port), "capacity_mbps": cable.mbps} for cable in slower]
        if self.wiring.routers:
            config |= routed_config(self.wiring)
        path = self.folder / f"{name}.yaml"
        path.write_text(yaml.safe_dump(config | overrides, sort_keys=False))
        return path

    def on_host(self, host: int) -> AbstractContextManager[None]:
        """Sockets made in this block belong to that host, and stay with it."""
        return network_namespace(self._host_namespace(host))

    def spawn(self, *command: object, host: int | None = None, **options: Any) -> "subprocess.Popen[str]":
        """Starts a program on a host, or else beside the switches. It ends with the lab at the latest."""
        process = subprocess.Popen(self._placed(command, host), env=self.environment, text=True, **options)
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        return process

    def run(
        self, *command: object, host: int | None = None, check: bool = True, timeout_s: float = 60
    ) -> str:
        """Runs a program to its end, and gives its output."""
        done = subprocess.run(
            self._placed(command, host),
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=timeout_s,
            check=False,
        )
        if check and done.returncode:
            words = " ".join(map(str, command))
            raise LabError(f"{words} ended with status {done.returncode}: {done.stdout}{done.stderr}")
        return done.stdout

    @property
    def entrance(self) -> list[str]:
        """The start of a command line that runs among the lab's own processes and mounts."""
        spaces = self._holder / "ns"
        return ["nsenter", f"--net={spaces}/net", f"--mount={spaces}/mnt", f"--pid={spaces}/pid_for_children"]

    def ofctl(self, command: str, switch: int, *arguments: object) -> str:
        return self.run("ovs-ofctl", "-O", "OpenFlow13", "--no-names", command, f"s{switch}", *arguments)

    def ports_down(self) -> set[End]:
        """The ports that are shut, as the switches themselves say."""
        return {
            End(switch, int(number))
            for switch in self.wiring.switches
            for number in _SHUT_PORT.findall(self.ofctl("dump-ports-desc", switch))
        }

    def asleep(self) -> set[Cable]:
        """The cables with a shut port."""
        down = self.ports_down()
        return {cable for cable in self.cables if cable.a in down or cable.b in down}

    def silent_pairs(self) -> list[tuple[int, int]]:
        """Each pair of hosts for which a full-size ping, unfragmented, gets no answer."""
        script = "for to; do ping -q -c1 -W3 -s1472 -Mdo $to >/dev/null || echo $to & done; wait"
        silent = []
        for source in self.hosts:
            others = {host_address(host): host for host in self.hosts if host != source}
            unanswered = self.run("sh", "-c", script, "-", *others, host=source).split()
            silent += [(source, others[address]) for address in unanswered]
        return sorted(silent)

    def cut(self, cable: Cable) -> None:
        """Both ends lose their carrier, and neither port is shut."""
        self.run("lab-link", "cut", cable.a.interface)

    def mend(self, cable: Cable) -> None:
        self.run("lab-link", "mend", cable.a.interface)

    def kill_member(self, member: int = 1) -> None:
        self.run(*self.entrance, "lab-member", "kill", member)

    def start_member(self, member: int = 1) -> None:
        """Starts it on the state that it had, and does not wait for it."""
        self.run(*self.entrance, "lab-member", "start", member)

    def wait_for_switches(self, timeout_s: float = 240) -> None:
        """Waits until every member lists every port of every switch."""
        ends = [End(host, HOST_PORT) for host in self.hosts]
        ends += [end for cable in self.cables for end in (cable.a, cable.b)]
        wanted = {str(end.port) for end in ends if end.switch not in self.wiring.routers}
        with httpx.Client(auth=(USERNAME, PASSWORD), timeout=5, trust_env=False) as client:
            wait_for(
                f"the controller at {', '.join(self.urls)} to list every switch",
                lambda: all(wanted <= _listed_ports(client, url) for url in self.urls),
                timeout_s,
                every_s=0.5,
            )

    def _host_namespace(self, host: int) -> Path:
        return self._holder / f"root/run/netns/h{host}"

    def _placed(self, command: Sequence[object], host: int | None) -> list[str]:
        """Neither wrapper forks, so a signal to the process reaches the program itself."""
        enter = [] if host is None else ["nsenter", f"--net={self._host_namespace(host)}"]
        return ["setpriv", "--pdeathsig=KILL", *enter, *map(str, command)]


def _listed_ports(client: httpx.Client, url: str) -> set[str]:
    try:
        answer = client.get(url + _INVENTORY)
        if answer.status_code == httpx.codes.UNAUTHORIZED:
            raise LabError(f"the controller at {url} refuses the lab's login, OpenDaylight's default one")
        nodes = answer.raise_for_status().json()["opendaylight-inventory:nodes"].get("node", [])
    except httpx.HTTPError:
        return set()
    return {port["id"] for node in nodes for port in node.get("node-connector", [])}
