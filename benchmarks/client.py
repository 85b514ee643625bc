"""The controller client's speed: reading a large network, or with --lab, writing to a real cluster."""

import argparse
import json
import time
from collections.abc import Callable, Iterator
from functools import partial

import httpx

from benchmarks.support import print_table
from deploy.harness import start_lab
from odl_green.forwarding.rules import GROUP_IDS, MPLS, Bucket, Group, Match, Output, Rule, RuleKey, Swap
from odl_green.forwarding.steps import Step, Write
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError
from odl_green.odl.settings import ControllerSettings
from odl_green.odl.translate import rule_to_yang

Row = tuple[str, str, str, int]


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


def reading() -> Iterator[Row]:
    """250 switches of 200 rules, from answers made beforehand, so that only the client is timed."""
    counted = {"packet-count": "9", "byte-count": "900", "duration": {"second": 5, "nanosecond": 0}}
    statistics = {"opendaylight-flow-statistics:flow-statistics": counted}
    whole = [rule_to_yang(rule).to_json() | statistics for rule in rules(200)]

    def inventory(flows: list[dict[str, object]]) -> bytes:
        nodes = [{"id": f"openflow:{n}", "table": [{"id": 0, "flow": flows}]} for n in range(1, 251)]
        return json.dumps({"nodes": {"node": nodes}}).encode()

    answers = {
        "topology": b'{"topology": []}',
        "cookie": inventory([{"cookie": flow["cookie"]} | statistics for flow in whole]),
        "get-flow": json.dumps({"output": {"flow-and-statistics-map-list": whole}}).encode(),
        "operations": b"",
        "nodes": inventory(whole),
    }
    transport = httpx.MockTransport(
        lambda request: httpx.Response(
            200, content=next(v for k, v in answers.items() if k in str(request.url))
        )
    )
    settings = ControllerSettings(root="/rests", dialect="rfc8040", timeout_s=600)
    with Controller(settings, transport=transport) as controller:
        for name in ("observe", "observe again"):
            yield timed(f"{name}, 50,000 rules", controller, controller.observe)
        for name in ("installed, asking each switch", "installed, settled"):
            yield timed(name, controller, controller.installed)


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lab", action="store_true")
    rows = list(writing() if parser.parse_args().lab else reading())
    print_table(["What", "Wall s", "Client CPU s", "Requests"], rows)


if __name__ == "__main__":
    main()
