"""Builds the network in a wiring file with Mininet, and keeps it until standard input closes.

This runs on the system's Python, so it imports nothing of odl-green.
"""

import ctypes
import json
import os
import socket
import subprocess
import sys
from pathlib import Path
from typing import Any

from mininet.net import Mininet
from mininet.node import OVSSwitch, RemoteController

CORE_MTU = 1600
"""Room for labels in front of a full-size packet."""

SYS_PIDFD_GETFD = 438
SO_SNDBUFFORCE, SO_RCVBUFFORCE = 32, 33


class Unchecked(RemoteController):  # type: ignore[misc]
    def checkListening(self) -> None:
        """Mininet's own check runs telnet, which now and then leaves it waiting for ever."""


def batch(tool: str, lines: list[str]) -> None:
    subprocess.run([tool, "-batch", "-"], input="\n".join(lines), text=True, check=True)


def add_parts(net: Mininet, wiring: dict[str, Any]) -> None:
    for number, (address, port) in enumerate(wiring["controllers"], 1):
        net.addController(Unchecked(f"c{number}", ip=address, port=port))
    for number, address in enumerate(wiring["hosts"], 1):
        switch = net.addSwitch(
            f"s{number}",
            cls=OVSSwitch,
            dpid=f"{number:016x}",
            datapath="user",
            protocols="OpenFlow13",
            failMode="secure",
            batch=True,
        )
        net.addLink(net.addHost(f"h{number}", ip=f"{address}/8"), switch, port1=0, port2=1)
    for cable in wiring["cables"]:
        (a, port_a), (b, port_b) = cable["ends"]
        net.addLink(f"s{a}", f"s{b}", port1=port_a, port2=port_b)


def silence(net: Mininet) -> None:
    """No IPv6 chatter, so that links carry only what is sent on purpose."""
    for switch in net.switches:
        keys = [f"net.ipv6.conf.{name}.disable_ipv6=1" for name in switch.intfNames() if name != "lo"]
        switch.cmd("sysctl -qew", *keys)
    for host in net.hosts:
        host.cmd("sysctl -qew net.ipv6.conf.all.disable_ipv6=1")
        # The userspace datapath does not finish a checksum that was left to the card.
        host.cmd("ethtool -K", host.defaultIntf(), "tx off")
        subprocess.run(["ip", "netns", "attach", host.name, str(host.pid)], check=True)


def shape(cables: list[dict[str, Any]]) -> None:
    rates = {f"s{switch}-eth{port}": cable["mbps"] for cable in cables for switch, port in cable["ends"]}
    # Open vSwitch removes queues that it did not make, unless a port's QoS tells it to keep off.
    keep_off = "ovs-vsctl -- --id=@qos create qos type=linux-noop"
    keep_off += "".join(f" -- set port {name} qos=@qos" for name in rates)
    subprocess.run(keep_off.split(), stdout=subprocess.DEVNULL, check=True)
    batch("ip", [f"link set dev {name} mtu {CORE_MTU}" for name in rates])
    queues = []
    for name, mbps in rates.items():
        rate = f"rate {mbps:f}Mbit burst 15k cburst 15k quantum 1614"
        queues += [
            f"qdisc replace dev {name} root handle 5: htb default 1",
            f"class add dev {name} parent 5: classid 5:1 htb {rate}",
            f"qdisc add dev {name} parent 5:1 handle 6: pfifo limit {os.environ['LAB_QUEUE_PACKETS']}",
        ]
    batch("tc", queues)


def widen_buffers() -> None:
    """Enlarges the packet sockets of the lab's own ovs-vswitchd, which has no setting for them.

    It sends to every port through one socket, and queued packets count against that socket's buffer. At the
    default size, one full link makes all the others drop packets too, LLDP included.
    """
    # The sending socket is made on first use.
    first_packet = "in_port=controller packet=ffffffffffff02000000000088b5 actions=output:1"
    subprocess.run(["ovs-ofctl", "-O", "OpenFlow13", "packet-out", "s1", first_packet], check=True)
    pid = int(Path(os.environ["OVS_RUNDIR"], "ovs-vswitchd.pid").read_text())
    packet_sockets = {
        f"socket:[{row.split()[-1]}]" for row in Path("/proc/net/packet").read_text().splitlines()
    }
    process, libc = os.pidfd_open(pid), ctypes.CDLL(None, use_errno=True)
    for entry in Path(f"/proc/{pid}/fd").iterdir():
        if entry.resolve().name in packet_sockets:
            copy = libc.syscall(SYS_PIDFD_GETFD, process, int(entry.name), 0)
            if copy < 0:
                raise OSError(
                    ctypes.get_errno(), "cannot enlarge the switches' buffers; that needs Linux 5.6"
                )
            with socket.socket(fileno=copy) as shared:
                shared.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE, 64 << 20)
                shared.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 4 << 20)
    os.close(process)


def main(wiring_file: Path) -> None:
    wiring = json.loads(wiring_file.read_text())
    net = Mininet(controller=None, build=False, autoSetMacs=True)
    try:
        add_parts(net, wiring)
        net.build()
        silence(net)
        net.start()
        shape(wiring["cables"])
        widen_buffers()
        wiring_file.with_name("wired").touch()
        sys.stdin.read()
    finally:
        # Links to hosts end with the hosts' namespaces. These would stay in a network that is not ours alone.
        between_switches = [link for link in net.links if link.intf1.node in net.switches]
        batch("ip", [f"link delete dev {link.intf1}" for link in between_switches])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
