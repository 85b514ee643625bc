"""Three switches in a triangle behind a controller, and ways to reach the switches behind its back."""

import re
from ipaddress import IPv4Network
from itertools import count

import httpx

from deploy.harness import numbered_network
from odl_green.forwarding.rules import (
    CONTROLLER,
    GROUP_IDS,
    IPV4,
    LLDP,
    Bucket,
    Group,
    Match,
    Output,
    Rule,
    RuleKey,
)
from odl_green.forwarding.steps import Step, Write
from odl_green.model.clock import ManualClock, SystemClock
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings
from odl_green.sim.habits import Habits
from odl_green.sim.releases import RELEASES
from odl_green.sim.simulator import Simulator

TRIANGLE = numbered_network("triangle", [(1, 2), (1, 3), (2, 3)])
S1, S2, S3 = SWITCHES = ("openflow:1", "openflow:2", "openflow:3")
"""Tests that wipe a switch use S3, and tests of links use the one between port 2 of S1 and port 2 of S2."""
LLDP_RULE = Rule(RuleKey(0, 1000, Match(LLDP)), (Output(CONTROLLER),))


class Rig:
    """Tests share one, so each makes rules and groups that no other uses."""

    def __init__(self, url, clock, transport=None):
        self.url, self.clock, self._transport = url, clock, transport
        self._numbers = count(1)
        self.controller = self.connect()
        self.dialect = self.controller.dialect()
        self.http = httpx.Client(
            auth=("admin", "admin"),
            headers=dict.fromkeys(["Accept", "Content-Type"], self.dialect.media_type),
            transport=transport,
            trust_env=False,
            timeout=30,
        )
        self.apply(*(Write(switch, LLDP_RULE) for switch in SWITCHES))

    def close(self):
        self.controller.close()
        self.http.close()

    def connect(self, read_only=False, **settings):
        settings = ControllerSettings(**{"url": self.url, "timeout_s": 30} | settings)
        return Controller(settings, transport=self._transport, clock=self.clock, read_only=read_only)

    @property
    def patches(self):
        """Whether rules can be written by YANG-Patch."""
        return not self.dialect.is_draft and self.release.patches in ("work", "no augmentations")

    def apply(self, *writes):
        assert self.controller.apply(Step("test", writes), 30) == (), self.controller.reasons

    def until(self, probe, seconds=30):
        end = self.clock.monotonic() + seconds
        while not (found := probe()):
            assert self.clock.monotonic() < end, f"still not so after {seconds} s"
            self.clock.sleep(0.2)
        return found

    def new_rule(self, *actions):
        prefix = IPv4Network(f"172.16.{next(self._numbers)}.0/24")
        return Rule(RuleKey(0, 50, Match(IPV4, ipv4_dst=prefix)), actions or (Output(2),))

    def new_group(self, port=2):
        return Group(GROUP_IDS[next(self._numbers)], "indirect", (Bucket((Output(port),)),))


class RealRig(Rig):
    release = RELEASES["titanium"]

    def __init__(self, lab):
        self._lab = lab
        super().__init__(lab.urls[0], SystemClock())

    def _ofctl(self, command, switch, *arguments):
        return self._lab.ofctl(command, int(switch.rpartition(":")[2]), *arguments)

    def restart(self):
        self._lab.kill_member()
        self._lab.start_member()

    def wipe(self, switch):
        self._ofctl("del-flows", switch)
        self._ofctl("del-groups", switch)

    def plant_rule(self, switch, rule, cookie):
        """For rules from ``new_rule`` that have one output."""
        flow = f"cookie={cookie},priority={rule.key.priority},ip,nw_dst={rule.key.match.ipv4_dst}"
        self._ofctl("add-flow", switch, f"{flow},actions=output:{rule.actions[0].port}")

    def plant_group(self, switch, group):
        """For groups from ``new_group``."""
        text = f"group_id={group.id},type=indirect,bucket=output:{group.buckets[0].actions[0].port}"
        self._ofctl("mod-group", switch, "--may-create", text)

    def output_of_rule(self, switch, rule):
        listed = self._ofctl("dump-flows", switch, f"ip,nw_dst={rule.key.match.ipv4_dst}")
        return _number(r"actions=output:(\d+)", listed)

    def output_of_group(self, switch, group):
        return _number(rf"group_id={group.id},.*?output:(\d+)", self._ofctl("dump-groups", switch))

    def is_shut(self, port):
        return port in {end.port for end in self._lab.ports_down()}


def _number(pattern, text):
    found = re.search(pattern, text)
    return int(found[1]) if found else None


class EmbeddedRig(Rig):
    def __init__(self, release):
        clock, self.release = ManualClock(), RELEASES[release]
        self._sim = Simulator(TRIANGLE, clock=clock, habits=Habits(release=release), audit=False)
        super().__init__(self._sim.urls[0], clock, self._sim.transport())

    def restart(self):
        self._sim.faults.restart()

    def wipe(self, switch):
        self._sim.faults.wipe(_node(switch))

    def plant_rule(self, switch, rule, cookie):
        self._sim.faults.plant(_node(switch), rule, cookie=cookie)

    def plant_group(self, switch, group):
        self._sim.faults.plant(_node(switch), group)

    def output_of_rule(self, switch, rule):
        found = self._sim.tables()[switch].rules.get(rule.key)
        return found and found.actions[0].port

    def output_of_group(self, switch, group):
        found = self._sim.tables()[switch].groups.get(group.id)
        return found and found.buckets[0].actions[0].port

    def is_shut(self, port):
        shut = self._sim.asleep()
        return any(wired == port and arc.link in shut for arc, wired in self._sim.layout.port.items())


def _node(switch):
    return switch.rpartition(":")[2]
