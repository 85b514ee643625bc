"""The forwarding rules manager: sends each change of the configuration to its switch once, unchecked."""

import random
from collections.abc import Callable
from contextlib import suppress

from odl_green.sim.channel import Channel
from odl_green.sim.datastore import Datastore, Difference
from odl_green.sim.entries import Sent, SentFlow, read_entry
from odl_green.sim.plant import Plant
from odl_green.sim.restconf.paths import Path
from odl_green.sim.switch import SwitchError, groups_named


class Manager:
    def __init__(
        self, plant: Plant, store: Datastore, channel: Channel, is_owned: Callable[[str], bool]
    ) -> None:
        self._plant, self._store, self._channel, self._is_owned = plant, store, channel, is_owned
        self._random = random.Random(plant.habits.seed)
        store.on_commit = self._committed

    def reconcile(self, switch: str) -> None:
        """Adds all that is configured, and removes nothing."""
        path = _node(switch)
        node = self._store.find(path)
        entries = [(at, read_entry(at, text)) for at, text in node.entries(path)] if node else []
        for at, sent in sorted(entries, key=lambda entry: isinstance(entry[1], SentFlow)):
            self._send(switch, at, None, sent)

    def _committed(self, differences: list[Difference]) -> None:
        due = [each for each in differences if self._is_owned(str(each.path.keys[1]))]
        self._random.shuffle(due)
        if due:
            self._plant.timeline.after(self._plant.habits.install_s, lambda: self._deliver(due))

    def _deliver(self, differences: list[Difference]) -> None:
        for path, *texts in differences:
            switch = str(path.keys[1])
            if self._is_owned(switch):
                old, new = (None if text is None else read_entry(path, text) for text in texts)
                self._send(switch, path, old, new)

    def _send(self, switch: str, path: Path, old: Sent | None, new: Sent | None) -> None:
        if any(isinstance(each, SentFlow) and str(each.table_id) != path.keys[2] for each in (old, new)):
            return
        with suppress(SwitchError):
            if old and (new is None or _identity(old) != _identity(new)):
                self._channel.remove(switch, old)
            if isinstance(new, SentFlow):
                self._push_first_group(switch, new)
            if new:
                self._channel.add(switch, new, modify=old is not None)

    def _push_first_group(self, switch: str, flow: SentFlow) -> None:
        for number in groups_named(flow.rule.actions)[:1]:
            path = _node(switch).child("group", str(number))
            if number not in self._plant.switches[switch].groups and (group := self._store.find(path)):
                self._channel.add(switch, read_entry(path, group.leaves))


def _node(switch: str) -> Path:
    return Path().child("nodes").child("node", switch)


def _identity(sent: Sent) -> object:
    """A change to this is sent as a delete and then an add, which leaves a gap."""
    return (sent.place, sent.cookie) if isinstance(sent, SentFlow) else sent.group.id
