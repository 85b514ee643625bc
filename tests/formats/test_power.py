import pytest

from odl_green.errors import InputError
from odl_green.formats.power import load_power_profile


def test_a_profile_of_ones_own(write):
    profile = load_power_profile(write("chassis_w: 90\nport_w: 2", "lab.yaml"))
    assert (profile.name, profile.chassis_w, profile.port_w, profile.port_idle_w) == ("lab", 90, 2, 0)


def test_a_measured_model_keeps_its_optics_drawing(write):
    model = "{P_BASE: 200, P_PORT: 2, P_TRX_UP: -0.5, P_TRX_IN: 5, E_BIT: .nan}"
    profile = load_power_profile(write(f"metadata: {{}}\nQSFP: {{LR: {{100G: {model}}}}}"))
    assert (profile.chassis_w, profile.port_w, profile.port_idle_w) == (200, 1.5, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chassis_w: 90\nport_w: -2", "line 2: port_w: should be greater than or equal to 0"),
        ("chassis_w: .nan\nport_w: 2", "line 1: chassis_w: should be a finite number"),
        ("chassis_w: 90\nport: 2", "line 2: port: unknown key; did you mean 'port_w'"),
        ("metadata: {}", "has no port model"),
    ],
)
def test_a_bad_profile(write, text, message):
    with pytest.raises(InputError, match=message):
        load_power_profile(write(text))


def test_a_misspelt_name():
    with pytest.raises(InputError, match="did you mean 'pf5240'"):
        load_power_profile("pf5420")
