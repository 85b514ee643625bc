"""The page that the daemon serves."""

from collections.abc import Mapping, Sequence

from odl_green.model.network import Network
from odl_green.studies.report.network_map import LinkLook, network_map
from odl_green.studies.report.page import Picture, page, table


def live_page(
    network: Network,
    links: Mapping[str, tuple[str, float | None]],
    *,
    facts: Sequence[tuple[str, str]],
    notices: Sequence[str],
    refresh_s: float,
) -> str:
    """``links`` gives each link's state and utilisation."""
    looks = {link: LinkLook(*look) for link, look in links.items()}
    pictures = [Picture("Links now", network_map(network, looks), wide=True)] if network.nodes else []
    rows = [(link, state, "-" if load is None else f"{load:.1%}") for link, (state, load) in looks.items()]
    tables = [table("Links", ("link", "state", "load"), rows)]
    return page("odl-green", facts, pictures, tables, notices=notices, refresh_s=refresh_s)
