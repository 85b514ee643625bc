"""The controller client's speed: on a large embedded network over HTTP, or with --lab, on a real cluster."""

import argparse
import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.support import print_table
from deploy.harness import start_lab
from odl_green.cli.memory import seldom_collecting
from odl_green.formats.network import load_network
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import GROUP_IDS, MPLS, Bucket, Group, Match, Output, Rule, RuleKey, Swap
from odl_green.forwarding.steps import Step, Write
from odl_green.forwarding.update import plan_update
from odl_green.model.fabric import Fabric
from odl_green.model.network import Arc, Network, Node
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError
from odl_green.odl.settings import ControllerSettings
from odl_green.sim.layout import Layout

Row = tuple[object, ...]


def rules(count: int, port: int = 2) -> list[Rule]:
    keys = [RuleKey(0, 300, Match(MPLS, mpls_label=1000 + number)) for number in range(count)]
    return [Rule(key, (Swap(16), Output(port))) for key in keys]


def groups(count: int, port: int = 2) -> list[Group]:
    return [
        Group(GROUP_IDS[n], "failover", (Bucket((Output(port),), watch_port=port),)) for n in range(count)
    ]


def timed(name: str, controller: Controller, action: Callable[[], object]) -> Row:
    wall, cpu, requests = time.monotonic(), time.process_time(), controller.requests
    action()
    return (
        name,
        f"{time.monotonic() - wall:.2f}",
        f"{time.process_time() - cpu:.2f}",
        controller.requests - requests,
    )


def fabric_of(network: Network) -> Fabric:
    layout = Layout(network)
    name = layout.switch
    links = tuple(replace(link, a=name[link.a], b=name[link.b]) for link in network.links)
    ports = {Arc(arc.link, port.switch): port.number for arc, port in layout.port.items()}
    return Fabric(
        Network(network.name, tuple(map(Node, name.values())), links), ports, tuple(layout.host.values())
    )


@contextmanager
def embedded(network: str) -> Iterator[tuple[str, Callable[[], float]]]:
    """``odl-green sim`` in a process of its own: its URL, and the CPU seconds that it has used."""

    def cpu_s() -> float:
        user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    command = [sys.executable, "-m", "odl_green", "sim", network, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield re.findall(r"http://[\d.:]+", process.stdout.readline())[0], cpu_s
        finally:
            process.terminate()


def at_size(switches: int) -> Iterator[Row]:
    """Hosts on every switch, traffic between all pairs, and the rules that the daemon would install."""
    fabric = fabric_of(load_network(f"jellyfish:{switches}"))
    links, names = fabric.network.links, [node.id for node in fabric.network.nodes]
    first = plan_update({}, Intent(fabric))
    fewer = replace(
        fabric, network=replace(fabric.network, links=tuple(link for n, link in enumerate(links) if n % 75))
    )
    second = plan_update(first.target, Intent(fewer, draining=links[::75]))
    with (
        embedded(f"jellyfish:{switches}") as (url, sim_cpu_s),
        Controller(ControllerSettings(url=(url,), timeout_s=120)) as controller,
    ):

        def apply(steps: Sequence[Step]) -> None:
            if any(controller.apply(step, 600) for step in steps):
                raise SystemExit(f"not confirmed: {set(controller.reasons.values())}")

        def size(steps: Sequence[Step]) -> str:
            return f"{sum(len(step.writes) for step in steps):,} entries in {len(steps)} steps"

        actions: dict[str, Callable[[], object]] = {
            f"First install: {size(first.steps)}": partial(apply, first.steps),
            "Waiting for a poll": lambda: (time.sleep(3), controller.observe_ports()),
            "Ports and links": controller.observe_ports,
            "Direct port counters of every switch": partial(controller.port_counters, names, 60),
            "Ports, links and every counter": controller.observe,
            "Every counter of 25 switches": partial(controller.observe_switches, names[:25]),
            "Every rule's content, asking each switch": controller.installed,
            "Every rule's content, settled": controller.installed,
            f"Draining {len(links[::75])} links: {size(second.steps)}": partial(apply, second.steps),
        }
        time.sleep(3)
        controller.observe()
        yield "Starting", "", "", "", f"{sim_cpu_s():.2f}"
        for name, action in actions.items():
            before = sim_cpu_s()
            yield *timed(name, controller, action), f"{sim_cpu_s() - before:.2f}"
    for whose, who in (("this process", resource.RUSAGE_SELF), ("the controller", resource.RUSAGE_CHILDREN)):
        print(f"Peak memory of {whose}: {resource.getrusage(who).ru_maxrss // 1024} MB", file=sys.stderr)


def writing() -> Iterator[Row]:
    with start_lab(members=3) as lab, Controller(ControllerSettings(url=tuple(lab.urls))) as controller:

        def apply(entries: list[Rule] | list[Group]) -> None:
            step = Step(
                "benchmark", tuple(Write(f"openflow:{n}", entry) for n in lab.hosts for entry in entries)
            )
            for _ in range(12):
                try:
                    if not controller.apply(step, 20):
                        return
                except ControllerError as error:
                    print(f"retrying: {error}")
            raise SystemExit(f"not confirmed: {set(controller.reasons.values())}")

        apply(rules(1, port=3))
        steps: dict[str, list[Rule] | list[Group]] = {
            "1 rule": rules(1),
            "100 rules": rules(100),
            "10 new groups": groups(10),
            "10 changed groups": groups(10, port=3),
        }
        for name, entries in steps.items():
            yield timed(f"{name} on each switch", controller, partial(apply, entries))
        lab.kill_member(lab.urls.index(controller.member) + 1)
        yield timed(
            "1 rule on each, just after killing the member in use", controller, partial(apply, rules(1, 3))
        )


@seldom_collecting()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lab", action="store_true")
    parser.add_argument("--switches", type=int, default=250)
    options = parser.parse_args()
    header = ["What", "Wall s", "Client CPU s", "Requests"]
    if options.lab:
        print_table(header, writing())
    else:
        print_table([*header, "Controller CPU s"], at_size(options.switches))


if __name__ == "__main__":
    main()
