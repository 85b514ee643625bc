"""Two papers' examples on the real controller, through the daemon, with links of 20 Mbit/s."""

import re
import select
import socket
import time
from contextlib import ExitStack, contextmanager, suppress
from statistics import fmean

import pytest

from deploy.harness import numbered_network, start_lab, wait_for
from deploy.harness.daemon import DaemonProcess
from deploy.harness.iperf import iperf_load
from tests.lab.fixtures import require_lab

pytestmark = pytest.mark.lab

# Switches 1, 2 and 3 reach 5 through 4. Switch 3 has a second way, through 6.
NETWORK = numbered_network("papers", [(1, 4), (2, 4), (3, 4), (4, 5), (3, 6), (6, 5)])
CAPACITY_MBPS = 20
FLOW_MBPS = 0.4 * CAPACITY_MBPS
SOL_MPTCP, MPTCP_INFO = 284, 1
MORE_SUBFLOWS = 8


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    require_lab()
    with start_lab(NETWORK, capacity_mbps=CAPACITY_MBPS, folder=tmp_path_factory.mktemp("lab")) as running:
        yield running


@contextmanager
def daemon_with(lab, strategy, hosts):
    daemon = DaemonProcess(
        lab,
        interval_s=1,
        sleep_after_s=5,
        edges=[{"port": f"openflow:{host}:1", "prefix": f"{lab.address(host)}/32"} for host in hosts],
        planning={"strategy": strategy, "max_utilization": 0.85, "max_stretch": "none", "protection": "none"},
    )
    try:
        yield daemon
    finally:
        daemon.stop()


def asleep(lab):
    return {cable.id for cable in lab.asleep()}


def bytes_sent(lab, link):
    (end,) = (cable.a for cable in lab.cables if cable.id == link)
    return int(re.search(r"tx pkts=\d+, bytes=(\d+)", lab.ofctl("dump-ports", end.switch, end.number))[1])


def test_three_flows_congest_the_baseline_until_task_2_wakes_the_way_round(lab):
    detour = {"3-6", "6-5"}
    with daemon_with(lab, "t-sdn", (1, 2, 3, 5)) as daemon:
        wait_for("Task 1's baseline", lambda: asleep(lab) == detour, 90)
        with iperf_load(lab, [(1, 5), (2, 5), (3, 5)], FLOW_MBPS) as flows:
            start = time.monotonic()

            def delivered():
                return [fmean(flow.delivered()[-3:] or [0]) for flow in flows]

            wait_for("Task 2 to wake the way round", lambda: not asleep(lab), 45)
            wait_for("every flow to get what it offers", lambda: min(delivered()) > 0.97, 45)
            worst = min(map(fmean, zip(*(flow.delivered()[1:] for flow in flows), strict=False)))
            print(f"delivered {worst:.0%}, then {min(delivered()):.0%} by {time.monotonic() - start:.0f} s")
        assert worst < 0.9
        assert any((record["peak_utilization"] or 0) >= 0.9 for record in daemon.records())
        wait_for("the return to the baseline", lambda: asleep(lab) == detour, 90)


@contextmanager
def mptcp_connection(lab, source, target):
    with ExitStack() as sockets:
        with lab.on_host(target):
            listener = sockets.enter_context(socket.socket(proto=socket.IPPROTO_MPTCP))
        with lab.on_host(source):
            sender = sockets.enter_context(socket.socket(proto=socket.IPPROTO_MPTCP))
        listener.bind((lab.address(target), 0))
        listener.listen()
        sender.settimeout(20)
        sender.connect(listener.getsockname())
        receiver = sockets.enter_context(listener.accept()[0])

        def all_subflows_joined():
            sender.send(b".")
            return sender.getsockopt(SOL_MPTCP, MPTCP_INFO, 1)[0] == MORE_SUBFLOWS

        wait_for("the subflows to join", all_subflows_joined, 20, every_s=0.05)
        sender.setblocking(False)
        yield sender, receiver


def transfer_mbps(sender, receiver, seconds):
    block, received, end = bytes(1 << 16), 0, time.monotonic() + seconds
    while time.monotonic() < end:
        readable, writable, _ = select.select([receiver], [sender], [], 0.1)
        if writable:
            with suppress(BlockingIOError):
                sender.send(block)
        if readable:
            received += len(receiver.recv(1 << 20))
    return received * 8 / seconds / 1e6


def test_one_mptcp_connection_fills_two_disjoint_paths(lab):
    for host in (3, 5):
        lab.run("ip", "mptcp", "limits", "set", "subflows", 8, "add_addr_accepted", 8, host=host)
    for port in range(6001, 6001 + MORE_SUBFLOWS):
        lab.run("ip", "mptcp", "endpoint", "add", lab.address(5), "port", port, "signal", host=5)
    with daemon_with(lab, "sr-mptcp", (3, 5)):
        wait_for("the plan to be in force", lambda: asleep(lab) == {"1-4", "2-4"}, 90)
        # The switch hashes nine subflows all onto one path once in 256 connections.
        for _ in range(2):
            with mptcp_connection(lab, 3, 5) as ends:
                transfer_mbps(*ends, seconds=2)
                before = {link: bytes_sent(lab, link) for link in ("4-5", "6-5")}
                mbps = transfer_mbps(*ends, seconds=10)
                by_path = [(bytes_sent(lab, link) - sent) * 8 / 10 / 1e6 for link, sent in before.items()]
            if min(by_path) > 1:
                break
    print(f"{mbps:.1f} Mbit/s; the paths carried {by_path[0]:.1f} and {by_path[1]:.1f}")
    assert mbps >= 1.5 * CAPACITY_MBPS
    assert min(by_path) >= 0.5 * CAPACITY_MBPS
