"""An ordinary LAN under the daemon: DHCP, IPv6, broadcast, and two subnets joined by a Linux router."""

import re
import signal
import subprocess
from collections import Counter

import pytest

from deploy.harness import wait_for
from deploy.harness.daemon import DaemonProcess
from tests.lab.fixtures import lab  # noqa: F401

pytestmark = pytest.mark.lab

CLIENT, NEIGHBOUR, ROUTER, ROUTERS_SECOND_PORT, BLUE = 1, 6, 4, 9, 8


def edge(host, prefix, lan, **more):
    return {"port": f"openflow:{host}:1", "prefix": prefix, "lan": lan, **more}


EDGES = [
    edge(CLIENT, "172.20.1.10/32", "red"),
    edge(CLIENT, "fd00::10/128", "red"),
    edge(NEIGHBOUR, "172.20.1.11/32", "red"),
    edge(NEIGHBOUR, "fd00::11/128", "red"),
    edge(ROUTER, "0.0.0.0/0", "red", next_hop="172.20.1.1"),
    edge(ROUTER, "::/0", "red", next_hop="fd00::1"),
    edge(BLUE, "172.20.2.10/32", "blue"),
    edge(BLUE, "fd02::10/128", "blue"),
    edge(ROUTERS_SECOND_PORT, "0.0.0.0/0", "blue", next_hop="172.20.2.1"),
    edge(ROUTERS_SECOND_PORT, "::/0", "blue", next_hop="fd02::1"),
]


def address(running, host, interface, *addresses):
    script = f"""
        ip address flush dev {interface}; ip link set {interface} down
        echo 0 > /proc/sys/net/ipv6/conf/{interface}/disable_ipv6
        echo 0 > /proc/sys/net/ipv4/icmp_echo_ignore_broadcasts
        ip link set {interface} up
        for each; do ip address add $each dev {interface}; done"""
    running.run("sh", "-ec", script, "-", *addresses, host=host)


def set_up_hosts(running):
    holder = running.spawn("sleep", "infinity", host=ROUTER)
    wait_for("the router's namespace", lambda: "sleep" in running.run("cat", f"/proc/{holder.pid}/comm"), 5)
    running.run(
        "ip", "link", "set", f"h{ROUTERS_SECOND_PORT}-eth0", "netns", holder.pid, host=ROUTERS_SECOND_PORT
    )
    address(running, ROUTER, f"h{ROUTER}-eth0", "172.20.1.1/24", "fd00::1/64")
    address(running, ROUTER, f"h{ROUTERS_SECOND_PORT}-eth0", "172.20.2.1/24", "fd02::1/64")
    forward = "echo 1 | tee /proc/sys/net/ipv4/ip_forward /proc/sys/net/ipv6/conf/all/forwarding"
    running.run("sh", "-ec", forward, host=ROUTER)
    address(running, CLIENT, f"h{CLIENT}-eth0", "fd00::10/64")
    address(running, NEIGHBOUR, f"h{NEIGHBOUR}-eth0", "172.20.1.11/24", "fd00::11/64")
    address(running, BLUE, f"h{BLUE}-eth0", "172.20.2.10/24", "fd02::10/64")
    for host, router in (CLIENT, "fd00::1"), (BLUE, "fd02::1"), (BLUE, "172.20.2.1"):
        running.run("ip", "route", "add", "default", "via", router, host=host)
    running.spawn(
        *("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--port=0", "--no-ping", "--leasefile-ro"),
        *(f"--interface=h{ROUTER}-eth0", "--dhcp-range=172.20.1.10,172.20.1.10"),
        host=ROUTER,
        stderr=subprocess.DEVNULL,
    )


def take_lease(running):
    script = running.folder / "lease"
    script.write_text(
        '#!/bin/sh\n[ "$1" = bound ] || exit 0\n'
        'ip address replace "$ip/$mask" dev "$interface" && ip route replace default via "$router"\n'
    )
    script.chmod(0o755)
    running.run(
        "busybox", "udhcpc", "-fqn", "-T1", "-t40", "-i", f"h{CLIENT}-eth0", "-s", script, host=CLIENT
    )
    return running.run("ip", "-4", "-brief", "address", "show", f"h{CLIENT}-eth0", host=CLIENT).split()[-1]


def answers(ping):
    """How many times each numbered request was answered, but for the last ones, which may be under way."""
    process, output = ping
    process.send_signal(signal.SIGINT)
    process.wait(10)
    text = output.read_text()
    seen = Counter(map(int, re.findall(r"bytes from .* icmp_seq=(\d+)", text)))
    sent = int(re.search(r"(\d+) packets transmitted", text)[1])
    assert sent > 100
    return {seen[number] for number in range(1, sent - 10)}


def test_dhcp_ipv6_broadcast_and_a_router_work_while_links_sleep_and_wake(lab):  # noqa: F811
    set_up_hosts(lab)
    settings = {"edges": EDGES, "broadcast": True, "sleep_after_s": 5}
    daemon = DaemonProcess(lab, **settings | {"sleep_after_s": 3600})
    assert take_lease(lab) == "172.20.1.10/24"
    # The router and the neighbour answer a broadcast, and so does the client itself.
    expected = {"fd00::11": {1}, "172.20.2.10": {1}, "fd02::10": {1}, "172.20.1.255": {3}}
    daemon.settle(asleep=0)
    pings = {}
    for target in expected:
        ping = "ping", "-n", *(["-b"] if target.endswith(".255") else ["-s1452", "-Mdo"]), target
        lab.run(*ping, "-c2", "-i0.2", "-w10", host=CLIENT)
        with (lab.folder / f"ping-{target}").open("w") as file:
            pings[target] = (
                lab.spawn(*ping, "-i0.02", host=CLIENT, stdout=file),
                lab.folder / f"ping-{target}",
            )

    lab.write_config(**settings)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.settle(asleep=10)
    asleep = lab.asleep()
    assert len(asleep) >= 10
    assert take_lease(lab) == "172.20.1.10/24"
    lab.write_config(**settings, never_sleep=[f"openflow:{host}" for host in lab.hosts])
    daemon.process.send_signal(signal.SIGHUP)
    wait_for("every link to wake", lambda: not lab.asleep(), 60)
    daemon.settle(asleep=0)

    assert {target: answers(ping) for target, ping in pings.items()} == expected
    assert "ttl=63" in pings["172.20.2.10"][1].read_text(), "the packets did not pass the router"
