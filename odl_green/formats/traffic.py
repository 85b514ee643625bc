"""A draft's demands made whole: names resolved, repeats added, and each assumption stated."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from odl_green.formats.draft import Draft, DraftDemand, Place
from odl_green.formats.names import NodeNames
from odl_green.formats.validity import finish_periods
from odl_green.model.network import Demand
from odl_green.model.periods import Period
from odl_green.text import counted

_ENOUGH_TO_TELL = 20


class Traffic(NamedTuple):
    demands: tuple[Demand, ...]
    periods: Mapping[str, Period]


class Tally(NamedTuple):
    """The demands that remain, and how many entries were left out or added to another."""

    demands: tuple[Demand, ...]
    to_self: int
    zero: int
    repeated: int


def finish_traffic(draft: Draft, names: NodeNames, periods: Mapping[str, Period] | None = None) -> Traffic:
    demands, to_self, zero, repeated = tally(draft, draft.demands, names)
    if to_self:
        draft.note(f"dropped {counted(to_self, 'demand')} from a node to itself")
    if zero:
        draft.note(f"dropped {counted(zero, 'demand')} of zero")
    if repeated:
        draft.note(f"added {counted(repeated, 'repeated demand')} to the first of the same pair")
    pairs = {demand[:2] for demand in demands}
    if len(pairs) >= _ENOUGH_TO_TELL and not any((dst, src) in pairs for src, dst in pairs):
        draft.note("each pair has a demand in one direction only: assumed that nothing flows back")
    return Traffic(demands, finish_periods(draft, periods or {}))


def tally(draft: Draft, entries: Iterable[DraftDemand], names: NodeNames) -> Tally:
    total: dict[tuple[str, str, str | None], float] = {}
    to_self = zero = repeated = 0
    for place, src, dst, mbps, period in entries:
        key = (_node(draft, names, place, src), _node(draft, names, place, dst), period)
        if key[0] == key[1]:
            to_self += 1
        elif not mbps and not draft.keeps_zero_demands:
            zero += 1
        elif key in total:
            total[key] += mbps
            repeated += 1
        else:
            total[key] = mbps
    demands = tuple(Demand(src, dst, mbps, period) for (src, dst, period), mbps in total.items())
    return Tally(demands, to_self, zero, repeated)


def _node(draft: Draft, names: NodeNames, place: Place, name: str | int) -> str:
    if isinstance(name, int):
        if name >= len(names.ids):
            raise draft.error(
                place, f"there is no node number {name}: the network has {len(names.ids)}, counted from 0"
            )
        return names.ids[name]
    node = names.find(name)
    if node is None:
        raise draft.error(place, names.complaint(name))
    return node
