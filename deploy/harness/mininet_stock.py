"""Builds what ``mn --topo SPEC`` builds, prints it as JSON, and keeps it until standard input closes.

``mn`` itself is not used, since after an error it kills every process on the machine that may be Mininet's.
This runs on the system's Python, so it imports nothing of odl-green.
"""

import json
import subprocess
import sys
from functools import partial

from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController
from mininet.topo import LinearTopo
from mininet.topolib import TorusTopo, TreeTopo
from mininet.util import buildTopo

TOPOLOGIES = {"linear": LinearTopo, "tree": TreeTopo, "torus": TorusTopo}


class Unchecked(RemoteController):  # type: ignore[misc]
    def checkListening(self) -> None:
        """Mininet's own check runs telnet, which now and then leaves it waiting for ever."""


def main(spec: str, first_host: int) -> None:
    net = Mininet(
        buildTopo(TOPOLOGIES, spec),
        switch=partial(OVSSwitch, datapath="user", protocols="OpenFlow13"),
        controller=partial(Unchecked, ip="127.0.0.1", port=6653),
    )
    numbered = list(enumerate(net.hosts, first_host))
    try:
        net.start()
        hosts = []
        for number, host in numbered:
            subprocess.run(["ip", "netns", "attach", f"h{number}", str(host.pid)], check=True)
            link = host.defaultIntf().link
            far = link.intf2 if link.intf1.node is host else link.intf1
            port = f"openflow:{int(far.node.dpid, 16)}:{far.node.ports[far]}"
            hosts.append({"number": number, "address": host.IP(), "port": port})
        links = [each for each in net.links if {each.intf1.node, each.intf2.node} <= set(net.switches)]
        core = [end.name for link in links for end in (link.intf1, link.intf2)]
        bridges = {f"openflow:{int(switch.dpid, 16)}": switch.name for switch in net.switches}
        print(json.dumps({"hosts": hosts, "bridges": bridges, "core": core}), flush=True)
        sys.stdin.read()
    finally:
        net.stop()
        for number, _ in numbered:
            subprocess.run(["ip", "netns", "delete", f"h{number}"], check=False)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
