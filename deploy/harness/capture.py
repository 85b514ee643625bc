"""The label stacks on the wire, as tcpdump reads them."""

import re
import subprocess
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from deploy.harness.lab import Lab
from deploy.harness.waiting import wait_for

_SENT = re.compile(r"^(s\d+-eth\d+) +Out +MPLS ((?:\(label \d+[^)]*\) ?)+)", re.MULTILINE)


@contextmanager
def label_stacks(lab: Lab) -> Iterator[Counter[tuple[str, tuple[int, ...]]]]:
    """After the block: how many packets each interface sent with each stack, outermost label first."""
    stacks: Counter[tuple[str, tuple[int, ...]]] = Counter()
    capture = lab.folder / "capture.txt"
    with capture.open("w") as output:
        command = ("tcpdump", "-i", "any", "-s128", "-lntq", "--immediate-mode", "ether proto 0x8847")
        tcpdump = lab.spawn(*command, stdout=output, stderr=subprocess.STDOUT)
    try:
        wait_for("tcpdump to start", lambda: "listening on" in capture.read_text(), every_s=0.05)
        yield stacks
    finally:
        tcpdump.terminate()
        tcpdump.wait()
    for interface, labels in _SENT.findall(capture.read_text()):
        stacks[interface, tuple(map(int, re.findall(r"label (\d+)", labels)))] += 1
