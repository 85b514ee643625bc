"""LANs, IPv6 and broadcast in the config, and in ``explain``."""

import pytest
import yaml

from odl_green.config.schema import Config
from odl_green.config.sources import load_config
from odl_green.config.subnets import skipped_routers
from odl_green.errors import InputError
from odl_green.operator.checking import advice
from odl_green.operator.explain.gathering import explain_path
from tests.operator.conftest import make  # noqa: F401
from tests.operator.rig import network


def edges(text):
    """Each as "SWITCH PREFIX [via ROUTER] [lan NAME]"."""
    found = []
    for switch, prefix, *more in map(str.split, text.split(",")):
        named = dict(zip(more[::2], more[1::2], strict=True))
        extra = {"next_hop": named.get("via"), "lan": named.get("lan")}
        found.append(
            {"port": f"openflow:{switch}:1", "prefix": prefix} | {k: v for k, v in extra.items() if v}
        )
    return found


ROUTED = (
    "1 172.20.1.10/32 lan red, 1 fd00::10/128 lan red, 3 0.0.0.0/0 via 172.20.1.1 lan red,"
    "2 172.20.2.10/32 lan blue, 4 0.0.0.0/0 via 172.20.2.1 lan blue"
)
LEGACY = {"routers": ["r"], "links": [{"a": "legacy:r:1", "b": "openflow:1:2"}]}


def load(tmp_path, text, **settings):
    path = tmp_path / "green.yaml"
    path.write_text(yaml.safe_dump({"edges": edges(text), **settings}))
    return load_config(path)


def test_it_is_saved_and_read_back_whole(tmp_path):
    config = load(
        tmp_path, f"{ROUTED}, 3 ::/0 via FE80::1 lan red, 1 FD00:0:0:1::/64 lan red", broadcast=True
    )
    saved = config.model_dump(mode="json", include={"edges", "broadcast"})
    assert Config.model_validate(saved) == config
    assert not load(tmp_path, "1 10.0.0.1/32").broadcast


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        ("1 fd00::10/64", {}, "write fd00::/64 for the subnet, or /128 for one host"),
        ("1 fd00:::/64", {}, "or an IPv6 one"),
        ("1 fe80::1%eth0/128", {}, "no zone"),
        ("1 ::/0 via 10.0.0.1", {}, "should be an IPv6 address"),
        ("1 0.0.0.0/0 via router", {}, "should be an IP address"),
        ("1 10.0.0.1/32 lan a, 1 10.0.0.2/32", {}, "one lan, not 'a' and none"),
        ("1 0.0.0.0/0 via 10.0.1.1, 2 0.0.0.0/0 via 10.0.2.1", {}, "a lan of their own"),
        (
            "1 10.0.0.1/32",
            {"broadcast": True, "max_label_depth": 2},
            "with broadcast needs a max_label_depth of 3",
        ),
        ("1 fd00::/64", {"switches": {"openflow:2": {"max_label_depth": 2}}}, "with IPv6 needs"),
        ("1 10.0.0.1/32", {"broadcast": True, "legacy": LEGACY}, "cannot cross legacy routers"),
        ("1 10.0.0.1/32 lan a", {"legacy": LEGACY}, "only IPv4 in one LAN"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, settings, cause):
    with pytest.raises(InputError, match=r"green\.yaml\D+\d+") as error:
        load(tmp_path, text, **settings)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("text", "skips"),
    [
        ("1 192.168.1.100/32, 2 172.16.0.100/32", True),
        ("1 192.168.1.100/32, 2 192.168.2.100/32", True),
        ("1 10.0.1.10/32, 2 10.0.1.1/32, 3 10.0.2.10/32, 4 10.0.2.1/32", True),
        ("1 10.0.1.0/24, 2 10.0.1.254/32, 3 10.0.2.0/24, 4 10.0.2.254/32", True),
        ("1 10.0.1.10/32, 2 10.0.2.10/32, 3 10.0.2.0/24 via 10.0.1.1", True),
        ("1 10.0.1.10/32, 2 10.0.2.10/32, 3 0.0.0.0/0 via 10.0.1.1", True),
        (
            "1 10.0.1.9/32 lan a, 2 10.0.2.9/32 lan a,"
            "3 0.0.0.0/0 via 10.0.1.1 lan a, 4 9.0.0.0/8 via 10.0.2.1 lan a",
            True,
        ),
        ("1 fd01::10/128, 2 fd02::10/128", True),
        (ROUTED, False),
        ("1 10.0.0.1/32, 2 10.0.0.2/32, 3 0.0.0.0/0 via 10.0.0.254", False),
        ("1 10.0.1.0/24, 2 10.0.2.0/24, 3 10.1.0.1/32", False),
        ("1 10.0.0.1/32, 2 10.0.0.255/32, 3 10.0.1.0/32, 4 10.0.1.1/32, 5 10.0.1.2/32", False),
        ("1 10.1.0.0/16 via 10.0.0.1, 2 10.2.0.0/16 via 10.0.0.2, 3 10.0.0.3/32", False),
        ("1 fd00::1/128, 1 2001:db8::1/128, 2 fd00::2/128, 2 2001:db8::2/128, 3 fe80::3/128", False),
        ("1 192.168.1.9/32 lan wide, 2 192.168.2.9/32 lan wide, 3 0.0.0.0/0 via 192.168.1.1 lan wide", False),
    ],
)
def test_check_names_a_config_that_would_skip_a_router(tmp_path, text, skips):
    config = load(tmp_path, text)
    assert len(skipped_routers(config.edges)) == skips
    assert any("would skip their router" in each for each in advice(tmp_path / "green.yaml", config)) == skips


def explained(make, text, *ends):  # noqa: F811
    rig = make(network("ab bc cd ad"), edges=edges(text)).start().run(4)
    return [explain_path(rig.config(), src, dst, rig.clock) for src, dst in ends]


def test_explain_goes_through_the_router_between_lans(make):  # noqa: F811
    text = f"{ROUTED}, 3 fd00::1/128 lan red"
    routed, six = explained(make, text, ("172.20.1.10", "172.20.2.10"), ("openflow:1", "fd00::1"))
    legs = [(each["hops"][0]["from"][:10], each["hops"][-1]["to"][:10]) for each in routed.facts["paths"]]
    assert (routed.sound, legs) == (True, [("openflow:1", "openflow:3"), ("openflow:4", "openflow:2")])
    assert (six.sound, six.facts["dst"], len(six.facts["paths"])) == (True, "openflow:3:1", 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 192.168.1.9/32, 2 172.16.0.9/32", "would skip their router"),
        ("1 192.168.1.9/32 lan a, 2 172.16.0.9/32 lan b, 3 192.168.1.3/32 lan a", "different LANs"),
    ],
)
def test_explain_does_not_call_it_sound_where_no_host_would_get_it(make, text, cause):  # noqa: F811
    (account,) = explained(make, text, ("192.168.1.9", "172.16.0.9"))
    assert not account.sound
    assert cause in "\n".join(account.lines)
