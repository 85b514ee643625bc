import pytest

from odl_green.config.sources import load_config
from odl_green.errors import InputError
from odl_green.model.fabric import Port

WHOLE = """\
controller:
  url: http://127.0.0.1:8181
  username: admin
  password: hunter2
state_dir: /var/lib/odl-green
interval_s: 3
sleep_after_s: 10
capacity_mbps: 20
edges:
  - {port: "openflow:1:1", prefix: 10.0.0.1/32}
  - {port: "openflow:2:1", prefix: 10.0.0.2/32}
planning: {strategy: green, max_utilization: 0.8, max_stretch: none, protection: link}
"""


def load(tmp_path, text):
    path = tmp_path / "green.yaml"
    path.write_text(text)
    return load_config(path)


def test_the_smallest_whole_config_works_as_it_stands(tmp_path):
    config = load(tmp_path, WHOLE)
    assert [edge.port for edge in config.edges] == [Port("openflow:1", 1), Port("openflow:2", 1)]
    assert (config.interval_s, config.capacity_mbps, config.planning.max_stretch) == (3, 20, "none")
    assert "hunter2" not in repr(config)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("sleep_after_s", "sleep_afer_s", 7, "did you mean 'sleep_after_s'"),
        ("interval_s: 3", "interval_s: 0", 6, "greater than 0"),
        ("capacity_mbps: 20", "capacity_mbps: .nan", 8, "capacity_mbps"),
        ('"openflow:2:1"', "s2-eth1", 11, "like openflow:1:2"),
        ("10.0.0.2/32", "10.0.0.2/24", 11, "write 10.0.0.0/24"),
        ("10.0.0.2/32", "10.0.0.1/32", 11, "behind both openflow:1:1 and openflow:2:1"),
        ("strategy: green", "strategy: gren", 12, "did you mean 'green'"),
        ("strategy: green", "one_way: true", 12, "offline"),
        ("interval_s: 3", "core_mtu: 1500", 6, "at least 1512"),
        ("interval_s: 3", "hooks: {command: 'pdu off; reboot'}", 6, "never given to a shell"),
        ("interval_s: 3", "never_sleep: [s1]", 6, "a switch, a port or a link"),
        ("interval_s: 3", "demands: [{src: 'openflow:1', dst: 'openflow:9', mbps: 1}]", 6, "no edge switch"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=rf"green\.yaml\D+{line}\b") as error:
        load(tmp_path, WHOLE.replace(old, new))
    assert cause in str(error.value)
    assert "hunter2" not in str(error.value)
